"""From a presolved model and a recipe to the program that a solver gets."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, vstack

from rml.base import numerics
from rml.base.choices import Form
from rml.base.errors import InputError, warn
from rml.grouping.patterns import as_splits, pattern_nodes
from rml.grouping.triples import TripleSet
from rml.model import Array, Model, Monomials
from rml.model.names import extended_names
from rml.presolve.products.helper import ONE_SIDED
from rml.reformulate.formulation import BIG_M_NOTE, Formulation, Lifting
from rml.reformulate.job import Job
from rml.reformulate.reports import Report
from rml.reformulate.strengthen import prepare, run_cuts
from rml.relax.envelopes import envelope_rows, without_functions
from rml.relax.exact import add_integer_products, require_exact_milp, with_binary_part
from rml.relax.lifted import Lifted, require_bounds
from rml.relax.mccormick import mccormick
from rml.relax.piecewise import LARGEST_GRID, Node, add_piecewise, uniform_breakpoints, whole_terms
from rml.relax.scaling import column_scales, harmless_scales, rescaled, within_range

_SCALED_BEYOND = 2.0**20
_RANGE_NOTE = (
    "the row of a product spans more magnitudes than solvers hold, so it was loosened: treat the value as a bound. "
    "Rescale its factors"
)
_LOOP_ONLY = "loop-only"


@dataclass(frozen=True)
class Recipe:
    form: Form
    strategy: str = "greedy"
    strengthen: tuple[str, ...] = ()
    whole_hulls: bool = False
    """Term hulls go in with all their rows, and without a cut loop."""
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
    if options.grouping is None and not (options.piecewise and not job.names_grouping):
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
    points = {}
    for j in np.flatnonzero(model.in_products & (model.lower < model.upper) & ~model.binary).tolist():
        name, lower, upper = model.names[j], model.lower[j], model.upper[j]
        if name in options.breakpoints:
            points[j] = np.unique(np.clip([lower, upper, *options.breakpoints[name]], lower, upper))
        elif options.partitions and (not options.partition_only or name in options.partition_only):
            points[j] = uniform_breakpoints(lower, upper, options.partitions, model.integer[j])
    return points


def formulate(job: Job, recipe: Recipe, grouped: Grouped | None = None) -> Formulation:
    if recipe.form == Form.QUBO:
        from rml.reformulate.qubo import qubo

        return qubo(job, presolve_notes(job))
    if recipe.form == Form.RELAXATION:
        job = job.with_model(without_functions(job.model))
    model, options = job.model, job.options
    if recipe.form == Form.NATIVE or not len(model.products):
        return _unchanged(job, recipe)
    if recipe.form == Form.RELAXATION:
        require_bounds(model, "use --form miqcp, which needs none")
    elif recipe.form == Form.MILP:
        require_exact_milp(model, "use --form miqcp" + ("" if options.presolve else ", or let presolve run"))
    grouped = grouped or group(job, recipe.strategy)
    lifted, triples = Lifted(model), grouped.triples
    if grouped.long_nodes:
        triples = TripleSet._from_splits(
            model.names, [*triples._splits(), *(s for node in grouped.long_nodes for s in as_splits(node))]
        )
    columns = lifted.columns_of(triples.sets)[triples.triples]

    if options.piecewise:
        agree = not job.names_grouping if options.agree is None else options.agree
        add_piecewise(lifted, grouped.nodes, breakpoints(job), log=options.encoding == "log", agree=agree)
    else:
        bounded = [node for node in grouped.long_nodes if all(map(lifted.has_bounded_factors, node))]
        add_piecewise(lifted, bounded, {}, agree=bool(options.agree))
    strengthening = prepare(lifted, job, recipe.strengthen, recipe.whole_hulls or options.keep_slack)

    exact_rows = with_binary_part(lifted, columns)
    reach = np.maximum(np.abs(lifted.lower), np.abs(lifted.upper))
    fragile = reach[columns].max(axis=1, initial=0.0) > numerics.LARGEST_BIG_M
    quadratic = ~exact_rows | fragile if recipe.form == Form.MIXED else np.full(len(columns), recipe.form == Form.MIQCP)
    # A hull of a multilinear product implies McCormick's inequalities for each of its splits.
    implied = (
        np.isin(columns[:, 2], strengthening.covered)
        & (triples.sets.count(triples.sets.repeats) == 0)[triples.triples[:, 2]]
    )
    implied &= np.isin(columns[:, :2], strengthening.covered).all(axis=1)
    lifted.leave_bounds_to_rows(
        strengthening.in_trees[~np.isin(strengthening.in_trees, columns[quadratic], kind="table")]
    )
    lifted.add_rows("mccormick", mccormick(columns[~quadratic & ~implied], lifted.lower, lifted.upper)[0])
    if strengthening.separators:
        lifted.add_rows(_LOOP_ONLY, envelope_rows(model))
        lifted.add_rows(_LOOP_ONLY, mccormick(columns[quadratic & ~implied], lifted.lower, lifted.upper)[0])
    loop = run_cuts(lifted, job, strengthening)
    lifted.blocks = [block for block in lifted.blocks if block[0] != _LOOP_ONLY]
    if recipe.form == Form.MILP and not exact_rows.all():
        add_integer_products(lifted, columns[~np.isin(columns[:, 2], columns[exact_rows, 2])])

    program, lifting = _finished(lifted, columns[quadratic], exact=recipe.form != Form.RELAXATION)
    program, loosened = within_range(program, model.num_rows)
    exact, notes = recipe.form != Form.RELAXATION, strengthening.notes + presolve_notes(job)
    needed = np.arange(program.num_rows) >= (program.num_rows - quadratic.sum() if recipe.form != Form.MILP else 0)
    if not exact:
        program = _relaxed(program, job)
    elif (recipe.form == Form.MILP and fragile.any()) or (loosened & needed).any():
        exact = False
        notes.append(BIG_M_NOTE if recipe.form == Form.MILP else _RANGE_NOTE)
        if not job.solving:
            warn(f"{model.origin.prefix}the export is not exact: {notes[-1]}.")
    if (lifting.scales != 1).any():
        notes.append(
            f"{(lifting.scales != 1).sum()} very large or small products are scaled by powers of two, "
            "and named scaled_prod"
        )
    rows_added: Counter[str] = Counter()
    for family, rows in lifted.blocks:
        rows_added[family] += len(rows)
    report = Report(
        strategy=grouped.triples.strategy,
        size=len(grouped.triples) + len(grouped.long_nodes),
        size_lower_bound=_size_lower_bound(model, grouped),
        form=recipe.reported_form(model),
        exact=exact,
        variables=program.num_variables,
        constraints=program.num_rows + len(program.indicators),
        grouping=options.grouping,
        strengthen=recipe.strengthen,
        grouping_bound=grouped.triples.bound,
        grouping_bound_proved=grouped.triples.bound_proved_best,
        presolve=job.presolved.counts,
        rows_added=dict(rows_added),
        rounds=tuple(loop.rounds) if loop else (),
        reason=recipe.reason,
        notes=tuple(notes),
    )
    return Formulation(
        program, report, grouped.triples, job.presolved, lifting, loop.last if loop else None, options.target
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
    return Formulation(program, report, None, job.presolved, _solver=job.options.target)


def _finished(lifted: Lifted, quadratic: Array, exact: bool) -> tuple[Model, Lifting]:
    """The lifted rows and y = a · b for the quadratic triples, less unused columns, with extreme products scaled."""
    program, model = lifted.build(), lifted.model
    used = (program.objective != 0) | (np.bincount(program.matrix.indices, minlength=lifted.size) > 0)
    used[: model.num_variables], used[quadratic] = True, True
    kept = np.flatnonzero(used)
    if not used.all():
        domains = {name: getattr(program, name)[kept] for name in ("lower", "upper", "integer", "objective")}
        program = replace(program, names=[program.names[j] for j in kept], matrix=program.matrix[:, kept], **domains)
    if len(quadratic):
        program = _with_quadratic_rows(program, (np.cumsum(used) - 1)[quadratic])
    scales = np.where(kept < model.num_variables, 1.0, column_scales(program, _SCALED_BEYOND))
    if exact:
        scales = np.minimum(scales, harmless_scales(program))
    if (scales != 1).any():
        names = [name if scale == 1 else f"scaled_{name}" for name, scale in zip(program.names, scales, strict=True)]
        names = extended_names(names[: model.num_variables], names[model.num_variables :])
        program = replace(rescaled(program, scales, first_row=model.num_rows), names=names)
    return program, Lifting(lifted, kept, scales)


def _with_quadratic_rows(program: Model, triples: Array) -> Model:
    n, count, matrix = program.num_variables, len(triples), program.matrix
    products, position = Monomials.from_matrix(np.sort(triples[:, :2], axis=1)).unique()
    width = n + len(products)
    entries = (
        np.tile([1.0, -1.0], count),
        np.column_stack([triples[:, 2], n + position]).ravel(),
        2 * np.arange(count + 1),
    )
    old = csr_array((matrix.data, matrix.indices, matrix.indptr), (program.num_rows, width))
    return replace(
        program,
        products=products,
        objective=np.append(program.objective, np.zeros(len(products))),
        matrix=vstack([old, csr_array(entries, (count, width))], format="csr"),
        row_lower=np.append(program.row_lower, np.zeros(count)),
        row_upper=np.append(program.row_upper, np.zeros(count)),
        row_names=extended_names(program.row_names, [f"product{k}" for k in range(1, count + 1)]),
    )
