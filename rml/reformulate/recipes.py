"""The recipes that suit a model, best first. An export or a bound takes the first, and a race takes several.

docs/methods.md gives the reasons, and benchmarks/run.py measures the result.
"""

from dataclasses import replace

from rml.base.vocabulary import Form
from rml.grouping.greedy import pair_count
from rml.grouping.signed import SIGNED
from rml.model import Model
from rml.reformulate.formulate import Recipe
from rml.reformulate.job import Job
from rml.reformulate.purpose import Purpose
from rml.reformulate.risk import misleads
from rml.reformulate.row_recipe import made_for, multiplies_rows, paying_recipe, with_row_products
from rml.reformulate.structure import HULL_ROWS, PROBE_ROWS, SHARED, TRIVIAL, Structure, cheap_strategy, structure_of
from rml.reformulate.worth import Worth, worth_of_hulls
from rml.relax.row_products.usable import usable_rows
from rml.solvers.acceptance import nonconvex_rows

AS_WRITTEN, PRESOLVED, PAIRS, TERM_HULLS, TREE_HULL = "as written", "presolved", "pairs", "term hulls", "tree hull"
LOGARITHMS = "logarithms"
_SIGNED_PAIRS = 300_000
"""The signed grouping then takes about two seconds."""
_LINKED_FACTORS = 3000
"""The cut loop for a signed grouping then takes a few seconds at most."""
_WRITTEN_OUT = 4
"""Sums are written out for a solver that wants that, if the model grows by at most this factor."""


def best_recipe(job: Job) -> Recipe:
    return best_recipes(job)[0]


def best_recipes(job: Job) -> list[Recipe]:
    """The list, once quick LPs have shown what products of rows and term hulls are worth."""
    recipes, structure = ranked(job), structure_of(job.model)
    if (
        chooses_rows(job)
        and not job.presolved.long_products
        and len(job.model.products) > TRIVIAL
        and (with_rows := paying_recipe(job))
    ):
        return [with_rows, *recipes]
    plain = next((recipe for recipe in recipes if recipe.name == PAIRS and not recipe.strengthen), None)
    is_open = TERM_HULLS in (recipe.name for recipe in recipes) and structure.hull_rows <= PROBE_ROWS
    if not (plain and is_open and _may_gain(structure)):
        return recipes
    is_measured = plain.form == Form.MILP or (structure.dense and job.purpose == Purpose.EXPORT)
    return ranked(job, worth_of_hulls(job, plain)) if is_measured else recipes


def ranked(job: Job, worth: Worth | None = None) -> list[Recipe]:
    """`worth` is that of the term hulls, if it is known."""
    model, options, structure = job.model, job.options, structure_of(job.model)
    if options.form == Form.QUBO:
        return [Recipe(Form.QUBO)]
    if options.form == Form.NATIVE:
        return [as_written("The options ask for it")]
    presolved = Recipe(Form.NATIVE, "none", name=PRESOLVED, reason="The presolved model keeps its products whole.")
    if job.presolved.long_products:
        presolved = replace(presolved, name=LOGARITHMS, reason=_restated_reason(job))
    if job.presolved.long_products and (model.functions or not len(model.products)) and options.form != Form.RELAXATION:
        return [replace(presolved, form=Form.NATIVE if options.form == Form.AUTO else options.form)]
    if not len(model.products):
        form = options.form if options.form != Form.AUTO else Form.NATIVE
        return [replace(presolved, form=form, strategy="greedy", reason="No product is left to reformulate.")]
    if passes_through(job) and not job.purpose.runs_solver and options.form != Form.RELAXATION:
        return [replace(presolved, reason="The model is quadratic already, so it passes through.")]
    plain = _plain(job, structure)
    if job.strengthenings is not None or options.relaxes_piecewise:
        return [plain]
    if plain.form == Form.RELAXATION:
        return [_strongest_with_rows(job, plain, structure)]
    if plain.form == Form.MILP:
        return _for_binaries(job, replace(plain, proof_only=structure.leaves_only_the_proof), structure, worth)
    if job.purpose == Purpose.EXPORT and job.automatic and options.target.groups_well:
        return [_for_a_solver_that_groups(job, plain, presolved, structure)]
    return [*_for_continuous(job, plain, structure, worth), presolved]


def _restated_reason(job: Job) -> str:
    ways = " and ".join(f"{count} as {way}" for way, count in job.presolved.long_products.items())
    return f"Its long products are not multiplied out: it has {ways}."


def chooses_rows(job: Job) -> bool:
    """The options leave it to rml whether an exact form gets products of rows."""
    options = job.options
    is_open = not job.names_grouping and job.strengthenings is None and not options.piecewise
    return is_open and options.form in (Form.AUTO, Form.MILP, Form.MIQCP) and not options.target.convex_only


def as_written(why: str) -> Recipe:
    reason = f"{why}, so the solver gets the model as it was written."
    return Recipe(Form.NATIVE, "none", name=AS_WRITTEN, reason=reason)


def passes_through(job: Job) -> bool:
    """A linear or quadratic model is exported as it is, unless it hides longer products or the options ask for more."""
    options, original, found = job.options, job.presolved.expanded, job.presolved.found
    asks_for_more = job.names_grouping or job.strengthenings or options.tighten or options.piecewise
    if asks_for_more or original.defined or job.presolved.long_products or options.form == Form.QUBO:
        return False
    if not (options.target.reads_logic or original.bounded[original.in_logic].all()):
        return False  # its big-M rows need the bounds that presolve derives
    takes_pairs = options.form in (Form.AUTO, Form.MIQCP) and options.target.nonlinear
    if options.target.convex_only and original.degree == 2 and nonconvex_rows(original):
        return False
    return original.degree <= 1 + takes_pairs and not (found and found.model.degree > 2)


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
    if options.strategy == "auto" and form == Form.MILP and not job.strengthenings and _admits_signed(model):
        strategy = SIGNED
    sparing = form == Form.MIXED and job.purpose.serves_export and not job.names_grouping and not job.strengthenings
    return Recipe(form, strategy, job.strengthenings or (), sparing=sparing, reason=reason)


def _admits_signed(model: Model) -> bool:
    return pair_count(model.products) <= _SIGNED_PAIRS


def _with(recipe: Recipe, name: str, why: str) -> Recipe:
    families = {PAIRS: (), TERM_HULLS: ("term-hull",), TREE_HULL: ("tree-hull",)}[name]
    if families and recipe.strategy == SIGNED:  # hulls give every part a column
        recipe = replace(recipe, strategy="greedy")
    return replace(recipe, name=name, strengthen=families, whole_hulls=True, reason=f"{recipe.reason} {why}".strip())


def _strongest_with_rows(job: Job, plain: Recipe, structure: Structure) -> Recipe:
    """Complete products of choices imply the hulls. Beside others that reach every factor, only small ones are kept."""
    if not multiplies_rows(job):
        return _strongest_cheap(job, plain, structure)
    with_rows = with_row_products(job)
    reaches_all = usable_rows(job.model).variables(job.model)[job.model.in_products].all()
    if made_for(job).is_complete(job.model) or (reaches_all and structure.hull_rows > PROBE_ROWS):
        return replace(with_rows, strategy=plain.strategy) if job.names_grouping else with_rows
    hulls = _strongest_cheap(job, plain, structure)
    return replace(
        hulls, strengthen=with_rows.strengthen + hulls.strengthen, reason=f"{with_rows.reason} {hulls.reason}"
    )


def _strongest_cheap(job: Job, plain: Recipe, structure: Structure) -> Recipe:
    if len(job.model.products) > 1 and (columns := structure.tree_hull_columns(job.options.max_columns)):
        return _with(plain, TREE_HULL, f"The model is narrow, so its tree hull takes only {columns} columns.")
    if structure.hull_rows <= HULL_ROWS:
        return _with(plain, TERM_HULLS, f"Term hulls give a strong bound for {structure.hull_rows:.0f} rows.")
    return _with(plain, PAIRS, "Hulls would be too large.")


def _for_a_solver_that_groups(job: Job, plain: Recipe, presolved: Recipe, structure: Structure) -> Recipe:
    """No grouping of continuous products beats such a solver's own everywhere, so rml changes only what has paid."""
    model, title = job.model, job.options.target.title
    is_switch = model.products.count(model.binary[model.products.factors]) > 0
    if (is_switch & (model.products.count(~model.bounded[model.products.factors]) > 0)).any():
        return _with(plain, PAIRS, "A binary times an unbounded variable needs a pair of its own.")
    if structure.dense and structure.hull_growth <= SHARED and not model.functions:
        return _with(replace(plain, sparing=False), PAIRS, "Its products overlap densely, so they share their pairs.")
    if _writes_sums_out(job):
        return replace(presolved, reason=f"Its sums are multiplied out, since {title}'s cuts work on single products.")
    # Beside functions, whole products and a column for each function's value magnify the solver's tolerances.
    is_narrowed = job.presolved.counts.get("tightened bounds") and not misleads(job.options.target, model, False)
    if (job.presolved.found and not model.functions) or job.presolved.long_products or is_narrowed:
        return replace(presolved, reason=f"{title} gets the presolved model, and groups its products itself.")
    return as_written(f"rml has no evidence that a formulation of its own is quicker in {title}")


def _writes_sums_out(job: Job) -> bool:
    """Not a sum's power, whose terms would no longer show that it is convex."""
    written, expanded = job.presolved.original, job.presolved.expanded
    is_sum = written.products.factors >= written.num_own
    if job.options.target.wants_sums_whole or expanded.defined or (is_sum & written.products.repeats).any():
        return False
    size = written.matrix.nnz + len(written.products.factors)
    return bool(is_sum.any() and len(expanded.products) <= _WRITTEN_OUT * size)


def _for_continuous(job: Job, plain: Recipe, structure: Structure, worth: Worth | None) -> list[Recipe]:
    # Beside such equations a variable for every product costs a solver its points, and hulls add little to its bound.
    has_curved_equations = structure.has_nonlinear_equations and job.model.products.repeats.any()
    spares = job.purpose.serves_export and (structure.has_large_products or has_curved_equations)
    if not structure.dense or structure.hull_rows > PROBE_ROWS or spares:
        pairs = _with(plain, PAIRS, "Its products overlap too little, or are too many, for hulls to pay.")
        return [pairs, *_hulls_on_the_chance(plain, structure)]
    # With powers most of their rows are slack, and a file is better off without those.
    is_whole = job.purpose.runs_solver or not job.model.products.repeats.any()
    return [replace(recipe, whole_hulls=is_whole) for recipe in _by_worth(plain, structure, worth)]


def _for_binaries(job: Job, plain: Recipe, structure: Structure, worth: Worth | None) -> list[Recipe]:
    if not _may_gain(structure):
        return [_with(plain, PAIRS, "Hulls have little to add at this size."), *_hulls_on_the_chance(plain, structure)]
    recipes = [own for recipe in _by_worth(plain, structure, worth) for own in _with_links(job, recipe)]
    leaves_a_gap = worth is None or worth.closed < 1
    if not leaves_a_gap or structure.hull_growth > SHARED or job.purpose.runs_solver or job.model.num_rows:
        return recipes
    columns = structure.tree_hull_columns(job.options.max_columns)
    why = f"Term hulls leave a gap, which the tree hull closes with {columns} columns."
    return [_with(plain, TREE_HULL, why), *recipes] if columns else recipes


def _with_links(job: Job, recipe: Recipe) -> list[Recipe]:
    """First with the cuts that link monomials of opposite signs where the grouping could not, at one row each."""
    model = job.model
    is_small = len(model.products.factors) + model.num_rows <= _LINKED_FACTORS
    is_signed = recipe.strategy == SIGNED and model.binary[model.in_products].all()
    if not (is_signed and is_small and job.purpose == Purpose.EXPORT):
        return [recipe]
    return [replace(recipe, strengthen=("running-intersection",), strong_cuts_only=True), recipe]


def _by_worth(plain: Recipe, structure: Structure, worth: Worth | None) -> list[Recipe]:
    """With term hulls and without, the better first. Where their worth is not known, sharing speaks for them."""
    if worth is not None:
        pays, why = worth.pays, f"Term hulls {worth}"
    elif pays := structure.hull_growth <= SHARED:
        why = f"Its products share their parts, so term hulls take only {structure.hull_growth:.1f} columns each"
    else:
        why = "Its products share too few parts"
    if pays:
        return [_with(plain, TERM_HULLS, f"{why}."), _with(plain, PAIRS, "Its products are split without hulls.")]
    return [_with(plain, PAIRS, f"{why}, so hulls would not pay."), *_hulls_on_the_chance(plain, structure)]


def _may_gain(structure: Structure) -> bool:
    return len(structure.model.products) > TRIVIAL and structure.model.degree > 2


def _hulls_on_the_chance(plain: Recipe, structure: Structure) -> list[Recipe]:
    is_small = structure.hull_growth <= SHARED or structure.bounded_hull_rows <= PROBE_ROWS
    why = "Its products are split into pairs, with their term hulls."
    return [_with(plain, TERM_HULLS, why)] if is_small and structure.model.degree > 2 else []
