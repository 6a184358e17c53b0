"""A formulation as a PySCIPOpt model that the user goes on with."""

import numpy as np

from rml.model import Model
from rml.presolve import Presolved
from rml.reformulate.live import LiveModel, OriginalVariables
from rml.solvers import Hints
from rml.solvers.scip import build, constant


def live_model(program: Model, presolved: Presolved, hints: Hints) -> LiveModel:
    """A variable that presolve fixed or replaced is an expression, which `getVal` takes too."""
    target, columns = build(program, hints)
    own = columns[: presolved.model.num_variables]
    variables = OriginalVariables(
        presolved,
        own,
        lambda: np.array([target.getVal(column) for column in own]),
        lambda offset, scale, column: constant(offset) if column is None else offset + scale * column,
    )
    return LiveModel(target, variables)
