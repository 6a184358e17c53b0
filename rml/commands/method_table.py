"""Every method, by the name that reports give it. The opening takes them in this order."""

from rml.methods import (
    all_points,
    as_written,
    bounded_search,
    boxes,
    elimination,
    enumeration,
    hull_lp,
    interval_search,
    intervals,
    local_search,
    recipe,
    refinement,
    tabu_search,
    tightening,
)
from rml.methods.on_recipe import OnRecipe
from rml.race.protocol import Estimate, Method
from rml.reformulate.job import Job
from rml.reformulate.recipes import PAIRS, PRESOLVED, TERM_HULLS

METHODS: dict[str, Method] = {
    "intervals": intervals,
    "elimination": elimination,
    "enumeration": enumeration,
    "all points": all_points,
    "interval search": interval_search,
    "tabu search": tabu_search,
    "hull LP": hull_lp,
    "bounded search": bounded_search,
    "as written": as_written,
    "recipe": recipe,
    "refinement": refinement,
    "local search": local_search,
    "tightening": tightening,
    "boxes": boxes,
    **{name: OnRecipe(name) for name in (PAIRS, TERM_HULLS, PRESOLVED)},
}


def estimates(job: Job) -> dict[str, Estimate]:
    """Of the methods that apply."""
    return {name: estimate for name, method in METHODS.items() if (estimate := method.estimate(job))}
