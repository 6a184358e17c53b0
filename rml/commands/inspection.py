"""A model's structure, and what rml would do with it."""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, Unpack

import numpy as np

from rml.commands.export import prepared
from rml.commands.portfolio import entries_for
from rml.grouping.kernel_view import reduced_kernel
from rml.model import Model, Monomials
from rml.model.choices import choices_of
from rml.race.protocol import Entry, Estimate
from rml.reformulate.keywords import InspectKeywords, check_keywords
from rml.reformulate.purpose import Purpose
from rml.reformulate.recipes import best_recipe
from rml.reformulate.reports import Displayed
from rml.reformulate.starting import Source, started
from rml.relax.decomposition import eliminate, interaction_graph
from rml.relax.exact import has_exact_milp
from rml.relax.row_products.usable import Rank, usable_rows

_WIDEST = 60
_LARGEST = 200_000
"""Products. Beyond this, the width and the kernel would take longer than a look should."""


@dataclass(frozen=True, kw_only=True)
class Inspection(Displayed):
    """What `inspect` returns. The fields before `presolve` describe your model, and the others the presolved one."""

    sense: str
    """It is "min" or "max"."""
    variables: int
    """The number of variables."""
    binary: int
    """How many of them are binary."""
    integer: int
    """How many are integers with more values."""
    constraints: int
    """The number of rows."""
    products: int
    """The number of distinct monomials of degree 2 or more."""
    degree: int
    """The most factors in one of them."""
    degrees: dict[str, int]
    """How many products have each degree."""
    definitions: dict[str, int]
    """How many variables each kind of function defines, and how many stand for a sum that stays whole."""
    found: dict[str, int]
    """If the model's products were split already: its helper variables, by the kind of rows that define them; and the
    `products` and the `degree` that it has with those made whole.
    """
    long_products: dict[str, int]
    """How many become `exponentials`, `chains` and `sums of logarithms`, instead of being multiplied out."""
    choices: dict[str, int]
    """The sets of binaries with `exactly one` member at 1, those with `at most one`, and the `largest` one's size."""
    factor_rows: dict[str, int]
    """The other rows in which factors stand, by kind: simplex, cardinality, knapsack, balance, polynomial or mixed."""
    presolve: dict[str, int]
    """How much each step of presolve did."""
    sharing: float
    """The share of the products of degree 3 or more that have a pair of factors in common with another product."""
    width: int | None
    """The width of the best tree decomposition that rml found, or None if that passes 60."""
    unbounded_factors: list[str]
    """The factors that still lack a bound."""
    kernel: dict[str, int] | None
    """For degree 3: the cubics, pairs and components that the reduction rules leave."""
    exact_milp: bool
    """The model can be written as a MILP with the same optimum."""
    auto: dict[str, Any]
    """What `linearize` would choose and why, and under "solve" what `solve` would do.

    Under "methods" stand those that would race, each with its reason and, if they can be counted, its seconds.
    """


def inspect(model: Source, **options: Unpack[InspectKeywords]) -> Inspection:
    """Describe a model's products, and say what rml would do with it. The result is an Inspection."""
    check_keywords("inspect", options)
    with started(model, None, options, Purpose.EXPORT) as job:
        given, found, reduced = job.presolved.expanded, job.presolved.found, job.model
        small = len(reduced.products) <= _LARGEST
        order = eliminate(interaction_graph(reduced.products), _WIDEST, tries=2) if small else None
        kernel = reduced_kernel(reduced) if reduced.degree == 3 and small else None
        recipe = best_recipe(prepared(job) if job.options.target.nonlinear else job)
        racing = replace(job, purpose=Purpose.SOLVE)
        entries = entries_for(Purpose.SOLVE, job.options)
        estimates = {name: entry.method.estimate(racing) for name, entry in entries.items()}
        methods = {name: estimate for name, estimate in estimates.items() if estimate}
    binaries = int(given.binary.sum())
    return Inspection(
        sense=given.sense,
        variables=given.num_own,
        binary=binaries,
        integer=int(given.integer.sum()) - binaries,
        constraints=given.num_own_rows + len(given.indicators),
        products=len(given.products),
        degree=given.degree,
        degrees={str(degree): int(count) for degree, count in enumerate(np.bincount(given.products.degrees)) if count},
        definitions=dict(
            +Counter([f.label for f in given.functions] + ["sum"] * (given.num_rows - given.num_own_rows))
        ),
        found=found.kinds | {"products": len(found.model.products), "degree": found.model.degree} if found else {},
        presolve=job.presolved.counts,
        long_products=job.presolved.long_products,
        choices=_choices(given),
        factor_rows=_factor_rows(given),
        sharing=_sharing(reduced),
        width=order.width if order else None,
        unbounded_factors=[reduced.names[j] for j in np.flatnonzero(reduced.in_products & ~reduced.bounded)],
        kernel=None
        if kernel is None
        else {"cubics": len(kernel.cubics), "pairs": len(kernel.pairs), "components": len(kernel.components)},
        exact_milp=has_exact_milp(reduced) and not reduced.functions,
        auto={
            "form": recipe.reported_form(reduced),
            "strategy": recipe.strategy,
            "strengthen": list(recipe.strengthen),
            "reason": recipe.reason,
            "solve": _describe_solve(methods, entries),
            "methods": {name: {"reason": own.reason, "seconds": own.cost} for name, own in methods.items()},
        },
    )


def _describe_solve(methods: dict[str, Estimate], entries: dict[str, Entry]) -> str:
    for name, estimate in methods.items():
        if estimate.cost + estimate.loading <= entries[name].share:
            return estimate.reason
    if len(methods) == 1:
        return next(iter(methods.values())).reason
    return f"These methods race: {', '.join(methods)}."


def _choices(model: Model) -> dict[str, int]:
    choices = choices_of(model)
    exact, largest = int(choices.is_exact.sum()), choices.members.max_degree
    return {"exactly one": exact, "at most one": len(choices) - exact, "largest": largest} if largest else {}


def _factor_rows(model: Model) -> dict[str, int]:
    usable = usable_rows(model)
    rows, kinds = usable.rows, np.array([rank.name.lower() for rank in Rank], object)[usable.ranks]
    is_odd = (rows.values != rows.values[rows.start[rows.owners]]) | ~np.isin(
        rows.columns, np.flatnonzero(model.binary)
    )
    counts_binaries = np.bincount(rows.owners, is_odd, len(rows)) == 0
    kinds = np.where(usable.ranks == Rank.BUDGET, np.where(counts_binaries, "cardinality", "knapsack"), kinds)
    return dict(Counter(kinds[~(counts_binaries & (usable.ranks == Rank.SIMPLEX))].tolist()))


def _sharing(model: Model) -> float:
    owners, pairs = [np.empty(0, int)], []
    for ids, rows in model.products.by_degree():
        for pair in combinations(range(min(rows.shape[1], 12)), 2):
            owners.append(ids)
            pairs.append(Monomials.from_matrix(rows[:, pair]))
    distinct, position = Monomials.concatenate(pairs).unique()
    owner, pair_of = np.divmod(
        np.unique(np.concatenate(owners) * max(len(distinct), 1) + position), max(len(distinct), 1)
    )
    shares = np.bincount(owner[np.bincount(pair_of)[pair_of] > 1], minlength=len(model.products)) > 0
    long = model.products.degrees > 2
    return round(float(shares[long].mean()), 4) if long.any() else 0.0
