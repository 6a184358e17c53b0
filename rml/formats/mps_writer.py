"""Writing free-format .mps files in the dialect that Gurobi, SCIP, HiGHS and CPLEX read alike."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array, csr_array, vstack

from rml.formats.lp_writer import CHUNK
from rml.formats.portable import declared_bounds, number, numbers, relations, tree_nodes
from rml.model import Model
from rml.model.nesting import Tree


def mps_text(model: Model, trees: dict[int, Tree]) -> Iterator[str]:
    model = _with_indicators_as_rows(model)
    kinds, sides = relations(model.row_lower, model.row_upper)
    yield "NAME rml\n" + ("OBJSENSE\n    MAX\n" if model.sense == "max" else "") + "ROWS\n N  obj\n"
    yield "".join(f" {'ELG'[kind]}  {name}\n" for kind, name in zip(kinds.tolist(), model.row_names, strict=True))
    yield "COLUMNS\n"
    yield from _columns(model)
    yield "RHS\n" + (f"    RHS1  obj  {number(-model.constant)}\n" if model.constant else "")
    stated = np.flatnonzero(sides)
    yield "".join(
        f"    RHS1  {model.row_names[i]}  {side}\n" for i, side in zip(stated, numbers(sides[stated]), strict=True)
    )
    yield "BOUNDS\n"
    yield from _bounds(model)
    if model.sos:
        yield "SOS\n"
    for sos in model.sos:
        yield f" S{sos.order} {sos.name}\n"
        yield from (f"    {model.names[j]}  {number(w)}\n" for j, w in zip(sos.variables, sos.weights, strict=True))
    yield from _quadratic(model)
    if model.indicators:
        yield "INDICATORS\n"
    yield from (f" IF {row.name}  {model.names[row.switch]}  {row.value}\n" for row in model.indicators)
    if trees or model.functions:
        yield "GENCONS\n"
    for k, function in enumerate(model.functions, 1):
        operands = [model.names[function.result], model.names[function.argument]] + ["0"] * (function.kind != "abs")
        yield f" {function.kind.upper()} kink#{k}\n" + "".join(f"    {operand}\n" for operand in operands)
    for k, (result, tree) in enumerate(trees.items(), 1):
        yield f" NL tree#{k}\n    {model.names[result]}\n"
        yield from (f"    {opcode}  {data}  {parent}\n" for opcode, data, parent in tree_nodes(tree, model.names))
    yield "ENDATA\n"


def _with_indicators_as_rows(model: Model) -> Model:
    """They come first: Gurobi's reader crashes on an indicator row that follows a quadratic one."""
    rows = model.indicators
    if not rows:
        return model
    shape = (1, model.matrix.shape[1])
    added = [csr_array((row.coefficients, row.variables, [0, len(row.variables)]), shape) for row in rows]
    return replace(
        model,
        matrix=vstack([*added, model.matrix], format="csr"),
        row_lower=np.append([row.lower for row in rows], model.row_lower),
        row_upper=np.append([row.upper for row in rows], model.row_upper),
        row_names=[row.name for row in rows] + model.row_names,
    )


def _columns(model: Model) -> Iterator[str]:
    n, rows = model.num_variables, model.row_names
    columns = csc_array(model.matrix[:, :n])
    in_marker = False
    for start in range(0, n, CHUNK):
        span = slice(start, min(start + CHUNK, n))
        block = columns[:, span]
        entries = [
            f"{rows[i]}  {value}\n" for i, value in zip(block.indices.tolist(), numbers(block.data), strict=True)
        ]
        starts, lines = block.indptr.tolist(), []
        facts = zip(model.names[span], numbers(model.objective[span]), model.integer[span].tolist(), strict=True)
        for k, (name, cost, integer) in enumerate(facts):
            if integer != in_marker:
                in_marker = integer
                lines.append(f"    MARKER  'MARKER'  '{'INTORG' if integer else 'INTEND'}'\n")
            if cost != "0" or starts[k] == starts[k + 1]:
                lines.append(f"    {name}  obj  {cost}\n")
            lines += [f"    {name}  {entry}" for entry in entries[starts[k] : starts[k + 1]]]
        yield "".join(lines)
    if in_marker:
        yield "    MARKER  'MARKER'  'INTEND'\n"


def _bounds(model: Model) -> Iterator[str]:
    """Both bounds, always: readers differ on the defaults of integers and of negative upper bounds."""
    lower, upper = declared_bounds(model)
    semis = {semi.variable for semi in model.semis}
    for j, (name, low, high) in enumerate(zip(model.names, numbers(lower), numbers(upper), strict=True)):
        first = f" MI BND1  {name}\n" if low == "-inf" else f" LO BND1  {name}  {low}\n"
        if j in semis:
            yield f"{first} {'SI' if model.integer[j] else 'SC'} BND1  {name}  {'1e+30' if high == 'inf' else high}\n"
        elif (low, high) == ("0", "1") and model.integer[j]:
            yield f" BV BND1  {name}\n"
        elif (low, high) == ("-inf", "inf"):
            yield f" FR BND1  {name}\n"
        else:
            yield first + (f" PL BND1  {name}\n" if high == "inf" else f" UP BND1  {name}  {high}\n")


def _quadratic(model: Model) -> Iterator[str]:
    n, names = model.num_variables, model.names
    left, right = model.products.factors.reshape(-1, 2).T.tolist()
    in_objective = np.flatnonzero(model.objective[n:])
    if len(in_objective):
        yield "QUADOBJ\n"
    for p in in_objective:
        value = model.objective[n + p] * (2 if left[p] == right[p] else 1)
        yield f"    {names[left[p]]}  {names[right[p]]}  {number(value)}\n"
    block, current = model.matrix[:, n:].tocoo(), -1
    for row, p, half in zip(block.row.tolist(), block.col.tolist(), numbers(block.data / 2), strict=True):
        header, current = (f"QCMATRIX  {model.row_names[row]}\n" if row != current else ""), row
        a, b = names[left[p]], names[right[p]]
        yield header + (
            f"    {a}  {a}  {number(2 * float(half))}\n" if a == b else f"    {a}  {b}  {half}\n    {b}  {a}  {half}\n"
        )
