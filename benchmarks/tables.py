"""The tables of the runner. A run with a fault counts as one without an answer, and unsolved counts as the limit."""

from statistics import geometric_mean

from common import print_table
from rule import gap_of, is_clearly_better, is_hard, is_solved
from sets import Problem

import rml

Runs = dict[tuple[str, str], dict]
"""By the names of the model and the contender."""
_NEAR = 0.01
_TITLES = ("models", "it solves", "the peer solves", "hard", "clearly better", "clearly worse")


def _counted(run: dict) -> dict:
    return run | {"status": "failed", "objective": None, "bound": None} if run["fault"] else run


def _seconds(run: dict) -> float:
    return min(run["wall"], run["limit"]) if is_solved(run) else run["limit"]


def _mean(ratios: list[float]) -> str:
    return f"{geometric_mean(ratios):.2f}" if ratios else ""


def print_models(problems: list[Problem], contenders: list[str], runs: Runs) -> None:
    def cell(run: dict) -> str:
        if is_solved(run) or run["objective"] is None:
            return f"{run['wall']:.2f} s" if is_solved(run) else run["status"]
        return f"{run['objective']:.6g}, gap {gap_of(run):.1%}"

    lines = ((own.name, *(cell(_counted(runs[own.name, name])) for name in contenders)) for own in problems)
    print_table(("model", *contenders), lines)


def print_summary(problems: list[Problem], contender: str, peer: str, runs: Runs) -> None:
    """Without the models that a licence does not admit."""
    pairs = {own: (_counted(runs[own.name, contender]), _counted(runs[own.name, peer])) for own in problems}
    pairs = {own: pair for own, pair in pairs.items() if all(run["status"] != "licence" for run in pair)}
    better = [own for own, (ours, theirs) in pairs.items() if is_clearly_better(ours, theirs, own.sign)]
    worse = [own for own, (ours, theirs) in pairs.items() if is_clearly_better(theirs, ours, own.sign)]

    def line(title: str, members: list[Problem]) -> tuple:
        hard = [own for own in members if is_hard(*pairs[own])]
        solved = (sum(is_solved(pairs[own][side]) for own in members) for side in (0, 1))
        wins = (sum(own in some for own in hard) for some in (better, worse))
        times = (_mean([_seconds(pairs[own][side]) for own in members]) for side in (0, 1))
        speed_up = _mean([_seconds(pairs[own][1]) / _seconds(pairs[own][0]) for own in hard])
        return title, len(members), *solved, len(hard), *wins, *times, speed_up

    families = {own.family: [other for other in pairs if other.family == own.family] for own in pairs}
    lines = [line(*family) for family in families.items() if len(families) > 1] + [line("**all**", list(pairs))]
    print_table((f"{contender}, beside {peer}", *_TITLES, "its s", "the peer's s", "speed-up on the hard"), lines)
    for title, some in ("better", better), ("worse", worse):
        print(f"\nClearly {title}: {', '.join(own.name for own in some if is_hard(*pairs[own])) or 'none'}")
    lags = [ours["wall"] / (1.5 * theirs["wall"] + 1) for ours, theirs in pairs.values() if is_solved(theirs)]
    print(f"\nIts time over 1.5 times the peer's plus 1 s, on the {len(lags)} that the peer solves: {_mean(lags)}")


def _has_products(model: rml.Model) -> bool:
    return model.core.degree > 1 or rml.find_products(model).degree > 1


def print_points(problems: list[Problem], contenders: list[str], runs: Runs) -> None:
    """Of the models with products and a best known value."""
    known = [own for own in problems if own.best_value is not None and _has_products(rml.read(own.path))]
    for name in contenders:
        values = {own: _counted(runs[own.name, name])["objective"] for own in known}
        far = [
            own
            for own, value in values.items()
            if value is None or own.sign * (value - own.best_value) > _NEAR * max(abs(own.best_value), 1e-3)
        ]
        print(f"\n{name} ends within 1% of the best known value on {len(known) - len(far)} of {len(known)}.", end=" ")
        print("Not on:", ", ".join(own.name + " (no point)" * (values[own] is None) for own in far) or "none")


def print_faults(problems: list[Problem], contenders: list[str], runs: Runs) -> None:
    """The best checked point of any run of rml also speaks against a bound."""
    for own in problems:
        field = {name: runs[own.name, name] for name in contenders}
        values = [run["objective"] for name, run in field.items() if name.startswith("rml") and not run["fault"]]
        best = min((own.sign * value for value in values if value is not None), default=float("inf"))
        for name, run in field.items():
            is_beaten = run["bound"] is not None and own.sign * run["bound"] - best > 1e-3 * max(1, abs(best))
            if run["fault"] or is_beaten:
                print(f"FAULT {own.name}, {name}: {run['fault'] or 'a checked point beats its bound'}")
