"""A program in the constructs that a solver's readers take, or a refusal that names the part."""

from typing import cast

import numpy as np

from rml.base.errors import InputError
from rml.model import Model
from rml.model.canonical import OBJECTIVE, entries
from rml.model.convexity import cones, convex_parts
from rml.solvers import backend
from rml.solvers.logic import logic_as_rows, semis_as_indicators, without_sos_beside_indicators
from rml.solvers.protocol import Licensed
from rml.solvers.records import Solver


def restated_for(solver: Solver, program: Model) -> Model:
    """Its first variables and rows are the program's."""
    if not solver.reads_logic and (program.sos or program.indicators):
        return logic_as_rows(program)
    if solver.errs_on_sos_beside_indicators:
        program = without_sos_beside_indicators(program)
    return program if solver.reads_semis else semis_as_indicators(program)


def nonconvex_rows(model: Model) -> list[int]:
    """Of a model of degree 2. OBJECTIVE stands for the objective."""
    rows, terms, _ = entries(model)
    quadratic = np.unique(rows[terms >= model.num_variables])
    return quadratic[~(convex_parts(model) | cones(model))[quadratic]].tolist()


def needs_global_search(solver: Solver, written: Model) -> bool:
    """Whether the solver must be told that the model is not convex. One of convex models is refused such rows."""
    if not solver.global_search or written.degree != 2 or not (nonconvex := nonconvex_rows(written)):
        return False
    if not solver.convex_only:
        return True
    if nonconvex == [OBJECTIVE] and not (written.matrix.indices >= written.num_variables).any():
        return True
    row = nonconvex[-1]
    terms = np.flatnonzero(written.objective) if row == OBJECTIVE else written.row(row)[0]
    place = written.origin.place("" if row == OBJECTIVE else written.row_names[row])
    raise InputError(
        f"{place}: {written.describe(written.terms[terms.max()])} makes it nonconvex, which {solver.title} does not "
        f"take{' beside quadratic rows' * (row == OBJECTIVE)}.\nUse another solver, or --form relaxation for a bound."
    )


def outgrows_licence(solver: Solver, written: Model, program: Model) -> bool:
    """Whether the licence at hand admits the model as written, but not the program."""
    if solver.free_licence is None:
        return False
    most, most_if_nonlinear = solver.free_licence

    def fits(model: Model) -> bool:
        rows = model.num_own_rows + len(model.indicators)
        columns = model.num_own + min(len(model.functions), rows + 1)  # a row with a function needs one for its value
        return rows <= most and columns <= (most if model.is_linear else most_if_nonlinear)

    return fits(written) and not fits(program) and cast(Licensed, backend(solver.name)).has_free_licence()
