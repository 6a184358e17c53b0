"""frontier: the best LP bound by the number of triples, as a table."""

from collections.abc import Iterable
from numbers import Integral, Real
from typing import TYPE_CHECKING, Unpack

from rml.base.errors import InputError
from rml.grouping.frontier import Frontier
from rml.reformulate.keywords import FrontierKeywords, check_keywords
from rml.reformulate.purpose import Purpose
from rml.reformulate.starting import Source, started
from rml.relax.lifted import require_bounds

if TYPE_CHECKING:
    import pandas


def frontier(
    model: Source,
    points: int | None = 10,
    *,
    budgets: Iterable[int] | None = None,
    within: float | None = None,
    **options: Unpack[FrontierKeywords],
) -> "pandas.DataFrame":
    """The best LP bound by budget, from MinLin's size to Full's. `points=None` tries every budget on the way.

    With `budgets` it has a line for each of those. With `within=0.01` its one line is the smallest set found whose
    bound is within 1% of Full's. Its columns are budget, size, bound, proved and triples.
    """
    import pandas

    check_keywords("frontier", options)
    listed = None if budgets is None else list(budgets)
    if listed is not None and not (listed and all(isinstance(budget, Integral) for budget in listed)):
        raise InputError(f"--budgets is {listed!r}. Give one or more whole numbers of triples.")
    if within is not None and (listed or not (isinstance(within, Real) and within >= 0)):
        raise InputError(f"--within is {within!r}. Give a share such as 0.01 for 1%, and no --budgets.")
    with started(model, None, {"presolve": False, **options, "strategy": "minlin"}, Purpose.BOUND) as job:
        require_bounds(job.model, "compare sizes with linearize, which needs none")
        search = Frontier(job.model, job.group(job.model, "minlin", share=0.15), job.request(job.model, job.clock))
        if within is not None:
            found = [search.within(within)]
        elif listed:
            found = search.at(listed)
        else:
            found = search.spread(points)
            full = search.full()
            found += [full] if found[-1][0] < full[0] else []
    rows = [(budget, len(own), own.bound, own.bound_proved_best, own) for budget, own in found]
    return pandas.DataFrame(rows, columns=["budget", "size", "bound", "proved", "triples"])
