"""An exact export with partitions, against SCIP on the polynomial and against the same export without them."""

import math

import rml
from tests.support import random_spec, solve_file


def exact_with_partitions(seed, options, folder):
    """Either "stronger", "same bound", or what is wrong."""
    spec = random_spec(seed, kinds=("binary", "integer", "continuous", "continuous", "continuous"))
    model, optimum = spec.model(), spec.optimum()
    options = options | {"form": "miqcp", "presolve": seed % 2 == 0}
    pieces = {"partitions": 2 + seed % 3} | ({"partition_only": ["v0", "v2"]} if seed % 5 == 0 else {})
    plain, partitioned = rml.linearize(model, **options), rml.linearize(model, **options, **pieces)
    if not partitioned.write(folder / "m.lp").exact:
        return "wrong: not exact"
    found = solve_file("scip", folder / "m.lp")
    if not math.isclose(found, optimum, rel_tol=1e-4, abs_tol=1e-4):
        return f"wrong: the optimum is {found}, not {optimum}"
    weak, strong = (
        model.sign * rml.bound(form.program, strategy="seq", presolve=False).bound for form in (plain, partitioned)
    )
    room = 1e-6 * max(1, abs(weak))
    return (
        f"wrong: {strong} is under {weak}"
        if strong < weak - room
        else "stronger"
        if strong > weak + room
        else "same bound"
    )
