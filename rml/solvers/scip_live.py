"""A PySCIPOpt model for the user to go on with. It refuses to be solved after an edit that it cannot honour."""

import re
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyscipopt

from rml.model import Model
from rml.solvers import edits
from rml.solvers.edits import Edit
from rml.solvers.protocol import Hints, Live
from rml.solvers.scip import apply_hints, load


class _Snapshot:
    """PySCIPOpt cannot hand every constraint back, so they are compared in SCIP's own text of them."""

    def __init__(self, model: Any) -> None:
        self.variables = {variable.getIndex(): variable for variable in model.getVars()}
        self.bounds = {j: (own.getLbOriginal(), own.getUbOriginal()) for j, own in self.variables.items()}
        self.kinds = {j: own.vtype() for j, own in self.variables.items()}
        self.costs = {j: own.getObj() for j, own in self.variables.items()}
        self.objective = model.getObjectiveSense(), model.getObjoffset()
        with tempfile.TemporaryDirectory(prefix="rml-") as folder:
            model.writeProblem(str(Path(folder, "m.cip")), verbose=False)
            text = Path(folder, "m.cip").read_bytes().partition(b"\nCONSTRAINTS\n")[2]
        self.rows = Counter(line for line in text.splitlines() if line.endswith(b";"))

    def edits_until(self, now: "_Snapshot") -> Iterator[Edit]:
        if not self.kinds.items() <= now.kinds.items():
            yield Edit("a variable was removed, or its type was changed")
            return
        if self.objective != now.objective or not self.costs.items() <= now.costs.items():
            yield Edit("the objective was changed")
        for line in [*(self.rows - now.rows)][:1]:
            name = re.split(rb"[<>]", line)[1].decode(errors="replace")
            yield Edit(f'the row "{name}" was changed or removed')
        before, after = (np.array([own.bounds[j] for j in self.bounds]).reshape(-1, 2).T for own in (self, now))
        yield from edits.of_bounds([variable.name for variable in self.variables.values()], before, after)
        if now.rows - self.rows or len(now.variables) > len(self.variables):
            yield Edit("a row or a variable was added", only_adds=True)


class GuardedModel(pyscipopt.Model):
    def guard(self, loss: str) -> None:
        self._rml_built, self._rml_loss, self._rml_handlers = _Snapshot(self), loss, list[Edit]()

    def _check(self) -> None:
        edits.refuse([*self._rml_built.edits_until(_Snapshot(self)), *self._rml_handlers], self._rml_loss)

    def includeConshdlr(self, *arguments: Any, **named: Any) -> None:
        self._rml_handlers.append(Edit("a constraint handler was added", only_adds=True))
        super().includeConshdlr(*arguments, **named)

    def optimize(self) -> None:
        self._check()
        super().optimize()

    def optimizeNogil(self) -> None:
        self._check()
        super().optimizeNogil()

    def solveConcurrent(self) -> None:
        self._check()
        super().solveConcurrent()


def live(model: Model, hints: Hints, loss: str) -> Live:
    """With the names of this model. `getVal` takes expressions too."""
    scip = GuardedModel()
    apply_hints(scip, hints)
    columns = load(scip, model, hints, named=True).variables
    scip.guard(loss)
    return Live(
        scip, columns, lambda variables, _: [*map(scip.getVal, variables)], lambda value: pyscipopt.Expr() + value
    )
