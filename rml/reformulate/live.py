"""A solver's live model of a formulation, and the original variables in it."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from rml.base.errors import InputError
from rml.grouping.triples import parse_product
from rml.model import Array, Monomial
from rml.model.definitions import completed
from rml.model.polynomial import Polynomial
from rml.presolve import Presolved
from rml.reformulate.editable import Editing
from rml.reformulate.lookup import elements_of, expression_value, is_variable, name_of, names_in
from rml.reformulate.reports import Solution
from rml.reformulate.solution_map import checked
from rml.solvers.protocol import Live


class _Eliminated:
    """Stands for a variable that presolve took out, or for an array that holds one.

    Like a gurobipy variable, it has a name and, once solved, a value.
    """

    def __init__(self, name: Any, variables: "OriginalVariables") -> None:
        vars(self).update(VarName=name, _variables=variables)

    VarName: Any
    _variables: "OriginalVariables"

    def __setattr__(self, attribute: str, value: Any) -> None:
        raise InputError(
            f"presolve took {self.VarName} out of the model, so its {attribute} cannot be set. "
            "Set it in the original model, or linearize with editable=True."
        )

    @property
    def X(self) -> Any:
        return self._variables.solution(partial(self._variables._live.values, best=True))[self.VarName]

    @property
    def PoolNX(self) -> Any:
        return self._variables.solution()[self.VarName]

    Xn = PoolNX


class OriginalVariables(Mapping[Any, Any]):
    """What `to_gurobi` and `to_scip` return beside the model: the original variables in it.

    A product that has a column is there too, as "x*y".
    """

    def __init__(
        self,
        presolved: Presolved,
        live: Live,
        product_column: Callable[[Monomial], tuple[int, float] | None],
        editing: Editing | None,
    ) -> None:
        self._presolved, self._live, self._editing, affine = presolved, live, editing, presolved.affine_map()
        self._product_column, self._unchanged = product_column, dict[str, int]()
        self._names, self._by_name = presolved.original.names[: presolved.original.num_own], dict[str, Any]()
        for name, source, offset, scale in zip(
            self._names, affine.source, affine.offset.tolist(), affine.scale.tolist(), strict=False
        ):
            if (offset, scale) == (0, 1):
                self._by_name[name], self._unchanged[name] = live.columns[source], int(source)
            elif live.constant and not math.isnan(offset):
                self._by_name[name] = live.constant(offset) if source < 0 else offset + scale * live.columns[source]
            else:
                self._by_name[name] = _Eliminated(name, self)

    def __getitem__(self, key: Any) -> Any:
        """What stands in the live model for a name, or for a variable or an expression of the source.

        An array, list or dictionary of them gives one of the same shape.
        """
        if isinstance(key, str) and key not in self._by_name and ("*" in key or "^" in key):
            return self._product(key)
        if (elements := elements_of(key)) is not None:
            return self._array(elements) if elements.ndim else self[elements.item()]
        if isinstance(key, Mapping):
            return self._live.dictionary({index: self[member] for index, member in key.items()})
        if isinstance(key, list):
            return [self[member] for member in key]
        if not is_variable(key) and (value := expression_value(key, self._in_a_formula, self._by_name)) is not None:
            return value
        found = self._by_name[name_of(key, self._names)]
        if isinstance(found, _Eliminated) and self._live.constant and found.VarName in self._helpers:
            terms = [(c, [self._by_name[self._names[j]] for j in m]) for m, c in self._helpers[found.VarName].items()]
            if not any(isinstance(factor, _Eliminated) for _, factors in terms for factor in factors):
                return sum((math.prod(factors, start=c) for c, factors in terms), self._live.constant(0.0))
        return found

    def _product(self, product: str) -> Any:
        try:
            factors = [self._names[j] for j in parse_product(product, {name: j for j, name in enumerate(self._names)})]
        except InputError as error:
            raise KeyError(str(error)) from None
        if changed := [name for name in factors if name not in self._unchanged]:
            raise KeyError(f"presolve has replaced {changed[0]}, so {product} has no column. Use presolve=False.")
        found = self._product_column(tuple(sorted(self._unchanged[name] for name in factors)))
        if found is None:
            raise KeyError(f"{product} has no column. Linearize with a strategy under which it is made, or pin it.")
        return self._live.product(*found, [self._by_name[name] for name in factors])

    def _in_a_formula(self, key: Any) -> Any:
        if isinstance(found := self[key], _Eliminated):
            raise KeyError(f"presolve took {found.VarName} out of the model. Linearize with editable=True to keep it.")
        return found

    def _array(self, elements: Array) -> Any:
        members = np.fromiter(map(self.__getitem__, elements.flat), object, elements.size).reshape(elements.shape)
        if any(isinstance(member, _Eliminated) for member in members.flat):
            return _Eliminated(np.reshape(names_in(elements, self._names), elements.shape), self)
        is_plain = all(map(is_variable, members.flat))
        return self._live.array(members.tolist()) if self._live.array and is_plain else members

    @cached_property
    def _helpers(self) -> dict[str, Polynomial]:
        """Those that are polynomials in the model's own variables."""
        found, own = self._presolved.found, len(self._names)
        values = found.helpers.polynomials() if found else {}
        return {self._names[y]: value for y, value in values.items() if all(j < own for m in value for j in m)}

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_name)

    def __len__(self) -> int:
        return len(self._by_name)

    def solution(self, values: Callable[[list[Any]], Any] | None = None) -> Solution:
        """The solver's solution, checked on the original model. In Gurobi it follows `SolutionNumber`.

        In a callback, pass the function that gives the values of a list of columns, such as `model.cbGetSolution`.
        After an edit of an editable model, the objective has the new costs, and the check covers what cannot change.
        """
        values = values or partial(self._live.values, best=False)
        presolved, objective = self._presolved, self._live.edited_objective(values) if self._editing else None
        if self._editing and objective is not None:
            presolved = replace(presolved, original=self._editing.unchanging)
        x = completed(presolved.model, np.array(values(self._live.columns[: presolved.model.num_own]), float))
        solution = checked(presolved.original, presolved.backward(x))
        return solution if objective is None else replace(solution, objective=objective)


class LiveModel(NamedTuple):
    model: Any
    variables: OriginalVariables
