"""Every list of choices, once: for the options, their types and the flags. Statuses and forms are also strings."""

from enum import StrEnum
from typing import Literal, get_args

StrategyName = Literal["auto", "seq", "greedy", "minlin", "best-bound", "full", "signed"]
MinLinMethod = Literal["search", "plain", "fpt"]
BestBoundMethod = Literal["search", "plain"]
FormName = Literal["auto", "miqcp", "milp", "relaxation", "qubo", "native"]
RunningSolver = Literal["highs", "scip", "gurobi"]
SolverName = Literal["auto", RunningSolver, "cplex", "xpress", "copt"]
Encoding = Literal["unary", "log"]
Recovery = Literal["active", "any", "auxiliary"]
OnInterrupt = Literal["return", "raise"]

CHOICES: dict[str, tuple[str, ...]] = {
    "strategy": get_args(StrategyName),
    "minlin_method": get_args(MinLinMethod),
    "best_bound_method": get_args(BestBoundMethod),
    "form": get_args(FormName),
    "solver": get_args(SolverName),
    "mip_solver": get_args(RunningSolver),
    "encoding": get_args(Encoding),
    "recover": get_args(Recovery),
    "on_interrupt": get_args(OnInterrupt),
}
"""By option."""
STRENGTHENINGS = ("row-products", "term-hull", "tree-hull", "flower", "running-intersection", "multilinear", "squares")


class Word(StrEnum):
    __repr__ = str.__repr__


class Status(Word):
    OPTIMAL = "optimal"
    TIME_LIMIT = "time_limit"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    INTERRUPTED = "interrupted"
    UNPROVED = "unproved"
    """It ended without a proof that holds up."""


class Form(Word):
    AUTO = "auto"
    MIQCP = "miqcp"
    MILP = "milp"
    RELAXATION = "relaxation"
    QUBO = "qubo"
    NATIVE = "native"
    """The model as it is."""
    MIXED = "mixed"
    """A MIQCP with linear rows for the products of binaries. Reports call it a MIQCP."""
