"""Triple sets. A triple splits a monomial, its head, into two parts, and stands for y_head = y_left · y_right."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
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
_FACTS = ("strategy", "size_lower_bound", "bound", "bound_proved_best")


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


def ordered(a: Monomial, b: Monomial) -> Split:
    """The parts as a set lists them."""
    return (a, b) if (len(a), a) <= (len(b), b) else (b, a)


@dataclass(frozen=True, eq=False, repr=False)
class TripleSet:
    """A grouping of products into pairs. Iterating gives (left, right) pairs, each a tuple of variable names."""

    names: list[str]
    """The names of the model's variables."""
    sets: Monomials
    """The distinct heads and parts, by rising degree."""
    triples: Array
    """One line per triple: its left part, right part and head, as indices into `sets`."""
    strategy: str = "custom"
    """The strategy that chose the set."""
    size_lower_bound: int | None = None
    """No proper set for the model is smaller. None where nothing was proved."""
    bound: float | None = None
    """The LP bound, where the strategy computed it."""
    bound_proved_best: bool = False
    """No proper set within best-bound's budget has a better bound."""
    _products: Monomials | None = None
    """Those of the model that it was made for, if that is known."""
    _rule: str = "given"
    """What chose the triples that `_rules` does not name."""
    _rules: Mapping[Split, str] = field(default_factory=dict)
    _steps: Array | None = None
    """For each triple, the step of `_rule` that made it, if the rule has steps."""

    @staticmethod
    def _from_table(names: list[str], table: Monomials, triples: Array, *, in_steps: bool = False) -> "TripleSet":
        """With `in_steps`, the triples are listed in the order in which they were made."""
        sets, position = table.unique()
        triples = position[triples.reshape(-1, 3)]
        triples[:, :2].sort(axis=1)
        order = np.lexsort((triples[:, 0], triples[:, 2]))
        triples = triples[order]
        distinct = np.append(True, (triples[1:] != triples[:-1]).any(axis=1))[: len(triples)]
        return TripleSet(names, sets, triples[distinct], _steps=order[distinct] + 1 if in_steps else None)

    @staticmethod
    def _from_splits(names: list[str], splits: Iterable[Split]) -> "TripleSet":
        listed = list(splits)
        left, right = Monomials.of([a for a, _ in listed]), Monomials.of([b for _, b in listed])
        table = Monomials.concatenate([left, right, left.times(right)])
        return TripleSet._from_table(names, table, np.arange(len(table)).reshape(3, -1).T)

    @staticmethod
    def from_pairs(model: Model, pairs: Iterable[tuple[Product, Product]]) -> "TripleSet":
        """Your own set, such as [("x", "y"), ("x*y", "z")]. It must be proper for the model."""
        model = model.flat
        index = {name: j for j, name in enumerate(model.names)}
        splits = []
        for pair in pairs:
            if isinstance(pair, str) or len(pair) != 2:
                raise InputError(f'{pair!r} is no pair of products. Write each triple like ("x*y", "z").')
            splits.append((parse_product(pair[0], index), parse_product(pair[1], index)))
        triples = TripleSet._from_splits(model.names, splits)
        triples.check(model)
        return replace(triples, _products=model.products)

    @property
    def size(self) -> int:
        """The number of triples."""
        return len(self.triples)

    def __len__(self) -> int:
        return len(self.triples)

    def _splits(self) -> list[Split]:
        sets = list(self.sets)
        return [(sets[a], sets[b]) for a, b, _ in self.triples.tolist()]

    def __iter__(self) -> Iterator[tuple[tuple[str, ...], tuple[str, ...]]]:
        return ((tuple(self.names[j] for j in a), tuple(self.names[j] for j in b)) for a, b in self._splits())

    def __contains__(self, item: object) -> bool:
        """Whether a triple makes the product "x*y", or whether the set has the triple ("x*y", "z")."""
        index = {name: j for j, name in enumerate(self.names)}
        if not isinstance(item, Sequence):
            return False
        try:
            if isinstance(item, str) or all(isinstance(word, str) and word in index for word in item):
                return parse_product(item, index) in self._split_of
            parts = tuple(parse_product(part, index) for part in item)
        except InputError:
            return False
        return len(parts) == 2 and ordered(*parts) in self._reasons

    def __sub__(self, other: "TripleSet") -> "TripleSet":
        """The triples that the other set lacks. They are there to be looked at, and seldom a proper set."""
        if not isinstance(other, TripleSet):
            return NotImplemented
        theirs = set(other._renumbered(self.names)._splits())
        rest = TripleSet._from_splits(self.names, (split for split in self._splits() if split not in theirs))
        return replace(rest._after(self), strategy=f"{self.strategy} - {other.strategy}", _products=self._products)

    @cached_property
    def _reasons(self) -> dict[Split, str]:
        """What chose each triple, in their order."""
        steps = [""] * len(self) if self._steps is None else [f" step {step}" for step in self._steps.tolist()]
        return {own: self._rules.get(own, self._rule + step) for own, step in zip(self._splits(), steps, strict=True)}

    def _after(self, earlier: "TripleSet", rule: str = "given") -> "TripleSet":
        """The triples that the earlier set had keep their reasons, and the rule has chosen the others."""
        return replace(self, _rule=rule, _rules=earlier._reasons, _steps=None)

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

    def _trimmed(self, products: Iterable[Monomial]) -> "TripleSet":
        """Without the triples that the products can spare."""
        return TripleSet._from_splits(self.names, self._needed_by(products))._after(self)

    def _on(self, model: Model) -> "TripleSet":
        return self._renumbered(model.names)

    def _renumbered(self, names: list[str]) -> "TripleSet":
        """The same triples over these variables, less those that need others."""
        if self.names == names:
            return self
        index = {name: j for j, name in enumerate(names)}
        new = np.array([index.get(name, -1) for name in self.names], int)
        known = self.sets.count(new[self.sets.factors] < 0) == 0
        table = self.sets.take(np.flatnonzero(known)).renamed(new)
        moved = TripleSet._from_table(names, table, (np.cumsum(known) - 1)[self.triples[known[self.triples[:, 2]]]])
        return TripleSet(moved.names, moved.sets, moved.triples, self.strategy)

    def check(self, model: Model) -> None:
        """Raise InputError, naming the missing product, unless the set is proper for the model."""
        model = model.flat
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

        top = parse_product(product, {name: j for j, name in enumerate(self.names)})
        parts, grown = [top], dict[Monomial, Any]()
        for monomial in (own for own in parts if len(own) > 1):
            if monomial not in self._split_of:
                raise InputError(
                    f"no triple of the set makes {describe(monomial, self.names)}. See table() for those it has."
                )
            parts += self._split_of[monomial]
        for monomial in reversed(parts):
            halves = sorted(self._split_of[monomial], key=lambda part: -len(part)) if len(monomial) > 1 else ()
            grown[monomial] = tuple(grown[half] for half in halves) or self.names[monomial[0]]
        return grown[top]

    def _served(self) -> list[set[int]]:
        """For each of `sets`, the model's monomials whose trees may hold it, as indices into `sets` too."""
        if self._products is None:
            tops = np.setdiff1d(self.triples[:, 2], self.triples[:, :2])
        else:
            tops = self.sets.find(self._products)
        served = [set[int]() for _ in range(len(self.sets))]
        for top in tops[tops >= 0].tolist():
            served[top].add(top)
        for left, right, head in reversed(self.triples.tolist()):
            served[left] |= served[head]
            served[right] |= served[head]
        return served

    def table(self) -> "pandas.DataFrame":
        """One line per triple: the product, its parts, its degree, and how many triples use it as a part.

        `serves` names the model's monomials that need it, and `chosen_by` the step or rule that chose it.
        """
        import pandas

        labels = np.array([describe(monomial, self.names, "*") for monomial in self.sets], object)
        right, left, head = self.triples.T
        uses, served = np.bincount(self.triples[:, :2].ravel(), minlength=len(labels)), self._served()
        return pandas.DataFrame(
            {
                "product": labels[head],
                "left": labels[left],
                "right": labels[right],
                "degree": self.sets.degrees[head],
                "uses": uses[head],
                "serves": [tuple(labels[sorted(served[own])]) for own in head],
                "chosen_by": list(self._reasons.values()),
            }
        )

    def save(self, path: PathLike) -> None:
        """Write the set to a JSON file."""
        write_files({path: self._text()})

    def _text(self) -> list[str]:
        content = {key: getattr(self, key) for key in _FACTS} | {"variables": self.names, "triples": self._splits()}
        content["products"] = None if self._products is None else list(self._products)
        return stored_text(_KIND, 2, content | {"reasons": list(self._reasons.values())})

    @staticmethod
    def load(path: PathLike) -> "TripleSet":
        """Read a set that `save` wrote."""
        return load_stored(path, _KIND, {1: _decode_version_1, 2: _decode_version_2})

    def __repr__(self) -> str:
        return f"TripleSet(strategy={self.strategy!r}, size={self.size}, size_lower_bound={self.size_lower_bound})"

    def _repr_html_(self) -> str:
        shown = [[describe(self.sets[k], self.names) for k in triple] for triple in self.triples[:20].tolist()]
        facts: dict[str, object] = {head: f"({b}) · ({a})" for a, b, head in shown}
        if self.size > len(facts):
            facts["…"] = f"{self.size - len(facts)} more"
        return html_table(f"{self.size} triples by {self.strategy}", facts)


def _decode_monomial(factors: list[int], names: list[str]) -> Monomial:
    if not factors or min(factors) < 0 or max(factors) >= len(names):
        raise ValueError("a part names no variable")
    return tuple(sorted(factors))


def _decode_splits(content: dict[str, Any]) -> list[Split]:
    names = content["variables"]
    return [(_decode_monomial(left, names), _decode_monomial(right, names)) for left, right in content["triples"]]


def _decode_version_1(content: dict[str, Any]) -> TripleSet:
    plain = TripleSet._from_splits([str(name) for name in content["variables"]], _decode_splits(content))
    return replace(plain, **{key: content[key] for key in _FACTS})


def _decode_version_2(content: dict[str, Any]) -> TripleSet:
    triples, products = _decode_version_1(content), content["products"]
    return replace(
        triples,
        _products=None
        if products is None
        else Monomials.of([_decode_monomial(own, triples.names) for own in products]),
        _rules=dict(zip(_decode_splits(content), map(str, content["reasons"]), strict=False)),
    )
