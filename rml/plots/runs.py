"""How one run went."""

from typing import Any

import numpy as np

from rml.base.errors import InputError
from rml.plots.canvas import BLUE, GREY, axes, legend_below
from rml.reformulate.reports import Report, Result


def progress(result: Result, ax: Any = None) -> Any:
    """The best objective and the bound of a solve over time, with the method that held the bound."""
    steps = [step for step in result.progress if step.objective is not None or step.bound is not None]
    if not steps:
        raise InputError("this result has no progress to draw. Pass one from solve that has a point or a bound.")
    ax, seconds = axes(ax), np.array([step.seconds for step in steps])
    objectives, bounds = (np.array([getattr(step, key) for step in steps], float) for key in ("objective", "bound"))
    ax.step(seconds, objectives, where="post", color=BLUE, label="objective")
    ax.step(seconds, bounds, where="post", color=GREY, label="bound")
    found = np.append(True, objectives[1:] != objectives[:-1])
    ax.plot(seconds[found], objectives[found], "o", color=BLUE, markersize=4)
    for k, method in enumerate(dict.fromkeys(step.method for step in steps if step.bound is not None)):
        own = np.array([step.method == method for step in steps]) & np.append(True, bounds[1:] != bounds[:-1])
        ax.plot(seconds[own], bounds[own], "sD^v"[k % 4], color=f"C{k + 1}", markersize=4, label=f'by "{method}"')
    # First points and bounds can be so far off that they would flatten all the rest.
    values = np.concatenate([objectives, bounds])
    last = values[[len(steps) - 1, -1]]
    centre, typical = np.nanmean(last), np.nanmedian(np.abs(values - np.nanmean(last)))
    reach = 20 * max(typical, 0.05 * abs(centre), np.nanmax(last) - np.nanmin(last))
    if reach and np.nanmax(np.abs(values - centre)) > reach:
        shown = values[np.abs(values - centre) <= reach]
        margin = 0.1 * (np.ptp(shown) or reach)
        ax.set_ylim(shown.min() - margin, shown.max() + margin)
    ax.set_xlim(left=0)
    ax.set(xlabel="seconds", ylabel="value", title=f"Progress: {result.status.replace('_', ' ')}")
    legend_below(ax)
    return ax.figure


def cut_rounds(result: Report, ax: Any = None) -> Any:
    """The bound after each round of cuts, with the rows that each family added."""
    if not result.rounds:
        raise InputError("this result has no cut rounds. Pass one made with strengthen=, such as running-intersection.")
    ax = axes(ax)
    numbers, bars, bottom = [step.number for step in result.rounds], ax.twinx(), np.zeros(len(result.rounds))
    for k, family in enumerate(dict.fromkeys(family for step in result.rounds for family in step.added)):
        heights = np.array([step.added.get(family, 0) for step in result.rounds])
        bars.bar(
            numbers, heights, bottom=bottom, color=("#fbd38d", "#9ae6b4", "#d6bcfa", "#cbd5e0")[k % 4], label=family
        )
        bottom += heights
    ax.plot(numbers, [step.bound for step in result.rounds], "o-", color=BLUE, markersize=4, label="bound")
    ax.set_zorder(bars.get_zorder() + 1)
    ax.patch.set_visible(False)
    ax.xaxis.get_major_locator().set_params(integer=True)
    ax.set(xlabel="round", ylabel="LP bound", title="Bound by cut round")
    bars.set(ylabel="rows added", ylim=(0, 1.6 * max(bottom.max(), 1)))
    bars.spines["top"].set_visible(False)
    legend_below(ax, [*ax.get_lines(), *bars.containers])
    return ax.figure
