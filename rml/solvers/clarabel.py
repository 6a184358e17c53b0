"""Clarabel, an interior point method. It shows its point only when it ends."""

import math
import time
from collections.abc import Iterator

import clarabel
import numpy as np
from scipy.sparse import csc_array, diags_array, triu

from rml.base.clock import Clock
from rml.base.errors import NumericalError
from rml.solvers.conic import Iterate, Program

_TOLERANCE = 1e-10
"""An optimum can be a thousandth of the objective's coefficients, and a safe bound loses the sum of all errors."""
_STEPS_LEFT = 3
"""It stops this long before the time limit, so that its point can still be used."""


def iterates(program: Program, step: float, clock: Clock) -> Iterator[Iterate]:
    order, norms, count = np.arange(len(program.offset)), program.norms(), len(program.cost)
    for size, span in program.spans():  # it reads a triangle column by column
        order[span] = span.start + np.lexsort(np.triu_indices(size))
    cones = [clarabel.ZeroConeT(program.zeros), clarabel.NonnegativeConeT(program.signs)]
    cones += [*map(clarabel.SecondOrderConeT, program.cones), *map(clarabel.PSDTriangleConeT, program.blocks)]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.chordal_decomposition_enable = settings.presolve_enable = False
    settings.dynamic_regularization_enable = False  # it replaces the small pivots that the last digits depend on
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = _TOLERANCE
    curvature = csc_array((count, count)) if program.curvature is None else triu(program.curvature, format="csc")
    matrix = csc_array((diags_array(-norms) @ program.matrix)[order])
    last, ended_by = math.inf, list[BaseException]()

    def should_stop(_: object) -> bool:
        nonlocal last
        seconds = time.monotonic() - last
        try:
            clock.spend(step)
        except BaseException as ending:  # it must not unwind through the solver
            ended_by.append(ending)
        last = time.monotonic()
        return bool(ended_by) or clock.remaining <= _STEPS_LEFT * seconds

    try:
        solver = clarabel.DefaultSolver(
            curvature, program.cost, matrix, (norms * program.offset)[order], cones, settings
        )
        solver.set_termination_callback(should_stop)
        solution = solver.solve()
    except (KeyboardInterrupt, MemoryError):
        raise
    except BaseException as failure:  # a panic in Rust is no Exception
        raise NumericalError(f"Clarabel failed: {failure}. Rescale the model.") from None
    if ended_by:
        raise ended_by[0]
    weights = np.empty(len(order))
    weights[order] = solution.z
    is_ray = solution.status in (clarabel.SolverStatus.PrimalInfeasible, clarabel.SolverStatus.AlmostPrimalInfeasible)
    yield Iterate(np.array(solution.x), weights * norms, is_ray)
