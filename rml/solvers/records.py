"""One record for each solver: what it accepts, its files, and how far it is trusted. Other code asks the record."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from rml.solvers import hint_files
from rml.solvers.hint_files import Command, Files, Hinted


@dataclass(frozen=True)
class Solver:
    name: str
    title: str
    package: str
    """The one that its back end, `rml.solvers.NAME`, imports. It is empty if rml only exports for the solver."""
    gap_parameter: str
    hint_files: Callable[[Hinted], tuple[Files, Command]]
    nonlinear: bool = True
    """It takes products and functions. If not, it takes MILPs only."""
    convex_only: bool = False
    """Its quadratic rows must be convex."""
    reads_logic: bool = True
    """Its readers take SOS and indicator rows."""
    reads_semis: bool = True
    """Its readers take semi-continuous and semi-integer variables right."""
    formats: tuple[str, ...] = (".lp", ".mps")
    """Those that its own program reads."""
    global_search: Mapping[str, object] = field(default_factory=dict)
    """The setting without which it refuses a nonconvex model, or stops at a local optimum."""
    reads_trees: bool = False
    """Its .lp and .mps files hold functions and products of any degree."""
    takes_cuts: bool = True
    """Inside its tree, from a callback."""
    has_first_order: bool = False
    """Its back end solves large LPs by a first-order method."""
    takes_env: bool = False
    """The option `env` is for it."""
    prefers_pairs: bool = False
    """It is mostly quicker on pairs than on its own trees, even where factors have no bounds."""
    groups_well: bool = False
    """On continuous products no fixed grouping beats its own, and its cuts do the work of term hulls."""
    wants_sums_whole: bool = True
    """It is quicker on x·(y + z) than on x·y + x·z."""
    free_licence: tuple[int, int] | None = None
    """The most variables or rows that it admits, and the most variables once anything is nonlinear."""
    in_objective_units: tuple[str, ...] = ()
    """Its parameters whose values are those of the objective."""
    cutoffs: tuple[str, ...] = ()
    """Those of them that make it ignore worse points, so that its "infeasible" says nothing about the model."""
    errs_on_huge_functions: bool = False
    """With functions beside very large terms it has proved wrong optima, and a different one in each run."""
    errs_on_sos_beside_indicators: bool = False
    """It has proved wrong optima on such models, with and without its presolve."""

    @property
    def takes_functions(self) -> bool:
        """In some file that rml writes."""
        return self.reads_trees or ".nl" in self.formats


HIGHS = Solver(
    "highs",
    "HiGHS",
    "highspy",
    "mip_rel_gap",
    hint_files.for_highs,
    nonlinear=False,
    reads_logic=False,
    takes_cuts=False,
    has_first_order=True,
    in_objective_units=("objective_bound", "objective_target", "mip_abs_gap"),
    cutoffs=("objective_bound",),
)
SCIP = Solver(
    "scip",
    "SCIP",
    "pyscipopt",
    "limits/gap",
    hint_files.for_scip,
    formats=(".lp", ".mps", ".pip", ".nl"),
    in_objective_units=("limits/primal", "limits/dual", "limits/absgap"),
    errs_on_sos_beside_indicators=True,
)
GUROBI = Solver(
    "gurobi",
    "Gurobi",
    "gurobipy",
    "MIPGap",
    hint_files.for_gurobi,
    reads_trees=True,
    takes_env=True,
    prefers_pairs=True,
    groups_well=True,
    wants_sums_whole=False,
    free_licence=(2000, 200),
    in_objective_units=("Cutoff", "BestObjStop", "BestBdStop", "MIPGapAbs", "PoolGapAbs"),
    cutoffs=("Cutoff",),
    errs_on_huge_functions=True,
)
CPLEX = Solver(
    "cplex",
    "CPLEX",
    "",
    "CPXPARAM_MIP_Tolerances_MIPGap",
    hint_files.for_cplex,
    convex_only=True,
    reads_semis=False,
    global_search={"CPXPARAM_OptimalityTarget": 3},
)
XPRESS = Solver("xpress", "Xpress", "", "MIPRELSTOP", hint_files.for_xpress, reads_semis=False)
COPT = Solver("copt", "COPT", "", "RelGap", hint_files.for_copt, reads_semis=False, global_search={"NonConvex": 2})
SOLVERS = {solver.name: solver for solver in (HIGHS, SCIP, GUROBI, CPLEX, XPRESS, COPT)}
FOR_LINEAR, FOR_ANY = HIGHS, SCIP
"""What rml uses unless it is told otherwise."""
_UNNAMED = replace(FOR_ANY, errs_on_sos_beside_indicators=False)


def record(name: str) -> Solver:
    """An export for no solver in particular has what SCIP takes, which is the common part of every format."""
    return SOLVERS.get(name, _UNNAMED)
