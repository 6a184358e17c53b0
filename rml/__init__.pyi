from . import plots as plots
from .api import find_products as find_products, postsolve as postsolve, tighten as tighten, write as write
from .base.errors import (
    InputError as InputError,
    RmlError as RmlError,
    RmlWarning as RmlWarning,
    SolverError as SolverError,
)
from .commands.bound import bound as bound
from .commands.compare import compare as compare
from .commands.explain import explain as explain
from .commands.frontier import frontier as frontier
from .commands.group import group as group, grouping_mip as grouping_mip, kernel as kernel
from .commands.inspection import inspect as inspect
from .commands.linearize import linearize as linearize
from .commands.solve import solve as solve
from .formats import read as read
from .generators import generate as generate
from .grouping.triples import TripleSet as TripleSet
from .interop.gurobi import from_gurobi as from_gurobi
from .interop.lazy import from_pyomo as from_pyomo, pyomo_transformation as pyomo_transformation
from .interop.plain import from_dict as from_dict, from_dimod as from_dimod
from .interop.scip import from_scip as from_scip
from .interop.sympy import from_sympy as from_sympy
from .model import Model as Model
from .model.building.builder import ModelBuilder as ModelBuilder
from .model.building.operators import (
    array as array,
    cos as cos,
    exp as exp,
    log as log,
    max as max,
    min as min,
    prod as prod,
    sin as sin,
    sqrt as sqrt,
    sum as sum,
    tanh as tanh,
)
from .model.building.tensors import polynomial as polynomial
from .reformulate.formulation import Formulation as Formulation
from .reformulate.reports import Result as Result

__version__: str
