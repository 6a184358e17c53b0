"""MinLin as a menu: each monomial takes one of its trees, and pays for the parts it lacks."""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import islice, product

import numpy as np

from rml.base.clock import Clock
from rml.base.compiled import Loop
from rml.grouping.full import splits
from rml.grouping.kernel import OutOfTime
from rml.grouping.triples import Split, TripleSet
from rml.model import Array, Monomial, Monomials
from rml.model.monomials import offsets, ranges
from rml.relax.term_hull import hull_sizes

_TEMPLATE_DEGREE = 5
_ALL_SPLITS_UP_TO = 64
"""Sub-monomials. A longer monomial only tries its intersections with others, and then MinLin claims no proof."""
_MOST_TREES = 1000
_MOST_RESTRICTED_TREES = 60
_MOST_OPTIONS = 30_000_000
_RIVAL_SECONDS = 2e-6
"""What one rival of one option takes in plain Python."""


@dataclass(frozen=True, eq=False)
class Menu:
    """Option o belongs to monomial `owner[o]`, needs the shared parts `needs[o]`, and `private[o]` parts of its own."""

    owner: Array
    needs: Monomials
    private: Array
    origin: Array
    """Each option's index before any reduction."""

    @cached_property
    def start(self) -> Array:
        """Where each monomial's options begin."""
        return np.append(np.flatnonzero(np.diff(self.owner, prepend=-1)), len(self.owner))

    @cached_property
    def group(self) -> Array:
        """The owners, numbered from 0."""
        return np.repeat(np.arange(len(self.start) - 1), np.diff(self.start))

    def take(self, options: Array) -> "Menu":
        return Menu(self.owner[options], self.needs.take(options), self.private[options], self.origin[options])

    def sharers(self) -> Array:
        """For each entry of `needs`, how many monomials could use that part."""
        size = int(self.needs.factors.max(initial=0)) + 1
        keys = np.sort(self.owner[self.needs.owners] * size + self.needs.factors)
        return np.bincount(keys[np.diff(keys, prepend=-1) != 0] % size, minlength=size)[self.needs.factors]

    def cheapest(self, costs: Array) -> Array:
        """Each monomial's first option of least cost."""
        best = np.flatnonzero(costs == np.minimum.reduceat(costs, self.start[:-1])[self.group])
        return best[np.diff(self.group[best], prepend=-1) != 0]

    def cost(self, picked: Array) -> int:
        return int(self.private[picked].sum()) + int(np.count_nonzero(np.bincount(self.needs.take(picked).factors)))


@dataclass(frozen=True, eq=False)
class Candidates:
    parts: Monomials
    menu: Menu
    complete: Array
    """Marks the monomials all of whose trees are listed."""
    long_splits: dict[Monomial, list[Split]]


@cache
def _trees(positions: tuple[int, ...]) -> list[list[tuple[tuple[int, ...], ...]]]:
    """Every tree over the positions, as its inner parts, each followed by the inner parts that contain it."""
    found = []
    for split in splits(positions):
        sides: list[list[list[tuple[tuple[int, ...], ...]]]] = [
            [[]] if len(part) == 1 else [[(part,), *((*path, part) for path in tree)] for tree in _trees(part)]
            for part in split
        ]
        found += [left + right for left, right in product(*sides)]
    return found


def candidates(
    monomials: Monomials, free: Monomials, start: TripleSet, forbidden: frozenset[Monomial], clock: Clock
) -> Candidates:
    """The options of the monomials, given the products in `free` at no cost.

    A long monomial keeps its tree in `start`.
    """
    short = [(ids, rows) for ids, rows in monomials.by_degree() if 3 <= rows.shape[1] <= _TEMPLATE_DEGREE]
    if sum(len(ids) * len(_trees(tuple(range(rows.shape[1])))) for ids, rows in short) > _MOST_OPTIONS:
        raise OutOfTime
    long_ids = np.flatnonzero(monomials.degrees > _TEMPLATE_DEGREE).tolist()
    enumerator = _Enumerator(set(free) if long_ids else set(), start, forbidden, clock)
    long_options = [enumerator.options(monomials[m]) for m in long_ids]
    listed = [part for options, _ in long_options for option in options for part in sorted(option)]

    subsets = [sorted({path[0] for tree in _trees(tuple(range(rows.shape[1]))) for path in tree}) for _, rows in short]
    tables = [
        Monomials.from_matrix(rows[:, subset]) for (_, rows), own in zip(short, subsets, strict=True) for subset in own
    ]
    parts, position = Monomials.concatenate(
        [*tables, Monomials.of(listed), free, Monomials.of(sorted(forbidden))]
    ).unique()
    is_free, is_forbidden = np.zeros((2, len(parts)), bool)
    end = len(position) - len(forbidden)
    is_free[position[end - len(free) : end]], is_forbidden[position[end:]] = True, True

    owners, needs, done = [], [], 0
    for (ids, rows), own in zip(short, subsets, strict=True):
        part_of = dict(
            zip(own, position[done : done + len(own) * len(ids)].reshape(len(own), -1).astype(np.int32), strict=True)
        )
        done += len(own) * len(ids)
        trees = _trees(tuple(range(rows.shape[1])))
        paid = [
            [np.where(is_free[[part_of[p] for p in path]].any(axis=0), -1, part_of[path[0]]) for path in tree]
            for tree in trees
        ]
        matrix: Array = np.sort(np.array(paid).transpose(2, 0, 1).reshape(len(ids) * len(trees), -1), axis=1)
        table = Monomials.from_matrix(matrix)
        owners.append(np.repeat(ids, len(trees)))
        needs.append(table.keep_factors((table.factors >= 0) & ~table.repeats))
    lengths = np.array([len(option) for options, _ in long_options for option in options], int)
    owners.append(np.repeat(np.array(long_ids, int), [len(options) for options, _ in long_options]))
    needs.append(Monomials(offsets(lengths), position[done : done + len(listed)].astype(np.int32)).sorted())

    owner, table = np.concatenate(owners), Monomials.concatenate(needs)
    allowed = np.flatnonzero(table.count(is_forbidden[table.factors]) == 0)
    allowed = allowed[np.argsort(owner[allowed], kind="stable")]
    complete = np.ones(len(monomials), bool)
    complete[long_ids] = [whole for _, whole in long_options]
    menu = Menu(owner[allowed], table.take(allowed), np.zeros(len(allowed), np.int64), np.arange(len(allowed)))
    return Candidates(parts, menu, complete, enumerator.splits)


class _Enumerator:
    """Trees of long monomials, as sets of parts to pay for."""

    def __init__(self, free: set[Monomial], start: TripleSet, forbidden: frozenset[Monomial], clock: Clock) -> None:
        self._free, self._start, self._forbidden, self._clock = free, start, forbidden, clock
        self._known: dict[Monomial, tuple[list[frozenset[Monomial]], bool]] = {}
        self._holding: dict[int, list[Monomial]] = {}
        for monomial in sorted(free):
            for j in set(monomial):
                self._holding.setdefault(j, []).append(monomial)
        self.splits: dict[Monomial, list[Split]] = {}

    def options(self, monomial: Monomial) -> tuple[list[frozenset[Monomial]], bool]:
        """The trees, and whether they are all there."""
        waiting = [monomial]
        while waiting:
            if self._clock.expired:
                raise OutOfTime
            head = waiting[-1]
            if head not in self.splits:
                self.splits[head] = self._splits(head, is_root=head == monomial)
            unknown = [
                part for split in self.splits[head] for part in split if self._is_paid(part) and part not in self._known
            ]
            if unknown:
                waiting += unknown
            elif waiting.pop() not in self._known:
                self._known[head] = self._combine(head)
        return self._known[monomial]

    def _is_paid(self, part: Monomial) -> bool:
        return len(part) > 1 and part not in self._free

    def _is_short(self, monomial: Monomial) -> bool:
        return len(monomial) <= 6 or hull_sizes(Monomials.of([monomial]))[0] <= _ALL_SPLITS_UP_TO

    def _combine(self, head: Monomial) -> tuple[list[frozenset[Monomial]], bool]:
        complete = self._is_short(head)
        most = _MOST_TREES if complete else _MOST_RESTRICTED_TREES
        found: dict[frozenset[Monomial], None] = {}
        for split in self.splits[head]:
            sides = [self._known[part] if self._is_paid(part) else ([frozenset[Monomial]()], True) for part in split]
            own = frozenset(filter(self._is_paid, split))
            combinations = product(sides[0][0], sides[1][0])
            found |= dict.fromkeys(own | a | b for a, b in islice(combinations, most if complete else 6))
            complete = complete and sides[0][1] and sides[1][1] and next(combinations, None) is None
        if frozenset() in found:
            return [frozenset()], True
        trees = list(found)
        return trees[:1] + sorted(trees[1:], key=len)[: most - 1], complete and len(trees) <= most

    def _splits(self, head: Monomial, is_root: bool) -> list[Split]:
        found = [self._start._split_of[head]] if head in self._start._split_of else []
        if self._is_short(head):
            found += splits(head)
        else:
            others = dict.fromkeys(other for j in dict.fromkeys(head) for other in self._holding.get(j, [])[:50])
            overlaps = {split for other in others if 2 <= len((split := _divide(head, other))[0]) < len(head)}
            found += sorted(overlaps, key=lambda split: (split[0] not in self._free, -len(split[0]), split))[
                : 8 if is_root else 1
            ]
            found += [] if found else [(head[::2], head[1::2])]
        return [split for split in found if self._forbidden.isdisjoint(split)]


def _divide(monomial: Monomial, other: Monomial) -> Split:
    """What the monomial has in common with the other, and its rest."""
    spare, common, rest = list(other), [], []
    for j in monomial:
        if j in spare:
            spare.remove(j)
            common.append(j)
        else:
            rest.append(j)
    return tuple(common), tuple(rest)


def simplified(menu: Menu) -> Menu:
    """Turn parts that only one monomial can use into costs, and drop dominated options, until little changes."""
    free = menu.needs.degrees + menu.private == 0
    menu = menu.take(np.flatnonzero(free | ~np.isin(menu.owner, menu.owner[free])))
    first_free = np.flatnonzero(menu.needs.degrees + menu.private == 0)
    menu = menu.take(
        np.delete(np.arange(len(menu.owner)), first_free[np.diff(menu.owner[first_free], prepend=-1) == 0])
    )
    while len(menu.owner):
        alone = menu.sharers() == 1
        menu = Menu(
            menu.owner,
            menu.needs.keep_factors(~alone),
            menu.private + menu.needs.count(alone),
            menu.origin,
        )
        work = int((np.diff(menu.start) ** 2).sum())
        kept, needs = np.ones(len(menu.private), bool), menu.needs
        _undominated.for_work(_RIVAL_SECONDS * work)(menu.start, needs.start, needs.factors, menu.private, kept)
        menu = menu.take(np.flatnonzero(kept))
        if (~kept).sum() <= len(kept) // 1000:
            break
    return menu


@Loop
def _undominated(start: Array, begin: Array, parts: Array, private: Array, kept: Array) -> None:
    """An option is dominated if a rival is no dearer even when the rival alone pays for its further parts."""
    for m in range(len(start) - 1):
        for option in range(start[m + 1] - 1, start[m] - 1, -1):
            for rival in range(start[m], start[m + 1]):
                if rival == option or not kept[rival]:
                    continue
                cost, at = private[rival], begin[option]
                for k in range(begin[rival], begin[rival + 1]):
                    if cost > private[option]:
                        break
                    while at < begin[option + 1] and parts[at] < parts[k]:
                        at += 1
                    cost += at == begin[option + 1] or parts[at] != parts[k]
                if cost <= private[option]:
                    kept[option] = False
                    break


def independent_parts(menu: Menu, batch: int = 200) -> list[Array]:
    """The options of each connected component, smallest first. Tiny components come batched."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    monomials = len(menu.start) - 1
    size = monomials + int(menu.needs.factors.max(initial=0)) + 1
    edges = (menu.group[menu.needs.owners], monomials + menu.needs.factors)
    label = connected_components(coo_array((np.ones(len(edges[0]), bool), edges), (size, size)), directed=False)[1][
        :monomials
    ]
    counts = np.diff(menu.start)
    sizes = np.bincount(label, counts).astype(int)
    by_size = np.argsort(sizes, kind="stable")
    batch_of = np.empty(len(sizes), int)
    batch_of[by_size] = np.where(
        sizes[by_size] < batch, np.cumsum(sizes[by_size]) // batch, sizes.sum() + np.arange(len(sizes))
    )
    order = np.argsort(batch_of[label], kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(batch_of[label][order])) + 1)
    return [ranges(menu.start[group], counts[group]) for group in groups]
