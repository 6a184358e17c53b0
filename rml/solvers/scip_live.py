"""A PySCIPOpt model for the user to go on with. It refuses to be solved after an edit that it cannot honour."""

import math
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import pairwise, starmap
from pathlib import Path
from typing import Any

import numpy as np
import pyscipopt

from rml.model import Model
from rml.solvers import edits
from rml.solvers.edits import Allowance, Change, Edit
from rml.solvers.protocol import Hints, Live
from rml.solvers.scip import apply_hints, load


class _Snapshot:
    """PySCIPOpt cannot hand every constraint back, so they are compared in SCIP's own text of them."""

    def __init__(self, model: Any) -> None:
        self.variables = {variable.getIndex(): variable for variable in model.getVars()}
        self.bounds = {j: (own.getLbOriginal(), own.getUbOriginal()) for j, own in self.variables.items()}
        self.kinds = {j: own.vtype() for j, own in self.variables.items()}
        self.costs = {j: own.getObj() for j, own in self.variables.items()}
        self.sense, self.constant = model.getObjectiveSense(), model.getObjoffset()
        with tempfile.TemporaryDirectory(prefix="rml-") as folder:
            model.writeProblem(str(Path(folder, "m.cip")), verbose=False)
            text = Path(folder, "m.cip").read_bytes().partition(b"\nCONSTRAINTS\n")[2]
        self.rows = Counter(line for line in text.splitlines() if line.endswith(b";"))

    def edits_until(self, now: "_Snapshot") -> Iterator[Edit]:
        if not self.kinds.items() <= now.kinds.items():
            yield Edit("a variable was removed, or its type was changed")
            return
        if self.sense != now.sense:
            yield Edit("the objective's sense was changed")  # SCIP holds a nonlinear objective from one side
        if self.constant != now.constant or not self.costs.items() <= now.costs.items():
            yield Edit("the objective was changed", Change.COSTS)
        for line in self.rows - now.rows:
            name = line.partition(b"<")[2].partition(b">:")[0].decode(errors="replace")
            yield Edit(f'the row "{name}" was changed or removed', Change.ROW, name)
        before, after = (np.array([own.bounds[j] for j in self.bounds]).reshape(-1, 2).T for own in (self, now))
        yield from edits.of_bounds([variable.name for variable in self.variables.values()], before, after)
        if now.rows - self.rows or len(now.variables) > len(self.variables):
            yield Edit("a row or a variable was added", Change.ADDITION)

    def objective_at(self, values: Callable[[list[Any]], Any]) -> float:
        return float(self.constant + np.dot(list(self.costs.values()), values(list(self.variables.values()))))


class GuardedModel(pyscipopt.Model):
    def guard(self, allowance: Allowance, columns: list[Any]) -> None:
        self._rml_built, self._rml_earlier = _Snapshot(self), list[Edit]()
        self._rml_allowance, self._rml_columns = allowance, columns
        self._rml_edited: _Snapshot | None = None

    def _prepare(self) -> None:
        allowance, columns = self._rml_allowance, self._rml_columns
        allowance.refuse(so_far := [*self._rml_built.edits_until(now := _Snapshot(self)), *self._rml_earlier])
        self._rml_edited = now if so_far else None
        if self.getStage() == pyscipopt.SCIP_STAGE.PROBLEM and (rows := allowance.rows_for(so_far)):
            for span, lower, upper in zip(starmap(slice, pairwise(rows.start)), rows.lower, rows.upper, strict=True):
                terms = zip(rows.values[span].tolist(), rows.columns[span], strict=True)
                total = pyscipopt.quicksum(value * columns[j] for value, j in terms)
                self.addCons(total >= lower if np.isfinite(lower) else total <= upper)
            self._rml_built, self._rml_earlier = _Snapshot(self), so_far

    def includeConshdlr(self, *arguments: Any, **named: Any) -> None:
        self._rml_earlier.append(Edit("a constraint handler was added", Change.ADDITION))
        super().includeConshdlr(*arguments, **named)

    def optimize(self) -> None:
        self._prepare()
        super().optimize()

    def optimizeNogil(self) -> None:
        self._prepare()
        super().optimizeNogil()

    def solveConcurrent(self) -> None:
        self._prepare()
        super().solveConcurrent()


def live(model: Model, hints: Hints, allowance: Allowance) -> Live:
    """With the names of this model. `getVal` takes expressions too."""
    scip = GuardedModel()
    apply_hints(scip, hints)
    columns = load(scip, model, hints, named=True).variables
    scip.guard(allowance, columns)

    def values(variables: list[Any], best: bool) -> list[float]:
        return [*map(scip.getVal, variables)]

    def product(j: int, scale: float, factors: list[Any]) -> Any:
        """If the column's value in the solution is not the product's, this is the product of the factors."""
        allowance.shows_products = True
        column, whole = columns[j] if scale == 1 else scale * columns[j], math.prod(factors)
        if scip.getStatus() == "unknown" or not scip.getNSols():
            return column
        return column if math.isclose(*values([column, whole], True), rel_tol=1e-6, abs_tol=1e-6) else whole

    def edited_objective(read: Callable[[list[Any]], Any]) -> float | None:
        return scip._rml_edited.objective_at(read) if scip._rml_edited else None

    return Live(scip, columns, values, edited_objective, product, lambda value: pyscipopt.Expr() + value)
