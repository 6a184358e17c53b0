"""Ipopt by way of CasADi, for local optima of a model whose integers are fixed or relaxed."""

import casadi
import numpy as np
from scipy.sparse import csc_matrix

from rml.base.clock import Clock
from rml.model import Array, Function, Model
from rml.solvers.protocol import LocalOptimum

_OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",  # an ipopt.opt in the working folder is meant for the user's own runs
    "mu_strategy": "adaptive",
    "tol": 1e-7,
    "constr_viol_tol": 1e-8,
    "acceptable_constr_viol_tol": 1e-7,
    "acceptable_tol": 1e-4,
    "acceptable_iter": 8,
    "bound_relax_factor": 1e-9,
    "honor_original_bounds": "yes",
    "expect_infeasible_problem": "yes",
    "diverging_iterates_tol": 1e15,
}
_MOST_ITERATIONS = 250
"""Runs that converge at all mostly take under 100."""
_INSIDE = 1e-14
"""Roots and logarithms see no smaller argument, so that a variable fixed at 0 gives no NaN."""


class Ipopt:
    def __init__(self, model: Model) -> None:
        n, x = model.num_variables, casadi.SX.sym("x", model.num_variables)
        terms = [x]
        for _, rows in model.products.by_degree():
            terms.append(x[rows[:, 0].tolist()])
            for column in rows.T[1:]:
                terms[-1] = terms[-1] * x[column.tolist()]
        values = casadi.vertcat(*terms)
        rows = casadi.mtimes(_sparse(model.matrix), values) if model.num_rows else casadi.SX(0, 1)
        errors = [_error(function, x[function.argument], x[function.result]) for function in model.functions]
        weight = casadi.SX.sym("weight")
        cost = casadi.mtimes(_sparse(model.sign * model.objective[None, :]), values)
        problem = {
            "x": x,
            "p": weight,
            "f": casadi.densify(weight * cost),
            "g": casadi.densify(casadi.vertcat(rows, *errors)),
        }
        quiet = dict.fromkeys(("print_time", "show_eval_warnings", "calc_lam_p", "inputs_check"), False)
        self._solver = casadi.nlpsol(
            "local", "ipopt", problem, quiet | {"ipopt": _OPTIONS | {"max_iter": _MOST_ITERATIONS}}
        )
        zeros = np.zeros(len(errors))
        self._sides = {"lbg": np.append(model.row_lower, zeros), "ubg": np.append(model.row_upper, zeros)}
        self._iteration_work = 2.5e-4 + 1.2e-6 * (size(model) + 2 * n)
        self.build_work = 0.2 + 2e-5 * size(model)
        """For loading CasADi, and for the first and second derivatives of each factor of each term."""

    def solve(self, start: Array, lower: Array, upper: Array, clock: Clock, weight: float = 1.0) -> LocalOptimum:
        """A weight of 0 asks for any feasible point."""
        clock.spend(20 * self._iteration_work)
        found = self._solver(x0=np.clip(start, lower, upper), p=weight, lbx=lower, ubx=upper, **self._sides)
        statistics = self._solver.stats()
        clock.spend(max(statistics.get("iter_count", 0) - 15, 0) * self._iteration_work)
        return LocalOptimum(np.array(found["x"]).ravel(), bool(statistics["success"]))


def size(model: Model) -> int:
    return int(model.terms.degrees[model.matrix.indices].sum() + len(model.products.factors) + 4 * len(model.functions))


def _sparse(matrix: Array) -> casadi.DM:
    return casadi.DM(csc_matrix(matrix))


def _error(function: Function, a: casadi.SX, w: casadi.SX) -> casadi.SX:
    if function.is_reciprocal:
        return w * a - 1
    if function.needs_nonnegative:
        a = casadi.fmax(a, _INSIDE)
    match function.kind:
        case "power":
            return a**function.exponent - w
        case "min" | "max":
            return getattr(casadi, f"f{function.kind}")(a, 0) - w
        case kind:
            return getattr(casadi, "fabs" if kind == "abs" else kind)(a) - w
