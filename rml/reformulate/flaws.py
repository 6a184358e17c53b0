"""Numbers that keep a formulation from being exact. Such an export is refused, unless the user has named its form."""

from typing import NamedTuple

import numpy as np

from rml.base import limits, numerics
from rml.base.errors import InputError, warn
from rml.base.vocabulary import Form
from rml.model import Array, Model
from rml.model.canonical import OBJECTIVE, entries
from rml.model.wording import spelt, spelt_product
from rml.reformulate.job import Job
from rml.reformulate.program import Splits
from rml.reformulate.purpose import Purpose
from rml.relax.lifted import Lifted
from rml.relax.row_products import ROW_PRODUCTS
from rml.solvers.logic import largest_big_m


class Flaw(NamedTuple):
    cause: str
    cure: str
    form: Form
    """The one that a user names to have the export all the same."""


def _big_m(place: str, model: Model, variable: int, size: float) -> Flaw:
    name, is_upper = spelt(model, model.names[variable]), model.upper[variable] >= -model.lower[variable]
    side, bound = ("upper", model.upper[variable]) if is_upper else ("lower", model.lower[variable])
    return Flaw(
        f"{place} needs a big-M of {size:.3g}, and past 1e5 a solver's tolerances let it find less than the optimum",
        f"Tighten the {side} bound of {name}, which is {bound:g}, or export for SCIP or Gurobi",
        Form.MILP,
    )


def of_products(lifted: Lifted, form: Form, splits: Splits, loosened: Array) -> Flaw | None:
    """`loosened` marks the program's rows that lost an entry. Only those that make it exact matter."""
    model, (columns, monomials) = lifted.model, lifted.monomials()
    if form == Form.MILP and splits.fragile.any():
        reach = np.maximum(np.abs(lifted.lower), np.abs(lifted.upper))
        head = int((heads := splits.columns[splits.fragile, 2])[reach[heads].argmax()])
        monomial = monomials[int(np.flatnonzero(columns == head)[0])]
        size = reach[splits.columns[splits.fragile]].max()
        place = f"{model.origin.prefix}{spelt_product(model, monomial)}"
        return _big_m(place, model, max(monomial, key=lambda j: reach[j]), size)
    linear, quadratic = np.split(loosened, [len(families := lifted.families)])
    needed = linear[families != ROW_PRODUCTS] if form == Form.MILP else quadratic
    if form == Form.RELAXATION or not needed.any():
        return None
    cause = f"{model.origin.prefix}the row of a product spans more magnitudes than solvers hold"
    return Flaw(cause, "Rescale its factors", Form.MILP if form == Form.MILP else Form.MIQCP)


def of_program(job: Job, program: Model) -> Flaw | None:
    """Those that arise only in a file."""
    if not job.options.target.reads_logic and (big_m := largest_big_m(program)):
        size, part, variable = big_m
        if size > numerics.LARGEST_BIG_M:
            return _big_m(program.origin.place(part), program, variable, size)
    rows, _, values = entries(program)
    if (is_infinite := np.abs(values) >= limits.INFINITE_BOUND).any():
        row = rows[is_infinite.argmax()]
        place = program.origin.place("" if row == OBJECTIVE else program.row_names[row])
        cause = f"{place} gets a coefficient past 1e20, which solvers read as infinite"
        return Flaw(cause, "Rescale the model", Form.MIQCP if job.options.target.nonlinear else Form.MILP)
    return None


def accepted(job: Job, flaw: Flaw) -> str:
    """The report's note. A solve checks what comes of the formulation, so it accepts any."""
    if job.purpose == Purpose.EXPORT:
        if job.options.form == Form.AUTO:
            raise InputError(f"{flaw.cause}.\n{flaw.cure}. With --form {flaw.form}, rml writes it as it is, not exact.")
        warn(f"{flaw.cause}, so the export is not exact.")
    return f"{flaw.cause}: treat its value as a bound. {flaw.cure}"
