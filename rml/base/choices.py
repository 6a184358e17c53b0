"""The statuses and forms that reports name. Each is also its own string, which is what JSON and comparisons see."""

from enum import StrEnum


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
