"""What all plots share."""

from typing import Any

from rml.base.errors import require_extra

BLUE, GREY = "#2b6cb0", "#718096"


def axes(ax: Any, size: tuple[float, float] = (6.4, 3.8)) -> Any:
    if ax is None:
        pyplot = require_extra("matplotlib.pyplot", "plot")
        figure, ax = pyplot.subplots(figsize=size, layout="constrained")
        pyplot.close(figure)  # or a notebook would show the figure twice
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def legend_below(ax: Any, handles: list[Any] | None = None) -> None:
    """Outside the axes, it covers no data whatever they are."""
    ax.legend(handles=handles, frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=4)
