"""The table of `compare` as pictures."""

from typing import TYPE_CHECKING, Any

from rml.plots.canvas import BLUE, axes

if TYPE_CHECKING:
    import pandas


def comparison(table: "pandas.DataFrame", ax: Any = None) -> Any:
    """The result of `rml.compare`: each strategy's size and gap to Full, averaged over the models."""
    ax = axes(ax)
    means = table.groupby("strategy", sort=False)[["size", "gap_to_full"]].mean().astype(float)
    bars = ax.barh(means.index, means["gap_to_full"].fillna(0), color=BLUE)
    ax.bar_label(bars, [f"{gap:.1f}%, {size:.0f} triples" for size, gap in means.itertuples(index=False)], padding=4)
    ax.invert_yaxis()
    ax.margins(x=0.3)
    models = table["model"].nunique()
    ax.set(
        xlabel="gap to Full's LP bound, %", title="Strategies" + (f", mean of {models} models" if models > 1 else "")
    )
    return ax.figure
