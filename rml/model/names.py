"""Names that differ from each other."""

from collections.abc import Iterable


class Namer:
    """Hands out names that differ from all that it has seen."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = set(taken)
        self._tried: dict[str, int] = {}

    def fresh(self, wish: str) -> str:
        name = wish
        while name in self._taken:
            self._tried[wish] = self._tried.get(wish, 1) + 1
            name = f"{wish}#{self._tried[wish]}"
        self._taken.add(name)
        return name


def extended_names(names: list[str], wishes: list[str]) -> list[str]:
    """The names followed by the wishes, changed where they would collide."""
    if len({*names, *wishes}) == len(names) + len(wishes):
        return names + wishes
    return names + list(map(Namer(names).fresh, wishes))


def distinct_names(names: list[str], stem: str = "") -> list[str]:
    """The first of each name keeps it. An empty one becomes the stem and its number."""
    namer, seen, distinct = Namer(names), set(), []
    for k, name in enumerate(names):
        distinct.append(name if name and name not in seen else namer.fresh(name or f"{stem}{k + 1}"))
        seen.add(name)
    return distinct
