"""Linear rows that state a product exactly, when one of its two parts takes only whole values.

- With a binary part, McCormick's inequalities are exact. A product of binaries is binary without being declared so.
- A power of one integer with few values is read off one binary per value.
- Any other whole part is split into binary digits, and each digit's product is exact as in the first case.
"""

import numpy as np

from rml.base.errors import InputError
from rml.model import Array, Model, Monomials, intervals
from rml.model.rows import Rows
from rml.model.wording import spelt_product
from rml.relax.lifted import Lifted, require_bounds
from rml.relax.mccormick import mccormick

_FEW_VALUES = 32


def continuous_factors(model: Model, monomials: Monomials) -> Array:
    """How many factors of each monomial can take fractional values."""
    return monomials.count(~(model.integer | (model.lower == model.upper))[monomials.factors])


def has_exact_milp(model: Model) -> bool:
    return bool(model.has_bounded_factors and (continuous_factors(model, model.products) <= 1).all())


def require_exact_milp(model: Model, way_out: str, has_definitions: bool = False) -> None:
    crowded = continuous_factors(model, model.products) > 1
    if crowded.any():
        product = int(crowded.argmax())
        cause = "can take fractional values, as a sum that stays whole may" if has_definitions else "is continuous"
        raise InputError(
            f"{model.place_of(product)}: {spelt_product(model, model.products[product])} has no exact MILP, "
            f"because more than one of its factors {cause}.\nInstead, {way_out}."
        )
    require_bounds(model, way_out)


def binary_products(lifted: Lifted) -> Array:
    """Marks the columns that stand for a product of binaries."""
    columns, monomials = lifted.monomials()
    return np.isin(np.arange(lifted.size), columns[monomials.count(~lifted.model.binary[monomials.factors]) == 0])


def with_binary_part(lifted: Lifted, triples: Array) -> Array:
    """Marks the triples of columns for which McCormick's inequalities are exact."""
    model, (columns, monomials) = lifted.model, lifted.monomials()
    two_valued = lifted.lower == lifted.upper
    # A fixed factor only scales a binary product.
    two_valued[columns] |= monomials.count(~(model.binary | (model.lower == model.upper))[monomials.factors]) == 0
    return two_valued[triples[:, :2]].any(axis=1) & lifted.is_bounded(triples[:, :2]).all(axis=1)


def add_integer_products(lifted: Lifted, triples: Array) -> None:
    """State exactly the heads of triples that have an integer part but no binary one. One split of each is enough."""
    monomial_of = {column: monomial for monomial, column in lifted.index.items()}
    model = lifted.model
    selectors: dict[int, Array] = {}
    digits: dict[int, tuple[Array, Array]] = {}

    def unit(column: int) -> float:
        """The part's values are whole multiples of this; 0 if they are not."""
        loose = [j for j in monomial_of[column] if not model.integer[j]]
        return float(abs(model.lower[loose].prod())) if (model.lower[loose] == model.upper[loose]).all() else 0.0

    for a, b, head in triples[np.sort(np.unique(triples[:, 2], return_index=True)[1])].tolist():
        first, last = monomial_of[head][0], monomial_of[head][-1]
        if first == last and model.upper[first] - model.lower[first] < _FEW_VALUES:
            values = np.arange(model.lower[first], model.upper[first] + 1)
            if first not in selectors:
                selectors[first] = _add_selectors(lifted, first, values)
            lifted.add_rows(
                "power", Rows.dense([head, *selectors[first]], [-1, *values ** len(monomial_of[head])], 0, 0)
            )
            continue
        whole = min(
            (part for part in (a, b) if unit(part)),
            key=lambda part: (lifted.upper[part] - lifted.lower[part]) / unit(part),
        )
        if whole not in digits:
            digits[whole] = _add_digits(lifted, whole, unit(whole))
        _add_digit_products(lifted, head, whole, a + b - whole, *digits[whole])


def _add_selectors(lifted: Lifted, variable: int, values: Array) -> Array:
    selectors = lifted.add_binaries(f"value({lifted.name(variable)})", len(values))
    lifted.add_rows("value", Rows.dense(selectors, 1.0, 1.0, 1.0))
    lifted.add_rows("value", Rows.dense([variable, *selectors], [-1, *values], 0.0, 0.0))
    lifted.fillers.append(lambda x: x.put(selectors, values == x[variable]))
    return selectors


def _add_digits(lifted: Lifted, column: int, unit: float) -> tuple[Array, Array]:
    least = float(lifted.lower[column])
    places = 2.0 ** np.arange(round((lifted.upper[column] - least) / unit).bit_length())
    digits = lifted.add_binaries(f"digit({lifted.name(column)})", len(places))
    lifted.add_rows("digits", Rows.dense([column, *digits], [1, *-unit * places], least, least))
    lifted.fillers.append(lambda x: x.put(digits, np.round((x[column] - least) / unit) // places % 2))
    return digits, unit * places


def _add_digit_products(lifted: Lifted, head: int, whole: int, other: int, digits: Array, places: Array) -> None:
    span = intervals.product((np.zeros(1), np.ones(1)), (lifted.lower[[other]], lifted.upper[[other]]))
    products = lifted.add_columns([f"prod({lifted.name(digit)},{lifted.name(other)})" for digit in digits], *span)
    triples = np.stack([digits, np.full(len(digits), other), products], axis=1)
    lifted.add_rows("digits", mccormick(triples, lifted.lower, lifted.upper)[0])
    lifted.add_rows("digits", Rows.dense([head, other, *products], [-1, lifted.lower[whole], *places], 0.0, 0.0))
    lifted.fillers.append(lambda x: x.put(products, x[digits] * x[other]))
