"""Making a model fit for a file that every solver reads alike: safe names, no ranged rows, no bare constant."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from rml.model import Array, Model
from rml.model.names import Namer, extended_names
from rml.model.nesting import Tree, preorder

LONGEST_NAME = 240

_RESERVED = (
    r"e|e[0-9e.].*|bins|gens|ints|s\.[ci]\.|p\.i\.|subjectto|suchthat|range|"
    r"inf.*|nan.*|free|st\.?|s\.t\.|subject|such|to|that|end|endata|bounds?|bin|binary|binaries|gen|generals?"
    r"|gencons|int|integers?|semis?|sos|s[12]|min|max|m(?:in|ax)(?:imum|imi[sz]e)|lazy|user|pwl|pwlobj|scenario|nonlinear"
    r"|name|marker|rhs1?|rng1|bnd1|rows|columns|ranges|objsense|objname|quadobj|qmatrix|qcmatrix|qsection|indicators"
)
_SAFE = re.compile(
    rf"(?!(?:{_RESERVED})\Z)[a-z_][a-z0-9_.#(),{{}}]{{0,{LONGEST_NAME + 9}}}\Z", re.IGNORECASE | re.ASCII
)
_DIGITS_ALIKE = str.maketrans("0123456789", "1" * 10)


def safe_names(names: list[str]) -> list[str]:
    """The names, with each one that some reader would reject or misread replaced by a distinct look-alike."""
    # The names that rml makes differ in their digits only, so one look at each shape covers millions of them.
    shapes = "\n".join(names).translate(_DIGITS_ALIKE).split("\n")
    if len(shapes) == len(names) and all(map(_SAFE.match, set(shapes))):
        return names
    unsafe = [k for k, name in enumerate(names) if not _SAFE.match(name)]
    if not unsafe:
        return names
    namer, safe = Namer(names), list(names)
    for k in unsafe:
        letters = (c for c in unicodedata.normalize("NFKD", names[k]) if not unicodedata.combining(c))
        wish = re.sub(r"[^A-Za-z0-9_.#(),{}]", "_", "".join(letters).replace("[", "(").replace("]", ")"))[:LONGEST_NAME]
        safe[k] = namer.fresh(wish if _SAFE.match(wish) else f"_{wish}")
    return safe


def portable(model: Model, *, constant_as_variable: bool) -> Model:
    """The same model with safe names and one-sided or equality rows. Its first variables are the model's, in order."""
    model = _with_simple_rows(model)
    if (constant_as_variable and model.constant) or not model.num_variables:
        model = with_constant_variable(model)
    logic = [part.name for parts in (model.indicators, model.sos) for part in parts]
    rows = extended_names(["obj"], safe_names(model.row_names + logic))[1:]
    logic_names = iter(rows[model.num_rows :])
    return replace(
        model,
        names=safe_names(model.names),
        row_names=rows[: model.num_rows],
        indicators=tuple(replace(row, name=next(logic_names)) for row in model.indicators),
        sos=tuple(replace(sos, name=next(logic_names)) for sos in model.sos),
    )


def _with_simple_rows(model: Model) -> Model:
    low, high = np.isfinite(model.row_lower), np.isfinite(model.row_upper)
    ranged = low & high & (model.row_lower != model.row_upper)
    indicators = []
    for row in model.indicators:
        if row.lower == row.upper:
            indicators.append(row)
        else:
            indicators += [replace(row, upper=np.inf)] * bool(row.lower > -np.inf)
            indicators += [replace(row, lower=-np.inf)] * bool(row.upper < np.inf)
    model = replace(model, indicators=tuple(indicators))
    if (low | high).all() and not ranged.any():
        return model
    rows = np.repeat(np.arange(model.num_rows), (low | high).astype(int) + ranged)
    second = np.append(False, rows[1:] == rows[:-1])[: len(rows)]
    first = ranged[rows] & ~second
    suffixes = np.where(first, "_lo", np.where(second, "_hi", "")).tolist()
    return replace(
        model,
        matrix=model.matrix[rows],
        row_lower=np.where(second, -np.inf, model.row_lower[rows]),
        row_upper=np.where(first, np.inf, model.row_upper[rows]),
        row_names=[model.row_names[i] + suffix for i, suffix in zip(rows.tolist(), suffixes, strict=True)],
    )


def with_constant_variable(model: Model) -> Model:
    """Gurobi reads a bare constant in an .lp as the name of a variable, and HiGHS drops it if there is no variable."""
    n, matrix = model.num_variables, model.matrix
    return replace(
        model,
        names=[*model.names, Namer(model.names).fresh("objconst")],
        lower=np.append(model.lower, 1.0),
        upper=np.append(model.upper, 1.0),
        integer=np.append(model.integer, False),
        objective=np.insert(model.objective, n, model.constant),
        constant=0.0,
        matrix=csr_array(
            (matrix.data, matrix.indices + (matrix.indices >= n), matrix.indptr), (model.num_rows, matrix.shape[1] + 1)
        ),
    )


def number(value: float) -> str:
    """The shortest text that reads back as the same float."""
    return repr(float(value) + 0.0).removesuffix(".0")


def numbers(values: Array, signed: bool = False) -> Array:
    """Many numbers as text, each distinct one formatted once. `signed` gives the `+ 2 ` and `- 2 ` of a sum."""
    distinct, position = np.unique(values, return_inverse=True)
    texts = [f"{'-' if v < 0 else '+'} {number(abs(v))} " if signed else number(v) for v in distinct.tolist()]
    return np.array(texts, object)[position]


def tree_nodes(tree: Tree, names: list[str]) -> Iterator[tuple[str, str, int]]:
    """Gurobi's opcode, data and parent for each node."""
    for (operator, first, *_), parent in preorder(tree):
        data = names[first] if operator == "variable" else number(first) if operator == "number" else "-1"
        yield {"number": "CONSTANT", "power": "POW"}.get(operator, operator.upper()), data, parent


def relations(lower: Array, upper: Array) -> tuple[Array, Array]:
    """For one-sided and equality rows: 0 for =, 1 for <= or 2 for >=, and the right side."""
    return np.where(lower == upper, 0, np.where(np.isinf(lower), 1, 2)), np.where(np.isinf(lower), upper, lower)


def declared_bounds(model: Model) -> tuple[Array, Array]:
    """The bounds as files state them: for a semi-continuous variable, those of its nonzero range."""
    lower, upper = model.lower.copy(), model.upper.copy()
    for semi in model.semis:
        lower[semi.variable], upper[semi.variable] = semi.lower, semi.upper
    return lower, upper
