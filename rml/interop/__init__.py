"""Models from gurobipy, Pyomo, SymPy, dimod and plain dictionaries."""
