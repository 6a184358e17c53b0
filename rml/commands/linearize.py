"""linearize: an export, perhaps after a probe and a search for hints."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any, Unpack

from rml.base.errors import InputError, warn
from rml.base.vocabulary import Form
from rml.commands.export import exported, prepared, with_start
from rml.commands.hints import searched
from rml.commands.probe import Tried, probed
from rml.grouping.triples import TripleSet
from rml.model.poles import pole_notes
from rml.presolve.reduction import Keep
from rml.reformulate.formulation import Formulation
from rml.reformulate.job import Job
from rml.reformulate.keywords import LinearizeKeywords, check_keywords
from rml.reformulate.purpose import Purpose
from rml.reformulate.starting import Source, started


def linearize(
    model: Source,
    triples: TripleSet | None = None,
    *,
    probe: float | None = None,
    hints: bool = False,
    **options: Unpack[LinearizeKeywords],
) -> Formulation:
    """Reformulate the model as an exact MILP or MIQCP, or as a relaxation.

    With `hints`, rml's own searches run briefly. Their best point narrows the bounds, and `write` and `to_gurobi` pass
    it on as a start, with branching priorities and settings. With `probe`, the solver tries a few formulations for up
    to that many seconds. The one that needs the least work is taken, and the report's `options` make it again.
    """
    if probe is not None and not (isinstance(probe, Real) and 0 <= probe < math.inf):
        raise InputError(f"--probe is {probe!r}. Give a number of seconds, 0 or more.")
    check_keywords("linearize", options)
    return _linearized(model, triples, probe, hints, options, Keep.OPTIMUM)


def _linearized(
    model: Source, triples: TripleSet | None, probe: float | None, hints: bool, options: Mapping[str, Any], keep: Keep
) -> Formulation:
    with started(model, triples, options, Purpose.EXPORT, keep=keep) as job:
        if job.options.piecewise and job.options.form == Form.AUTO:
            raise InputError(
                "piecewise rows can replace the products, or strengthen them. Add --form relaxation or --form miqcp."
            )
        if job.editing and (probe or hints):
            raise InputError("--hints and --probe rest on every row as it stands. Drop them, or --editable.")
        if probe and not job.automatic:
            raise InputError("--probe chooses the strategy, form and strengthening. Drop it, or name none of them.")
        if probe:
            formulation = _after_a_probe(job, probe, hints)
        else:
            formulation = _with_hints(job) if hints else exported(prepared(job))
        if job.presolved.as_trees and Keep.POLYNOMIAL not in keep:
            as_chains = partial(_linearized, job.presolved.original, triples, probe, hints, options, Keep.POLYNOMIAL)
            formulation = replace(formulation, _without_functions=as_chains)
        if job.clock.interrupted:
            raise KeyboardInterrupt
        for about in pole_notes(job.model):
            warn(f"{about}, although a solver calls it optimal.")
        return replace(formulation, report=replace(formulation.report, seconds=job.clock.elapsed))


def _with_hints(job: Job) -> Formulation:
    job = prepared(job, seeks_bounds=False)
    return exported(job, *searched(job))


def _after_a_probe(job: Job, seconds: float, hints: bool) -> Formulation:
    """If the model as written wins, a file that cannot hold it gets the next best."""
    board, ranking = probed(job, seconds)

    def final(tried: Tried) -> Formulation:
        made = tried.formulation
        if not hints:
            return with_start(job, made, board)
        hinted = _with_hints(replace(job, options=replace(job.options, **tried.options)))
        return replace(hinted, report=replace(hinted.report, options=made.report.options, reason=made.report.reason))

    winner = final(ranking[0])
    if ranking[0].options.get("form") != Form.NATIVE or job.options.target.reads_trees:
        return winner
    return replace(final(ranking[1]), _for_trees=winner)
