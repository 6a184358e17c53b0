"""A formulation as a gurobipy model that the user goes on with."""

from dataclasses import replace
from typing import Any

import numpy as np

from rml.formats.portable import safe_names
from rml.model import Model
from rml.presolve import Presolved
from rml.reformulate.live import LiveModel, OriginalVariables
from rml.solvers import Hints
from rml.solvers.gurobi import build, settings_for


def live_model(program: Model, presolved: Presolved, hints: Hints, environment: Any) -> LiveModel:
    # Gurobi takes any name of up to 255 characters.
    names, rows = (
        [name if len(name.encode()) < 250 else safe for name, safe in zip(own, safe_names(own), strict=True)]
        for own in (program.names, program.row_names)
    )
    target, columns = build(replace(program, names=names, row_names=rows), hints, environment, named=True)
    for name, value in settings_for(hints).items():
        target.setParam(name, value)
    own = columns[: presolved.model.num_variables]
    return LiveModel(target, OriginalVariables(presolved, own, lambda: np.array([column.X for column in own])))
