"""Which of a model's variables follow from others.

A variable is determined if it is a function's result, or the only unknown of an equation that is linear in it.
"""

from collections.abc import Iterator

import numpy as np

from rml.base import numerics
from rml.model import Array, Function, Model

Step = tuple[int, Function | int]
"""A determined variable, with its function or its row."""


def _drowns(model: Model, term_sizes: Array, row: int, j: int) -> bool:
    """The other terms of this equation are so large that their rounding hides the continuous variable's value."""
    terms, values = model.row(row)
    reach = term_sizes[terms] * np.abs(values)
    rounding = numerics.EPSILON * max(abs(model.row_lower[row]), reach[np.isfinite(reach)].max(initial=0.0))
    return bool(not model.integer[j] and rounding > numerics.DOMAIN_EDGE * (1 + reach[terms == j][0]))


def freed_in_order(model: Model, order: Array, may_follow: Array) -> Iterator[tuple[int, list[Step]]]:
    """Each variable that is still unknown when its turn comes, with those that then follow. Only marked ones may."""
    monomials, term_sizes = list(model.terms), np.abs(model.term_bounds()).max(axis=0)
    equations = np.flatnonzero(model.row_lower == model.row_upper).tolist()
    unknowns: dict[Function | int, set[int]] = {function: {function.argument} for function in model.functions}
    unknowns |= {i: {j for term in model.row(i)[0] for j in monomials[term]} for i in equations}
    users: dict[int, list[Function | int]] = {}
    for source, variables in unknowns.items():
        for j in variables:
            users.setdefault(j, []).append(source)
    results, known = {function.result for function in model.functions}, set[int]()

    def determined(source: Function | int) -> int | None:
        if isinstance(source, Function):
            return source.result if not unknowns[source] else None
        if len(unknowns[source]) != 1 or (j := min(unknowns[source])) in results or not may_follow[j]:
            return None
        holding = [term for term in model.row(source)[0] if j in monomials[term]]
        return j if holding == [j] and not _drowns(model, term_sizes, source, j) else None

    for first in order.tolist():
        if first in known or first in results:
            continue
        known.add(first)
        steps: list[Step] = []
        for j in (reached := [first]):
            for source in users.get(j, ()):
                unknowns[source].discard(j)
                if (new := determined(source)) is not None and new not in known:
                    known.add(new)
                    reached.append(new)
                    steps.append((new, source))
        yield first, steps
