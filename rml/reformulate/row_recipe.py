"""The recipe with the products of the model's rows, and whether an export should take it."""

from dataclasses import replace

from rml.base.errors import RmlError
from rml.base.vocabulary import Form
from rml.model.verify import is_feasible, snapped
from rml.reformulate.formulate import Recipe, formulate
from rml.reformulate.job import Job
from rml.reformulate.purpose import Purpose
from rml.reformulate.strengthen import limits_of
from rml.reformulate.structure import structure_of
from rml.reformulate.worth import Worth, known_point, relaxation
from rml.relax.large_lp import rough_solution
from rml.relax.row_products import ROW_PRODUCTS, RowProducts, row_products
from rml.relax.row_products.usable import usable_rows
from rml.solvers.records import FOR_LINEAR

ROWS = "row products"
_MOST_MEASURED = 400_000
"""Nonzeros. Each of the two LPs then takes under a second."""
_NOISE = 0.01
"""Two rough bounds may differ by this share for no reason."""


def may_multiply_rows(job: Job) -> bool:
    """A quick look, before any product is made."""
    return bool(len(job.model.products) and len(usable_rows(job.model).up_to(limits_of(job).last).rows))


def made_for(job: Job) -> RowProducts:
    return row_products(job.model, limits_of(job))


def multiplies_rows(job: Job) -> bool:
    return may_multiply_rows(job) and made_for(job).multiplied > 0


def with_row_products(job: Job, why: str = "") -> Recipe:
    """Seq splits off one factor at a time, as these rows do, so they imply the most of its McCormick rows."""
    form = job.options.form
    if form == Form.AUTO:
        form = Form.MILP if structure_of(job.model).linearizes_well or not job.options.target.nonlinear else Form.MIXED
    reason = f"Its factors stand in rows, which are multiplied with them. {why}".strip()
    return Recipe(form, "seq", (ROW_PRODUCTS,), whole_hulls=True, reason=reason, name=ROWS)


def paying_recipe(job: Job) -> Recipe | None:
    """Where they take the place of McCormick's rows for longer products, they cost nothing. Else two LPs decide."""
    model = job.model
    if not multiplies_rows(job):
        return None
    if model.degree > 2 and made_for(job).is_complete(model):
        return with_row_products(job, "They take the place of McCormick's rows.")
    if job.options.target.groups_well and with_row_products(job).form == Form.MIXED:
        return None  # its own cuts close much of what the LP shows, and pairs would cost it its own grouping
    if len(made_for(job).rows.columns) > _MOST_MEASURED or not model.has_bounded_factors:
        return None
    try:
        why = _measured(replace(job, clock=job.clock.share(0.4), purpose=Purpose.BOUND))
    except RmlError:  # the numbers are too much for the LP
        return None
    return with_row_products(job, why) if why else None


def _measured(job: Job) -> str:
    """Why they pay, if they do. Without a point the gap is not known, and then they must not add to the rows."""
    model, recipe = job.model, with_row_products(job)
    with_rows = formulate(job, recipe if recipe.form == Form.MILP else replace(recipe, form=Form.RELAXATION)).program
    without = relaxation(job, "seq")
    weak, strong = (rough_solution(own, FOR_LINEAR.name, job.clock, tries=1) for own in (without, with_rows))
    if weak.x is None or strong.x is None or strong.value - weak.value <= _NOISE * abs(strong.value):
        return ""
    row_factor, rounded = with_rows.num_rows / max(without.num_rows, 1), snapped(model, strong.x[: model.num_variables])
    points = (x for find in (lambda: rounded, lambda: known_point(job)) if (x := find()) is not None)
    values = (model.sign * model.value(x) for x in points if is_feasible(model, x))
    worth = None
    for value in values:
        worth = Worth.of(weak.value, strong.value, value, job.options.gap, row_factor, is_shared=True)
        if worth.pays and worth.closed > 1 / 2:
            return f"They {worth}."
    return "They give a better LP bound with fewer rows." if worth is None and row_factor <= 1 else ""
