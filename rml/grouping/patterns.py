"""Groupings with longer terms, after Belotti, Cafieri, Lee, Liberti and Miller.

A pattern such as (ab)cd is a tree over a monomial's factors, in variable order. A node of two children is a triple;
a longer one takes the hull of its children's product.
"""

from collections.abc import Sequence
from string import ascii_lowercase

import numpy as np

from rml.base.errors import InputError
from rml.grouping.triples import Split
from rml.model import Model, Monomial
from rml.relax.piecewise import Node, node_head

Tree = int | tuple["Tree", ...]

NAMED = {"s222": "((ab)c)d", "s~222": "(ab)(cd)", "s̃222": "(ab)(cd)", "s32": "(abc)d", "s23": "(ab)cd"}
WHOLE, CHOSEN = "whole", "auto"


def parse_patterns(text: str) -> dict[int, Tree]:
    """The trees of a comma list of patterns, by degree. The words `whole` and `auto` are left out."""
    trees: dict[int, Tree] = {}
    for word in (word.strip().lower().replace(" ", "") for word in text.split(",")):
        if word not in (WHOLE, CHOSEN):
            pattern = NAMED.get(word, word)
            degree = sum(letter.isalpha() for letter in pattern)
            if degree in trees:
                raise InputError(f"--grouping has two patterns of degree {degree}. Keep one.")
            trees[degree] = _parse(pattern)
    return trees


def _parse(pattern: str) -> Tree:
    letters = sorted(pattern.replace("(", "").replace(")", ""))
    stack: list[list[Tree]] = [[]]
    valid = len(letters) >= 2 and letters == list(ascii_lowercase[: len(letters)])
    for symbol in pattern if valid else "":
        if symbol == "(":
            stack.append([])
        elif symbol != ")":
            stack[-1].append(ascii_lowercase.index(symbol))
        elif len(stack) > 1 and len(stack[-1]) > 1:
            stack[-2:] = [[*stack[-2], tuple(stack[-1])]]
        else:
            valid = False
    if not valid or len(stack) > 1:
        raise InputError(
            f'"{pattern}" is no grouping. Use each letter from a on once, with balanced parentheses around two or more '
            f"factors, as in (a(bc))d; or one of S222, S~222, S32, S23, {WHOLE} and {CHOSEN}."
        )
    return tuple(stack[0]) if len(stack[0]) > 1 else stack[0][0]


def pattern_nodes(model: Model, text: str) -> tuple[list[Node], list[Monomial]]:
    """The nodes of the products that the patterns apply to, and the other products."""
    trees, words = parse_patterns(text), [word.strip().lower() for word in text.split(",")]
    nodes: dict[Node, None] = {}
    others = []
    for monomial in model.products:
        if len(monomial) in trees:
            _grow(trees[len(monomial)], monomial, nodes)
        elif CHOSEN in words and model.bounded[list(monomial)].all():
            _grow(*chosen_tree(model, monomial), nodes)
        elif WHOLE in words:
            _grow(tuple(range(len(monomial))), monomial, nodes)
        else:
            others.append(monomial)
    return list(nodes), others


def _grow(tree: Tree, factors: Sequence[int], nodes: dict[Node, None]) -> Monomial:
    if isinstance(tree, int):
        return (factors[tree],)
    node = tuple(sorted(_grow(child, factors, nodes) for child in tree))
    nodes[node] = None
    return node_head(node)


def as_splits(node: Node) -> list[Split]:
    """A node as a chain of triples, for the exact forms."""
    return [(node_head(node[:k]), node[k]) for k in range(1, len(node))]


def chosen_tree(model: Model, monomial: Monomial) -> tuple[Tree, list[int]]:
    """A tree with nodes of at most three children, and the order of the factors in it, from their bounds.

    A factor's shape is its inner bound over its outer one: -1 if symmetric, 0 if it starts at zero, near 1 if narrow.
    The rule follows the relaxations' mean widths on random boxes (benchmarks/groupings.py).
    """
    lower, upper = model.lower[list(monomial)], model.upper[list(monomial)]
    outer = np.where(upper >= -lower, upper, lower)
    shape = np.divide(lower + upper - outer, outer, out=np.ones(len(outer)), where=outer != 0)
    mixed = (shape < 0).any() and not (shape < 0).all()
    order = [monomial[k] for k in np.argsort(-shape if mixed else shape, kind="stable")]
    first = 2 if len(order) == 2 or (len(order) > 3 and (shape < 0).any()) else 3
    tree: Tree = tuple(range(first))
    for k in range(first, len(order), 2):
        tree = (tree, *range(k, min(k + 2, len(order))))
    return tree, order
