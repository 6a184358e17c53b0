"""What all plots share."""

from typing import Any

from rml.base.errors import require_extra

BLUE, GREY = "#2b6cb0", "#718096"


def panels(rows: int, columns: int, size: tuple[float, float]) -> Any:
    """A table of new axes in a figure of this size."""
    pyplot = require_extra("matplotlib.pyplot", "plot")
    figure, table = pyplot.subplots(rows, columns, figsize=size, layout="constrained", squeeze=False)
    pyplot.close(figure)  # or a notebook would show the figure twice
    return table


def axes(ax: Any, size: tuple[float, float] = (6.4, 3.8)) -> Any:
    ax = panels(1, 1, size)[0, 0] if ax is None else ax
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def legend_below(ax: Any, handles: list[Any] | None = None) -> None:
    """Outside the axes, it covers no data whatever they are."""
    ax.legend(handles=handles, frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=4)
