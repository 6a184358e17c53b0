"""toulbar2 or CP-SAT on a binary polynomial model: binary_peer.py PEER FILE SECONDS.

The file is the JSON that contenders.py writes, with whole coefficients. Prints the answer as `rml solve --json` does.
"""

import json
import sys
import time


def cp_sat(model: dict, seconds: float) -> dict:
    from ortools.sat.python import cp_model

    program = cp_model.CpModel()
    x = [program.new_bool_var("") for _ in range(model["variables"])]
    products = {(j,): variable for j, variable in enumerate(x)}

    def total(terms: list) -> object:
        for factors, _ in terms:
            if tuple(factors) not in products:
                products[tuple(factors)] = y = program.new_bool_var("")
                program.add_bool_and([x[j] for j in factors]).only_enforce_if(y)
                program.add_bool_or([y, *(~x[j] for j in factors)])
        return cp_model.LinearExpr.weighted_sum([products[tuple(f)] for f, _ in terms], [c for _, c in terms])

    for terms, upper in model["rows"]:
        program.add(total(terms) <= upper)
    program.minimize(total(model["objective"]))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 1
    status = solver.solve(program)
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return {"solved": status == cp_model.OPTIMAL, "objective": solver.objective_value if found else None}


def toulbar2(model: dict, seconds: float) -> dict:
    """It takes linear rows only, so a product in a row gets a variable and a table that ties it."""
    import pytoulbar2

    network = pytoulbar2.CFN(resolution=0)
    products = {(j,): network.AddVariable(f"x{j}", range(2)) for j in range(model["variables"])}
    for factors, cost in model["objective"]:
        # Its wrapper loses the negative costs of tables over four or more variables, so each is shifted to 0.
        network.AddFunction(factors, [max(-cost, 0)] * (2 ** len(factors) - 1) + [max(cost, 0)])
    shift = sum(min(cost, 0) for _, cost in model["objective"])
    for terms, upper in model["rows"]:
        for factors, _ in terms:
            if tuple(factors) not in products:
                products[tuple(factors)] = y = network.AddVariable(f"y{len(products)}", range(2))
                network.AddFunction([*factors, y], [0, network.Top] * (2 ** len(factors) - 1) + [network.Top, 0])
        network.AddLinearConstraint([c for _, c in terms], [products[tuple(f)] for f, _ in terms], "<=", upper)
    start = time.process_time()
    found = network.Solve(timeLimit=int(seconds))  # it does not say whether the limit ended it
    return {
        "solved": bool(found) and time.process_time() - start < 0.97 * int(seconds),
        "objective": found[1] + shift if found else None,
    }


if __name__ == "__main__":
    peer, path, limit = sys.argv[1:]
    with open(path) as file:
        content = json.load(file)
    answer = (toulbar2 if peer == "toulbar2" else cp_sat)(content, float(limit))
    value = None if answer["objective"] is None else answer["objective"] / content["scale"] + content["constant"]
    print(json.dumps({"status": "optimal" if answer["solved"] else "time_limit", "objective": value}))
