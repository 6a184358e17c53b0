"""Reformulate polynomial optimization models for Gurobi, SCIP and HiGHS.

Names load on first use, so that a job imports only what it needs.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from rml.base.version import VERSION

if TYPE_CHECKING:
    from rml import plots
    from rml.api import find_products, postsolve, tighten
    from rml.base.errors import InputError, RmlError, RmlWarning, SolverError
    from rml.commands.bound import bound
    from rml.commands.compare import compare
    from rml.commands.explain import explain
    from rml.commands.frontier import frontier
    from rml.commands.group import group, grouping_mip, kernel
    from rml.commands.inspection import inspect
    from rml.commands.linearize import linearize
    from rml.commands.solve import solve
    from rml.formats import read
    from rml.generators import generate
    from rml.grouping.triples import TripleSet
    from rml.interop.gurobi import from_gurobi
    from rml.interop.lazy import from_pyomo, pyomo_transformation
    from rml.interop.plain import from_dict, from_dimod
    from rml.interop.scip import from_scip
    from rml.interop.sympy import from_sympy
    from rml.model import Model
    from rml.model.builder import ModelBuilder
    from rml.model.operators import cos, exp, log, sin, sqrt, tanh
    from rml.model.operators import max as max
    from rml.model.operators import min as min
    from rml.reformulate.formulation import Formulation
    from rml.reformulate.reports import Result
    from rml.solvers.files import write

__version__ = VERSION

# min and max are public too, but `from rml import *` must not replace Python's own.
__all__ = [
    "Formulation",
    "InputError",
    "Model",
    "ModelBuilder",
    "Result",
    "RmlError",
    "RmlWarning",
    "SolverError",
    "TripleSet",
    "bound",
    "compare",
    "cos",
    "exp",
    "explain",
    "find_products",
    "from_dict",
    "from_dimod",
    "from_gurobi",
    "from_pyomo",
    "from_scip",
    "from_sympy",
    "frontier",
    "generate",
    "group",
    "grouping_mip",
    "inspect",
    "kernel",
    "linearize",
    "log",
    "plots",
    "postsolve",
    "pyomo_transformation",
    "read",
    "sin",
    "solve",
    "sqrt",
    "tanh",
    "tighten",
    "write",
]

_HOMES = {
    "base.errors": ("InputError", "RmlError", "RmlWarning", "SolverError"),
    "formats": ("read",),
    "solvers.files": ("write",),
    "generators": ("generate",),
    "grouping.triples": ("TripleSet",),
    "interop.gurobi": ("from_gurobi",),
    "interop.lazy": ("from_pyomo", "pyomo_transformation"),
    "interop.plain": ("from_dict", "from_dimod"),
    "interop.scip": ("from_scip",),
    "interop.sympy": ("from_sympy",),
    "model": ("Model",),
    "model.builder": ("ModelBuilder",),
    "model.operators": ("cos", "exp", "log", "max", "min", "sin", "sqrt", "tanh"),
    "api": ("find_products", "postsolve", "tighten"),
    **{f"commands.{name}": (name,) for name in ("bound", "compare", "explain", "frontier", "linearize", "solve")},
    "commands.group": ("group", "grouping_mip", "kernel"),
    "reformulate.formulation": ("Formulation",),
    "commands.inspection": ("inspect",),
    "reformulate.reports": ("Result",),
}


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("rml.plots")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"rml.{home}"), name)
    raise AttributeError(f"module 'rml' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "max", "min", "__version__"]


if "pyomo.environ" in sys.modules:
    import_module("rml.interop.pyomo_solver")  # registers the solver and the transformation
