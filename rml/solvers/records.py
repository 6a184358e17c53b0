"""One record for each solver: what it accepts, its files, and how far it is trusted. Other code asks the record."""

from collections.abc import Callable
from dataclasses import dataclass

from rml.solvers import hint_files
from rml.solvers.hint_files import Files, Hinted


@dataclass(frozen=True)
class Solver:
    name: str
    title: str
    package: str
    """The one that its back end, `rml.solvers.NAME`, imports."""
    gap_parameter: str
    hint_files: Callable[[Hinted], tuple[Files, str]]
    nonlinear: bool = True
    """It takes products and functions. If not, it takes MILPs only."""
    reads_logic: bool = True
    """Its readers take SOS and indicator rows."""
    reads_trees: bool = False
    """Its .lp and .mps files hold functions and products of any degree."""
    takes_cuts: bool = True
    """Inside its tree, from a callback."""
    takes_env: bool = False
    """The option `env` is for it."""
    prefers_pairs: bool = False
    """It is mostly quicker on pairs than on its own trees, even where factors have no bounds."""
    errs_on_huge_functions: bool = False
    """With functions beside very large terms it has proved wrong optima, and a different one in each run."""


HIGHS = Solver(
    "highs",
    "HiGHS",
    "highspy",
    "mip_rel_gap",
    hint_files.for_highs,
    nonlinear=False,
    reads_logic=False,
    takes_cuts=False,
)
SCIP = Solver("scip", "SCIP", "pyscipopt", "limits/gap", hint_files.for_scip)
GUROBI = Solver(
    "gurobi",
    "Gurobi",
    "gurobipy",
    "MIPGap",
    hint_files.for_gurobi,
    reads_trees=True,
    takes_env=True,
    prefers_pairs=True,
    errs_on_huge_functions=True,
)
SOLVERS = {solver.name: solver for solver in (HIGHS, SCIP, GUROBI)}
FOR_LINEAR, FOR_ANY = HIGHS, SCIP
"""What rml uses unless it is told otherwise."""


def record(name: str) -> Solver:
    """An export for no solver in particular is one for SCIP, which takes the common part of every format."""
    return SOLVERS.get(name, FOR_ANY)
