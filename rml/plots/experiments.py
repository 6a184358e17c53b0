"""The table of `compare` as the papers' plots. Each has a panel for each family, or pools them if it gets an `ax`."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from rml.base.errors import InputError, require_extra
from rml.base.vocabulary import Status
from rml.commands.solver_run import REFUSED
from rml.model import Array
from rml.plots.canvas import BLUE, axes, panels

if TYPE_CHECKING:
    import pandas

Panel = Callable[[Any, "pandas.DataFrame", list[str]], None]
"""It draws one family's rows. The list has all candidates, and fixes their colours."""
_DASHES = ("-", "--", "-.", ":")


def sizes(table: "pandas.DataFrame", ax: Any = None) -> Any:
    """For each saving in size against Seq, the share of the models on which a candidate saves at least that much."""
    return _by_family(table, [_sizes], ax)


def gaps(table: "pandas.DataFrame", ax: Any = None) -> Any:
    """For each root gap to Full's LP bound, the share of the models on which a candidate has at most that gap."""
    return _by_family(table, [_gaps], ax)


def profile(table: "pandas.DataFrame", measure: str = "work", ax: Any = None) -> Any:
    """A performance profile in work, nodes or solver_seconds, after Dolan and Moré.

    For each factor, it shows the share of the models that a candidate solves within that factor of the best one.
    """
    if "status" not in table or measure not in table:
        raise InputError(f'the table has no solver\'s "{measure}". Pass one from compare with solve=True.')
    return _by_family(table, [partial(_profile, measure=measure)], ax)


def comparison(table: "pandas.DataFrame", ax: Any = None) -> Any:
    """The result of `rml.compare`. One model gets bars. Several get sizes, gaps and, if they were solved, a profile."""
    require_extra("matplotlib.pyplot", "plot")
    if table["model"].nunique() == 1:
        return _bars(table.drop_duplicates("strategy"), ax)
    drawn: list[Panel] = [_sizes, _gaps, *([_profile] if "status" in table else [])]
    return _by_family(table, drawn if ax is None else [_gaps], ax)


def _by_family(table: "pandas.DataFrame", drawn: Sequence[Panel], ax: Any) -> Any:
    names = list(dict.fromkeys(table["strategy"]))
    is_pooled = ax is not None or "family" not in table
    families = [("", table)] if is_pooled else list(table.groupby(table["family"].fillna(""), sort=False))
    if ax is not None:
        grid = np.array([[ax]])
    elif len(drawn) == 1:
        grid = panels(1, len(families), (1.4 + 4 * len(families), 3.8)).T
    else:
        grid = panels(len(families), len(drawn), (3.9 * len(drawn), 0.5 + 3 * len(families)))
    for line, (family, rows) in zip(grid, families, strict=True):
        for own, draw in zip(line, drawn, strict=True):
            draw(axes(own), rows, names)
            own.set(ylim=(-2, 104), ylabel="% of the models")
            count = rows["model"].nunique()
            own.set_title(f"{family or 'all'}: {count} model{'s' * (count != 1)}", parse_math=False)
    lines = {line.get_gid(): line for own in grid.flat for line in own.get_lines()}
    handles = {name: lines[name] for name in names if name in lines}
    holder, place = (ax, "best") if ax is not None else (grid[0, 0].figure, "outside lower center")
    legend = holder.legend(handles.values(), handles, frameon=False, loc=place, ncols=1 if ax is not None else 5)
    for text in legend.get_texts():
        text.set_parse_math(False)
    return grid[0, 0].figure


def _by_model(rows: "pandas.DataFrame", values: "pandas.Series") -> "pandas.DataFrame":
    """A line for each model, and a column for each candidate."""
    table = values.astype(float).groupby([rows["model"], rows["strategy"]], sort=False).mean().unstack()
    return table[list(dict.fromkeys(rows["strategy"]))]


def _shares(ax: Any, values: "pandas.DataFrame", names: list[str], span: tuple[float, float], at_least: bool) -> None:
    """Earlier lines are wider, so that candidates that coincide stay visible."""
    for name in values:
        own: Array = values[name].dropna().to_numpy()
        x, k = np.unique([*span, *own]), names.index(str(name))
        share = 100 * (own >= x[:, None] if at_least else own <= x[:, None]).sum(axis=1) / len(values)
        style = {"color": f"C{k}", "linestyle": _DASHES[k % len(_DASHES)], "linewidth": max(2.8 - 0.35 * k, 1.2)}
        if len(own):
            ax.step(x, share, where="pre" if at_least else "post", gid=name, **style)
    ax.set_xlim(*span)


def _span(values: "pandas.DataFrame") -> tuple[float, float]:
    known = np.append(values.to_numpy()[values.notna().to_numpy()], 0.0)
    margin = 0.05 * (np.ptp(known) or 1.0)
    return known.min() - margin, known.max() + margin


def _sizes(ax: Any, rows: "pandas.DataFrame", names: list[str]) -> None:
    """Full is many times larger, and would flatten the rest."""
    found = _by_model(rows, rows["size"])
    base = "seq" if "seq" in found else found.columns[0]
    others = found.drop(columns=[base, "full", "squares"], errors="ignore")
    saved = 100 * (1 - others.div(found[base].where(found[base] > 0), axis=0))
    _shares(ax, saved, names, _span(saved), at_least=True)
    ax.set_xlabel(f"smaller than {base} by at least, %", parse_math=False)


def _gaps(ax: Any, rows: "pandas.DataFrame", names: list[str]) -> None:
    found = _by_model(rows, rows["gap_to_full"])
    _shares(ax, found, names, _span(found), at_least=False)
    ax.set_xlabel("root gap to Full of at most, %")


def _profile(ax: Any, rows: "pandas.DataFrame", names: list[str], measure: str = "work") -> None:
    """A model on which a candidate was refused, as by a licence's limit, says nothing about their speed."""
    admitted = rows[~rows["model"].isin(rows["model"][rows["status"] == REFUSED])]
    rows = admitted if len(admitted) else rows
    effort = _by_model(rows, rows[measure].where(rows["status"] == Status.OPTIMAL))
    least = np.nanmin(effort.where(effort > 0).to_numpy(), initial=1.0)
    effort = effort.clip(lower=least)  # a model that needs no iteration or node is a tie, and no infinite factor
    factors = effort.div(effort.min(axis=1), axis=0)
    ax.set_xscale("log", base=2)
    _shares(ax, factors, names, (0.95, 1.25 * np.nanmax(factors.to_numpy(), initial=2.0)), at_least=False)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set_xlabel(f"factor of the least {measure.replace('solver_', '')}, on the {len(effort)} admitted")


def _bars(rows: "pandas.DataFrame", ax: Any) -> Any:
    count, has_work = len(rows), "work" in rows and ax is None
    drawn = [ax] if ax is not None else panels(1, 1 + has_work, (6.4 + 3 * has_work, 1.2 + 0.45 * count))[0]
    gap, size = rows["gap_to_full"].astype(float), rows["size"].astype(float)
    labels = [
        ("no bound" if np.isnan(own) else f"{own:.1f}%") + ("" if np.isnan(many) else f", size {many:.0f}")
        for own, many in zip(gap, size, strict=True)
    ]
    _labelled_bars(drawn[0], gap, labels, "gap to Full's LP bound, %")
    drawn[0].set_yticks(range(count), rows["strategy"], parse_math=False)
    if has_work:
        _labelled_bars(drawn[1], rows["work"], rows["status"].fillna("").tolist(), "the solver's work")
        drawn[1].set_yticks([])
    return drawn[0].figure


def _labelled_bars(ax: Any, values: "pandas.Series", labels: list[str], title: str) -> None:
    bars = axes(ax).barh(range(len(values)), values.astype(float).fillna(0), color=BLUE)
    ax.bar_label(bars, labels, padding=4)
    ax.invert_yaxis()
    ax.margins(x=0.4)
    ax.set(xlabel=title)
