"""The one table that says who gets what: every method, by the name that reports give it, with its first shares.

`rml.race.schedule` says what becomes of a share. The methods above the solver open the race, in this order. One whose
cost is counted does so only if that fits its share.
"""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from typing import NamedTuple

from rml.base.errors import InputError
from rml.methods import (
    all_points,
    annealing,
    as_written,
    bounded_search,
    boxes,
    convexity,
    elimination,
    enumeration,
    geometric,
    hull_lp,
    interval_search,
    intervals,
    local_search,
    logarithms,
    recipe,
    reduced_costs,
    refinement,
    regions,
    squares,
    taylor_search,
    tightening,
)
from rml.methods.on_recipe import OnRecipe
from rml.race.protocol import Entry, Method
from rml.reformulate.options import Options
from rml.reformulate.purpose import Purpose
from rml.reformulate.recipes import AS_WRITTEN, LOGARITHMS, PAIRS, PRESOLVED, TERM_HULLS
from rml.reformulate.row_recipe import ROWS

TIGHTENING, SQUARES, REDUCED_COSTS = "tightening", "squares", "reduced costs"
_LOW, _USUAL, _HIGH = 0.1, 0.3, 0.6


class Line(NamedTuple):
    """A method, and its share for each purpose. With None it does not take part."""

    method: Method
    solve: float | None
    hints: float | None


# fmt: off
PORTFOLIO = {
    #                       method                 solve   hints
    "intervals":       Line(intervals,             _LOW,   _LOW),
    "elimination":     Line(elimination,           _USUAL, _USUAL),
    "all points":      Line(all_points,            _USUAL, _USUAL),
    "enumeration":     Line(enumeration,           _USUAL, _USUAL),
    "convexity":       Line(convexity,             _HIGH,  _HIGH),
    "geometric":       Line(geometric,             _HIGH,  _HIGH),
    "hull LP":         Line(hull_lp,               _HIGH,  _HIGH),
    REDUCED_COSTS:     Line(reduced_costs,         _HIGH,  _HIGH),
    "Taylor search":   Line(taylor_search,         _USUAL, _USUAL),
    "interval search": Line(interval_search,       _LOW,   _LOW),
    LOGARITHMS:        Line(logarithms,            _HIGH,  _USUAL),
    AS_WRITTEN:        Line(as_written,            _HIGH,  _USUAL),
    "recipe":          Line(recipe,                _HIGH,  None),
    "refinement":      Line(refinement,            _HIGH,  None),
    "annealing":       Line(annealing,             _HIGH,  _HIGH),
    "regions":         Line(regions,               _USUAL, _USUAL),
    "local search":    Line(local_search,          _USUAL, _HIGH),
    "bounded search":  Line(bounded_search,        _HIGH,  _HIGH),
    "boxes":           Line(boxes,                 _LOW,   _USUAL),
    SQUARES:           Line(squares,               _HIGH,  _USUAL),
    TIGHTENING:        Line(tightening,            _LOW,   _LOW),
    ROWS:              Line(OnRecipe(ROWS),        _USUAL, None),
    PAIRS:             Line(OnRecipe(PAIRS),       _LOW,   None),
    TERM_HULLS:        Line(OnRecipe(TERM_HULLS),  _LOW,   None),
    PRESOLVED:         Line(OnRecipe(PRESOLVED),   _LOW,   None),
}
# fmt: on
TRIAL_SHARE = 0.01
"""In a probe only trials of the solver run, and each has this."""


def entries_for(purpose: Purpose, options: Options) -> dict[str, Entry]:
    """The methods that take part, less those that the options leave out."""
    wanted = set(PORTFOLIO) if options.methods is None else _named("--methods", options.methods)
    wanted -= _named("--skip-methods", options.skip_methods)
    shares = {name: getattr(line, purpose.name.lower()) for name, line in PORTFOLIO.items() if name in wanted}
    return {name: Entry(PORTFOLIO[name].method, share) for name, share in shares.items() if share}


def _named(flag: str, given: str | Sequence[str]) -> set[str]:
    spelt, names = {name.lower(): name for name in PORTFOLIO}, set()
    for word in filter(str.strip, given.split(",") if isinstance(given, str) else map(str, given)):
        if (key := " ".join(re.split(r"[\s_-]+", word.strip().lower()))) not in spelt:
            hint = "".join(f" Did you mean {spelt[match]}?" for match in get_close_matches(key, spelt, 1))
            raise InputError(f'{flag} has "{word.strip()}".{hint} The methods are {", ".join(PORTFOLIO)}.')
        names.add(spelt[key])
    return names
