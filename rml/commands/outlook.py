"""Whether to expect a gain from an export: its root bound beside that of the model as written, where that is cheap."""

import math
from dataclasses import replace

from rml.base.errors import RmlError
from rml.base.vocabulary import Form
from rml.presolve import presolve
from rml.presolve.reduction import Keep
from rml.reformulate.formulate import Recipe, editable, formulate
from rml.reformulate.formulation import Formulation
from rml.reformulate.job import Job
from rml.reformulate.options import Options
from rml.reformulate.recipes import AS_WRITTEN
from rml.relax.lp import RelaxationLp
from rml.solvers.records import FOR_LINEAR

_CHEAP = 12_000
"""Nonzeros. The two LPs then take about a fifth of a second."""
_NOTHING = "rml has nothing to add to this model's formulation, so expect no gain"
_AS_WRITTEN = "rml has nothing to add, so this is the model as written, and you can expect no gain"


def with_outlook(job: Job, recipe: Recipe, formulation: Formulation) -> Formulation:
    report, has_start = formulation.report, formulation._advice is not None and formulation._advice.start is not None
    if not job.automatic:
        return formulation
    written, exported = None, None
    if recipe.form != Form.NATIVE and formulation.program.matrix.nnz + 8 * len(job.model.products) <= _CHEAP:
        written, exported = _root_bound(_as_split(job), Recipe(Form.RELAXATION, "seq")), _root_bound(job, recipe)
    is_unchanged = not report.presolve and job.presolved.original is job.presolved.expanded
    is_no_better = recipe.name == AS_WRITTEN or (recipe.form == Form.NATIVE and is_unchanged)
    if written is not None and exported is not None:
        is_no_better = job.model.sign * (exported - written) <= job.options.gap * abs(written)
    advice = (
        " but from the start" if has_start else "" if formulation._advice else ". Try --probe, --hints or rml solve"
    )
    advice = "" if job.editing else advice
    verdict = _AS_WRITTEN if recipe.name == AS_WRITTEN else _NOTHING
    notes = (*report.notes, verdict + advice) if is_no_better else report.notes
    return replace(
        formulation, report=replace(report, bound_as_written=written, bound_as_exported=exported, notes=notes)
    )


def _as_split(job: Job) -> Job:
    """A solver takes helper variables as they come, and multiplies other factors from left to right."""
    original = job.editing.source if job.editing else job.presolved.original
    return replace(job, presolved=presolve(original, job.clock, Keep.HELPERS | Keep.POINTS), editing=None)


def _root_bound(job: Job, recipe: Recipe) -> float | None:
    plain = replace(job, options=Options(solver=FOR_LINEAR.name), clock=job.clock.share(0.05))
    try:
        relaxed = replace(recipe, form=Form.RELAXATION, sparing=False, whole_hulls=True)
        program = editable(plain, formulate(plain, relaxed)).program
        if program.matrix.nnz > 2 * _CHEAP:
            return None
        solution = RelaxationLp(replace(program, sos=(), indicators=(), semis=()), FOR_LINEAR.name).solve(plain.clock)
    except RmlError:  # a factor has no bounds, or the numbers are too much for the LP
        return None
    return job.model.sign * solution.value if solution.x is not None and math.isfinite(solution.value) else None
