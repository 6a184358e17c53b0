"""Random expression trees, with an evaluation and renderings that share no code with rml."""

import math
import operator

import rml

UNARY = ("sqrt", "exp", "log", "sin", "cos", "tanh", "abs")
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def random_tree(random, names, depth):
    """No subtree is constant, so that every tree is accepted."""
    if depth == 0:
        return ("variable", str(random.choice(names)))
    left = random_tree(random, names, int(random.integers(max(0, depth - 2), depth)))
    kind = random.choice(["unary", "power", "arithmetic", "extreme"], p=[0.25, 0.15, 0.52, 0.08])
    if kind == "unary":
        return (str(random.choice(UNARY)), left)
    if kind == "power":
        return ("^", left, ("number", float(random.choice([-2, -1, -0.5, 0.25, 1.5, 2, 2, 3]))))
    right = ("number", float(random.choice([-2.5, -1, 0.5, 1, 3])))
    if random.random() < 0.7 and (other := random_tree(random, names, depth - 1)) != left:
        right = other
    operands = (left, right) if random.random() < 0.5 else (right, left)
    return (str(random.choice(["min", "max"] if kind == "extreme" else list("++-**/"))), *operands)


def fold(tree, variables, library):
    """The tree in any library's expressions."""
    kind, *operands = tree
    if kind in ("variable", "number"):
        return variables[operands[0]] if kind == "variable" else operands[0]
    values = [fold(operand, variables, library) for operand in operands]
    return (ARITHMETIC | {"^": operator.pow, "abs": abs} | library)[kind](*values)


def library_of(module, **others):
    return {name: getattr(module, name) for name in UNARY if name != "abs"} | others


def value(tree, point):
    """None outside the domain, and at the edge of what floats hold."""
    try:
        result = fold(tree, point, library_of(math, min=min, max=max) | {"^": math.pow})
    except (ValueError, ZeroDivisionError, OverflowError):
        return None
    return result if abs(result) < 1e100 else None


def text(tree):
    kind, *operands = tree
    if kind in ("variable", "number"):
        return operands[0] if kind == "variable" else f"({operands[0]})"
    parts = [text(operand) for operand in operands]
    return f"({parts[0]}{kind}{parts[1]})" if kind in "+-*/^" else f"{kind}({','.join(parts)})"


def built(objective, bounds, integer=(), rows=(), sense="min"):
    builder = rml.ModelBuilder()
    x = {
        name: (builder.integer if name in integer else builder.continuous)(name, *span) for name, span in bounds.items()
    }
    library = library_of(rml, min=rml.min, max=rml.max)
    (builder.minimize if sense == "min" else builder.maximize)(fold(objective, x, library))
    for tree, upper in rows:
        builder.add(fold(tree, x, library) <= upper)
    return builder.build()
