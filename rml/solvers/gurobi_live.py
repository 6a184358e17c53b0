"""A gurobipy model for the user to go on with. It refuses to be solved after an edit that it cannot honour."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, cast

import gurobipy as gp
import numpy as np
from gurobipy import GRB
from scipy.sparse import csr_array

from rml.formats.gurobi_text import name_in_gurobi
from rml.formats.portable import safe_names
from rml.model import Array, Model
from rml.solvers import edits
from rml.solvers.edits import Allowance, Change, Edit
from rml.solvers.gurobi import add_rows, build, explained, set_unless_chosen, settings_for
from rml.solvers.protocol import Hints, Live


class _Kind(NamedTuple):
    getter: str
    name: str
    attributes: tuple[str, ...] = ()
    """Those that are part of the mathematics."""


_KINDS = {
    "variable": _Kind("getVars", "VarName", ("Obj", "VType", "LB", "UB")),
    "row": _Kind("getConstrs", "ConstrName", ("RHS", "Sense")),
    "quadratic row": _Kind("getQConstrs", "QCName", ("QCRHS", "QCSense")),
    "general constraint": _Kind("getGenConstrs", "GenConstrName"),
    "SOS": _Kind("getSOSs", ""),
    "nonlinear row": _Kind("getNLConstrs", "NLCName", ("NLCRHS", "NLCSense")),
}
Labels = dict[str, list[str | None]]
"""By kind, the name with which each part was built. It is None for a part that the user has added."""


class _Snapshot:
    def __init__(self, model: Any) -> None:
        model.update()
        # Gurobi 13 has no nonlinear rows.
        self.parts: dict[str, list[Any]] = {kind: getattr(model, own.getter, list)() for kind, own in _KINDS.items()}
        self.values = {
            attribute: np.array(model.getAttr(attribute, self.parts[kind]) if self.parts[kind] else [])
            for kind, own in _KINDS.items()
            for attribute in own.attributes
        }
        self.matrix = csr_array(model.getA() if model.NumVars and model.NumConstrs else (0, model.NumVars))
        self.sense, self.constant = model.ModelSense, model.ObjCon
        self.pairs = dict(model.getQ().todok().items()) if model.NumQNZs else {}
        self.extras = model.NumObj > 1, model.NumPWLObjVars, model.NumScenarios, _has_nonlinear_objective(model)

    def names(self) -> Labels:
        return {
            kind: [name_in_gurobi(part, own.name) if own.name else "" for part in self.parts[kind]]
            for kind, own in _KINDS.items()
        }

    def positions_in(self, other: "_Snapshot", kind: str) -> Array:
        """Where each part stands there, or -1."""
        position = {id(part): k for k, part in enumerate(other.parts[kind])}
        return np.array([position.get(id(part), -1) for part in self.parts[kind]], int)

    def objective_at(self, values: Callable[[list[Any]], Any]) -> float:
        x = np.array(values(self.parts["variable"]))
        return float(self.constant + self.values["Obj"] @ x + sum(c * x[a] * x[b] for (a, b), c in self.pairs.items()))

    def edits_until(self, now: "_Snapshot", labels: Labels) -> Iterator[Edit]:
        count = len(self.parts["variable"])
        if (self.positions_in(now, "variable") != np.arange(count)).any():
            yield Edit("a variable was removed")
            return
        if self.extras != now.extras:
            yield Edit("the objective was made nonlinear, or the model got further objectives or scenarios")
        costs = [(own.values["Obj"][:count].tolist(), own.sense, own.constant, own.pairs) for own in (self, now)]
        if costs[0] != costs[1]:
            yield Edit("the objective was changed", Change.COSTS)
        for j in np.flatnonzero(self.values["VType"] != now.values["VType"][:count]):
            yield Edit(f"the type of {labels['variable'][j]} was changed")
        before, after = (np.array([own.values[side][:count] for side in ("LB", "UB")]) for own in (self, now))
        yield from edits.of_bounds(labels["variable"], before, after)
        for kind in list(_KINDS)[1:]:
            yield from self._edits_of_rows(now, kind, labels[kind])
        if any((now.positions_in(self, kind) < 0).any() for kind in _KINDS):
            yield Edit("a row or a variable was added", Change.ADDITION)

    def _edits_of_rows(self, now: "_Snapshot", kind: str, names: list[str | None]) -> Iterator[Edit]:
        positions = self.positions_in(now, kind)
        left, is_changed = np.flatnonzero(positions >= 0), positions < 0
        for attribute in _KINDS[kind].attributes if len(left) else ():
            is_changed[left] |= self.values[attribute][left] != now.values[attribute][positions[left]]
        if kind == "row" and len(left):
            before = self.matrix[left]
            before.resize(len(left), now.matrix.shape[1])
            is_changed[left] |= np.diff((before != now.matrix[positions[left]]).indptr) > 0
        for name in (names[k] for k in np.flatnonzero(is_changed)):
            if name is not None:
                yield Edit(f'the {kind} "{name}" was changed or removed', Change.ROW, name)


def _has_nonlinear_objective(model: Any) -> bool:
    try:
        return model.getNLObj() is not None
    except (AttributeError, gp.GurobiError):
        return False


class GuardedModel(gp.Model):
    def guard(self, allowance: Allowance, labels: Labels | None = None, earlier: Sequence[Edit] = ()) -> None:
        self._rml_built, self._rml_allowance, self._rml_earlier = _Snapshot(self), allowance, earlier
        self._rml_labels = labels or self._rml_built.names()
        self._rml_is_solving, self._rml_edited = False, cast(_Snapshot | None, None)

    def _edits(self, now: _Snapshot) -> list[Edit]:
        return [*self._rml_earlier, *self._rml_built.edits_until(now, self._rml_labels)]

    def _labels(self, now: _Snapshot) -> Labels:
        return {
            kind: [known[k] if k >= 0 else None for k in now.positions_in(self._rml_built, kind).tolist()]
            for kind, known in self._rml_labels.items()
        }

    def _prepare(self, *more: Edit) -> None:
        allowance, so_far = self._rml_allowance, self._edits(now := _Snapshot(self))
        allowance.refuse([*so_far, *more])
        if rows := allowance.rows_for([*so_far, *more]):
            labels, added = self._labels(now), add_rows(self, rows, gp.MVar.fromlist(self.getVars()))
            self.guard(allowance, labels | {"row": labels["row"] + ["mccormick"] * len(added)}, so_far)
        self._rml_edited = now if so_far else None

    def optimize(self, callback: Callable[[Any, int], object] | None = None, *more: Any, **named: Any) -> None:
        is_lazy = callback is not None and bool(self.Params.LazyConstraints)
        self._prepare(*([Edit("the callback may add lazy rows", Change.ADDITION)] if is_lazy else []))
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
        now, twin = _Snapshot(self), super().copy(*arguments, **named)
        twin.__class__ = GuardedModel
        twin.guard(replace(self._rml_allowance), self._labels(now), self._edits(now))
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
    if allowance.rows is not None and target.Params.IgnoreNames:  # an edit finds its row by name
        target.Params.IgnoreNames = 0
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

    def edited_objective(read: Callable[[list[Any]], Any]) -> float | None:
        return target._rml_edited.objective_at(read) if target._rml_edited else None

    return Live(target, columns, values, edited_objective, product, array=gp.MVar.fromlist, dictionary=gp.tupledict)
