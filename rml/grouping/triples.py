"""Triple sets. A triple splits a monomial, its head, into two parts, and stands for y_head = y_left · y_right."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from rml.base.errors import InputError
from rml.formats.stored import load_stored, stored_text
from rml.formats.text import PathLike, write_files
from rml.model import Array, Model, Monomial, Monomials, polynomial
from rml.model.model import html_table
from rml.model.monomials import describe

if TYPE_CHECKING:
    import pandas

Split = tuple[Monomial, Monomial]
Product = str | Sequence[str]
"""A product as users name it: "x*y^2", or ("x", "y", "y")."""

_KIND = "rml-triples"


def parse_product(product: Product, index: Mapping[str, int]) -> Monomial:
    factors: list[int] = []
    words = product if not isinstance(product, str) else [product] if product in index else product.split("*")
    for word in words:
        name, _, power = (word, "", "") if word in index else (part.strip() for part in str(word).partition("^"))
        if name not in index or not (power or "1").isdecimal():
            raise InputError(f'"{word}" in the product {product!r} is no variable of the model. Check the name.')
        factors += [index[name]] * polynomial.whole_exponent(float(power or 1))
    if not factors:
        raise InputError(f"the product {product!r} has no factor. Name at least one variable.")
    return tuple(sorted(factors))


def head_of(split: Split) -> Monomial:
    return tuple(sorted(split[0] + split[1]))


@dataclass(frozen=True, eq=False, repr=False)
class TripleSet:
    """A grouping of products into pairs. Iterating gives (left, right) pairs, each a tuple of variable names."""

    names: list[str]
    sets: Monomials
    """The distinct heads and parts, by rising degree."""
    triples: Array
    """One line per triple: its left part, right part and head, as indices into `sets`."""
    strategy: str = "custom"
    size_lower_bound: int | None = None
    """No proper set for the model is smaller. None where nothing was proved."""
    bound: float | None = None
    """The LP bound, where the strategy computed it."""
    bound_proved_best: bool = False
    """No proper set within best-bound's budget has a better bound."""

    @staticmethod
    def _from_table(names: list[str], table: Monomials, triples: Array) -> "TripleSet":
        sets, position = table.unique()
        triples = position[triples.reshape(-1, 3)]
        triples[:, :2].sort(axis=1)
        triples = triples[np.lexsort((triples[:, 0], triples[:, 2]))]
        return TripleSet(
            names, sets, triples[np.append(True, (triples[1:] != triples[:-1]).any(axis=1))[: len(triples)]]
        )

    @staticmethod
    def _from_splits(names: list[str], splits: Iterable[Split]) -> "TripleSet":
        listed = list(splits)
        left, right = Monomials.of([a for a, _ in listed]), Monomials.of([b for _, b in listed])
        table = Monomials.concatenate([left, right, left.times(right)])
        return TripleSet._from_table(names, table, np.arange(len(table)).reshape(3, -1).T)

    @staticmethod
    def from_pairs(model: Model, pairs: Iterable[tuple[Product, Product]]) -> "TripleSet":
        """Your own set, such as [("x", "y"), ("x*y", "z")]. It must be proper for the model."""
        model = model.core
        index = {name: j for j, name in enumerate(model.names)}
        splits = []
        for pair in pairs:
            if isinstance(pair, str) or len(pair) != 2:
                raise InputError(f'{pair!r} is no pair of products. Write each triple like ("x*y", "z").')
            splits.append((parse_product(pair[0], index), parse_product(pair[1], index)))
        triples = TripleSet._from_splits(model.names, splits)
        triples.check(model)
        return triples

    @property
    def size(self) -> int:
        return len(self.triples)

    def __len__(self) -> int:
        return len(self.triples)

    def _splits(self) -> list[Split]:
        sets = list(self.sets)
        return [(sets[a], sets[b]) for a, b, _ in self.triples.tolist()]

    def __iter__(self) -> Iterator[tuple[tuple[str, ...], tuple[str, ...]]]:
        return ((tuple(self.names[j] for j in a), tuple(self.names[j] for j in b)) for a, b in self._splits())

    @cached_property
    def _split_of(self) -> dict[Monomial, Split]:
        return {head_of(split): split for split in reversed(self._splits())}

    def _needed_by(self, monomials: Iterable[Monomial]) -> list[Split]:
        """One tree of triples for each of the monomials."""
        needed: dict[Monomial, Split] = {}
        waiting = list(monomials)
        for monomial in waiting:
            if len(monomial) > 1 and monomial not in needed:
                needed[monomial] = self._split_of[monomial]
                waiting += needed[monomial]
        return list(needed.values())

    def _on(self, model: Model) -> "TripleSet":
        """The same triples in the model's numbering, less those over variables that it lacks."""
        if self.names == model.names:
            return self
        index = {name: j for j, name in enumerate(model.names)}
        new = np.array([index.get(name, -1) for name in self.names], int)
        known = self.sets.count(new[self.sets.factors] < 0) == 0
        table = self.sets.take(np.flatnonzero(known)).renamed(new)
        moved = TripleSet._from_table(
            model.names, table, (np.cumsum(known) - 1)[self.triples[known[self.triples[:, 2]]]]
        )
        return TripleSet(moved.names, moved.sets, moved.triples, self.strategy)

    def check(self, model: Model) -> None:
        """Raise InputError, naming the missing product, unless the set is proper for the model."""
        model = model.core
        own = self._on(model)
        made = np.append(own.sets.degrees == 1, False)
        made[own.triples[:, 2]] = True
        missing = ~made[own.sets.find(model.products)]
        lacking = ~made[own.triples[:, :2]]
        if missing.any():
            product = int(missing.argmax())
            name, user = model.describe(model.products[product]), model.place_of(product)
        elif lacking.any():
            triple, side = np.argwhere(lacking)[0]
            name, user = (model.describe(own.sets[own.triples[triple, k]]) for k in (side, 2))
        else:
            return
        raise InputError(f"{user} needs the product {name}, which no triple of the set makes. Add a triple for it.")

    def tree(self, product: Product) -> Any:
        """How a product is multiplied, as nested pairs of names: (("x", "y"), "z"). Of several ways, the first."""

        def grown(monomial: Monomial) -> Any:
            if len(monomial) == 1:
                return self.names[monomial[0]]
            if monomial not in self._split_of:
                raise InputError(
                    f"no triple of the set makes {describe(monomial, self.names)}. See table() for those it has."
                )
            return tuple(map(grown, sorted(self._split_of[monomial], key=lambda part: -len(part))))

        return grown(parse_product(product, {name: j for j, name in enumerate(self.names)}))

    def table(self) -> "pandas.DataFrame":
        """One line per triple: the product, its parts, its degree, and how many triples use it as a part."""
        import pandas

        labels = np.array([describe(monomial, self.names, "*") for monomial in self.sets], object)
        right, left, head = self.triples.T
        uses = np.bincount(self.triples[:, :2].ravel(), minlength=len(labels))
        columns = {"product": labels[head], "left": labels[left], "right": labels[right]}
        return pandas.DataFrame(columns | {"degree": self.sets.degrees[head], "uses": uses[head]})

    def save(self, path: PathLike) -> None:
        facts = {key: getattr(self, key) for key in ("strategy", "size_lower_bound", "bound", "bound_proved_best")}
        write_files({path: stored_text(_KIND, 1, facts | {"variables": self.names, "triples": self._splits()})})

    @staticmethod
    def load(path: PathLike) -> "TripleSet":
        return load_stored(path, _KIND, {1: _decode_version_1})

    def __repr__(self) -> str:
        return f"TripleSet(strategy={self.strategy!r}, size={self.size}, size_lower_bound={self.size_lower_bound})"

    def _repr_html_(self) -> str:
        shown = [[describe(self.sets[k], self.names) for k in triple] for triple in self.triples[:20].tolist()]
        facts: dict[str, object] = {head: f"({b}) · ({a})" for a, b, head in shown}
        if self.size > len(facts):
            facts["…"] = f"{self.size - len(facts)} more"
        return html_table(f"{self.size} triples by {self.strategy}", facts)


def _decode_version_1(content: dict[str, Any]) -> TripleSet:
    names = [str(name) for name in content["variables"]]
    splits = [(tuple(sorted(left)), tuple(sorted(right))) for left, right in content["triples"]]
    if not all(part and part[0] >= 0 and part[-1] < len(names) for split in splits for part in split):
        raise ValueError("a part names no variable")
    plain = TripleSet._from_splits(names, splits)
    facts = (content[key] for key in ("strategy", "size_lower_bound", "bound", "bound_proved_best"))
    return TripleSet(names, plain.sets, plain.triples, *facts)
