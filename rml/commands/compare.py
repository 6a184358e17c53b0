"""Strategies side by side."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Unpack

from rml.base.choices import Status
from rml.base.clock import Clock
from rml.base.errors import InputError
from rml.commands.bound import bound, relaxed
from rml.grouping import STRATEGIES
from rml.model import Model
from rml.presolve import presolve
from rml.presolve.products import Found, whole_products
from rml.presolve.products.helper import EQUATION
from rml.race.board import Board
from rml.reformulate.job import Source, as_model, started
from rml.reformulate.options import CommonKeywords, Options
from rml.relax.exact import has_exact_milp

if TYPE_CHECKING:
    import pandas

COLUMNS = ("model", "strategy", "size", "size_lower_bound", "bound", "gap_to_full", "seconds")
AS_WRITTEN, SQUARES = "as written", "squares"
_SEARCHES = ("minlin", "best-bound")
_ONLY_FOR = {"max_size": ("best-bound",), "order": ("seq",), "minlin_method": _SEARCHES}
_SECONDS_PER_POINT = 5.0
_MOST_FOR_SQUARES, _QUICK_SQUARES = 10_000, 2.0
"""Products, and work."""


def compare(
    models: Source | Sequence[Source], strategies: Sequence[str] | None = None, **options: Unpack[CommonKeywords]
) -> "pandas.DataFrame":
    """One line per model and strategy: size, LP bound, its gap to Full's in percent, and seconds.

    A model whose products were cut already also gets the line "as written". The line "squares" has the bound from sums
    of squares, and their blocks as its size; unless it is named, only where that is quick and no MILP is exact.
    A time limit is per model.
    """
    sources = models if isinstance(models, Sequence) and not isinstance(models, str) else [models]
    return table([row for source in sources for row in compare_one(source, strategies, **options)])


def table(rows: list[dict[str, Any]]) -> "pandas.DataFrame":
    import pandas

    return pandas.DataFrame(rows, columns=list(COLUMNS)).astype(
        {"size": "Int64", "size_lower_bound": "Int64", "bound": float, "gap_to_full": float}
    )


def compare_one(source: Any, strategies: Sequence[str] | None = None, **options: Any) -> list[dict[str, Any]]:
    is_default = strategies is None
    strategies = (
        strategies.split(",")
        if isinstance(strategies, str)
        else tuple(STRATEGIES)
        if strategies is None
        else strategies
    )
    for strategy in set(strategies) - {SQUARES}:
        Options(strategy=strategy)
    clock, model = Clock(Options.of(time_limit=options.pop("time_limit", None)).time_limit), as_model(source)
    rows: dict[str, dict[str, Any]] = {}
    if options.get("presolve", True) and (found := whole_products(model)):
        rows[AS_WRITTEN] = _as_written(model, found, clock, options)
        strategies = [*strategies, AS_WRITTEN]
    order = Options(order=options.get("order", ()), strategy="seq", strengthen=SQUARES).squares_order
    if SQUARES in strategies or (is_default and (order or _has_quick_squares(model))):
        rows[SQUARES] = _squares(model, order, clock, options)
        strategies, options = [*strategies, SQUARES], options | ({"order": ()} if order else {})
    # The searches come last and share the time that is left.
    waiting = sorted(
        [name for name in dict.fromkeys([*strategies, "full"]) if name not in rows],
        key=lambda name: (name in _SEARCHES, name == "best-bound"),
    )
    for strategy in waiting:
        own = {key: value for key, value in options.items() if strategy in _ONLY_FOR.get(key, [strategy])}
        share = clock.remaining * (1.0 if strategy == waiting[-1] else 0.4)
        begin = time.monotonic()
        row = rows[strategy] = dict.fromkeys(COLUMNS) | {"model": model.origin.path, "strategy": strategy}
        try:
            result = bound(model, strategy=strategy, time_limit=share if math.isfinite(share) else None, **own)
        except InputError:
            if strategy != "full" or strategy == waiting[0]:  # Full alone may be too large
                raise
            continue
        if result.status == Status.INTERRUPTED:
            raise KeyboardInterrupt
        row |= {
            "size": result.size,
            "size_lower_bound": result.size_lower_bound,
            "bound": result.bound,
            "seconds": time.monotonic() - begin,
        }
    ideal = rows["full"]["bound"]
    for row in rows.values():
        if ideal is not None and row["bound"] is not None:
            row["gap_to_full"] = round(100 * model.sign * (ideal - row["bound"]) / (abs(ideal) or 1.0), 6) + 0.0
    return [rows[strategy] for strategy in dict.fromkeys(strategies)]


def _has_quick_squares(model: Model) -> bool:
    from rml.relax.squares.ladder import ladder

    reduced = presolve(model).model
    if not 0 < len(reduced.products) <= _MOST_FOR_SQUARES or has_exact_milp(reduced):
        return False
    return bool(reduced.has_bounded_factors and ladder(reduced, _QUICK_SQUARES))


def _squares(model: Model, order: int | None, clock: Clock, options: dict[str, Any]) -> dict[str, Any]:
    begin, share = time.monotonic(), 0.4 * clock.remaining
    own = {key: value for key, value in options.items() if key in ("presolve", "gap", "threads", "seed", "tighten")}
    result = bound(model, strengthen=SQUARES, order=order or (), time_limit=share if share < math.inf else None, **own)
    if result.status == Status.INTERRUPTED:
        raise KeyboardInterrupt
    row = dict.fromkeys(COLUMNS) | {"model": model.origin.path, "strategy": SQUARES, "size": result.size}
    return row | {"bound": result.bound, "seconds": time.monotonic() - begin}


def _as_written(model: Model, found: Found, clock: Clock, options: dict[str, Any]) -> dict[str, Any]:
    """Its size counts the products that it states, each by an equation or by linear rows."""
    begin, share = time.monotonic(), 0.2 * clock.remaining
    own = {key: value for key, value in options.items() if key not in _ONLY_FOR}
    own |= {"strategy": "seq", "time_limit": share if math.isfinite(share) else None}
    row = dict.fromkeys(COLUMNS) | {"model": model.origin.path, "strategy": AS_WRITTEN}
    with suppress(InputError), started(model, None, own, as_cut=True) as job:  # a helper may lack bounds
        if (result := relaxed(job, Board(job))).status == Status.INTERRUPTED:
            raise KeyboardInterrupt
        row["bound"] = result.bound
    linear = sum(count for kind, count in found.kinds.items() if kind != EQUATION)
    return row | {"size": len(model.products) + linear, "seconds": time.monotonic() - begin}
