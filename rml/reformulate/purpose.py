"""What a job is for."""

from enum import Enum, auto


class Purpose(Enum):
    SOLVE = auto()
    HINTS = auto()
    """The race for a start, a box and a bound that an export can carry."""
    PROBE = auto()
    """The race that chooses an export's recipe."""
    EXPORT = auto()
    BOUND = auto()
    GROUP = auto()
    """The grouping is the whole job, so its MIPs get the user's parameters and log."""

    @property
    def runs_solver(self) -> bool:
        """rml hands the formulation to a solver itself, and that needs most of the time."""
        return self in (Purpose.SOLVE, Purpose.HINTS, Purpose.PROBE)

    @property
    def serves_export(self) -> bool:
        """The result is for the user's own run of a solver."""
        return self not in (Purpose.SOLVE, Purpose.BOUND)
