"""A model: a polynomial core, and functions that define some of its variables.

It optimises `constant + objective @ terms(x)` subject to `row_lower <= matrix @ terms(x) <= row_upper`. The terms are
the variables, followed by the `products`: distinct monomials of degree 2 or more.

The programs that solvers get are models too, of degree 1 or 2.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Literal

import numpy as np
from scipy.sparse import csr_array, vstack

from rml.model import intervals
from rml.model.functions import Function
from rml.model.monomials import Array, Monomial, Monomials, describe

if TYPE_CHECKING:
    import pandas

Sense = Literal["min", "max"]


@dataclass(frozen=True)
class Sos:
    """At most `order` of the variables are nonzero, and those are neighbours by weight."""

    name: str
    order: int
    variables: tuple[int, ...]
    weights: tuple[float, ...]


@dataclass(frozen=True)
class Indicator:
    """A linear row that holds whenever the binary `switch` equals `value`."""

    name: str
    switch: int
    value: int
    variables: tuple[int, ...]
    coefficients: tuple[float, ...]
    lower: float
    upper: float


@dataclass(frozen=True)
class Semi:
    """A variable that is 0 or lies in [lower, upper]. Its bounds in the model span both cases."""

    variable: int
    lower: float
    upper: float


@dataclass(frozen=True)
class Origin:
    """Where a model came from, for error messages. The objective's line stands under the empty name."""

    path: str = ""
    lines: Mapping[str, int] = field(default_factory=dict)
    initial: Mapping[str, float] = field(default_factory=dict)
    """The values that the source suggests for its variables, by name."""
    has_lazy_rows: bool = False
    """A callback adds rows that the model does not hold, so no variable and no point may be taken from it."""
    has_ands: bool = False
    """Its products were written as conjunctions of literals."""

    def place(self, row: str = "") -> str:
        line = f":{self.lines[row]}" if row in self.lines else ""
        what = f'row "{row}"' if row else "the objective"
        return f"{self.path}{line}: {what}" if self.path else what

    @property
    def prefix(self) -> str:
        return f"{self.path}: " if self.path else ""


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """An optimization model, as `read` and the builder return it. It cannot be changed.

    Its objective and its rows are sums of terms, and each term is a variable or a product of variables.
    """

    names: list[str]
    """The variables' names, in the model's order."""
    lower: Array
    """Their lower bounds."""
    upper: Array
    """Their upper bounds."""
    integer: Array
    """It marks the variables that must be whole."""
    products: Monomials
    objective: Array
    constant: float
    sense: Sense
    """It is "min" or "max"."""
    matrix: csr_array
    row_lower: Array
    row_upper: Array
    row_names: list[str]
    """The rows' names, in the model's order."""
    sos: tuple[Sos, ...] = ()
    indicators: tuple[Indicator, ...] = ()
    semis: tuple[Semi, ...] = ()
    origin: Origin = Origin()
    functions: tuple[Function, ...] = ()
    defined: int = 0
    """How many of the last variables follow from the others, as `rml.model.definitions` describes."""

    def __getstate__(self) -> dict[str, object]:
        """Without what was worked out and remembered."""
        return {item.name: getattr(self, item.name) for item in fields(self)}

    @property
    def core(self) -> "Model":
        """The model that rml works on, defined variables included."""
        return self

    @property
    def flat(self) -> "Model":
        """The core with its sums multiplied out, if this is the model that a user holds. Triple sets speak of it."""
        return self

    @property
    def num_own(self) -> int:
        return self.num_variables - self.defined

    @property
    def num_own_rows(self) -> int:
        return self.num_rows - (self.defined - len(self.functions) if self.defined else 0)

    @property
    def is_linear(self) -> bool:
        return self.degree == 1 and not self.functions

    @property
    def num_variables(self) -> int:
        """The number of variables."""
        return len(self.lower)

    @property
    def num_rows(self) -> int:
        """The number of rows."""
        return len(self.row_lower)

    @property
    def degree(self) -> int:
        """The most factors in one monomial."""
        return max(self.products.max_degree, 1)

    @property
    def sign(self) -> float:
        """The factor that turns the objective into one to minimise."""
        return 1.0 if self.sense == "min" else -1.0

    @property
    def objective_unit(self) -> float:
        """What counts as 1 in absolute tolerances: less for an objective whose coefficients are all small."""
        return min(1.0, float(np.abs(self.objective).max(initial=0.0)) or 1.0)

    @property
    def binary(self) -> Array:
        return self.integer & (self.lower >= 0) & (self.upper <= 1)

    @property
    def bounded(self) -> Array:
        return np.isfinite(self.lower) & np.isfinite(self.upper)

    @property
    def has_bounded_factors(self) -> bool:
        return bool(self.bounded[self.in_products].all())

    @property
    def has_logic(self) -> bool:
        return bool(self.sos or self.indicators or self.semis)

    @cached_property
    def in_logic(self) -> Array:
        """Marks the variables of SOS, indicator and semi-continuous parts, which no step may change."""
        marked = np.zeros(self.num_variables, bool)
        marked[[j for sos in self.sos for j in sos.variables]] = True
        marked[[j for row in self.indicators for j in (row.switch, *row.variables)]] = True
        marked[[semi.variable for semi in self.semis]] = True
        return marked

    @cached_property
    def has_rigid_bounds(self) -> Array:
        """Marks the variables of those parts whose bounds must stay too. In an indicator's row they may tighten."""
        marked = replace(self, indicators=()).in_logic.copy()
        marked[[row.switch for row in self.indicators]] = True
        return marked

    @cached_property
    def in_functions(self) -> Array:
        """Marks the arguments and results of functions. Their bounds may tighten, but they must stay as they are."""
        marked = np.zeros(self.num_variables, bool)
        marked[[j for function in self.functions for j in (function.argument, function.result)]] = True
        return marked

    @property
    def irreplaceable(self) -> Array:
        return self.in_logic | self.in_functions

    @property
    def is_polynomial(self) -> bool:
        """Terms, rows and bounds are all there is to it."""
        return not self.has_logic and not self.functions

    @cached_property
    def in_products(self) -> Array:
        return np.bincount(self.products.factors, minlength=self.num_variables) > 0

    @cached_property
    def in_rows(self) -> Array:
        used = self.terms.take(np.flatnonzero(np.bincount(self.matrix.indices)))
        return np.bincount(used.factors, minlength=self.num_variables) > 0

    @cached_property
    def terms(self) -> Monomials:
        return Monomials.concatenate([Monomials.variables(self.num_variables), self.products])

    @property
    def entry_rows(self) -> Array:
        """For each stored entry of the matrix, its row."""
        return np.repeat(np.arange(self.num_rows), np.diff(self.matrix.indptr))

    def row(self, index: int) -> tuple[Array, Array]:
        """The terms of a row and their coefficients."""
        span = slice(*self.matrix.indptr[index : index + 2])
        return self.matrix.indices[span], self.matrix.data[span]

    def term_bounds(self) -> intervals.Interval:
        low, high = intervals.of_monomials(self.products, self.lower, self.upper)
        return np.concatenate([self.lower, low]), np.concatenate([self.upper, high])

    def term_values(self, x: Array) -> Array:
        return np.concatenate([x, self.products.values(x)])

    def value(self, x: Array) -> float:
        return float(self.constant + self.objective @ self.term_values(x))

    def with_rows(self, kept: Array) -> "Model":
        kept = np.flatnonzero(kept)
        return replace(
            self,
            matrix=self.matrix[kept],
            row_lower=self.row_lower[kept],
            row_upper=self.row_upper[kept],
            row_names=[self.row_names[i] for i in kept],
        )

    def with_row(self, name: str, coefficients: Array, lower: float, upper: float) -> "Model":
        return replace(
            self,
            matrix=vstack([self.matrix, csr_array(coefficients[None, :])], format="csr"),
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, upper),
            row_names=[*self.row_names, name],
        )

    def monomials(self) -> "pandas.DataFrame":
        """One line per monomial of degree 2 or more: `monomial`, `factors`, `degree`, `objective` and `rows`.

        `monomial` is a text such as "x*y^2", and `factors` the tuple ("x", "y", "y"). `objective` is its coefficient
        there, and `rows` maps the name of each row that holds it to its coefficient in that row.
        """
        import pandas

        model = self.flat
        by_term = model.matrix[:, model.num_variables :].tocsc()
        rows = [model.row_names[i] for i in by_term.indices]
        spans = map(slice, by_term.indptr[:-1], by_term.indptr[1:])
        return pandas.DataFrame(
            {
                "monomial": [describe(monomial, model.names, "*") for monomial in model.products],
                "factors": [tuple(model.names[j] for j in monomial) for monomial in model.products],
                "degree": model.products.degrees,
                "objective": model.objective[model.num_variables :],
                "rows": [dict(zip(rows[span], by_term.data[span].tolist(), strict=True)) for span in spans],
            }
        )

    def describe(self, monomial: Monomial) -> str:
        return describe(monomial, self.names)

    def place_of(self, product: int) -> str:
        """The file, line and row of the first use of a product."""
        uses = np.flatnonzero(self.matrix.indices == self.num_variables + product)
        if self.objective[self.num_variables + product] or not len(uses):
            return self.origin.place()
        return self.origin.place(self.row_names[self.entry_rows[uses[0]]])

    def _facts(self) -> dict[str, object]:
        binaries = int(self.binary.sum())
        return {
            "sense": self.sense,
            "variables": self.num_variables,
            "binary": binaries,
            "integer": int(self.integer.sum()) - binaries,
            "rows": self.num_rows,
            "products": len(self.flat.products),
            "degree": self.degree,
        } | ({"definitions": self.flat.defined} if self.flat.defined else {})

    def __repr__(self) -> str:
        return f"Model({', '.join(f'{key}={value}' for key, value in self._facts().items())})"

    def _repr_html_(self) -> str:
        return html_table(f"Model {self.origin.path}".strip(), self._facts())


def html_table(title: str, facts: Mapping[str, object], most: int = 30) -> str:
    """A two-column table for notebooks. Dollar signs are fenced off, or MathJax would typeset the user's names."""

    def text(value: object) -> str:
        return escape(str(value)).replace("$", "<span>$</span>")

    shown = list(facts.items())[:most]
    if len(facts) > most:
        shown.append(("…", f"{len(facts) - most} more"))
    rows = "".join(f"<tr><th>{text(key)}</th><td>{text(value)}</td></tr>" for key, value in shown)
    return f'<table class="tex2jax_ignore mathjax_ignore"><caption>{text(title)}</caption>{rows}</table>'
