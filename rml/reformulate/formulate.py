"""From a presolved model and a recipe to the program that a solver gets."""

from dataclasses import dataclass, replace

import numpy as np

from rml.base.errors import InputError
from rml.base.vocabulary import Form
from rml.cuts.loop import LoopResult
from rml.grouping.patterns import as_splits, pattern_nodes
from rml.grouping.signed import SIGNED, links_only
from rml.grouping.triples import TripleSet
from rml.model import Array, Model
from rml.model.convexity import with_squares_of_binaries
from rml.presolve.products.helper import ONE_SIDED
from rml.reformulate import flaws
from rml.reformulate.flaws import Flaw
from rml.reformulate.formulation import Formulation, Lifting
from rml.reformulate.job import Job
from rml.reformulate.program import Splits, finished, with_needed_sides
from rml.reformulate.purpose import Purpose
from rml.reformulate.recover import Pieces
from rml.reformulate.reports import Report
from rml.reformulate.sparing import spared, triples_with_squares
from rml.reformulate.strengthen import Strengthening, limits_of, prepare, price_of_a_strong_cut, run_cuts
from rml.relax.conjunctions import add_conjunctions
from rml.relax.envelopes import envelope_rows, without_functions
from rml.relax.exact import add_integer_products, require_exact_milp
from rml.relax.lifted import Lifted, require_bounds
from rml.relax.mccormick import mccormick
from rml.relax.piecewise import LARGEST_GRID, Node, add_piecewise, uniform_breakpoints, whole_terms
from rml.relax.row_products import ROW_PRODUCTS, row_products
from rml.relax.scaling import within_range

_LOOP_ONLY = "loop-only"


@dataclass(frozen=True)
class Recipe:
    form: Form
    strategy: str = "greedy"
    strengthen: tuple[str, ...] = ()
    whole_hulls: bool = False
    """Term hulls go in with all their rows, and without a cut loop."""
    strong_cuts_only: bool = False
    """Of the cuts that hold the bound, only those with large multipliers are kept."""
    sparing: bool = False
    """It splits only what needs splitting, as `rml.reformulate.sparing` describes."""
    proof_only: bool = False
    """Given a start, the solver should spend nothing on heuristics and general cuts."""
    reason: str = ""
    name: str = ""
    """That of the method which races it. A recipe that the options dictate has none."""

    def reported_form(self, model: Model) -> Form:
        if self.form == Form.NATIVE or (self.form == Form.MIXED and not len(model.products)):
            return (
                Form.NATIVE
                if model.functions or model.defined
                else {1: Form.MILP, 2: Form.MIQCP}.get(model.degree, Form.NATIVE)
            )
        return Form.MIQCP if self.form == Form.MIXED else self.form


@dataclass(frozen=True)
class Grouped:
    triples: TripleSet
    long_nodes: list[Node]

    @property
    def nodes(self) -> list[Node]:
        return [*self.triples._splits(), *self.long_nodes]


def group(job: Job, strategy: str) -> Grouped:
    model, options = job.model, job.options
    if job.triples is not None:
        job.triples.check(model)
        return Grouped(job.triples._on(model), [])
    if options.grouping is None and not (options.relaxes_piecewise and not job.names_grouping):
        return Grouped(job.group(model, strategy), [])
    from rml.grouping.constraints import only_products

    nodes, others = pattern_nodes(model, options.grouping) if options.grouping else (whole_terms(model), [])
    # The strategy sees the other products with their costs, and the patterns' pairs as products that it may reuse.
    stand_in = only_products(model, others) if strategy != "best-bound" else model
    splits = job.group(stand_in, strategy)._splits() if others or options.pin else []
    pairs = [(node[0], node[1]) for node in nodes if len(node) == 2]
    triples = replace(TripleSet._from_splits(model.names, splits + pairs), strategy=strategy if others else "pattern")
    return Grouped(triples, [node for node in nodes if len(node) > 2])


def breakpoints(job: Job) -> dict[int, Array]:
    model, options = job.model, job.options
    if (options.partitions or 0) > LARGEST_GRID:
        raise InputError(
            f"{options.partitions:,} intervals alone pass the limit of {LARGEST_GRID:,} grid points. "
            "Lower --partitions."
        )
    named = {*options.partition_only, *options.breakpoints}
    if unbounded := [model.names[j] for j in np.flatnonzero(~model.bounded) if model.names[j] in named]:
        raise InputError(f'{model.origin.prefix}"{unbounded[0]}" lacks a bound, so it has no intervals. Bound it.')
    points = {}
    for j in np.flatnonzero(model.in_products & model.bounded & (model.lower < model.upper) & ~model.binary).tolist():
        name, lower, upper = model.names[j], model.lower[j], model.upper[j]
        if name in options.breakpoints:
            points[j] = np.unique(np.clip([lower, upper, *options.breakpoints[name]], lower, upper))
        elif options.partitions and (not options.partition_only or name in options.partition_only):
            points[j] = uniform_breakpoints(lower, upper, options.partitions, model.integer[j])
    return points


def formulate(job: Job, recipe: Recipe, grouped: Grouped | None = None) -> Formulation:
    if recipe.form == Form.QUBO:
        from rml.reformulate.qubo import qubo

        return _judged(job, qubo(job, presolve_notes(job)))
    if recipe.form == Form.RELAXATION:
        require_bounds(job.model, "use --form miqcp, which needs none")
        job = job.with_model(without_functions(job.model))
    if recipe.form == Form.NATIVE or not len(job.model.products):
        return _unchanged(job, recipe)
    if recipe.form == Form.MILP:
        way_out = "use --form miqcp" + ("" if job.options.presolve else f", or {_to_presolve(job)}")
        require_exact_milp(job.model, way_out, bool(job.presolved.expanded.defined))
    if recipe.sparing and not recipe.strengthen:
        job = job.with_model(with_squares_of_binaries(job.model)) if job.options.presolve else job
        grouped = Grouped(triples_with_squares(job, recipe.strategy), [])
    grouped, lifted = grouped or group(job, recipe.strategy), Lifted(job.model)
    pairs, conjunctions = _merged(job, recipe, grouped.triples)
    if ROW_PRODUCTS in recipe.strengthen and recipe.form in (Form.MIXED, Form.MIQCP):
        pairs = _with_row_columns(job, pairs)
    triples, columns = _with_long_nodes(job, lifted, replace(grouped, triples=pairs))
    long_heads = add_conjunctions(lifted, conjunctions)
    strengthening = prepare(lifted, job, recipe.strengthen, recipe.whole_hulls or job.options.keep_slack)
    if recipe.strong_cuts_only:
        strengthening.least_price = price_of_a_strong_cut(job.model)
    splits = Splits.of(lifted, triples, columns, recipe.form, strengthening.covered)
    if recipe.sparing:
        splits = spared(lifted, splits, bool(recipe.strengthen), job.options.target.convex_only)
        splits = replace(splits, one_sided=splits.one_sided & (not job.options.keep_slack))
    loop = _add_rows(job, lifted, splits, strengthening)
    if recipe.form == Form.MILP and not splits.exact.all():
        add_integer_products(lifted, splits.columns[~np.isin(splits.columns[:, 2], splits.columns[splits.exact, 2])])
    program, lifting = finished(lifted, splits, exact=recipe.form != Form.RELAXATION)
    program, loosened = within_range(program, job.model.num_rows)
    lifting = replace(lifting, tied=np.append(lifting.tied, long_heads))
    if recipe.form == Form.MILP and not (job.options.keep_slack or job.options.pin):
        program, lifting = with_needed_sides(program, lifting, splits, strengthening)
    if recipe.form == Form.RELAXATION:
        program = _relaxed(program, job)
    report = replace(
        _report(job, recipe, grouped, program, lifting, [*strengthening.notes, *presolve_notes(job)]),
        size=len(pairs) + len(conjunctions) + len(grouped.long_nodes),
        exact=recipe.form != Form.RELAXATION,
        rounds=tuple(loop.rounds) if loop else (),
    )
    lp = loop.last if loop else None
    pieces = Pieces(job.model, grouped.nodes, breakpoints(job)) if job.options.relaxes_piecewise else None
    formulation = Formulation(program, report, grouped.triples, job.presolved, lifting, lp, _pieces=pieces)
    return _judged(job, formulation, flaws.of_products(lifted, recipe.form, splits, loosened))


def _to_presolve(job: Job) -> str:
    return "name only the rows that can change as editable" if job.editing else "let presolve run"


def editable(job: Job, formulation: Formulation) -> Formulation:
    """With what the user may edit put back."""
    if (editing := job.editing) is None:
        return formulation
    presolved = editing.from_source(formulation._presolved)
    return replace(formulation, program=editing.restored(formulation.program), _presolved=presolved, _editing=editing)


def _merged(job: Job, recipe: Recipe, triples: TripleSet) -> tuple[TripleSet, list[Node]]:
    """The triples that get a column, and the longer nodes of a signed set. Equations and grids need every triple."""
    if triples.strategy != SIGNED or recipe.form == Form.MIQCP or recipe.sparing or job.options.piecewise:
        return triples, []
    return links_only(job.model, triples, job.surviving(job.model, job.options.pin))


def _with_row_columns(job: Job, triples: TripleSet) -> TripleSet:
    """A solver's branching tightens only the products that it knows, so those that the rows add get a triple too.

    A variable that was no factor stays none, since the solver would have to branch on it.
    """
    model, splits = job.model, dict(triples._split_of)
    made, is_factor = row_products(model, limits_of(job)).monomials, model.in_products & model.bounded
    for monomial in made.take(np.flatnonzero(made.count(~is_factor[made.factors]) == 0)):
        while len(monomial) > 1 and monomial not in splits:
            splits[monomial], monomial = (monomial[:-1], monomial[-1:]), monomial[:-1]
    more = (split for head, split in splits.items() if head not in triples._split_of)
    return TripleSet._from_splits(model.names, [*triples._splits(), *more])


def _with_long_nodes(job: Job, lifted: Lifted, grouped: Grouped) -> tuple[TripleSet, Array]:
    """Add the grids, and the hulls of longer nodes. Returns all triples, and their columns."""
    options, triples = job.options, grouped.triples
    if grouped.long_nodes:
        within = (split for node in grouped.long_nodes for split in as_splits(node))
        triples = TripleSet._from_splits(job.model.names, [*triples._splits(), *within])
    columns = lifted.columns_of(triples.sets)[triples.triples]
    if options.piecewise:
        agree = not job.names_grouping if options.agree is None else options.agree
        nodes = grouped.nodes if job.names_grouping or options.relaxes_piecewise else whole_terms(job.model)
        bounded = [node for node in nodes if all(map(lifted.has_bounded_factors, node))]
        add_piecewise(lifted, bounded, breakpoints(job), log=options.encoding == "log", agree=agree)
    else:
        bounded = [node for node in grouped.long_nodes if all(map(lifted.has_bounded_factors, node))]
        add_piecewise(lifted, bounded, {}, agree=bool(options.agree))
    return triples, columns


def _add_rows(job: Job, lifted: Lifted, splits: Splits, strengthening: Strengthening) -> LoopResult | None:
    """McCormick's rows for the triples that stay no product, and the cuts."""
    in_trees, needed = strengthening.in_trees, ~splits.implied
    if not any(block.family == ROW_PRODUCTS for block in lifted.blocks):  # beside those SCIP has erred on free columns
        lifted.leave_bounds_to_rows(in_trees[~np.isin(in_trees, splits.columns[splits.quadratic], kind="table")])
    linear = splits.columns[needed & ~splits.quadratic]
    lifted.add_rows(
        "mccormick", mccormick(linear, lifted.lower, lifted.upper, _open_corners(job, linear, strengthening))[0]
    )
    if strengthening.separators:
        lifted.add_rows(_LOOP_ONLY, envelope_rows(job.model))
        lifted.add_rows(_LOOP_ONLY, mccormick(splits.columns[needed & splits.quadratic], lifted.lower, lifted.upper)[0])
    loop = run_cuts(lifted, job, strengthening)
    lifted.blocks = [block for block in lifted.blocks if block.family != _LOOP_ONLY]
    return loop


def _open_corners(job: Job, triples: Array, strengthening: Strengthening) -> Array:
    """Marks McCormick's rows that products of rows do not imply."""
    has_a_variable = triples[:, :2].min(axis=1, initial=job.model.num_variables) < job.model.num_variables
    floors = ~(np.isin(triples[:, 2], strengthening.with_floors) & has_a_variable)
    ceilings = ~np.isin(triples[:, 2], strengthening.with_ceilings)
    return np.column_stack([floors, floors, ceilings, ceilings])


def _judged(job: Job, formulation: Formulation, flaw: Flaw | None = None) -> Formulation:
    report = formulation.report
    if job.purpose == Purpose.EXPORT and report.exact:
        flaw = flaw or flaws.of_program(job, formulation.program)
    if flaw:
        report = replace(report, exact=False, notes=(*report.notes, flaws.accepted(job, flaw)))
    return replace(
        formulation, report=report, _solver=job.options.target, _keeps_products=job.options.form == Form.MIQCP
    )


def _report(job: Job, recipe: Recipe, grouped: Grouped, program: Model, lifting: Lifting, notes: list[str]) -> Report:
    if scaled := (lifting.scales != 1).sum():
        notes = [*notes, f"{scaled} very large or small products are scaled by powers of two, and named scaled_prod"]
    return Report(
        strategy=grouped.triples.strategy,
        size_lower_bound=_size_lower_bound(job.model, grouped),
        form=recipe.reported_form(job.model),
        variables=program.num_variables,
        constraints=program.num_rows + len(program.indicators),
        grouping=job.options.grouping,
        strengthen=recipe.strengthen,
        grouping_bound=grouped.triples.bound,
        grouping_bound_proved=grouped.triples.bound_proved_best,
        presolve=job.presolved.counts,
        rows_added=lifting.rows_added,
        reason=recipe.reason,
        notes=tuple(notes),
    )


def _size_lower_bound(model: Model, grouped: Grouped) -> int:
    """Every product is the head of a triple, whatever else is known."""
    return grouped.triples.size_lower_bound or len(model.products)


def plain_report(job: Job, reason: str) -> Report:
    """For a method that works on the presolved model itself."""
    return Report(
        size_lower_bound=0,
        variables=job.model.num_variables,
        constraints=job.model.num_rows,
        presolve=job.presolved.counts,
        reason=reason,
        notes=() if job.presolved.infeasible else tuple(presolve_notes(job)),
    )


def presolve_notes(job: Job) -> list[str]:
    notes = []
    if count := job.presolved.counts.get("vertex rule"):
        notes.append(
            f"{count} variables were restricted to their bounds, which keeps the optimum but not the feasible set"
        )
    if (found := job.presolved.found) and (count := found.kinds.get(ONE_SIDED)):
        notes.append(
            f"{count} helper variables that rows held from one side only were set to their products, "
            "which keeps the optimum but not the feasible set"
        )
    if job.presolved.infeasible:
        notes.append("presolve found the model infeasible, and left it as it was")
    return notes


def _relaxed(program: Model, job: Job) -> Model:
    keep = job.options.piecewise or job.options.keep_integers
    return program if keep else replace(program, integer=program.integer & program.in_logic)


def _unchanged(job: Job, recipe: Recipe) -> Formulation:
    model = job.model
    program = _relaxed(model, job) if recipe.form == Form.RELAXATION else model
    report = Report(
        size_lower_bound=0,
        form=recipe.reported_form(model),
        exact=recipe.form != Form.RELAXATION,
        variables=model.num_own,
        constraints=model.num_own_rows + len(model.indicators),
        presolve=job.presolved.counts,
        reason=recipe.reason,
        notes=tuple(presolve_notes(job)),
    )
    return _judged(job, Formulation(program, report, None, job.presolved))
