"""Finding a variable's name from whatever stands for it in the user's own library."""

from collections.abc import Sequence
from typing import Any

from rml.model.builder import Expression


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
