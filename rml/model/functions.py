"""The functions that a model may hold beside its polynomial core. Each has one argument.

A quotient a / b is a · b⁻¹, and max(a, b) is b + max(a - b, 0), so one argument is enough. Outside its domain a
function's value is NaN here, which the check of a point turns into "infeasible". Intervals are rounded outwards.
"""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

Kind = Literal["power", "exp", "log", "sin", "cos", "tanh", "abs", "min", "max"]
Span = tuple[float, float]
EVERYTHING: Span = (-math.inf, math.inf)

SLOPES = {"abs": (-1.0, 1.0), "max": (0.0, 1.0), "min": (1.0, 0.0)}
"""Of the functions that have a kink: left and right of 0."""

_ROUNDING = 2.0**-48
"""The relative error allowed for one library call: 16 units in the last place, where libraries keep to 4."""


@dataclass(frozen=True)
class Function:
    """The variable `result` equals a function of the variable `argument`. min and max compare it with 0."""

    kind: Kind
    result: int
    argument: int
    exponent: float = 0.0
    """Of a power: -1, or a fraction."""
    row: str = ""
    """The row that first used it, or "" for the objective."""
    stands_for: str = ""
    """What the user wrote, if rml made this function as a part of it."""

    @property
    def is_reciprocal(self) -> bool:
        return self.kind == "power" and self.exponent == -1

    @property
    def label(self) -> str:
        return {-1.0: "division", 0.5: "sqrt"}.get(self.exponent, "power") if self.kind == "power" else self.kind

    @property
    def needs_nonnegative(self) -> bool:
        return self.kind == "log" or (self.kind == "power" and not self.is_reciprocal)

    @property
    def has_pole(self) -> bool:
        """The argument 0 is outside the domain."""
        return self.kind == "log" or self.exponent < 0

    def value(self, a: Any) -> Any:
        with np.errstate(all="ignore"):
            return np.where(a == 0, np.nan, self._limit(a)) if self.has_pole else self._limit(a)

    def _limit(self, a: Any) -> Any:
        """The value, or at a pole the limit from the side of that zero's sign."""
        if self.kind == "power":
            return np.power(a, self.exponent)
        if self.kind in ("min", "max"):
            return (np.minimum if self.kind == "min" else np.maximum)(a, 0.0)
        return getattr(np, self.kind)(a)

    def slope(self, a: Any) -> Any:
        """The derivative, or at a kink a subgradient."""
        with np.errstate(all="ignore"):
            match self.kind:
                case "power":
                    return self.exponent * np.power(a, self.exponent - 1)
                case "exp":
                    return np.exp(a)
                case "log":
                    return np.divide(1.0, a)
                case "sin":
                    return np.cos(a)
                case "cos":
                    return -np.sin(a)
                case "tanh":
                    return 1 - np.tanh(a) ** 2
                case "abs":
                    return np.sign(a)
                case _:
                    return (1 + np.sign(a) * (1 if self.kind == "max" else -1)) / 2

    def curvature(self, low: float, high: float) -> int:
        """1 if it is convex on the interval, -1 if concave, and 0 if neither."""
        side = 1 if low >= 0 else -1 if high <= 0 else 0
        match self.kind:
            case "power":
                return side if self.is_reciprocal else -1 if 0 < self.exponent < 1 else 1
            case "tanh":
                return -side
            case "sin" | "cos":
                least, most = self.image(low, high) or EVERYTHING
                return -1 if least >= 0 else 1 if most <= 0 else 0
            case _:
                return -1 if self.kind in ("log", "min") else 1

    def domain(self, low: float, high: float, whole: bool = False) -> Span | None:
        """The least closed interval around the arguments that have a value, or None. They may be known to be whole."""
        if self.needs_nonnegative:
            low = max(low, 0.0)
        if self.has_pole and whole:
            low, high = (1.0 if low == 0 else low), (-1.0 if high == 0 else high)
        return None if low > high or (self.has_pole and low == high == 0) else (low, high)

    def image(self, low: float, high: float) -> Span | None:
        """An interval that holds the values of all these arguments, or None if none of them has a value."""
        if (inside := self.domain(low, high)) is None:
            return None
        low, high = inside
        if self.is_reciprocal and low < 0 < high:
            return EVERYTHING
        with np.errstate(all="ignore"):
            ends = float(self._limit(low + 0.0)), float(self._limit(high or -0.0 if low < 0 else high + 0.0))
        least, most = min(ends), max(ends)
        if self.kind in ("abs", "min", "max"):
            return (0.0 if self.kind == "abs" and low < 0 < high else least), most
        least, most = _outwards(least, most)
        if self.kind in ("sin", "cos"):
            peak = math.pi / 2 if self.kind == "sin" else 0.0
            least = -1.0 if _passes(low, high, peak + math.pi) else least
            most = 1.0 if _passes(low, high, peak) else most
        return (max(least, -1.0), min(most, 1.0)) if self.kind in ("sin", "cos", "tanh") else (least, most)

    def preimage(self, values: Span, arguments: Span) -> Span:
        """An interval that holds those of the arguments whose value is among the values, which lie in their image."""
        least, most = values
        with np.errstate(all="ignore"):
            match self.kind:
                case "power" if self.is_reciprocal:
                    return self.image(least, most) or EVERYTHING
                case "power":
                    ends = sorted(np.power(np.maximum(values, 0.0) + 0.0, 1 / self.exponent).tolist())
                    return ends[0] * (1 - 1e-12), ends[1] * (1 + 1e-12)  # 1 / exponent is itself rounded
                case "exp":
                    return _outwards(*np.log(np.maximum(_outwards(least, max(most, 1e-300)), 0.0)).tolist())
                case "log":
                    return _outwards(*np.exp(_outwards(least, most)).tolist())
                case "tanh":
                    return _outwards(*np.arctanh(np.clip(_outwards(least, most), -1, 1)).tolist())
                case "abs":
                    return least if arguments[0] > -least else -most, -least if arguments[1] < least else most
                case "max":
                    return least if least > 0 else -math.inf, most
                case "min":
                    return least, most if most < 0 else math.inf
                case _:
                    return EVERYTHING


def _outwards(low: float, high: float) -> Span:
    """An end that has overflowed stands for a large finite number."""
    low, high = min(low, 1e300), max(high, -1e300)
    return low - _ROUNDING * abs(low), high + _ROUNDING * abs(high)


def _passes(low: float, high: float, phase: float) -> bool:
    """Whether the interval may hold phase + 2πk for some whole k."""
    if not high - low < 2 * math.pi:
        return True
    slack = 1e-9 + 1e-15 * max(abs(low), abs(high))
    return math.floor((high - phase) / (2 * math.pi) + slack) >= math.ceil((low - phase) / (2 * math.pi) - slack)
