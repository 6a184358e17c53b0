"""Finding a variable's name, or an expression's value, from whatever stands for it in the user's own library."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from rml.model.building.builder import Expression


def name_of(key: Any, names: Sequence[str]) -> str:
    """`names` are the model's own, in order. Gurobi and SCIP let variables share a name, so theirs go by position."""
    library = type(key).__module__.partition(".")[0]
    if isinstance(key, Expression):
        return key._name()
    if library == "gurobipy" and hasattr(key, "VarName"):
        name, position = key.VarName, key.index
    elif library == "pyscipopt" and hasattr(key, "getIndex"):
        name, position = key.name, key.getIndex()
    else:
        return str(key.name if library == "pyomo" else key)
    return names[position] if 0 <= position < len(names) and names[position].startswith(f"{name}#") else str(name)


def expression_value(key: Any, values: Mapping[str, float], value_of: Callable[[Any], float]) -> float | None:
    """None if the key is no expression. `value_of` gives that of one of the library's variables."""
    library, kind = type(key).__module__.partition(".")[0], type(key).__name__
    if isinstance(key, Expression):
        return key._value(values)
    if library == "gurobipy" and kind == "QuadExpr":
        pairs = (key.getCoeff(k) * value_of(key.getVar1(k)) * value_of(key.getVar2(k)) for k in range(key.size()))
        return sum(pairs, value_of(key.getLinExpr()))
    if library == "gurobipy" and kind == "LinExpr":
        return float(key.getConstant() + sum(key.getCoeff(k) * value_of(key.getVar(k)) for k in range(key.size())))
    if library == "pyscipopt" and kind == "Expr":
        return float(sum(math.prod(map(value_of, term.vartuple), start=c) for term, c in key.terms.items()))
    if library == "sympy" and not key.is_Atom and not key.is_Indexed:
        return float(key.subs({symbol: value_of(symbol) for symbol in key.free_symbols}))
    if library == "pyomo" and hasattr(key, "is_expression_type") and key.is_expression_type():
        from pyomo.core.expr import identify_variables, replace_expressions, value

        return float(value(replace_expressions(key, {id(own): value_of(own) for own in identify_variables(key)})))
    return None
