"""A gurobipy model for the user to go on with. It refuses to be solved after an edit that it cannot honour."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import gurobipy as gp
import numpy as np
from gurobipy import GRB
from scipy.sparse import csr_array

from rml.formats.portable import safe_names
from rml.model import Model
from rml.solvers import edits
from rml.solvers.edits import Allowance, Edit
from rml.solvers.gurobi import add_rows, build, explained, set_unless_chosen, settings_for
from rml.solvers.protocol import Hints, Live

_LISTS = {
    "variable": "getVars",
    "row": "getConstrs",
    "quadratic row": "getQConstrs",
    "general constraint": "getGenConstrs",
    "SOS": "getSOSs",
    "nonlinear row": "getNLConstrs",
}
_ATTRIBUTES = {
    "variable": ("VarName", "Obj", "VType"),
    "row": ("ConstrName", "RHS", "Sense"),
    "quadratic row": ("QCName", "QCRHS", "QCSense"),
    "nonlinear row": ("NLCName", "NLCRHS", "NLCSense"),
}
"""That of the name, and then those that are part of the mathematics."""


class _Snapshot:
    def __init__(self, model: Any) -> None:
        model.update()
        # Gurobi 13 has no nonlinear rows.
        self.parts: dict[str, list[Any]] = {kind: getattr(model, getter, list)() for kind, getter in _LISTS.items()}
        self.values = {
            (kind, attribute): model.getAttr(attribute, self.parts[kind])
            for kind, attributes in _ATTRIBUTES.items()
            for attribute in (attributes if self.parts[kind] else ())
        }
        self.bounds = np.array([model.getAttr(side, self.parts["variable"]) for side in ("LB", "UB")])
        self.matrix = csr_array(model.getA() if model.NumVars and model.NumConstrs else (0, model.NumVars))
        self.objective = (
            (model.ModelSense, model.ObjCon, model.NumObj > 1, model.NumPWLObjVars, model.NumScenarios),
            dict(model.getQ().todok().items()) if model.NumQNZs else {},
            _has_nonlinear_objective(model),
        )

    def edits_until(self, now: "_Snapshot") -> Iterator[Edit]:
        for kind, parts in self.parts.items():
            if [*map(id, parts)] != [*map(id, now.parts[kind][: len(parts)])]:
                yield Edit(f"a {kind} was removed")
                return
        for (kind, attribute), values in self.values.items():
            name = _ATTRIBUTES[kind][0]
            changed = [k for k, value in enumerate(values) if value != now.values[kind, attribute][k]]
            if changed and attribute != name:
                yield Edit(f'the {attribute} of the {kind} "{now.values[kind, name][changed[0]]}" was changed')
        if self.objective != now.objective:
            yield Edit("the objective was changed")
        count, old_rows = len(self.parts["variable"]), now.matrix[: self.matrix.shape[0]]
        if old_rows[:, count:].count_nonzero() or (old_rows[:, :count] != self.matrix).nnz:
            yield Edit("a coefficient of a row was changed")
        yield from edits.of_bounds(now.values.get(("variable", "VarName"), []), self.bounds, now.bounds[:, :count])
        for kind, parts in self.parts.items():
            if len(now.parts[kind]) > len(parts):
                yield Edit(f"a {kind} was added", only_adds=True)


def _has_nonlinear_objective(model: Any) -> bool:
    try:
        return model.getNLObj() is not None
    except (AttributeError, gp.GurobiError):
        return False


class GuardedModel(gp.Model):
    def guard(self, allowance: Allowance, earlier: tuple[Edit, ...] = ()) -> None:
        self._rml_built, self._rml_allowance, self._rml_earlier = _Snapshot(self), allowance, earlier
        self._rml_is_solving = False

    def _edits(self) -> list[Edit]:
        return [*self._rml_earlier, *self._rml_built.edits_until(_Snapshot(self))]

    def _prepare(self, *more: Edit) -> None:
        allowance, so_far = self._rml_allowance, self._edits()
        allowance.refuse([*so_far, *more])
        if rows := allowance.rows_for([*so_far, *more]):
            add_rows(self, rows, gp.MVar.fromlist(self.getVars()))
            self.guard(allowance, tuple(so_far))

    def optimize(self, callback: Callable[[Any, int], object] | None = None, *more: Any, **named: Any) -> None:
        is_lazy = callback is not None and bool(self.Params.LazyConstraints)
        self._prepare(*([Edit("the callback may add lazy rows", only_adds=True)] if is_lazy else []))
        failures: list[Exception] = []

        def strict_callback(model: Any, where: int) -> None:
            """Gurobi would go on after an exception, without the rows that the callback had yet to add."""
            assert callback
            try:
                callback(model, where)
            except Exception as failure:
                failures.append(failure)
                model.terminate()

        self._rml_is_solving = True
        try:
            super().optimize(strict_callback if is_lazy else callback, *more, **named)
        finally:
            self._rml_is_solving = False
        if failures:
            raise failures[0]

    def optimizeAsync(self, *arguments: Any, **named: Any) -> None:
        self._prepare()
        super().optimizeAsync(*arguments, **named)

    def optimizeBatch(self) -> Any:
        self._prepare()
        return super().optimizeBatch()

    def copy(self, *arguments: Any, **named: Any) -> Any:
        so_far, twin = self._edits(), super().copy(*arguments, **named)
        twin.__class__ = GuardedModel
        twin.guard(replace(self._rml_allowance), tuple(so_far))
        return twin


class _Product(gp.LinExpr):
    """A column whose value in the solution is not its product's. In rows it is that column, and `X` is the product."""

    def __init__(self, column: Any, factors: list[Any]) -> None:
        super().__init__(column)
        self._factors = factors

    @property
    def X(self) -> float:
        return float(math.prod(factor.X for factor in self._factors))

    def getValue(self) -> float:
        return self.X


def live(model: Model, hints: Hints, allowance: Allowance, environment: Any) -> Live:
    # Gurobi takes any name of up to 255 characters.
    names, rows = (
        [name if len(name.encode()) < 250 else safe for name, safe in zip(own, safe_names(own), strict=True)]
        for own in (model.names, model.row_names)
    )
    with explained():
        target = GuardedModel(env=environment)
    columns = build(target, replace(model, names=names, row_names=rows), hints, named=True)
    set_unless_chosen(target, settings_for(hints) | ({"LazyConstraints": 1} if model.origin.has_lazy_rows else {}))
    target.guard(allowance)

    def values(variables: list[Any], best: bool) -> list[float]:
        return list(target.getAttr(GRB.Attr.X if best or not target.Params.SolutionNumber else "PoolNX", variables))

    def product(j: int, scale: float, factors: list[Any]) -> Any:
        allowance.shows_products = True
        column = columns[j] if scale == 1 else scale * columns[j]
        if target._rml_is_solving or not target.SolCount:
            return column
        read = _Product(column, factors)
        return column if math.isclose(read.X, scale * columns[j].X, rel_tol=1e-6, abs_tol=1e-6) else read

    return Live(target, columns, values, product, array=gp.MVar.fromlist, dictionary=gp.tupledict)
