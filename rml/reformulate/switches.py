"""A binary times a variable without a bound, stated by two indicators.

A solver takes a binary of 1e-7 for 0, and an amount without a bound can make any product of that. So y = b · x becomes
b = 1 -> y = x and b = 0 -> y = 0. In a convex row the product stays, since the square of x holds it down there.
"""

from dataclasses import replace

import numpy as np

from rml.base.errors import InputError
from rml.model import Array, Indicator, Model
from rml.model.canonical import entries, with_terms
from rml.model.convexity import convex_parts
from rml.model.extension import Extension
from rml.model.memo import per_model
from rml.model.wording import spelt, unbounded_cause
from rml.presolve.implied_bounds import implied_bounds
from rml.presolve.reduction import Infeasible


@per_model
def open_switches(program: Model) -> Array:
    """Those of the program's products that are a binary times a variable which neither bounds nor rows hold."""
    if program.degree != 2 or program.defined or not _is_open(program).any():
        return np.empty(0, int)
    try:
        bounded = reduction.model if (reduction := implied_bounds(program)) else program
    except Infeasible:
        return np.empty(0, int)
    rows, terms, _ = entries(program)
    in_nonconvex = np.isin(
        program.num_variables + np.arange(len(program.products)), terms[~convex_parts(program)[rows]]
    )
    return np.flatnonzero(_is_open(program) & _is_open(bounded) & in_nonconvex)


def _is_open(program: Model) -> Array:
    pairs = program.products.factors.reshape(-1, 2)
    return np.asarray(program.binary[pairs].any(axis=1) & ~program.bounded[pairs].all(axis=1))


def _switch_and_amount(program: Model, product: int) -> tuple[int, int]:
    a, b = program.products[product]
    return (a, b) if program.binary[a] else (b, a)


def switches_as_indicators(program: Model) -> Model:
    """Its first variables and rows are the program's."""
    if not len(products := open_switches(program)):
        return program
    n, extension, indicators = program.num_variables, Extension(program), []
    pairs = [_switch_and_amount(program, product) for product in products.tolist()]
    names = [f"prod({program.names[b]},{program.names[x]})" for b, x in pairs]
    columns = extension.add_columns(names, *(end[n + products] for end in program.term_bounds()))
    for y, name, (b, x) in zip(columns.tolist(), names, pairs, strict=True):
        indicators.append(Indicator(f"on({name})", b, 1, (x, y), (-1.0, 1.0), 0.0, 0.0))
        indicators.append(Indicator(f"off({name})", b, 0, (y,), (1.0,), 0.0, 0.0))
    wider = extension.build()
    rows, terms, values = entries(wider)
    replacement = np.arange(len(wider.terms))
    replacement[wider.num_variables + products] = columns
    table = wider.terms.take(replacement[terms])
    return replace(with_terms(wider, rows, table, values), indicators=(*program.indicators, *indicators))


def refuse_open_switches(program: Model, kind: str) -> None:
    """For a format that holds no indicators."""
    if len(products := open_switches(program)):
        switch, amount = _switch_and_amount(program, int(products[0]))
        cause, cure = unbounded_cause(program, amount)
        raise InputError(
            f"{program.place_of(int(products[0]))}: {spelt(program, program.names[amount])} is switched by "
            f"{program.names[switch]}, and {cause}. Solvers prove wrong optima on such a product, and {kind} files "
            f"hold no indicator to state it by.\n{cure}, write .lp or .mps, or name --form miqcp to keep the product."
        )
