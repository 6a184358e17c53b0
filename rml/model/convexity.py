"""Which quadratic rows are convex: x·Qx + c·x <= b is if Q has no negative eigenvalue, and so is a minimised objective.

Arrays by row have one more entry, for the objective, so that the index OBJECTIVE finds it.
"""

from collections.abc import Iterator

import numpy as np

from rml.model.canonical import OBJECTIVE, entries, with_terms
from rml.model.model import Model
from rml.model.monomials import Array, Monomials

_LARGEST = 1500
"""Variables. The eigenvalues then take half a second."""
_ROUNDING = 1e-10


def directions(model: Model) -> Array:
    """1 where a smaller value is never worse, -1 where a larger one is not, and 0 for a row with two sides."""
    return np.append(np.isinf(model.row_lower) * 1.0 - np.isinf(model.row_upper), model.sign)


def _forms(model: Model) -> Iterator[tuple[int, Array, Array, Array]]:
    """Each row with terms of degree 2: its variables, its pairs among those, and their coefficients, as in a <= row."""
    rows, terms, values = entries(model)
    at, signs = np.flatnonzero(model.terms.degrees[terms] == 2), directions(model)
    pairs = model.terms.take(terms[at]).factors.reshape(-1, 2)
    for own in np.split(np.arange(len(at)), np.flatnonzero(np.diff(rows[at])) + 1) if len(at) else ():
        variables, position = np.unique(pairs[own].ravel(), return_inverse=True)
        yield int(row := rows[at[own[0]]]), variables, position.reshape(-1, 2), signs[row] * values[at[own]]


def _matrix(count: int, pairs: Array, values: Array) -> Array:
    half = np.zeros((count, count))
    half[pairs[:, 0], pairs[:, 1]] = values / 2
    return half + half.T


def _is_semidefinite(count: int, pairs: Array, values: Array) -> bool:
    is_square = pairs[:, 0] == pairs[:, 1]
    diagonal = np.bincount(pairs[is_square, 0], values[is_square], count)
    if (diagonal <= 0).any():
        return False
    if (2 * diagonal >= np.bincount(pairs[~is_square].ravel(), np.abs(values[~is_square]).repeat(2), count)).all():
        return True
    unit = values / np.sqrt(diagonal[pairs].prod(axis=1))
    return count <= _LARGEST and bool(np.linalg.eigvalsh(_matrix(count, pairs, unit))[0] >= -_ROUNDING)


def convex_parts(model: Model) -> Array:
    """Marks the rows whose terms of degree 2 are convex together, whatever else they hold. A linear row has none."""
    convex = np.zeros(model.num_rows + 1, bool)
    for row, variables, pairs, values in _forms(model):
        convex[row] = _is_semidefinite(len(variables), pairs, values)
    return convex


def is_convex(model: Model) -> bool:
    """Whether it is a quadratic model whose objective and rows are all convex, its integers aside."""
    if model.degree != 2 or not model.is_polynomial:
        return False
    return all(_is_semidefinite(len(variables), pairs, values) for _, variables, pairs, values in _forms(model))


def cones(model: Model) -> Array:
    """Marks the rows Σ c·x² <= z·w or z², with z and w not negative, which are convex although their matrix is not."""
    marked = np.zeros(model.num_rows + 1, bool)
    for row, variables, pairs, values in _forms(model):
        if row != OBJECTIVE and (values < 0).sum() == 1 and len(values) == len(model.row(row)[0]):
            tip, others = pairs[values < 0][0], pairs[values > 0]
            is_apart = (others[:, 0] == others[:, 1]).all() and not np.isin(tip, others).any()
            is_homogeneous = 0 in (model.row_lower[row], model.row_upper[row])
            marked[row] = is_apart and is_homogeneous and (model.lower[variables[tip]] >= 0).all()
    return marked


def with_squares_of_binaries(model: Model) -> Model:
    """Presolve takes b² out of (x - b)². This adds the least μ·(b² - b) to each row that it makes convex."""
    added: list[tuple[int, tuple[int, ...], float]] = []
    signs = directions(model)
    for row, variables, pairs, values in _forms(model):
        binary = model.binary[variables]
        if not binary.any() or len(variables) > _LARGEST or not (pairs[:, 0] == pairs[:, 1]).any():
            continue
        form = _matrix(len(variables), pairs, values)
        mixed = form[np.ix_(~binary, binary)]
        lacking = mixed.T @ np.linalg.pinv(form[np.ix_(~binary, ~binary)]) @ mixed - form[np.ix_(binary, binary)]
        shift = float(np.linalg.eigvalsh(lacking)[-1])
        if shift > 0 and np.linalg.eigvalsh(form + shift * np.diag(binary))[0] >= -_ROUNDING * np.abs(form).max():
            added += [
                (row, (j,) * k, (2 * k - 3) * signs[row] * shift) for j in variables[binary].tolist() for k in (1, 2)
            ]
    if not added:
        return model
    (rows, terms, values), (new_rows, monomials, new_values) = entries(model), zip(*added, strict=True)
    table = Monomials.concatenate([model.terms.take(terms), Monomials.of(monomials)])
    return with_terms(model, np.append(rows, new_rows), table, np.append(values, new_values))
