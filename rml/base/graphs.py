"""Connected components."""

from collections.abc import Hashable, Iterable, Mapping
from typing import TypeVar

import numpy as np

T = TypeVar("T")


def linked_groups(links: Mapping[T, Iterable[Hashable]]) -> list[list[T]]:
    """The keys in groups that share no link. Groups and their members keep the keys' order."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    numbers: dict[Hashable, int] = {}
    edges = [
        (k, numbers.setdefault(link, len(links) + len(numbers))) for k, own in enumerate(links.values()) for link in own
    ]
    size, ends = len(links) + len(numbers), np.array(edges, int).reshape(-1, 2).T
    labels = connected_components(coo_array((np.ones(len(edges), bool), tuple(ends)), (size, size)), directed=False)[1]
    groups: dict[int, list[T]] = {}
    for key, label in zip(links, labels.tolist(), strict=False):
        groups.setdefault(label, []).append(key)
    return list(groups.values())
