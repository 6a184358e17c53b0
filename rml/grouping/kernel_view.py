"""A cubic model's kernel, as users see it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from rml.base.clock import Clock
from rml.base.errors import InputError
from rml.grouping.kernel import Cover, Reduced, components, cover_problem, cover_within, holders_of, smallest_cover
from rml.grouping.minlin import assembled
from rml.grouping.triples import Product, TripleSet, parse_product
from rml.model import Model, Monomial

if TYPE_CHECKING:
    import networkx

Names = tuple[str, ...]


@dataclass(frozen=True, repr=False)
class Kernel:
    """What the reduction rules leave of a cubic model's grouping problem. Products are tuples of variable names."""

    _model: Model
    _budget: int | None
    _reduced: Reduced
    _problem: Cover
    _free: list[Monomial]

    def _named(self, monomials: Iterable[Monomial]) -> list[Names]:
        return [tuple(self._model.names[j] for j in monomial) for monomial in monomials]

    @property
    def chosen(self) -> list[Names]:
        """The pairs that the rules chose, less those that are monomials of the model."""
        return self._named(self._reduced.chosen)

    @property
    def removed(self) -> dict[int, list[Names]]:
        """The pairs and cubics that each of the rules 1 to 4 and 6 took out. Rule 0 takes the model's own pairs."""
        return {rule.value: self._named(monomials) for rule, monomials in self._reduced.removed.items()}

    @property
    def cubics(self) -> list[Names]:
        """The cubic monomials that the rules leave."""
        return self._named(self._reduced.cubics)

    @property
    def pairs(self) -> list[Names]:
        """The pairs that may still cover them."""
        return self._named(sorted(holders_of(self._reduced.cubics)))

    @property
    def components(self) -> list[list[Names]]:
        """Rule 5: the remaining cubics, by connected component."""
        return [self._named(part) for part in components(self._reduced.cubics)]

    @property
    def graph(self) -> "networkx.Graph":
        """The remaining bipartite graph: pairs have `bipartite` 0, and cubics 1."""
        import networkx

        graph: networkx.Graph = networkx.Graph()
        graph.add_nodes_from(self.pairs, bipartite=0)
        graph.add_nodes_from(self.cubics, bipartite=1)
        for cubic, pairs in zip(self.cubics, self._reduced.cubics.values(), strict=True):
            graph.add_edges_from((pair, cubic) for pair in self._named(sorted(pairs)))
        return graph

    def cover(self, at_most: int | None = None) -> list[Names] | None:
        """The fewest pairs that cover all cubics. Pairs that are monomials of the model are free, and are left out.

        With `at_most`, it gives any cover within that size, or None if there is none.
        """
        start = Reduced(self._problem, free=self._free)
        if at_most is None:
            return self._named(start.chosen + smallest_cover(start.cubics, Clock()))
        rest = cover_within(start.cubics, at_most - len(start.chosen), Clock())
        return None if rest is None else self._named(start.chosen + rest)

    @cached_property
    def impossible(self) -> bool:
        """No cover keeps to the budget. The rules often show that at once, and the bounded search decides the rest."""
        return self._budget is not None and self.cover(self._budget) is None

    def triples(self, cover: Iterable[Product] | None = None) -> TripleSet:
        """The triple set of a cover, by default of a smallest one."""
        model, index = self._model, {name: j for j, name in enumerate(self._model.names)}
        given = (self.cover() or []) if cover is None else cover
        pairs = {parse_product(pair, index) for pair in given}.union(self._free)
        if bare := [cubic for cubic, own in self._problem.items() if pairs.isdisjoint(own)]:
            raise InputError(f"no pair of the cover lies in {model.describe(bare[0])}. Add one of its pairs.")
        if cover is not None:
            return replace(assembled(model, pairs, {}, {}, "given"), _products=model.products)
        reasons = Reduced(self._problem, free=self._free).reasons()
        found = assembled(model, pairs, {}, reasons, "the bounded search")
        return replace(found, strategy="minlin", size_lower_bound=len(found), _products=model.products)

    def __repr__(self) -> str:
        sizes = f"cubics={len(self._reduced.cubics)}, pairs={len(self.pairs)}, chosen={len(self._reduced.chosen)}"
        verdict = "" if self._budget is None else f", budget={self._budget}, impossible={self.impossible}"
        return f"Kernel({sizes}{verdict})"


def reduced_kernel(model: Model, budget: int | None = None) -> Kernel:
    """Reduce a model of degree 3. A budget of pairs switches rule 6 on."""
    cubics, free = cover_problem(model)
    return Kernel(model, budget, Reduced(cubics, budget, free), cubics, free)
