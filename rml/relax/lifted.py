"""The lifted space: a model with one column per monomial, to which relaxations add their rows."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from rml.base.errors import InputError
from rml.model import Array, Model, Monomial, Monomials, intervals
from rml.model.extension import Extension
from rml.model.names import extended_names
from rml.model.wording import spelt_product, unbounded_cause
from rml.relax.scaling import SOLVED_UNSCALED, column_scales


def product_names(monomials: Monomials, names: list[str]) -> list[str]:
    factors = np.array(names, object)
    labels = np.empty(len(monomials), object)
    for ids, rows in monomials.by_degree():
        labels[ids] = [f"prod({joined})" for joined in map(",".join, zip(*factors[rows.T].tolist(), strict=True))]
    return labels.tolist()


class Lifted(Extension):
    """Its first columns are the model's terms. Columns for further monomials are made on demand, and shared."""

    def __init__(self, model: Model) -> None:
        lower, upper = model.term_bounds()
        super().__init__(
            replace(
                model,
                names=extended_names(model.names, product_names(model.products, model.names)),
                lower=lower,
                upper=upper,
                integer=np.append(model.integer, np.zeros(len(model.products), bool)),
                products=Monomials.of([]),
            )
        )
        self.model = model
        self.fillers: list[Callable[[Array], None]] = []
        """Each fills in the values of some helper columns, given those of the monomials."""
        self._tables = [(np.arange(self.size), model.terms)]
        self._implied_bounds = np.empty(0, int)

    def monomials(self) -> tuple[Array, Monomials]:
        """The columns that stand for monomials, and those monomials."""
        if len(self._tables) > 1:
            columns, tables = zip(*self._tables, strict=True)
            self._tables = [(np.concatenate(columns), Monomials.concatenate(tables))]
        return self._tables[0]

    @cached_property
    def index(self) -> dict[Monomial, int]:
        columns, monomials = self.monomials()
        return dict(zip(monomials, columns.tolist(), strict=True))

    def columns_of(self, distinct: Monomials) -> Array:
        known_columns, known = self.monomials()
        found = known.find(distinct)
        columns = np.append(known_columns, -1)[found]
        columns[found < 0] = self._add(distinct.take(np.flatnonzero(found < 0)))
        return columns

    def column(self, monomial: Monomial) -> int:
        if monomial not in self.index:
            self._add(Monomials.of([monomial]))
        return self.index[monomial]

    def _add(self, new: Monomials) -> Array:
        model = self.model
        names = (
            product_names(new, model.names)
            if len(new) > 9
            else [f"prod({','.join(model.names[j] for j in m)})" for m in new]
        )
        columns = self.add_columns(names, *intervals.of_monomials(new, model.lower, model.upper))
        self._tables.append((columns, new))
        if "index" in self.__dict__:
            self.index.update(zip(new, columns.tolist(), strict=True))
        return columns

    def term(self, column: int) -> str:
        """A column's factors, as "(x,y)", for the names of what belongs to it."""
        name = self.name(column)
        return f"({name})" if column < self.model.num_variables else name.removeprefix("prod")

    def is_bounded(self, columns: Array) -> Array:
        return np.isfinite(self.lower[columns]) & np.isfinite(self.upper[columns])

    def has_bounded_factors(self, monomial: Iterable[int]) -> bool:
        return bool(self.is_bounded(np.fromiter(monomial, int)).all())

    def leave_bounds_to_rows(self, columns: Array) -> None:
        """Build the multilinear products among these columns without their bounds, which the rows must imply.

        A solver can then substitute them out. For a tree hull, that turns minutes into a second.
        """
        if not len(columns):
            return
        known, monomials = self.monomials()
        self._implied_bounds = np.intersect1d(
            columns, known[(monomials.degrees > 1) & (monomials.count(monomials.repeats) == 0)]
        )

    def build(self) -> Model:
        program = super().build()
        if len(self._implied_bounds):
            # The others need their bounds to be scaled by.
            free = self._implied_bounds[column_scales(program, SOLVED_UNSCALED)[self._implied_bounds] == 1]
            program.lower[free], program.upper[free] = -np.inf, np.inf
        return program

    def forward(self, x: Array) -> Array:
        """The lifted point of a point of the model. Columns that no filler knows stay NaN."""
        values = np.full(self.size, np.nan)
        columns, monomials = self.monomials()
        values[columns] = monomials.values(x)
        for fill in self.fillers:
            fill(values)
        return values


def require_bounds(model: Model, way_out: str) -> None:
    """Refuse a model with a product that cannot be relaxed."""
    products = model.products
    unbounded = ~model.bounded[products.factors]
    if unbounded.any():
        product, variable = int(products.owners[unbounded.argmax()]), products.factors[unbounded.argmax()]
        cause, cure = unbounded_cause(model, int(variable))
        raise InputError(
            f"{model.place_of(product)}: {spelt_product(model, products[product])} cannot be relaxed, "
            f"because {cause}.\n{cure}, or {way_out}."
        )
    with np.errstate(over="ignore"):
        reach = products.values(np.maximum(np.abs(model.lower), np.abs(model.upper)))
    if (reach > 1e200).any():
        product = int((reach > 1e200).argmax())
        raise InputError(
            f"{model.place_of(product)}: {spelt_product(model, products[product])} cannot be relaxed, "
            f"because it overflows within its factors' bounds.\nTighten them, or {way_out}."
        )
