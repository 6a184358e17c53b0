"""Finding a variable's name, or an expression's value, from whatever stands for it in the user's own library."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np

from rml.base.errors import InputError
from rml.formats.gurobi_text import expression_of, name_in_gurobi
from rml.model import Array, atoms
from rml.model.building.scalars import Expression

_ROW_NAMES = {"Constr": "ConstrName", "QConstr": "QCName", "GenConstr": "GenConstrName", "NLConstr": "NLCName"}


def _library(key: Any) -> str:
    return type(key).__module__.partition(".")[0]


def is_variable(key: Any) -> bool:
    """Whether it is one variable of the builder or of a solver, and no other expression."""
    if isinstance(key, Expression):
        return key._index() is not None
    return type(key).__name__ in ("Var", "Variable")


def elements_of(key: Any) -> Array | None:
    """The members of an array of the builder, NumPy or gurobipy, in its shape. None if the key is no array."""
    if _library(key) == "gurobipy" and hasattr(key, "shape") and not hasattr(key, "tolist"):
        members = [(key[index] if index else key).item() for index in np.ndindex(key.shape)]
    elif hasattr(key, "shape") and hasattr(key, "tolist") and (key.shape or not isinstance(key, np.generic)):
        members = key.tolist() if key.shape else [key.item()]
        for _ in key.shape[1:]:
            members = [member for line in members for member in line]
    else:
        return None
    return np.fromiter(members, object, len(members)).reshape(key.shape)


def name_of(key: Any, names: Sequence[str]) -> str:
    """`names` are the model's own, in order. Gurobi and SCIP let variables share a name, so theirs go by position."""
    if isinstance(key, Expression):
        return key._name()
    if _library(key) == "gurobipy" and type(key).__name__ in _ROW_NAMES:
        return name_in_gurobi(key, _ROW_NAMES[type(key).__name__])
    if _library(key) == "gurobipy" and type(key).__name__ == "Var":
        name, position = name_in_gurobi(key, "VarName"), key.index
    elif _library(key) == "pyscipopt" and hasattr(key, "getIndex"):
        name, position = key.name, key.getIndex()
    else:
        return str(key.name if _library(key) == "pyomo" else key)
    return names[position] if 0 <= position < len(names) and names[position].startswith(f"{name}#") else str(name)


def names_in(keys: Any, names: Sequence[str]) -> list[str]:
    """Of a variable, or of all those in an array, a dictionary or a list of such."""
    if (elements := elements_of(keys)) is not None:
        return [name_of(own, names) for own in elements.flat]
    if isinstance(keys, Mapping | list | tuple | Set):
        return [name for own in (keys.values() if isinstance(keys, Mapping) else keys) for name in names_in(own, names)]
    return [name_of(keys, names)]


def values_by_name(given: Mapping[Any, Any] | Iterable[tuple[Any, Any]], names: Sequence[str]) -> dict[str, float]:
    """From a dictionary or a list of pairs. An array or a dictionary of variables has the same of values, or one."""
    values: dict[str, float] = {}
    for key, value in given.items() if isinstance(given, Mapping) else given:
        if isinstance(key, Mapping):
            pairs = [(key[k], value[k]) for k in value] if isinstance(value, Mapping) else [([*key.values()], value)]
            values |= values_by_name(pairs, names)
        elif (elements := elements_of(key)) is not None or isinstance(key, list):
            shape, own = (len(key),) if elements is None else elements.shape, names_in(key, names)
            try:
                values |= zip(own, np.broadcast_to(np.asarray(value, float), shape).ravel().tolist(), strict=True)
            except ValueError:
                raise InputError(f"start has values of the shape {np.shape(value)} for {shape} variables.") from None
        else:
            values[name_of(key, names)] = value
    return values


def expression_value(key: Any, value_of: Callable[[Any], Any], known: Mapping[str, Any]) -> Any:
    """None if the key is no expression. `value_of` takes a name or a variable, and `known` has the model's names."""
    library, kind = _library(key), type(key).__name__
    if isinstance(key, Expression):
        symbols = key._builder._symbols
        return atoms.value_of(key._terms(), symbols.expressions.atoms, lambda j: value_of(symbols.names[j]))
    if library == "gurobipy" and kind == "NLExpr":
        terms, draft = expression_of(key, known)
        names = list(draft.index)
        return atoms.value_of(terms, draft.expressions.atoms, lambda j: value_of(names[j]))
    if library == "gurobipy" and kind == "QuadExpr":
        pairs = (key.getCoeff(k) * value_of(key.getVar1(k)) * value_of(key.getVar2(k)) for k in range(key.size()))
        return sum(pairs, value_of(key.getLinExpr()))
    if library == "gurobipy" and kind == "LinExpr":
        return sum((key.getCoeff(k) * value_of(key.getVar(k)) for k in range(key.size())), float(key.getConstant()))
    if library == "pyscipopt" and kind == "Expr":
        return sum((math.prod(map(value_of, term.vartuple), start=c) for term, c in key.terms.items()), 0.0)
    if library == "sympy" and not key.is_Atom and not key.is_Indexed:
        return float(key.subs({symbol: value_of(symbol) for symbol in key.free_symbols}))
    if library == "pyomo" and hasattr(key, "is_expression_type") and key.is_expression_type():
        from pyomo.core.expr import identify_variables, replace_expressions, value

        return float(value(replace_expressions(key, {id(own): value_of(own) for own in identify_variables(key)})))
    return None
