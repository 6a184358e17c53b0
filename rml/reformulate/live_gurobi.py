"""A formulation as a gurobipy model that the user goes on with."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rml.errors import InputError
from rml.formats.portable import safe_names
from rml.model import Model
from rml.presolve import Presolved
from rml.reformulate.reports import Solution
from rml.reformulate.solution_map import checked
from rml.solvers import Hints
from rml.solvers.gurobi import build, settings_for


def name_of(key: Any) -> str:
    return key if isinstance(key, str) else str(key.VarName)


class _Eliminated:
    """Stands for a variable that presolve took out.

    Like a gurobipy variable, it has a name and, once solved, a value.
    """

    def __init__(self, name: str, variables: "OriginalVariables") -> None:
        vars(self).update(VarName=name, _variables=variables)

    VarName: str
    _variables: "OriginalVariables"

    def __setattr__(self, attribute: str, value: Any) -> None:
        raise InputError(
            f"presolve took {self.VarName} out of the model, so its {attribute} cannot be set. "
            "Set it before from_gurobi, or linearize with presolve=False."
        )

    @property
    def X(self) -> float:
        return self._variables.solution().solution[self.VarName]


class OriginalVariables(Mapping[Any, Any]):
    """The original variables, by name or by the gurobipy variable that they came from. Each has `.X` once solved."""

    def __init__(self, presolved: Presolved, columns: list[Any]) -> None:
        self._presolved, affine = presolved, presolved.affine_map()
        self._columns = columns[: self._presolved.model.num_variables]
        original = self._presolved.original
        same = (affine.offset == 0) & (affine.scale == 1)
        self._by_name = {
            name: columns[source] if kept else _Eliminated(name, self)
            for name, source, kept in zip(original.names[: original.num_own], affine.source, same, strict=False)
        }

    def __getitem__(self, key: Any) -> Any:
        return self._by_name[name_of(key)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_name)

    def __len__(self) -> int:
        return len(self._by_name)

    def solution(self) -> Solution:
        """Gurobi's solution, checked on the original model."""
        return checked(
            self._presolved.original, self._presolved.backward(np.array([column.X for column in self._columns]))
        )


class LiveModel(NamedTuple):
    model: Any
    variables: OriginalVariables


def live_model(program: Model, presolved: Presolved, hints: Hints, environment: Any) -> LiveModel:
    # Gurobi takes any name of up to 255 characters.
    names, rows = (
        [name if len(name.encode()) < 250 else safe for name, safe in zip(own, safe_names(own), strict=True)]
        for own in (program.names, program.row_names)
    )
    target, columns = build(replace(program, names=names, row_names=rows), hints, environment, named=True)
    for name, value in settings_for(hints).items():
        target.setParam(name, value)
    return LiveModel(target, OriginalVariables(presolved, columns))
