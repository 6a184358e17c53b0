"""Every method, by the name that reports give it. The opening takes them in this order."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

from rml.base.errors import InputError
from rml.methods import (
    all_points,
    as_written,
    bounded_search,
    boxes,
    convexity,
    elimination,
    enumeration,
    hull_lp,
    interval_search,
    intervals,
    local_search,
    recipe,
    refinement,
    squares,
    tabu_search,
    taylor_search,
    tightening,
)
from rml.methods.on_recipe import OnRecipe
from rml.race.protocol import Method
from rml.reformulate.options import Options
from rml.reformulate.recipes import PAIRS, PRESOLVED, TERM_HULLS

AS_WRITTEN, LOCAL_SEARCH, TIGHTENING = "as written", "local search", "tightening"
BOXES, SQUARES, INTERVAL_SEARCH = "boxes", "squares", "interval search"
METHODS: dict[str, Method] = {
    "intervals": intervals,
    "elimination": elimination,
    "enumeration": enumeration,
    "all points": all_points,
    INTERVAL_SEARCH: interval_search,
    "tabu search": tabu_search,
    "hull LP": hull_lp,
    "bounded search": bounded_search,
    "convexity": convexity,
    AS_WRITTEN: as_written,
    "recipe": recipe,
    "refinement": refinement,
    "Taylor search": taylor_search,
    LOCAL_SEARCH: local_search,
    TIGHTENING: tightening,
    BOXES: boxes,
    SQUARES: squares,
    **{name: OnRecipe(name) for name in (PAIRS, TERM_HULLS, PRESOLVED)},
}


SEARCHES = {name for name, method in METHODS.items() if not isinstance(method, OnRecipe)} - {
    AS_WRITTEN,
    "recipe",
    "refinement",
}
"""The methods that do not run the user's solver."""


def chosen_methods(options: Options) -> dict[str, Method]:
    wanted = set(METHODS) if options.methods is None else _named("--methods", options.methods)
    wanted -= _named("--skip-methods", options.skip_methods)
    return {name: method for name, method in METHODS.items() if name in wanted}


def _named(flag: str, given: str | Sequence[str]) -> set[str]:
    spelt, names = {name.lower(): name for name in METHODS} | {"tabu walks": "tabu search"}, set()
    for word in filter(str.strip, given.split(",") if isinstance(given, str) else map(str, given)):
        if (key := " ".join(re.split(r"[\s_-]+", word.strip().lower()))) not in spelt:
            hint = "".join(f" Did you mean {spelt[match]}?" for match in get_close_matches(key, spelt, 1))
            raise InputError(f'{flag} has "{word.strip()}".{hint} The methods are {", ".join(METHODS)}.')
        names.add(spelt[key])
    return names
