"""A certificate as linear rows, so that an LP has its bound.

For a semidefinite Z, ⟨Z, [y(g·a·b)]⟩ >= 0 is one valid row, and so is the weighted sum of the scalar lines. They get a
column for each monomial of the unit box, which keeps their numbers near 1. Equations tie the model's terms to those.
"""

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack

from rml.base import numerics
from rml.model import Array
from rml.model.rows import Rows
from rml.relax.lifted import Lifted
from rml.relax.squares.ladder import Step

FAMILY, TIES = "squares", "unit-box"
_ROOM = 1e-9
"""Of a row's largest coefficient. All rows are tight at an optimum, which a solver's rounding must not cut off."""


def add_square_rows(lifted: Lifted, step: Step) -> None:
    """Every factor must be bounded."""
    relaxation, certificate, problem = step.relaxation, step.certificate, step.relaxation.problem
    reach = np.abs(relaxation.ranges).max(axis=0)
    bounded = np.flatnonzero(np.isfinite(reach))[1:]
    monomials, (low, high) = relaxation.monomials.take(bounded), relaxation.ranges
    columns = lifted.add_columns([f"moment#{k}" for k in range(len(bounded))], low[bounded], high[bounded])

    def fill(values: Array) -> None:
        values[columns] = monomials.values(problem.unit_point(values[: lifted.model.num_variables]))

    lifted.fillers.append(fill)
    lines, errors, program = relaxation.lines[1:], relaxation.errors[1:], relaxation.program
    row = np.repeat(
        np.arange(1 + len(program.blocks)), [program.scalars, *(s.stop - s.start for _, s in program.spans())]
    )
    weights = np.where(errors @ np.isinf(reach) > 0, 0.0, certificate.weights)  # the model has those rows itself
    sums = csr_array((weights, (row, np.arange(len(row)))), (1 + len(program.blocks), len(row)))
    table, least = csr_array(sums @ lines), -(abs(sums) @ errors) @ np.nan_to_num(reach, posinf=0.0)
    least[1 : 1 + len(certificate.floors)] += [floor.least for floor in certificate.floors]
    least -= table[:, [0]].toarray().ravel()
    table = table[:, bounded]
    largest = abs(table).max(axis=1).toarray().ravel()
    useful = np.flatnonzero(largest > numerics.DROPPED * largest.max())
    table = csr_array(diags_array(1 / largest[useful]) @ table[useful])
    lower = least[useful] / largest[useful] - _ROOM
    lifted.add_rows(FAMILY, Rows(table.indptr, columns[table.indices], table.data, lower, np.full(len(lower), np.inf)))

    at, terms = monomials.find(problem.monomials), problem.terms[1:]
    known, constants = np.flatnonzero(at >= 0), terms[:, [0]].toarray().ravel()
    tied = np.flatnonzero(abs(terms) @ ((at < 0) & (problem.monomials.degrees > 0)) == 0)
    ties = csr_array(hstack([eye_array(terms.shape[0]).tocsr(), -terms[:, known]], format="csr"))[tied]
    every = np.append(np.arange(terms.shape[0]), columns[at[known]])
    lifted.add_rows(TIES, Rows(ties.indptr, every[ties.indices], ties.data, constants[tied], constants[tied]))
