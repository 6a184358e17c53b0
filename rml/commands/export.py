"""The one recipe of an export or a bound, from the model's structure and from probes.

docs/methods.md gives the reasons, and benchmarks/solve.py measures the result.
"""

from dataclasses import replace

import numpy as np

from rml.base.choices import Form
from rml.methods.elimination import restricted_to_vertices
from rml.methods.hull_lp import probe
from rml.methods.tightening import lacks_bounds, with_implied_bounds, with_tighter_bounds
from rml.presolve import unreduced
from rml.race.board import Board
from rml.reformulate.formulate import Recipe
from rml.reformulate.job import Job
from rml.reformulate.structure import HULL_ROWS, PROBE_ROWS, SHARED, TRIVIAL, Structure, cheap_strategy, structure_of
from rml.search.tabu import good_point

_PROMISING = 2.0
"""Columns per product of the model. Up to this many, term hulls are worth a probe."""
_CLOSES_MOST = 0.9
"""The share of the LP gap that term hulls must close to pay for themselves, as measured on the benchmark."""


def passes_through(job: Job) -> bool:
    """A linear or quadratic model is exported as it is, unless it hides longer products or the options ask for more."""
    options, found = job.options, job.presolved.found
    degree = job.presolved.original.degree
    if found and found.model.degree > 2:
        return False
    plain = not job.names_grouping and not job.strengthenings and not options.tighten
    plain &= not job.presolved.original.defined and options.form != Form.QUBO
    return plain and (
        degree == 1 or (degree == 2 and options.form in (Form.AUTO, Form.MIQCP) and options.target.nonlinear)
    )


def planned(job: Job) -> tuple[Job, Recipe]:
    """The job as it is exported, and its recipe."""
    options = job.options
    if passes_through(job):
        job = replace(job, presolved=unreduced(job.presolved.original))
    elif not options.tighten:
        job = restricted_to_vertices(job)
    if options.form in (Form.MILP, Form.QUBO) or (not options.target.nonlinear and options.form != Form.RELAXATION):
        job = job.without_functions()
    if options.form in (Form.MILP, Form.RELAXATION, Form.QUBO) or not options.target.nonlinear:
        job = with_implied_bounds(job)
    board = Board(job)
    if options.tighten or lacks_bounds(job):
        job = with_tighter_bounds(job, board)
    return job, choose(job, board)


def reason_to_keep_trees(job: Job, recipe: Recipe) -> str:
    """Why a solver that takes expression trees is better served by the user's own than by the recipe, if it is."""
    core, written = job.presolved.original, job.presolved.original.as_written
    if not job.automatic or job.options.tighten or not written.defined or recipe.strengthen or recipe.form == Form.MILP:
        return ""
    if not len(job.model.products):
        return "No product is left to regroup"
    factors, is_power = written.products.factors, np.zeros(written.num_variables, bool)
    is_power[[function.result for function in written.functions if function.label in ("power", "sqrt")]] = True
    if (written.products.count(is_power[factors]) > 2).any():
        return "Pairs would hide the curvature of its products of powers"
    is_sum = np.arange(written.num_variables) >= written.num_own
    is_sum[[function.result for function in written.functions]] = False
    if not core.defined and (written.products.repeats & is_sum[factors]).any():
        return "Multiplying out would hide its powers of sums"
    return ""


def choose(job: Job, board: Board) -> Recipe:
    """Probes leave their findings on the board."""
    model, options, structure = job.model, job.options, structure_of(job.model)
    if options.form == Form.QUBO:
        return Recipe(Form.QUBO)
    if not len(model.products):
        return Recipe(
            options.form if options.form != Form.AUTO else Form.NATIVE, reason="No product is left to reformulate."
        )
    if passes_through(job) and not job.solving and options.form != Form.RELAXATION:
        return Recipe(Form.NATIVE, "none", reason="The model is quadratic already, so it passes through.")

    form, reason = options.form, ""
    if form == Form.AUTO and (not options.target.nonlinear or structure.linearizes_well):
        form, reason = Form.MILP, "No product has two continuous factors, so a MILP is exact."
    elif form == Form.AUTO:
        cause = (
            "A factor is unbounded"
            if not model.bounded[model.in_products].all()
            else "Products of continuous or wide-ranging variables remain"
        )
        form, reason = Form.MIXED, f"{cause}, so the exact form is a MIQCP."
    strategy = options.strategy if options.strategy != "auto" else cheap_strategy(model)
    recipe = Recipe(form, strategy, job.strengthenings or (), reason=reason)
    if job.strengthenings is not None or options.piecewise:
        return recipe
    if form == Form.RELAXATION:
        return _strongest_cheap(job, recipe, structure)
    return _for_binaries(job, recipe, structure, board) if form == Form.MILP else _for_continuous(recipe, structure)


def _with(recipe: Recipe, why: str, *families: str) -> Recipe:
    return replace(recipe, strengthen=families, whole_hulls=True, reason=f"{recipe.reason} {why}".strip())


def _strongest_cheap(job: Job, recipe: Recipe, structure: Structure) -> Recipe:
    if len(job.model.products) > 1 and (columns := structure.tree_hull_columns(job.options.max_columns)):
        return _with(recipe, f"The model is narrow, so its tree hull takes only {columns} columns.", "tree-hull")
    if structure.hull_rows <= HULL_ROWS:
        return _with(recipe, f"Term hulls give a strong bound for {structure.hull_rows:.0f} rows.", "term-hull")
    return _with(recipe, "Hulls would be too large.")


def _for_continuous(recipe: Recipe, structure: Structure) -> Recipe:
    if structure.dense and structure.hull_rows <= PROBE_ROWS:
        why = "Its products overlap densely, so their bound-factor rows (term hulls) tighten it."
        return replace(_with(recipe, why, "term-hull"), whole_hulls=not structure.model.products.repeats.any())
    return _with(recipe, "Its products overlap too little, or are too many, for hulls to pay.")


def _for_binaries(job: Job, recipe: Recipe, structure: Structure, board: Board) -> Recipe:
    model = job.model
    if len(model.products) <= TRIVIAL or model.degree == 2:
        return _with(recipe, "Hulls have little to add at this size.")
    recipe = replace(recipe, proof_only=job.solving and board.point is not None and structure.few_rows)
    plain = _with(recipe, "Its products share too little for hulls to pay.")
    if recipe.proof_only:
        plain = _with(plain, "Branching from rml's start is faster without heuristics and cuts.")
    shared = structure.hull_growth <= SHARED
    if not shared and (structure.hull_rows > PROBE_ROWS or (recipe.proof_only and structure.hull_growth > _PROMISING)):
        return plain

    if not job.solving:
        board.offer(good_point(job.model, job.options.seed, job.clock))
    hulls = _with(
        recipe,
        f"Its products share their parts, so term hulls take only {structure.hull_growth:.1f} columns each.",
        "term-hull",
    )
    strong = (
        probe(replace(job, clock=job.clock.share(0.3)), hulls, board)
        if job.solving or structure.hull_rows <= PROBE_ROWS
        else None
    )
    if strong is not None and board.closed(near_zero=0):
        return _with(recipe, "The term hulls' LP bound meets a feasible point.", "term-hull")
    if shared:
        columns = None if job.solving or model.num_rows else structure.tree_hull_columns(job.options.max_columns)
        return (
            _with(recipe, f"Term hulls leave a gap, which the tree hull closes with {columns} columns.", "tree-hull")
            if columns
            else hulls
        )
    weak = probe(replace(job, clock=job.clock.share(0.3)), plain, board)
    if strong is None or weak is None or board.point is None:
        return plain
    closed = (strong - weak) / max(board.value - weak, 1e-12)
    why = f"Term hulls close {closed:.0%} of the LP gap with {structure.hull_rows:.0f} rows"
    return (
        _with(recipe, f"{why}.", "term-hull") if closed >= _CLOSES_MOST else _with(recipe, f"{why}, too little to pay.")
    )
