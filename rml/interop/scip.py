"""PySCIPOpt models in. It cannot hand an expression back, so the constraints are read from SCIP's own text of them."""

import math
import re
import tempfile
from pathlib import Path
from typing import Any

from rml.base.errors import InputError, warn
from rml.formats import trees
from rml.formats.lp_infix import Stuck, read_term, split_line
from rml.model import Model, Sos
from rml.model.canonical import OBJECTIVE
from rml.model.draft import Draft
from rml.model.names import distinct_names

_CONSTRAINT = re.compile(r"^\s*\[(\w+)\] <\w+>: (.*);$", re.MULTILINE)
_VARIABLE = re.compile(r"<(\w+)>(?:\[\w\])?")


def from_scip(source: Any) -> Model:
    """A PySCIPOpt model with its linear, nonlinear, AND, OR, SOS and indicator constraints. It stays unchanged."""
    import pyscipopt

    if not isinstance(source, pyscipopt.Model):
        raise InputError(f"a {type(source).__name__} is no PySCIPOpt model.")
    if source.getStage() != pyscipopt.SCIP_STAGE.PROBLEM:
        raise InputError("the model is empty, or SCIP has begun to solve it. Call its freeTransform() first.")
    (fresh := pyscipopt.Model()).hideOutput()
    defaults = fresh.getParams()
    changed = [name for name, value in source.getParams().items() if value != defaults.get(name, value)]
    changed += ["objective limit"] * (abs(source.getObjlimit()) < source.infinity()) + ["start"] * bool(
        source.getNSols()
    )
    if dropped := [name for name in changed if not name.startswith("display/")]:
        warn(f"rml takes the model without its {', '.join(dropped[:8])}. Pass them to solve or set them anew.")
    with tempfile.TemporaryDirectory(prefix="rml-") as folder:
        source.writeProblem(str(Path(folder, "m.cip")), genericnames=True, verbose=False)
        text = Path(folder, "m.cip").read_text(errors="replace")
    has_own_handler = any(name.startswith("constraints/") for name in source.getParams().keys() - defaults.keys())
    return _Reader(source, has_own_handler).read(text)


class _Reader:
    def __init__(self, source: Any, has_lazy_rows: bool) -> None:
        self._source, self._draft = source, Draft()
        self._draft.has_lazy_rows = has_lazy_rows
        listed = source.getVars()
        order = sorted(range(len(listed)), key=lambda k: listed[k].getIndex())
        self._names = [listed[k].name for k in order]
        for k in order:  # in the text they are x0, x1, ... in the order of that list
            variable, whole = listed[k], listed[k].vtype() in ("BINARY", "INTEGER")
            j = self._draft.declare(f"x{k}", variable.getLbOriginal(), variable.getUbOriginal(), whole)
            self._draft.term(OBJECTIVE, (j,), variable.getObj())
        self._position = {listed[k].ptr(): j for j, k in enumerate(order)}
        self._draft.term(OBJECTIVE, (), source.getObjoffset())
        self._draft.sense = "max" if source.getObjectiveSense() == "maximize" else "min"

    def read(self, text: str) -> Model:
        draft, constraints, statements = self._draft, self._source.getConss(), _CONSTRAINT.findall(text)
        if len(statements) != len(constraints):
            raise InputError("the model has a constraint that SCIP cannot write, such as one of your own handler's.")
        for constraint, (kind, body) in zip(constraints, statements, strict=True):
            try:
                self._add(constraint, kind, _VARIABLE.sub(r" \1 ", body))
            except InputError as error:
                raise InputError(f'row "{constraint.name}": {error}') from None
            if len(draft.index) > len(self._names):
                raise InputError(f'row "{constraint.name}" holds a negated variable. Write it as 1 - x.')
        draft.index = dict(zip(distinct_names(self._names, "x"), draft.index.values(), strict=True))
        return draft.build()

    def _add(self, constraint: Any, kind: str, body: str) -> None:
        source, draft, name = self._source, self._draft, constraint.name
        variables = re.findall(r"\bx\d+\w*", body)
        if kind in ("linear", "nonlinear"):
            row = draft.row(name, source.getLhs(constraint), source.getRhs(constraint))
            if kind == "linear" and all(variable in draft.index for variable in variables):
                for variable, value in zip(source.getConsVars(constraint), source.getConsVals(constraint), strict=True):
                    draft.term(row, (self._position[variable.ptr()],), value)
                return
            parts = re.split(r"<=|>=|==|\[free\]", body)
            tokens = ["(", *split_line(parts[len(parts) == 3], 0, lambda _: False), ")", "=", "="]
            try:
                draft.add(row, read_term(tokens, 0, draft)[0])
            except Stuck as stuck:
                raise InputError(stuck.cause or f'rml cannot read "{tokens[stuck.at]}" in it.') from None
        elif kind == "indicator":  # SCIP has made its row an ordinary one with a slack, which the switch sets to 0
            row = draft.row(name, -math.inf, 0.0)
            draft.term(row, (draft.variable(variables[1]),), 1.0)
            draft.switches[row] = draft.variable(variables[0]), int(re.split(r"=|->", body)[1])
        elif kind in ("SOS1", "SOS2"):
            members = tuple(map(draft.variable, variables))
            draft.sos.append(
                Sos(name or f"s{len(draft.sos)}", int(kind[3]), members, tuple(map(float, range(len(members)))))
            )
        elif kind in ("and", "or"):
            trees.define_logical(draft, name, 0, kind.upper(), variables[0], variables[1:])
        else:
            raise InputError(f"rml does not read constraints of the kind {kind}. Restate it with linear rows.")
