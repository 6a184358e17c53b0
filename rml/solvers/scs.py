"""SCS, a first-order method. It runs in short stretches, each of which goes on from the last."""

from collections.abc import Iterator

import scs
from scipy.sparse import csc_array, diags_array

from rml.base.clock import Clock
from rml.base.errors import NumericalError
from rml.solvers.conic import Iterate, Program

_STRETCH = 100
"""Steps. Checking their point costs about five more."""
_SETUP_STEPS = 40
"""The factorisation costs about as much."""
_UNFINISHED = (scs.SOLVED_INACCURATE, scs.INFEASIBLE_INACCURATE, scs.UNBOUNDED_INACCURATE)
"""At the end of a stretch these are only its best guesses."""
_SETTINGS = {"verbose": False, "eps_abs": 1e-9, "eps_rel": 1e-9, "adaptive_scale": False}


def iterates(program: Program, step: float, clock: Clock) -> Iterator[Iterate]:
    norms = program.norms()
    data = {"A": csc_array(diags_array(-norms) @ program.matrix), "b": norms * program.offset, "c": program.cost}
    cone = {"z": program.zeros, "l": program.signs, "q": list(program.cones), "s": list(program.blocks)}
    # The scale weighs the dual against the primal point. Each moment is about 1 while the whole cost is, so with its
    # usual 0.1 SCS takes over ten times as many steps.
    scale = 1 / max(len(program.cost), 10)
    try:
        solver = scs.SCS(data | {"P": program.curvature}, cone, scale=scale, **_SETTINGS)
    except ValueError as failure:
        raise NumericalError(f"SCS failed: {failure}. Rescale the model.") from None
    clock.spend(_SETUP_STEPS * step)
    while not clock.expired:
        solver.update(max_iters=_STRETCH, time_limit_secs=min(0.8 * clock.remaining, 1e6) + 1e-3)
        found = solver.solve(warm_start=True)
        status = found["info"]["status_val"]
        if status == scs.SIGINT:  # SCS takes Ctrl-C for itself while it runs
            return clock.interrupt()
        yield Iterate(found["x"], found["y"] * norms, status in (scs.INFEASIBLE, scs.INFEASIBLE_INACCURATE))
        clock.spend(found["info"]["iter"] * step)
        if status not in _UNFINISHED:
            return
