"""The automatic choice of solver, form, strategy and strengthening, from the model's structure and cheap probes.

docs/methods.md gives the reasons, and benchmarks/solve.py measures the result.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rml.choices import Form
from rml.grouping.greedy import MOST_PAIRS, pair_count
from rml.methods.board import Board
from rml.methods.shortcuts import find_start
from rml.model import Model, Monomials
from rml.presolve import Presolved
from rml.reformulate.formulate import Recipe, formulate
from rml.reformulate.job import Job
from rml.relax.exact import has_exact_milp
from rml.relax.lp import RelaxationLp
from rml.relax.term_hull import LARGEST, hull_sizes, maximal, sub_monomial_count
from rml.relax.tree_hull import plan_tree_hull

_TRIVIAL = 30
"""Products. A solver is done with so few before rml could have studied them."""
_HULL_ROWS = 400_000
_PROBE_ROWS = 12_000
_SHARED = 1.4
"""Term hulls are nearly free when they need at most this many columns per product of the model."""
_PROMISING = 2.0
"""Up to this many, they are worth a probe."""
_CLOSES_MOST = 0.9
_TREE_NONZEROS = 600_000
_DIGIT_RANGE = 1e4
"""Beyond this size of integer products, the digits' big-M rows are weak and numerically fragile."""


@dataclass(frozen=True)
class Structure:
    model: Model

    @cached_property
    def hull_rows(self) -> float:
        """Infinite unless every product can have a term hull."""
        products = self.model.products
        if not self.model.bounded[self.model.in_products].all() or len(products) > _HULL_ROWS / 4:
            return math.inf
        return float(hull_sizes(self._maximal).sum()) if (hull_sizes(products) <= LARGEST).all() else math.inf

    @cached_property
    def _maximal(self) -> Monomials:
        return maximal(self.model.products)

    @cached_property
    def hull_growth(self) -> float:
        """The term hulls' columns per product of the model."""
        return (
            sub_monomial_count(self._maximal) / len(self.model.products) if self.hull_rows <= _HULL_ROWS else math.inf
        )

    @cached_property
    def linearizes_well(self) -> bool:
        model, products = self.model, self.model.products
        if not has_exact_milp(model) or model.functions:
            return False
        general = products.count(~model.binary[products.factors]) > 1
        reach = products.values(np.maximum(np.abs(model.lower), np.abs(model.upper)))
        return not (reach[general] > _DIGIT_RANGE).any() and not (reach > 1e7).any()

    @property
    def dense(self) -> bool:
        """Many long products over few variables, whose hulls overlap and reinforce each other.

        Quadratics and powers of one variable do not count: solvers have better means for them, above all when they
        are convex.
        """
        model, products = self.model, self.model.products
        long = int(((products.degrees > 2) & (products.count(~products.repeats) > 1)).sum())
        return long >= max(_TRIVIAL / 2, 2 * model.in_products.sum(), len(products) / 3)

    @property
    def suits_boxes(self) -> bool:
        model = self.model
        small = (
            self.hull_rows <= _PROBE_ROWS and model.num_rows * self.hull_rows <= 300_000 and model.num_variables <= 200
        )
        return (
            self.dense
            and small
            and model.is_polynomial
            and not (model.integer & ~model.in_products).any()
            and not self.linearizes_well
        )

    def tree_hull_columns(self, budget: int) -> int | None:
        """The size of the exact tree hull, if it is small and sparse enough to solve quickly."""
        model = self.model
        if not model.binary[model.in_products].all() or len(model.products) > budget:
            return None
        plan = plan_tree_hull(list(model.products), budget)
        largest = max((len(bag) for bags in plan.trees for bag, _ in bags), default=0)
        nonzeros = 2 * plan.columns + float(np.exp2(largest - model.products.degrees).sum())
        return plan.columns if not plan.wide and nonzeros <= _TREE_NONZEROS else None


def passes_through(job: Job) -> bool:
    """A linear or quadratic model is exported as it is, unless the user or the solver asks for more."""
    options, degree = job.options, job.presolved.original.degree
    plain = not job.names_grouping and not job.strengthenings and not options.tighten
    plain &= not job.presolved.original.defined
    return plain and (
        degree == 1 or (degree == 2 and options.form in (Form.AUTO, Form.MIQCP) and options.solver != "highs")
    )


def as_written(job: Job) -> Job:
    written = job.presolved.original.as_written
    return replace(job, presolved=Presolved(written, written))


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


def choose_solver(job: Job) -> str:
    """SCIP wherever products are left: it finishes even rml's MILPs sooner than HiGHS does."""
    if job.options.solver != "auto":
        return job.options.solver
    return "highs" if job.model.is_linear and not job.model.has_logic else "scip"


def choose(job: Job, solver: str, board: Board) -> Recipe:
    """The recipe for a solver, or for any solver if that is "auto". Probes leave their findings in `board`."""
    model, options, structure = job.model, job.options, Structure(job.model)
    if not len(model.products):
        return Recipe(
            options.form if options.form != Form.AUTO else Form.NATIVE, reason="No product is left to reformulate."
        )
    if passes_through(job) and not job.solving and options.form != Form.RELAXATION:
        return Recipe(Form.NATIVE, "none", reason="The model is quadratic already, so it passes through.")

    form, reason = options.form, ""
    if form == Form.AUTO and (solver == "highs" or structure.linearizes_well):
        form, reason = Form.MILP, "No product has two continuous factors, so a MILP is exact."
    elif form == Form.AUTO:
        cause = (
            "A factor is unbounded"
            if not model.bounded[model.in_products].all()
            else "Products of continuous or wide-ranging variables remain"
        )
        form, reason = Form.MIXED, f"{cause}, so the exact form is a MIQCP."
    strategy = (
        options.strategy
        if options.strategy != "auto"
        else "greedy"
        if pair_count(model.products) <= MOST_PAIRS / 10
        else "seq"
    )
    recipe = Recipe(form, strategy, job.strengthenings or (), reason=reason)
    if job.strengthenings is not None or options.piecewise:
        return recipe
    if form == Form.RELAXATION:
        return _strongest_cheap(job, recipe, structure)
    recipe = _for_binaries(job, recipe, structure, board) if form == Form.MILP else _for_continuous(recipe, structure)
    if job.automatic and job.solving and _better_left_alone(recipe, structure, solver):
        return Recipe(
            Form.NATIVE,
            "none",
            reason="Its products overlap too little for a reformulation to pay, "
            f"so {solver} gets the presolved polynomial.",
        )
    return recipe


def _with(recipe: Recipe, why: str, *families: str) -> Recipe:
    return replace(recipe, strengthen=families, whole_hulls=True, reason=f"{recipe.reason} {why}".strip())


def _strongest_cheap(job: Job, recipe: Recipe, structure: Structure) -> Recipe:
    if len(job.model.products) > 1 and (columns := structure.tree_hull_columns(job.options.max_columns)):
        return _with(recipe, f"The model is narrow, so its tree hull takes only {columns} columns.", "tree-hull")
    if structure.hull_rows <= _HULL_ROWS:
        return _with(recipe, f"Term hulls give a strong bound for {structure.hull_rows:.0f} rows.", "term-hull")
    return _with(recipe, "Hulls would be too large.")


def _for_continuous(recipe: Recipe, structure: Structure) -> Recipe:
    if structure.dense and structure.hull_rows <= _PROBE_ROWS:
        why = "Its products overlap densely, so their bound-factor rows (term hulls) tighten it."
        return replace(_with(recipe, why, "term-hull"), whole_hulls=not structure.model.products.repeats.any())
    return _with(recipe, "Its products overlap too little, or are too many, for hulls to pay.")


def _for_binaries(job: Job, recipe: Recipe, structure: Structure, board: Board) -> Recipe:
    model = job.model
    if len(model.products) <= _TRIVIAL or model.degree == 2:
        return _with(recipe, "Hulls have little to add at this size.")
    few = model.num_variables <= (120 if model.num_rows else 500) and model.num_rows <= 10
    recipe = replace(recipe, proof_only=job.solving and board.x is not None and few)
    plain = _with(recipe, "Its products share too little for hulls to pay.")
    if recipe.proof_only:
        plain = _with(plain, "Branching from rml's start is faster without heuristics and cuts.")
    shared = structure.hull_growth <= _SHARED
    if not shared and (structure.hull_rows > _PROBE_ROWS or (recipe.proof_only and structure.hull_growth > _PROMISING)):
        return plain

    if not job.solving:
        find_start(job, board)
    hulls = _with(
        recipe,
        f"Its products share their parts, so term hulls take only {structure.hull_growth:.1f} columns each.",
        "term-hull",
    )
    strong = _probe(job, hulls, board) if job.solving or structure.hull_rows <= _PROBE_ROWS else None
    if strong is not None and board.closed(near_zero=0):
        return _with(recipe, "The term hulls' LP bound meets a feasible point.", "term-hull")
    if shared:
        columns = None if job.solving or model.num_rows else structure.tree_hull_columns(job.options.max_columns)
        return (
            _with(recipe, f"Term hulls leave a gap, which the tree hull closes with {columns} columns.", "tree-hull")
            if columns
            else hulls
        )
    weak = _probe(job, plain, board)
    if strong is None or weak is None or board.x is None:
        return plain
    closed = (strong - weak) / max(board.value - weak, 1e-12)
    why = f"Term hulls close {closed:.0%} of the LP gap with {structure.hull_rows:.0f} rows"
    return (
        _with(recipe, f"{why}.", "term-hull") if closed >= _CLOSES_MOST else _with(recipe, f"{why}, too little to pay.")
    )


def _probe(job: Job, recipe: Recipe, board: Board) -> float | None:
    """The LP bound of a recipe. Its point may be feasible, and so end the job."""
    plain = replace(job, options=replace(job.options, strategy="auto", max_size=None, order=(), minlin_method="search"))
    program = formulate(plain, replace(recipe, form=Form.RELAXATION, strategy="greedy")).program
    solution = RelaxationLp(program, "highs").solve(job.clock.share(0.3))
    if solution.x is None:
        return None
    board.raise_bound(job.model.sign * solution.value)
    board.offer(solution.x)
    return solution.value


def _better_left_alone(recipe: Recipe, structure: Structure, solver: str) -> bool:
    """SCIP has convexity detection, NLP heuristics and AND constraints, which a reformulation hides from it.

    Gurobi handles a MILP or a MIQCP far better than its own expression trees, so it keeps only quadratics.
    """
    if recipe.strengthen or solver == "highs":
        return False
    return structure.model.degree == 2 or (solver == "scip" and not recipe.proof_only)


def describe_solve(job: Job) -> str:
    structure, solver = Structure(job.model), choose_solver(job)
    if solver == "highs" and not has_exact_milp(job.model):
        return "HiGHS takes no products, so piecewise relaxations are refined until the gap closes."
    if job.automatic and structure.suits_boxes:
        return f"It is dense, so rml branches on boxes with their own term hulls; {solver} takes over if that stalls."
    solving = replace(job, solving=True)
    find_start(solving, board := Board(solving))
    recipe = choose(solving, solver, board)
    return f"{recipe.reported_form(job.model)} for {solver}. {recipe.reason}"
