"""SOS, indicator and semi-continuous parts, restated for solvers that lack them."""

from dataclasses import replace
from itertools import product

import numpy as np

from rml.base import numerics
from rml.base.errors import InputError
from rml.model import Array, Indicator, Model, Sos, intervals
from rml.model.extension import Extension
from rml.model.rows import Rows


def semis_as_indicators(model: Model) -> Model:
    if not model.semis:
        return model
    extension = Extension(model)
    added = []
    for semi, switch in zip(model.semis, extension.add_binaries("on", len(model.semis)).tolist(), strict=True):
        name, terms = model.names[semi.variable], ((semi.variable,), (1.0,))
        away = (semi.lower, np.inf) if semi.lower > 0 else (-np.inf, semi.upper)
        zero = (-np.inf, 0.0) if semi.lower > 0 else (0.0, np.inf)
        added += [Indicator(name, switch, 1, *terms, *away), Indicator(name, switch, 0, *terms, *zero)]
    return replace(extension.build(), semis=(), indicators=(*model.indicators, *added))


def without_sos_beside_indicators(model: Model) -> Model:
    """If it has indicators, each SOS becomes more of them, with a binary for each window that may be nonzero."""
    if not (model.sos and (model.indicators or model.semis)):
        return model
    extension, added = Extension(model), []
    for sos in model.sos:
        members, windows = _windows(extension, sos)
        free = windows if sos.order == 1 else extension.add_binaries(f"free({sos.name})", len(members))
        for k, member in enumerate(members.tolist()):
            if sos.order > 1:
                holding = windows[max(0, k - sos.order + 1) : k + 1]
                extension.add_rows("sos", Rows.dense([free[k], *holding], [-1.0, *[1.0] * len(holding)], 0.0, 0.0))
            added.append(Indicator(sos.name, int(free[k]), 0, (member,), (1.0,), 0.0, 0.0))
    return replace(extension.build(), sos=(), indicators=(*model.indicators, *added))


def _windows(extension: Extension, sos: Sos) -> tuple[Array, Array]:
    """Its members by weight, and binaries that choose one run of neighbours among them."""
    members = np.array(sos.variables, int)[np.argsort(sos.weights, kind="stable")]
    windows = extension.add_binaries(sos.name, max(1, len(members) - sos.order + 1))
    extension.add_rows("sos", Rows.dense(windows, 1.0, 1.0, 1.0))
    return members, windows


def logic_as_rows(model: Model) -> Model:
    """An equivalent model with binaries and big-M rows, each M taken from the stated bounds."""
    if not model.has_logic:
        return model
    model = semis_as_indicators(model)
    extension = Extension(model)
    for row in model.indicators:
        columns, coefficients = np.array(row.variables, int), np.array(row.coefficients)
        for sign, side in ((1.0, row.upper), (-1.0, -row.lower)):
            if side < np.inf:
                excess = _largest(model, row.name, columns, sign * coefficients) - side
                excess = max(excess, 0.0)
                weight, shift = (excess, excess) if row.value else (-excess, 0.0)
                extension.add_rows(
                    "indicator", Rows.dense([*columns, row.switch], [*sign * coefficients, weight], upper=side + shift)
                )
    for sos in model.sos:
        members, windows = _windows(extension, sos)
        for k, member in enumerate(members):
            holding = windows[max(0, k - sos.order + 1) : k + 1]
            for sign in (1.0, -1.0):
                most = _largest(model, sos.name, members[k : k + 1], np.array([sign]))
                extension.add_rows("sos", Rows.dense([member, *holding], [sign, *[-most] * len(holding)], upper=0.0))
    return replace(extension.build(), sos=(), indicators=())


def largest_big_m(model: Model) -> tuple[float, str, int] | None:
    """Of those in `logic_as_rows`: its size, the name of its part, and the variable whose bound adds most to it."""
    model, sizes = semis_as_indicators(model), list[tuple[float, str, int]]()
    reach = np.maximum(np.abs(model.lower), np.abs(model.upper))
    for row in (row for row in model.indicators if row.variables):
        columns, coefficients = np.array(row.variables, int), np.array(row.coefficients)
        widest = int(columns[(np.abs(coefficients) * reach[columns]).argmax()])
        for sign, side in ((1.0, row.upper), (-1.0, -row.lower)):
            if side < np.inf:
                sizes.append((_largest(model, row.name, columns, sign * coefficients) - side, row.name, widest))
    for sos in model.sos:
        for j, sign in product(sos.variables, (1.0, -1.0)):
            sizes.append((_largest(model, sos.name, np.array([j]), np.array([sign])), sos.name, j))
    return max(sizes, default=None)


def with_logic_columns(program: Model, restated: Model, x: Array) -> Array:
    """A point of the program, with the switches of its semi-continuous variables, and NaN for other new columns."""
    x = np.append(x, np.full(restated.num_variables - len(x), np.nan))
    semis = {(program.names[semi.variable], (semi.variable,)) for semi in program.semis}
    for row in restated.indicators:
        if row.switch >= program.num_variables and (row.name, row.variables) in semis:
            x[row.switch] = abs(x[row.variables[0]]) > numerics.FEASIBLE
    return x


def _largest(model: Model, part: str, columns: Array, coefficients: Array) -> float:
    most = intervals.scaled((model.lower[columns], model.upper[columns]), coefficients)[1]
    if np.isinf(most).any():
        name = model.names[columns[np.isinf(most).argmax()]]
        raise InputError(
            f"{model.origin.prefix}HiGHS needs bounds on {name} for the SOS, "
            f'indicator or semi-continuous part "{part}". '
            f"Give {name} both bounds, or use --solver scip or gurobi."
        )
    return float(most.sum())
