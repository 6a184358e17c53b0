"""group: a model's triple set, the MIP that chooses it, and its kernel."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, Unpack

from rml.base.errors import InputError
from rml.grouping import SEARCHES
from rml.grouping.triples import TripleSet
from rml.model.expansion import multiplied_out
from rml.reformulate.job import Job
from rml.reformulate.keywords import GroupKeywords, check_keywords
from rml.reformulate.options import Options, Strategy
from rml.reformulate.purpose import Purpose
from rml.reformulate.starting import Source, as_model, started

if TYPE_CHECKING:
    from rml.grouping.kernel_view import Kernel
    from rml.grouping.mip import GroupingMip


def group(
    model: Source,
    strategy: str | Strategy = "minlin",
    *,
    start: TripleSet | None = None,
    **options: Unpack[GroupKeywords],
) -> TripleSet:
    """Split the model's products, as they stand, into pairs: by seq, greedy, minlin, best-bound, full or a function.

    MinLin and best bound set out from `start`, and their MIPs get `params` and `log`.
    """
    strategy = "minlin" if strategy == "auto" else strategy
    if start is not None and not (isinstance(start, TripleSet) and strategy in SEARCHES):
        raise InputError("--start takes a triple set, for a search. Give one, with --strategy minlin or best-bound.")
    with _started(model, strategy, options) as job:
        if job.triples is not None:
            return job.triples
        # What a set claims about another model's smallest size says nothing here.
        own = None if start is None else replace(start, size_lower_bound=None)
        return replace(job, start_triples=own).group(job.model, job.options.strategy, 0.95)


def grouping_mip(
    model: Source, strategy: Literal["minlin", "best-bound"] = "minlin", **options: Unpack[GroupKeywords]
) -> "GroupingMip":
    """The MIP of MinLin or of best bound, as a model whose optimum is the size or the bound.

    Best bound's budget is `max_size`, or else MinLin's size.
    """
    if strategy not in SEARCHES:
        raise InputError(f"the strategy {strategy} has no MIP. Choose {' or '.join(SEARCHES)}.")
    with _started(model, strategy, options) as job:
        budget = job.options.max_size
        if budget is None and strategy == "best-bound":
            budget = len(job.group(job.model, "minlin"))
        return job.mip(job.model, strategy, budget)


def _started(model: Source, strategy: str | Strategy, options: Mapping[str, Any]) -> AbstractContextManager[Job]:
    check_keywords("group", options)
    if options.get("presolve"):
        raise InputError("group takes the products as they stand. Drop presolve, or call find_products first.")
    given = {**options, "strategy": strategy, "presolve": False}
    if given.get("params"):  # the only solver here is that of the MIPs
        name = given.get("mip_solver") or given.get("solver") or Options.mip_solver
        given |= {"solver": name, "mip_solver": name}
    return started(model, None, given, Purpose.GROUP)


def kernel(model: Source, budget: int | None = None) -> "Kernel":
    """Reduce the grouping problem of a model of degree 3. A budget of pairs switches rule 6 on."""
    from rml.grouping.kernel_view import reduced_kernel

    return reduced_kernel(multiplied_out(as_model(model)), budget)
