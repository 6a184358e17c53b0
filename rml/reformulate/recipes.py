"""The recipes that suit a model, best first. An export or a bound takes the first, and a race takes several.

docs/methods.md gives the reasons, and benchmarks/run.py measures the result.
"""

from dataclasses import replace

from rml.base.choices import Form
from rml.reformulate.formulate import Recipe, formulate
from rml.reformulate.job import Job
from rml.reformulate.structure import HULL_ROWS, PROBE_ROWS, SHARED, TRIVIAL, Structure, cheap_strategy, structure_of
from rml.relax.lp import RelaxationLp
from rml.search.discrete.tabu import good_point
from rml.solvers import LpSolution
from rml.solvers.acceptance import nonconvex_rows
from rml.solvers.records import FOR_LINEAR

PAIRS, TERM_HULLS, TREE_HULL, PRESOLVED = "pairs", "term hulls", "tree hull", "presolved"
_CLOSES_MOST = 0.9
"""The share of the LP gap that term hulls must close to pay for themselves, as measured on the benchmark."""


def best_recipe(job: Job) -> Recipe:
    """The first of the list, once two quick LPs have shown what term hulls would gain."""
    first, structure = ranked(job)[0], structure_of(job.model)
    is_open = first.form == Form.MILP and first.name and _may_gain(structure) and structure.hull_rows <= PROBE_ROWS
    return ranked(job, _gap_closed_by_hulls(job))[0] if is_open else first


def ranked(job: Job, gap_closed: float | None = None) -> list[Recipe]:
    """`gap_closed` is the share of the LP gap that term hulls close, if that is known."""
    model, options, structure = job.model, job.options, structure_of(job.model)
    if options.form == Form.QUBO:
        return [Recipe(Form.QUBO)]
    presolved = Recipe(Form.NATIVE, "none", name=PRESOLVED, reason="The presolved model keeps its products whole.")
    if not len(model.products):
        form = options.form if options.form != Form.AUTO else Form.NATIVE
        return [replace(presolved, form=form, strategy="greedy", reason="No product is left to reformulate.")]
    if passes_through(job) and not job.purpose.runs_solver and options.form != Form.RELAXATION:
        return [replace(presolved, reason="The model is quadratic already, so it passes through.")]
    plain = _plain(job, structure)
    if job.strengthenings is not None or options.relaxes_piecewise:
        return [plain]
    if plain.form == Form.RELAXATION:
        return [_strongest_cheap(job, plain, structure)]
    if plain.form == Form.MILP:
        return _for_binaries(job, replace(plain, proof_only=structure.leaves_only_the_proof), structure, gap_closed)
    return [*_for_continuous(job, plain, structure), presolved]


def passes_through(job: Job) -> bool:
    """A linear or quadratic model is exported as it is, unless it hides longer products or the options ask for more."""
    options, original, found = job.options, job.presolved.expanded, job.presolved.found
    asks_for_more = job.names_grouping or job.strengthenings or options.tighten or options.piecewise
    if asks_for_more or original.defined or options.form == Form.QUBO:
        return False
    takes_pairs = options.form in (Form.AUTO, Form.MIQCP) and options.target.nonlinear
    if options.target.convex_only and original.degree == 2 and nonconvex_rows(original):
        return False
    return original.degree <= 1 + takes_pairs and not (found and found.model.degree > 2)


def lp_of(job: Job, *families: str) -> LpSolution:
    """The LP relaxation of Greedy's pairs with these hulls, as a minimisation."""
    plain = replace(
        job, options=replace(job.options.for_strategy("auto"), partitions=None, partition_only=(), breakpoints={})
    )
    program = formulate(plain, Recipe(Form.RELAXATION, "greedy", families, whole_hulls=True)).program
    return RelaxationLp(program, FOR_LINEAR.name).solve(job.clock)


def _gap_closed_by_hulls(job: Job) -> float | None:
    model, probing = job.model, replace(job, clock=job.clock.share(0.4))
    x = good_point(model, job.options.seed, probing.clock)
    if x is None or (strong := lp_of(probing, "term-hull")).x is None:
        return None
    if (value := model.sign * model.value(x)) - strong.value <= job.options.gap * abs(value):
        return 1.0
    weak = lp_of(probing)
    return None if weak.x is None else (strong.value - weak.value) / max(value - weak.value, 1e-12)


def _plain(job: Job, structure: Structure) -> Recipe:
    model, options = job.model, job.options
    form, reason = options.form, ""
    if form == Form.AUTO and (structure.linearizes_well or not options.target.nonlinear):
        form, reason = Form.MILP, "No product has two continuous factors, so a MILP is exact."
    elif form == Form.AUTO:
        remain = "Products of continuous or wide-ranging variables remain"
        cause = remain if model.has_bounded_factors else "A factor is unbounded"
        form, reason = Form.MIXED, f"{cause}, so the exact form is a MIQCP."
    strategy = options.strategy if options.strategy != "auto" else cheap_strategy(model)
    sparing = form == Form.MIXED and job.purpose.serves_export and not job.names_grouping and not job.strengthenings
    return Recipe(form, strategy, job.strengthenings or (), sparing=sparing, reason=reason)


def _with(recipe: Recipe, name: str, why: str) -> Recipe:
    families = {PAIRS: (), TERM_HULLS: ("term-hull",), TREE_HULL: ("tree-hull",)}[name]
    return replace(recipe, name=name, strengthen=families, whole_hulls=True, reason=f"{recipe.reason} {why}".strip())


def _strongest_cheap(job: Job, plain: Recipe, structure: Structure) -> Recipe:
    if len(job.model.products) > 1 and (columns := structure.tree_hull_columns(job.options.max_columns)):
        return _with(plain, TREE_HULL, f"The model is narrow, so its tree hull takes only {columns} columns.")
    if structure.hull_rows <= HULL_ROWS:
        return _with(plain, TERM_HULLS, f"Term hulls give a strong bound for {structure.hull_rows:.0f} rows.")
    return _with(plain, PAIRS, "Hulls would be too large.")


def _for_continuous(job: Job, plain: Recipe, structure: Structure) -> list[Recipe]:
    # Beside such equations a variable for every product costs a solver its points, and hulls add little to its bound.
    has_curved_equations = structure.has_nonlinear_equations and job.model.products.repeats.any()
    spares = job.purpose.serves_export and (structure.has_large_products or has_curved_equations)
    if structure.dense and structure.hull_rows <= PROBE_ROWS and not spares:
        hulls = _with(plain, TERM_HULLS, "Its products overlap densely, so their term hulls tighten it.")
        # With powers most of their rows are slack, and a file is better off without those.
        hulls = replace(hulls, whole_hulls=job.purpose.runs_solver or not job.model.products.repeats.any())
        return [hulls, _with(plain, PAIRS, "Its products are split into pairs.")]
    pairs = _with(plain, PAIRS, "Its products overlap too little, or are too many, for hulls to pay.")
    return [pairs, *_hulls_on_the_chance(plain, structure)]


def _for_binaries(job: Job, plain: Recipe, structure: Structure, gap_closed: float | None) -> list[Recipe]:
    pairs = _with(plain, PAIRS, "Its products are split into pairs.")
    if not _may_gain(structure):
        return [_with(plain, PAIRS, "Hulls have little to add at this size."), *_hulls_on_the_chance(plain, structure)]
    if gap_closed == 1:
        return [_with(plain, TERM_HULLS, "The term hulls' LP bound meets a feasible point."), pairs]
    if structure.hull_growth <= SHARED:
        why = f"Its products share their parts, so term hulls take only {structure.hull_growth:.1f} columns each."
        hulls = [_with(plain, TERM_HULLS, why), pairs]
        if (
            job.purpose.runs_solver
            or job.model.num_rows
            or not (columns := structure.tree_hull_columns(job.options.max_columns))
        ):
            return hulls
        why = f"Term hulls leave a gap, which the tree hull closes with {columns} columns."
        return [_with(plain, TREE_HULL, why), *hulls]
    if gap_closed is None:
        why = "Its products share too little for hulls to pay."
    elif gap_closed >= _CLOSES_MOST:
        return [_with(plain, TERM_HULLS, f"Term hulls close {gap_closed:.0%} of the LP gap."), pairs]
    else:
        why = f"Term hulls close {gap_closed:.0%} of the LP gap, too little to pay."
    return [_with(plain, PAIRS, why), *_hulls_on_the_chance(plain, structure)]


def _may_gain(structure: Structure) -> bool:
    return len(structure.model.products) > TRIVIAL and structure.model.degree > 2


def _hulls_on_the_chance(plain: Recipe, structure: Structure) -> list[Recipe]:
    is_small = structure.hull_growth <= SHARED or structure.bounded_hull_rows <= PROBE_ROWS
    why = "Its products are split into pairs, with their term hulls."
    return [_with(plain, TERM_HULLS, why)] if is_small and structure.model.degree > 2 else []
