"""An LP that is solved once. A large one goes to the solver's first-order method, if it has one.

Hulls and products of rows make degenerate LPs, on which the simplex method takes tens of times as long. The multipliers
of a first-order method are rough, so each value here is the safe bound that they prove.
"""

import math
from collections.abc import Iterator
from itertools import islice
from typing import cast

from rml import solvers
from rml.base.clock import Clock
from rml.base.vocabulary import Status
from rml.model import Model
from rml.model.certificates import safe_bound
from rml.relax.lp import RelaxationLp
from rml.solvers import LpSolution
from rml.solvers.protocol import FirstOrder
from rml.solvers.records import record

ROUGH = 1e-4
"""A relative tolerance."""
_MANY_ROWS, _MANY_ENTRIES = 1000, 8000
"""With fewer, the simplex method ends within a few tenths of a second."""
_ENTRY_WORK = 3e-9
"""In one iteration, for each nonzero and each column."""
_FIRST_WORK, _FEWEST_ITERATIONS, _GROWTH, _TRIES = 0.3, 600, 5, 4


def is_large(program: Model, solver: str) -> bool:
    """Rough multipliers prove a bound only if all columns are bounded."""
    has_the_size = program.num_rows >= _MANY_ROWS and program.matrix.nnz >= _MANY_ENTRIES
    return bool(has_the_size and record(solver).has_first_order and program.bounded.all())


def lp_solutions(program: Model, solver: str, clock: Clock, tolerance: float) -> Iterator[LpSolution]:
    """Ever closer ones, as a minimisation. Those that ended at their limit of work have the status of a time limit.

    The first-order method can neither pause nor go on from a point, so each try starts afresh with more iterations.
    """
    cost, matrix = program.sign * program.objective, program.matrix
    data = cost, matrix, (program.row_lower, program.row_upper), (program.lower, program.upper)
    each = _ENTRY_WORK * (matrix.nnz + len(cost) + 1)
    for k in range(_TRIES if is_large(program, solver) else 0):
        iterations = int(max(_FIRST_WORK / each, _FEWEST_ITERATIONS)) * _GROWTH**k
        found = cast(FirstOrder, solvers.backend(solver)).first_order(*data, tolerance, iterations, clock)
        if found.x is None or found.duals is None:
            break
        value = safe_bound(*data, found.duals) + program.sign * program.constant
        yield LpSolution(found.status, value, found.x, found.duals, found.iterations)
        clock.spend(each * found.iterations)
        if found.status == Status.OPTIMAL or clock.expired:
            return
    yield RelaxationLp(program, solver).solve(clock)


def rough_solution(program: Model, solver: str, clock: Clock, tries: int = 2) -> LpSolution:
    return list(islice(lp_solutions(program, solver, clock, ROUGH), tries))[-1]


def best_solution(program: Model, solver: str, clock: Clock, tolerance: float) -> LpSolution:
    """The last, unless the clock has cut that one short."""
    *earlier, last = lp_solutions(program, solver, clock, tolerance)
    if last.status != Status.TIME_LIMIT:
        return last
    return max([*earlier, last], key=lambda found: -math.inf if found.x is None else found.value)
