"""Linearizations side by side: their size and bound, and what a solver makes of each."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack

from rml.base.clock import Clock
from rml.commands.candidates import AS_WRITTEN, SQUARES, Specs, candidate_of, candidates_of
from rml.commands.comparison import COLUMNS, FOR_GROUPINGS, SOLVER_COLUMNS, Comparison, Row, family_of
from rml.grouping import STRATEGIES
from rml.model import Model
from rml.model.expansion import multiplied_out
from rml.presolve import presolve
from rml.presolve.products import whole_products
from rml.presolve.reduction import Keep
from rml.reformulate.keywords import CompareKeywords, check_keywords
from rml.reformulate.options import ONLY_FOR, Options
from rml.reformulate.purpose import Purpose
from rml.reformulate.starting import Source, as_model, refuse_lazy_rows, set_made_by, started
from rml.relax.exact import has_exact_milp
from rml.relax.row_products import ROW_PRODUCTS, Limits, row_products

if TYPE_CHECKING:
    import pandas

_WHOLE = ("size", "size_lower_bound", "nodes")
_REAL = ("bound", "gap_to_full", "seconds", "grouping_seconds", "solver_seconds", "objective", "gap", "work")
_QUICK_SQUARES = 2.0
"""Work."""


def compare(
    models: Source | Sequence[Source] | Mapping[str, Source | Sequence[Source]],
    strategies: Specs | None = None,
    *,
    solve: bool = False,
    **options: Unpack[CompareKeywords],
) -> "pandas.DataFrame":
    """One line per model and candidate: size, LP bound, its gap to Full's in percent, and seconds.

    With `solve`, the solver gets each candidate's formulation, with no start or hint, and the line says how it fared.
    A candidate is a strategy, a pattern, a triple set or a function, and a mapping names them. A mapping of models
    names their families, which are otherwise their folders. A time limit is per model.
    """
    rows: list[Row] = []
    candidates = None if strategies is None else candidates_of(strategies)
    for number, (family, source) in enumerate(_with_families(models), 1):
        for row in compare_one(source, candidates, solve=solve, **options):
            rows.append(row | {"model": row["model"] or f"model {number}", "family": family or row["family"]})
    return table(rows)


def _with_families(models: Any) -> Iterator[tuple[str, Source]]:
    for family, own in models.items() if isinstance(models, Mapping) else [("", models)]:
        for source in own if isinstance(own, Sequence) and not isinstance(own, str) else [own]:
            yield str(family), source


def completed_rows(rows: list[Row]) -> list[Row]:
    """All with the same columns. The journal of an earlier release has fewer."""
    columns = COLUMNS + SOLVER_COLUMNS * any("status" in row for row in rows)
    return [dict.fromkeys(columns) | {"family": family_of(row["model"])} | row for row in rows]


def table(rows: list[Row]) -> "pandas.DataFrame":
    import pandas

    frame = pandas.DataFrame(completed_rows(rows), columns=None if rows else list(COLUMNS))
    types = dict.fromkeys(_WHOLE, "Int64") | dict.fromkeys(_REAL, "float")
    return frame.astype({name: kind for name, kind in types.items() if name in frame})


def compare_one(source: Any, strategies: Specs | None = None, *, solve: bool = False, **options: Any) -> list[Row]:
    check_keywords("compare", options)
    candidates = candidates_of(tuple(STRATEGIES) if strategies is None else strategies)
    clock, model = Clock(Options.of(time_limit=options.get("time_limit")).time_limit), as_model(source)
    if solve:
        refuse_lazy_rows(model)
    candidates = [replace(own, own=set_made_by(own.own, model)) if callable(own.own) else own for own in candidates]
    order = Options(order=options.get("order", ()), strategy="seq", strengthen=SQUARES).squares_order
    unnamed = [AS_WRITTEN] * bool(options.get("presolve", True) and whole_products(multiplied_out(model)))
    unnamed += [SQUARES] * bool(strategies is None and (order or _has_quick_squares(model)))
    candidates += [candidate_of(f"seq+{ROW_PRODUCTS}")] * (strategies is None and _has_row_products(model, options))
    candidates += [candidate_of(name) for name in unnamed if all(own.special != name for own in candidates)]

    # Presolve runs once, so that all candidates group the same products. A set of the user's makes it keep them.
    shared = {key: value for key, value in options.items() if key not in (*ONLY_FOR, *FOR_GROUPINGS)}
    pins = any(given.get("pin") or given.get("forbid") for given in (options, *(own.options for own in candidates)))
    keep = Keep.PRODUCTS if pins or any(own.own is not None for own in candidates) else Keep.MONOMIALS
    with started(model, None, shared, Purpose.BOUND, clock=clock, keep=keep) as job:
        comparison = Comparison(job, options | ({"order": ()} if order else {}), order, solve)
        return comparison.rows(candidates)


def _has_row_products(model: Model, given: Mapping[str, Any]) -> bool:
    if given.get("strengthen") or given.get("partitions") or given.get("breakpoints") or not model.num_rows:
        return False
    return row_products(presolve(model).model, Limits(Options.max_cuts, Options.max_columns)).multiplied > 0


def _has_quick_squares(model: Model) -> bool:
    from rml.relax.squares.ladder import is_too_large, ladder

    reduced = presolve(model).model
    if not len(reduced.products) or is_too_large(reduced) or has_exact_milp(reduced):
        return False
    return bool(reduced.has_bounded_factors and ladder(reduced, _QUICK_SQUARES))
