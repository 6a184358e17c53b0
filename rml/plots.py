"""Plots, through the matplotlib extra. Each function returns a figure, and draws into `ax` if it gets one."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from rml.base.errors import InputError, require_extra
from rml.grouping.triples import Product, TripleSet, parse_product
from rml.model.monomials import describe
from rml.reformulate.reports import Report, Result

if TYPE_CHECKING:
    import pandas

__all__ = ["comparison", "cut_rounds", "frontier", "grouping", "progress"]

_BLUE, _GREY = "#2b6cb0", "#718096"
_MOST_NODES = 40


def _axes(ax: Any, size: tuple[float, float] = (6.4, 3.8)) -> Any:
    if ax is None:
        pyplot = require_extra("matplotlib.pyplot", "plot")
        figure, ax = pyplot.subplots(figsize=size, layout="constrained")
        pyplot.close(figure)  # or a notebook would show the figure twice
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _legend_below(ax: Any, handles: list[Any] | None = None) -> None:
    """Outside the axes, it covers no data whatever they are."""
    ax.legend(handles=handles, frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=4)


def progress(result: Result, ax: Any = None) -> Any:
    """The best objective and the bound of a solve over time, with the method that held the bound."""
    steps = [step for step in result.progress if step.objective is not None or step.bound is not None]
    if not steps:
        raise InputError("this result has no progress to draw. Pass one from solve that has a point or a bound.")
    ax, seconds = _axes(ax), np.array([step.seconds for step in steps])
    objectives, bounds = (np.array([getattr(step, key) for step in steps], float) for key in ("objective", "bound"))
    ax.step(seconds, objectives, where="post", color=_BLUE, label="objective")
    ax.step(seconds, bounds, where="post", color=_GREY, label="bound")
    found = np.append(True, objectives[1:] != objectives[:-1])
    ax.plot(seconds[found], objectives[found], "o", color=_BLUE, markersize=4)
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
    _legend_below(ax)
    return ax.figure


def grouping(triples: TripleSet, products: Sequence[Product] = (), ax: Any = None) -> Any:
    """The triples as a diagram, by degree from the variables up.

    Of a large set it shows the first products, or those named.
    """
    index = {name: j for j, name in enumerate(triples.names)}
    splits = triples._splits()
    parts = [part for split in splits for part in split]
    tops = [parse_product(product, index) for product in products] or [
        head for head in triples._split_of if head not in set(parts)
    ][::-1]
    if missing := [top for top in tops if top not in triples._split_of]:
        raise InputError(
            f"no triple of the set makes {describe(missing[0], triples.names)}. See table() for those it has."
        )
    shown = len(tops)
    while not products and shown > 1 and len(triples._needed_by(tops[:shown])) > _MOST_NODES // 2:
        shown = min(shown - 1, _MOST_NODES)
    drawn = (
        splits
        if shown == len(tops) and not products and len(splits) <= _MOST_NODES
        else triples._needed_by(tops[:shown])
    )
    edges = [(part, tuple(sorted(a + b))) for a, b in drawn for part in (a, b)]
    nodes = sorted({node for edge in edges for node in edge})
    degrees = sorted({len(node) for node in nodes})
    place: dict[tuple[int, ...], tuple[float, int]] = {}
    for level, degree in enumerate(degrees):
        row = sorted(
            (node for node in nodes if len(node) == degree),
            key=lambda node: np.mean([place[a][0] for a, b in edges if b == node] or [0]),
        )
        place |= {node: ((k + 0.5) / len(row), level) for k, node in enumerate(row)}
    labels = {node: describe(node, triples.names, "·") for node in nodes}
    widest = max((sum(len(labels[node]) + 3 for node in nodes if len(node) == degree) for degree in degrees), default=0)
    ax = _axes(ax, (min(max(5.0, 0.085 * widest + 1), 24), 1.0 + 0.9 * max(len(degrees), 1)))
    for part, head in edges:
        ax.plot(*zip(place[part], place[head], strict=True), color=_GREY, linewidth=0.8, zorder=1)
    for node, (x, y) in place.items():
        shared = len(node) > 1 and sum(part == node for part, _ in set(edges)) > 1
        box = {
            "boxstyle": "round",
            "facecolor": "white" if len(node) == 1 else "#feebc8" if shared else "#dbeafe",
            "edgecolor": _GREY,
        }
        ax.text(x, y, labels[node], ha="center", va="center", fontsize=9, bbox=box, parse_math=False)
    some = "" if len(drawn) == len(triples) else f"{len(drawn)} of "
    ax.set_title(f"{triples.strategy}: {some}{len(triples)} triples (shared products in orange)", parse_math=False)
    ax.set(xlim=(0, 1), ylim=(-0.4, max(len(degrees), 1) - 0.6))
    ax.axis("off")
    return ax.figure


def frontier(table: "pandas.DataFrame", ax: Any = None) -> Any:
    """The result of `rml.frontier`: the LP bound against the number of triples."""
    ax = _axes(ax)
    ideal, steps = table.iloc[-1], table.iloc[:-1] if len(table) > 1 else table
    ax.axhline(ideal["bound"], color=_GREY, linestyle="--", label=f"Full, {ideal['size']} triples")
    ax.step(steps["size"], steps["bound"], where="post", color=_BLUE)
    for proved, label, face in ((True, "proved best", _BLUE), (False, "best found", "white")):
        if len(chosen := steps[steps["proved"] == proved]):
            ax.plot(chosen["size"], chosen["bound"], "o", color=_BLUE, markerfacecolor=face, label=label)
    ax.xaxis.get_major_locator().set_params(integer=True)
    ax.set(xlabel="triples", ylabel="LP bound", title="Size against bound")
    _legend_below(ax)
    return ax.figure


def cut_rounds(result: Report, ax: Any = None) -> Any:
    """The bound after each round of cuts, with the rows that each family added."""
    if not result.rounds:
        raise InputError("this result has no cut rounds. Pass one made with strengthen=, such as running-intersection.")
    ax = _axes(ax)
    numbers, bars, bottom = [step.number for step in result.rounds], ax.twinx(), np.zeros(len(result.rounds))
    for k, family in enumerate(dict.fromkeys(family for step in result.rounds for family in step.added)):
        heights = np.array([step.added.get(family, 0) for step in result.rounds])
        bars.bar(
            numbers, heights, bottom=bottom, color=("#fbd38d", "#9ae6b4", "#d6bcfa", "#cbd5e0")[k % 4], label=family
        )
        bottom += heights
    ax.plot(numbers, [step.bound for step in result.rounds], "o-", color=_BLUE, markersize=4, label="bound")
    ax.set_zorder(bars.get_zorder() + 1)
    ax.patch.set_visible(False)
    ax.xaxis.get_major_locator().set_params(integer=True)
    ax.set(xlabel="round", ylabel="LP bound", title="Bound by cut round")
    bars.set(ylabel="rows added", ylim=(0, 1.6 * max(bottom.max(), 1)))
    bars.spines["top"].set_visible(False)
    _legend_below(ax, [*ax.get_lines(), *bars.containers])
    return ax.figure


def comparison(table: "pandas.DataFrame", ax: Any = None) -> Any:
    """The result of `rml.compare`: each strategy's size and gap to Full, averaged over the models."""
    ax = _axes(ax)
    means = table.groupby("strategy", sort=False)[["size", "gap_to_full"]].mean().astype(float)
    bars = ax.barh(means.index, means["gap_to_full"].fillna(0), color=_BLUE)
    ax.bar_label(bars, [f"{gap:.1f}%, {size:.0f} triples" for size, gap in means.itertuples(index=False)], padding=4)
    ax.invert_yaxis()
    ax.margins(x=0.3)
    models = table["model"].nunique()
    ax.set(
        xlabel="gap to Full's LP bound, %", title="Strategies" + (f", mean of {models} models" if models > 1 else "")
    )
    return ax.figure
