"""The rule for a win. A run is a dict with `status`, `objective`, `bound` and `wall`, its whole process's seconds."""

import math

EASY_SECONDS = 2.0
_USELESS_GAP = 100


def is_solved(run: dict) -> bool:
    return run.get("status") in ("optimal", "infeasible")


def is_hard(*runs: dict) -> bool:
    """Whether a model is hard, given the runs that are compared on it."""
    return any(not is_solved(run) or run["wall"] > EASY_SECONDS for run in runs)


def gap_of(run: dict) -> float:
    """Relative to the smaller of objective and bound. It is infinite if they differ in sign, or by far."""
    ends = run.get("objective"), run.get("bound")
    if None in ends or math.prod(ends) <= 0:
        return math.inf
    near, far = sorted(map(abs, ends))
    return far / near - 1 if far / near - 1 <= _USELESS_GAP else math.inf


def is_clearly_better(run: dict, rival: dict, sign: int = 1) -> bool:
    """The first test that applies decides: a proof, its time, a point, the gap, and without gaps the objective.

    The sign is -1 for a maximisation.
    """
    if is_solved(run) != is_solved(rival):
        return is_solved(run)
    if is_solved(run):
        return run["wall"] <= (rival["wall"] - 1) / 2
    own, other = run.get("objective"), rival.get("objective")
    if None in (own, other):
        return own is not None
    if min(gap_of(run), gap_of(rival)) < math.inf:
        return gap_of(run) < (gap_of(rival) - 0.001) / 2
    return sign * (other - own) > max(abs(own), abs(other), 0.001) / 20
