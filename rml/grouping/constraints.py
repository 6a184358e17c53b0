"""Pinned and forbidden products."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from rml.base.errors import InputError
from rml.grouping.full import splits
from rml.grouping.request import Request
from rml.grouping.triples import Split, TripleSet, head_of, ordered
from rml.model import Model, Monomial, Monomials
from rml.model.draft import Draft

_SEARCHED_DEGREE = 10


def with_products(model: Model, products: Iterable[Monomial]) -> Model:
    """The model with further products, all of coefficient 0."""
    table, position = Monomials.concatenate([model.products, Monomials.of(list(products))]).unique()
    n, matrix = model.num_variables, model.matrix
    column = np.append(np.arange(n), n + position[: len(model.products)])
    objective = np.zeros(n + len(table))
    objective[column] = model.objective
    wider = csr_array((matrix.data, column[matrix.indices], matrix.indptr), (model.num_rows, len(objective)))
    return replace(model, products=table, objective=objective, matrix=wider)


def only_products(model: Model, products: Iterable[Monomial], names: list[str] | None = None) -> Model:
    """A stand-in with just these products, for strategies that look at nothing else."""
    draft = Draft(model.origin.path)
    for k in range(len(names or model.names)):
        draft.variable(str(k))
    return with_products(replace(draft.build(), names=names or model.names), products)


def using_pins(
    strategy: Callable[[Model, Request], TripleSet], model: Model, pins: list[Monomial], request: Request
) -> TripleSet:
    """Run Seq or Greedy with each pinned product standing as one factor in every monomial that holds it."""
    n, pins = model.num_variables, sorted(pins, key=lambda pin: (-len(pin), pin))
    counted = [Counter(pin) for pin in pins]

    def collapsed(monomial: Monomial) -> Monomial:
        held = Counter(monomial)
        for k, pin in enumerate(counted):
            while pins[k] != monomial and pin <= held:
                held = held - pin + Counter([n + k])
        return tuple(sorted(held.elements()))

    def expanded(part: Monomial) -> Monomial:
        return tuple(sorted(j for factor in part for j in ((factor,) if factor < n else pins[factor - n])))

    stand_in = only_products(model, map(collapsed, model.products), model.names + [""] * len(pins))
    reasons = {
        ordered(expanded(a), expanded(b)): reason for (a, b), reason in strategy(stand_in, request)._reasons.items()
    }
    reasons |= {split: "pinned" for split in reasons if head_of(split) in pins}
    return replace(TripleSet._from_splits(model.names, reasons), _rules=reasons)._trimmed(model.products)


def avoiding(model: Model, triples: TripleSet, forbidden: frozenset[Monomial]) -> TripleSet:
    """The set with each tree that holds a forbidden product rebuilt, from products that it has where possible."""
    known: dict[Monomial, Split | None] = {}

    def makeable(monomial: Monomial) -> bool:
        if len(monomial) > 1 and monomial not in known:
            known[monomial] = (
                None if monomial in forbidden else next((s for s in tried(monomial) if all(map(makeable, s))), None)
            )
        return len(monomial) == 1 or known[monomial] is not None

    def tried(monomial: Monomial) -> Iterable[Split]:
        if monomial in triples._split_of:
            yield triples._split_of[monomial]
        peeled = [(monomial[:k] + monomial[k + 1 :], monomial[k : k + 1]) for k in range(len(monomial))]
        others = splits(monomial) if len(monomial) <= _SEARCHED_DEGREE else peeled
        yield from sorted(
            others,
            key=lambda split: sum(
                len(part) - 1 for part in split if not known.get(part) and part not in triples._split_of
            ),
        )

    for monomial in sorted(model.products, key=len):
        if not makeable(monomial):
            raise InputError(f"{model.describe(monomial)} cannot be made without a forbidden product. Forbid fewer.")
    every = TripleSet._from_splits(model.names, [split for split in known.values() if split])
    return every._trimmed(model.products)._after(triples, "avoids a forbidden product")


def within_products(model: Model, triples: TripleSet) -> TripleSet:
    """Without the triples whose head divides no product of the model."""
    holding: dict[int, list[Counter[int]]] = {}
    for monomial in model.products:
        for j in set(monomial):
            holding.setdefault(j, []).append(Counter(monomial))
    needed = {head_of(split) for split in triples._needed_by(model.products)}
    spare = {
        head
        for head in triples._split_of.keys() - needed
        if not any(Counter(head) <= monomial for monomial in holding.get(head[0], ()))
    }
    kept = TripleSet._from_splits(model.names, (split for split in triples._splits() if head_of(split) not in spare))
    return replace(kept._after(triples), size_lower_bound=triples.size_lower_bound) if spare else triples
