"""One function per family. Each takes the random generator first."""

import math
from itertools import combinations, combinations_with_replacement

import numpy as np
from numpy.random import Generator

from rml.base.errors import InputError
from rml.model import Array, Model, Monomials
from rml.model.building.builder import ModelBuilder
from rml.model.canonical import OBJECTIVE, with_terms, without_unused_products
from rml.model.draft import Draft


def _require(condition: bool, message: str) -> None:
    if not condition:
        raise InputError(message)


def _unit_box(variables: int, binary: bool) -> Draft:
    draft = Draft()
    for j in range(variables):
        draft.declare(f"x{j + 1}", 0.0, 1.0, binary)
    return draft


def mult(random: Generator, variables: int = 20, degree: int = 3, monomials: int = 50, binary: bool = False) -> Model:
    """Distinct random monomials of one degree on the unit box, with whole nonzero coefficients in [-100, 100]."""
    _require(1 <= degree <= variables, "the degree must lie between 1 and the number of variables.")
    possible = math.comb(variables, degree)
    _require(
        1 <= monomials <= possible,
        f"{variables} variables have {possible} monomials of degree {degree}. Ask for 1 to that many.",
    )
    if possible <= 4 * monomials:
        chosen = np.array(list(combinations(range(variables), degree)))
    else:
        chosen = np.empty((0, degree), np.int64)
        while len(chosen) < monomials:
            drawn = _subsets(random, monomials + monomials // 2, variables, degree)
            chosen = Monomials.from_matrix(np.concatenate([chosen, drawn])).unique()[0].factors.reshape(-1, degree)
    terms = Monomials.from_matrix(chosen[random.permutation(len(chosen))[:monomials]])
    coefficients = random.integers(1, 101, monomials) * random.choice([-1.0, 1.0], monomials)
    return with_terms(_unit_box(variables, binary).build(), np.full(monomials, OBJECTIVE), terms, coefficients)


def _subsets(random: Generator, count: int, variables: int, size: int) -> Array:
    """Uniform random subsets, by Floyd's method."""
    rows = np.empty((count, size), np.int64)
    for k, last in enumerate(range(variables - size, variables)):
        drawn = random.integers(0, last + 1, count)
        rows[:, k] = np.where((rows[:, :k] == drawn[:, None]).any(axis=1), last, drawn)
    return np.sort(rows, axis=1)


def vision(random: Generator, height: int = 10, width: int = 10, noise: float = 0.05) -> Model:
    """Restoring a noisy image of a rectangle: 25 per changed pixel, and 10 to 40 per 2×2 window by its pattern."""
    _require(min(height, width) >= 2 and 0 <= noise <= 1, "an image needs 2 rows and 2 columns, and a noise in [0, 1].")
    image = np.zeros((height, width), bool)
    image[height // 4 : height - height // 4, width // 4 : width - width // 4] = True
    image ^= random.random(image.shape) < noise
    draft = _unit_box(height * width, binary=True)
    for j, pixel in enumerate(image.ravel().tolist()):
        draft.add(OBJECTIVE, {(j,): -25.0, (): 25.0} if pixel else {(j,): 25.0})

    penalty = np.empty((2, 2, 2, 2))
    for a, b, c, d in np.ndindex(penalty.shape):
        ones = a + b + c + d
        penalty[a, b, c, d] = 10 if ones in (0, 4) else 20 if ones != 2 else 40 if a == d else 30
    for axis in range(4):  # from values at the corners to coefficients of the monomials
        penalty = np.diff(penalty, axis=axis, prepend=0)
    for top, left in np.ndindex(height - 1, width - 1):
        cells = top * width + left + np.array([0, 1, width, width + 1])
        for used in np.argwhere(penalty):
            draft.term(OBJECTIVE, cells[used == 1].tolist(), penalty[tuple(used)])
    return without_unused_products(draft.build())


def autocorr(random: Generator, variables: int = 20, window: int = 5) -> Model:
    """Low-autocorrelation sequences: the squared correlations within every window, with s = 2x - 1 and no constant."""
    _require(3 <= window <= variables, "the window must lie between 3 and the number of variables.")
    spins: dict[frozenset[int], int] = {}
    for start in range(variables - window + 1):
        for lag in range(1, window):
            for i, j in combinations(range(start, start + window - lag), 2):
                support = frozenset({i, i + lag} ^ {j, j + lag})
                spins[support] = spins.get(support, 0) + 2
    draft = _unit_box(variables, binary=True)
    for support, weight in spins.items():
        for size in range(1, len(support) + 1):
            for subset in combinations(sorted(support), size):
                draft.term(OBJECTIVE, subset, weight * 2.0**size * (-1) ** (len(support) - size))
    return without_unused_products(draft.build())


def bao(
    random: Generator,
    variables: int = 10,
    degree: int = 3,
    rows: int = 2,
    density: float = 0.5,
    powers: bool = False,
    binding: bool = False,
    binary: bool = False,
) -> Model:
    """Random polynomials with coefficients in [-1, 1] as the objective and as rows, whose sides lie in [0, 100].

    Those rows rarely matter, so `binding` moves each side to the row's value at one random point.
    """
    _require(degree >= 2 and variables >= 2 and rows >= 0, "it takes 2 variables and a degree of 2 at least.")
    _require(0 < density <= 1, "the density must lie in (0, 1].")
    _require(
        math.comb(variables + degree, degree) <= 10**7,
        "that is over 10 million possible terms. Ask for fewer variables.",
    )
    choose = combinations_with_replacement if powers else combinations
    candidates = [monomial for size in range(2, degree + 1) for monomial in choose(range(variables), size)]
    count = max(1, round(density * len(candidates)))
    draft = _unit_box(variables, binary)
    inside = random.integers(0, 2, variables) if binary else random.uniform(0.2, 0.8, variables)
    for row in range(-1, rows):
        terms = [(j,) for j in range(variables)] + [
            candidates[k] for k in random.choice(len(candidates), count, replace=False)
        ]
        coefficients = random.uniform(-1, 1, len(terms)).round(4)
        if row != OBJECTIVE:
            side = coefficients @ Monomials.of(terms).values(inside) if binding else random.uniform(0, 100)
            draft.row(f"c{row + 1}", upper=math.ceil(side * 1000) / 1000)
        draft.add(row, dict(zip(terms, coefficients.tolist(), strict=True)))
    return draft.build()


def mdgp(random: Generator, atoms: int = 5, cutoff: float = 4.0) -> Model:
    """Molecular distance geometry: place a chain of atoms so that the distances under the cutoff hold.

    The optimum is 0.

    The chain has bonds of 1.526 and bond angles of 1.91 rad, and torsions near 60°, 180° or 300°.
    Each coordinate gets a random interval around its true value.
    """
    _require(atoms >= 2 and cutoff >= 1.53, "it takes 2 atoms, and a cutoff above the bond length of 1.526.")
    bond, bend = 1.526, math.pi - 1.91
    turn = np.array([[math.cos(bend), -math.sin(bend), 0], [math.sin(bend), math.cos(bend), 0], [0, 0, 1]])
    frame, points = np.eye(3), [np.zeros(3)]
    for _ in range(atoms - 1):
        torsion = math.radians(random.choice([60, 180, 300]) + random.uniform(-15, 15))
        twist = np.array(
            [[1, 0, 0], [0, math.cos(torsion), -math.sin(torsion)], [0, math.sin(torsion), math.cos(torsion)]]
        )
        frame = frame @ twist @ turn
        points.append(points[-1] + bond * frame[:, 0])

    builder = ModelBuilder()
    position = [
        [
            builder.continuous(
                f"{axis}{k + 1}", round(value - random.uniform(0.2, 1.5), 3), round(value + random.uniform(0.2, 1.5), 3)
            )
            for axis, value in zip("xyz", point.tolist(), strict=True)
        ]
        for k, point in enumerate(points)
    ]
    errors = []
    for u, v in combinations(range(atoms), 2):
        distance = float(np.linalg.norm(points[u] - points[v]))
        if distance <= cutoff:
            errors.append((sum((a - b) ** 2 for a, b in zip(position[u], position[v], strict=True)) - distance**2) ** 2)
    builder.minimize(sum(errors))
    return builder.build()
