"""Triple sets as pictures."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from rml.base.errors import InputError
from rml.grouping.triples import Product, TripleSet, parse_product
from rml.model.monomials import describe
from rml.plots.canvas import BLUE, GREY, axes, legend_below

if TYPE_CHECKING:
    import pandas

    from rml.grouping.kernel_view import Kernel

_MOST_NODES = 40
_MOST_LAID_OUT = 400
"""Nodes. The better layout takes cubic time."""


def grouping(triples: TripleSet, products: Sequence[Product] = (), ax: Any = None) -> Any:
    """The triples as a diagram, by degree from the variables up.

    Of a large set it shows the first products, or those named.
    """
    index = {name: j for j, name in enumerate(triples.names)}
    splits = triples._splits()
    uses = Counter(part for split in splits for part in set(split))
    tops = [parse_product(product, index) for product in products] or [
        head for head in triples._split_of if head not in uses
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
    ax = axes(ax, (min(max(5.0, 0.085 * widest + 1), 24), 1.0 + 0.9 * max(len(degrees), 1)))
    for part, head in edges:
        ax.plot(*zip(place[part], place[head], strict=True), color=GREY, linewidth=0.8, zorder=1)
    for node, (x, y) in place.items():
        shared = len(node) > 1 and uses[node] > 1
        box = {
            "boxstyle": "round",
            "facecolor": "white" if len(node) == 1 else "#feebc8" if shared else "#dbeafe",
            "edgecolor": GREY,
        }
        ax.text(x, y, labels[node], ha="center", va="center", fontsize=9, bbox=box, parse_math=False)
    some = "" if len(drawn) == len(triples) else f"{len(drawn)} of "
    ax.set_title(
        f"{triples.strategy}: {some}{len(triples)} triples (orange: shared in the whole set)", parse_math=False
    )
    ax.set(xlim=(0, 1), ylim=(-0.4, max(len(degrees), 1) - 0.6))
    ax.axis("off")
    return ax.figure


def kernel(reduced: "Kernel", ax: Any = None) -> Any:
    """What the rules have left of a cubic model: each cubic, joined to the pairs that may still cover it."""
    import networkx

    graph, ax = reduced.graph, axes(ax, (7.0, 5.5))
    parts = sorted(networkx.connected_components(graph), key=lambda part: (-len(part), min(part)))
    place, side = dict[Any, Any](), int(np.ceil(np.sqrt(len(parts))))
    for k, part in enumerate(parts):
        own = graph.subgraph(part).copy()
        layout = (
            networkx.kamada_kawai_layout(own) if len(own) <= _MOST_LAID_OUT else networkx.spring_layout(own, seed=0)
        )
        place |= {node: np.add(point, 2.6 * np.array([k % side, -(k // side)])) for node, point in layout.items()}
    for edge in graph.edges:
        ax.plot(*zip(*(place[node] for node in edge), strict=True), color=GREY, linewidth=0.8, zorder=1)
    for nodes, colour, label in ((reduced.cubics, "#90b4e8", "cubics"), (reduced.pairs, "#f6ad55", "pairs")):
        ax.scatter(*np.reshape([place[node] for node in nodes], (-1, 2)).T, s=30, color=colour, label=label, zorder=2)
        box = {"boxstyle": "round", "facecolor": colour, "edgecolor": GREY}
        for node in nodes if len(graph) <= _MOST_NODES else ():
            ax.text(*place[node], "·".join(node), ha="center", va="center", fontsize=8, bbox=box, parse_math=False)
    left = f"{len(reduced.cubics)} cubics and {len(reduced.pairs)} pairs are left"
    ax.set_title(f"Kernel: the rules chose {len(reduced.chosen)} pairs; {left}")
    ax.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2)
    ax.margins(0.08)
    ax.axis("off")
    return ax.figure


def frontier(table: "pandas.DataFrame", ax: Any = None) -> Any:
    """The result of `rml.frontier`: the LP bound against the number of triples."""
    ax = axes(ax)
    last, steps = table.iloc[-1], table
    if len(table) > 1 and ("triples" not in table or last["triples"].strategy == "full"):
        ax.axhline(last["bound"], color=GREY, linestyle="--", label=f"Full, {last['size']} triples")
        steps = table.iloc[:-1]
    ax.step(steps["size"], steps["bound"], where="post", color=BLUE)
    for proved, label, face in ((True, "proved best", BLUE), (False, "best found", "white")):
        if len(chosen := steps[steps["proved"] == proved]):
            ax.plot(chosen["size"], chosen["bound"], "o", color=BLUE, markerfacecolor=face, label=label)
    ax.xaxis.get_major_locator().set_params(integer=True)
    ax.set(xlabel="triples", ylabel="LP bound", title="Size against bound")
    legend_below(ax)
    return ax.figure
