"""Adding the hulls and running the cuts that a recipe names."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from rml.base.clock import Clock
from rml.base.vocabulary import Form, Status
from rml.cuts.loop import LoopResult, cut_loop
from rml.cuts.separator import Pool, Separator
from rml.model import Array, Model
from rml.reformulate.job import Job
from rml.relax.lifted import Lifted, require_bounds
from rml.relax.row_products import ROW_PRODUCTS, Limits, row_products
from rml.relax.row_products.usable import Rank
from rml.relax.term_hull import hull_candidates, hull_sizes, maximal, term_hull_rows

CUT_SECONDS = 30.0
"""How long the cut loop runs at most when no time limit is given."""
_STRONG = 0.4
_MOST_HULL_ROWS = 3_000_000


@dataclass
class Strengthening:
    covered: Array = field(default_factory=lambda: np.empty(0, int))
    """The columns that a whole hull describes."""
    in_trees: Array = field(default_factory=lambda: np.empty(0, int))
    """Those of them that are weighted means over a tree hull's vertices."""
    with_ceilings: Array = field(default_factory=lambda: np.empty(0, int))
    """The columns that products of rows hold from above; and likewise from below."""
    with_floors: Array = field(default_factory=lambda: np.empty(0, int))
    separators: dict[str, Separator] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    least_price: float = 0.0
    """The multiplier from which a cut is kept."""


def limits_of(job: Job) -> Limits:
    """The last ranks give many rows and little strength, so they wait for the user's word or a bound.

    Polynomial rows have paid only among continuous variables.
    """
    is_asked_for = job.strengthenings is not None or job.options.form == Form.RELAXATION
    last = Rank.BALANCE if job.model.integer[job.model.in_products].all() else Rank.POLYNOMIAL
    return Limits(job.options.max_cuts, job.options.max_columns, Rank.MIXED if is_asked_for else last)


def _row_products(lifted: Lifted, job: Job, whole: bool, result: Strengthening) -> None:
    made = row_products(lifted.model, limits_of(job))
    columns = lifted.columns_of(made.monomials)
    lifted.add_rows(ROW_PRODUCTS, replace(made.rows, columns=columns[made.rows.columns]))
    result.with_ceilings, result.with_floors = columns[made.has_ceilings], columns[made.has_floors]
    if made.left_out:
        result.notes.append(f"{ROW_PRODUCTS} left out {made.left_out}, to stay within --max-cuts and --max-columns")


def _term_hull(lifted: Lifted, job: Job, whole: bool, result: Strengthening) -> None:
    candidates = hull_candidates(lifted)
    affordable = candidates.take(np.flatnonzero(np.cumsum(hull_sizes(candidates)) <= _MOST_HULL_ROWS))
    if left_out := len(lifted.model.products) - len(affordable):
        result.notes.append(
            f"term-hull left out {left_out} products that are unbounded, too long or past its size limit"
        )
    rows, covered = term_hull_rows(lifted, maximal(affordable))
    if whole and len(rows) <= job.options.max_cuts:
        lifted.add_rows("term-hull", rows)
        result.covered = np.append(result.covered, covered)
    else:
        result.separators["term-hull"] = Pool(rows)


def _tree_hull(lifted: Lifted, job: Job, whole: bool, result: Strengthening) -> None:
    from rml.relax.tree_hull import add_tree_hull

    plan, result.in_trees = add_tree_hull(lifted, job.options.max_columns)
    result.covered = np.append(result.covered, result.in_trees)
    if plan.wide:
        result.notes.append(
            f"tree-hull: {len(plan.wide)} products lie in parts too wide for {job.options.max_columns} columns; "
            "their densest spots have hulls, and the rest term hulls"
        )


def _intersections(flowers_only: bool) -> Callable[[Lifted, Job, bool, Strengthening], None]:
    def add(lifted: Lifted, job: Job, whole: bool, result: Strengthening) -> None:
        from rml.cuts.running_intersection import RunningIntersection

        result.separators["flower" if flowers_only else "running-intersection"] = RunningIntersection(
            lifted, flowers_only
        )

    return add


def _multilinear(lifted: Lifted, job: Job, whole: bool, result: Strengthening) -> None:
    from rml.cuts.multilinear import Multilinear

    result.separators["multilinear"] = Multilinear(
        lifted, job.options.multilinear_options, job.options.seed, _clock(job).share(0.4)
    )


def _squares(lifted: Lifted, job: Job, whole: bool, result: Strengthening) -> None:
    from rml.relax.squares.ladder import best_step
    from rml.relax.squares.rows import add_square_rows

    require_bounds(lifted.model, "drop --strengthen squares")
    rung, step = best_step(lifted.model, job.options.squares_order, job.options.gap, _clock(job))
    if step is None or not np.isfinite(step.bound):
        return result.notes.append(f"sums of squares on {rung} gave no bound, so no rows were added")
    add_square_rows(lifted, step)
    result.notes.append(f"sums of squares on {rung} give the bound {lifted.model.sign * step.bound:.10g}")


# In this order, so that later families can use the columns of earlier ones.
FAMILIES = {
    ROW_PRODUCTS: _row_products,
    "term-hull": _term_hull,
    "tree-hull": _tree_hull,
    "multilinear": _multilinear,
    "flower": _intersections(flowers_only=True),
    "running-intersection": _intersections(flowers_only=False),
    "squares": _squares,
}


def _clock(job: Job) -> Clock:
    return job.clock.share(0.3 if job.purpose.runs_solver else 0.9, unlimited=CUT_SECONDS)


def prepare(lifted: Lifted, job: Job, families: tuple[str, ...], whole: bool) -> Strengthening:
    """Add the hulls, and set the separators up. With `whole`, term hulls go in at once instead of as cuts."""
    result = Strengthening()
    for name, add in FAMILIES.items():
        if name in families:
            add(lifted, job, whole, result)
    result.notes += [f"{name} {note}" for name, separator in result.separators.items() for note in separator.notes]
    return result


def price_of_a_strong_cut(model: Model) -> float:
    """A part of what a product, or else a variable, costs on average."""
    costs = np.abs(model.objective)
    of_products = costs[model.num_variables :]
    typical = of_products if of_products.any() else costs
    return _STRONG * float(typical[typical > 0].mean()) if typical.any() else np.inf


def run_cuts(lifted: Lifted, job: Job, strengthening: Strengthening) -> LoopResult | None:
    """Separate against the LP of all rows so far, and add the cuts that hold its bound."""
    if not strengthening.separators:
        return None
    options = job.options
    budgets = {"max_rows": options.max_cuts, "max_rounds": options.cut_rounds}
    loop = cut_loop(
        lifted.build(),
        strengthening.separators,
        options.mip_solver,
        _clock(job),
        **budgets,
        keep_slack=options.keep_slack,
        least_price=strengthening.least_price,
    )
    for family, rows in loop.rows.items():
        lifted.add_rows(family, rows)
    if loop.last.status == Status.UNBOUNDED:
        strengthening.notes.append("no cuts were separated, because the LP relaxation is unbounded")
    elif not loop.finished:
        strengthening.notes.append("the cut loop stopped at its time, size or round budget")
    return loop
