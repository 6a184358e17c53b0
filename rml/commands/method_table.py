"""Every method, by the name that reports give it. The opening takes them in this order."""

from rml.methods import all_points as points
from rml.methods import (
    as_written,
    boxes,
    elimination,
    enumeration,
    hull_lp,
    intervals,
    refinement,
    tabu_search,
    tightening,
)
from rml.methods import bounded_search as descent
from rml.methods import interval_search as audit
from rml.methods import local_search as local
from rml.methods import on_recipe as recipes
from rml.methods import recipe as named
from rml.race.protocol import Estimate, Method
from rml.reformulate.job import Job

METHODS: dict[str, Method] = {
    "intervals": intervals,
    "elimination": elimination,
    "enumeration": enumeration,
    "all points": points,
    "interval search": audit,
    "tabu search": tabu_search,
    "hull LP": hull_lp,
    "bounded search": descent,
    "as written": as_written,
    "recipe": named,
    "refinement": refinement,
    "local search": local,
    "tightening": tightening,
    "boxes": boxes,
    "pairs": recipes.PAIRS,
    "term hulls": recipes.TERM_HULLS,
    "presolved": recipes.PRESOLVED,
}


def estimates(job: Job) -> dict[str, Estimate]:
    """Of the methods that apply."""
    return {name: estimate for name, method in METHODS.items() if (estimate := method.estimate(job))}
