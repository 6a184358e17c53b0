"""Best bound's MIP, after Cardonha, Raghunathan, Bergman and Nohra: the strongest set of at most k triples.

For a multilinear objective Σ β_J y_J on the unit box, a set's bound is an LP in 0 <= y <= 1. Each of its triples
t = (A, B, H) adds three rows, with the duals λ¹, λ² and λ³, and each y_J <= 1 has the dual μ_J:

    y_H <= y_A,    y_H <= y_B,    y_A + y_B - y_H <= 1.

The best set maximises that minimum. With the LP replaced by its dual, it is one maximisation:

    maximise    -Σ λ³_t - Σ μ_J
    subject to  β_J + μ_J + Σ (λ¹_t + λ²_t - λ³_t : H = J)
                          + Σ (λ³_t - λ¹_t : A = J) + Σ (λ³_t - λ²_t : B = J) >= 0   for each J      "dual"
                0 <= λⁱ_t <= Mⁱ_t v_t,  μ >= 0                                       for each t      "switch"
                Σ v_t <= k                                                                           "budget"
                v and u as in `rml.grouping.flows`

No bound is below -η, with η = Σ max(-β_J, 0), so λ³ and μ are at most η. The row "dual" of J then bounds the λ¹ and λ²
of the triples that have J as a part by M_J = η + β_J + Σ (M_A + M_B : H = J), from the variables upwards.

A triple that no monomial's tree holds may still strengthen the bound. The rows "proper" are rml's own: they let such a
triple use only parts that the set makes.
"""

from dataclasses import replace

import numpy as np

from rml.base.errors import InputError
from rml.grouping.flows import Flows
from rml.grouping.mip import GroupingMip
from rml.grouping.subsets import triples_by_head
from rml.grouping.triples import TripleSet
from rml.model import Array, Model
from rml.model.extension import Extension
from rml.model.rows import Rows

_SIGNS = np.array([[-1, 0, 1], [0, -1, 1], [1, 1, -1]])
"""A line for each of λ¹, λ² and λ³: its coefficients in the rows "dual" of A, B and H."""


def obstacle(model: Model) -> str:
    """What the model has that the MIP is not derived for, if anything."""
    factors = model.in_products
    if model.num_rows or model.has_logic or model.functions:
        return "constraints or functions"
    if model.products.repeats.any():
        return "powers"
    is_unit_box = (model.lower[factors] == 0).all() and (model.upper[factors] == 1).all()
    if not is_unit_box:
        return "factors with other bounds"
    return "" if np.isfinite(_constant(model)) else "no finite bound"


def require_derivation(model: Model) -> None:
    if found := obstacle(model):
        raise InputError(
            f"{model.origin.prefix}best bound's MIP is for a multilinear objective on [0, 1], and this model has "
            f"{found}. Use best bound's default search, which needs no MIP."
        )


def best_bound_mip(model: Model, every: TripleSet, budget: int) -> tuple[GroupingMip, Flows]:
    """Its objective is the bound itself, so it is minimised if the model is maximised."""
    require_derivation(model)
    term = model.terms.find(every.sets)
    beta = np.where(term >= 0, model.sign * model.objective[term], 0.0)
    eta = float(-np.minimum(beta, 0).sum())
    big_m = _big_m(every, beta, eta)

    mip = Extension()
    flows = Flows(mip, every, model, cost=0.0)
    lambdas, mu = _add_duals(mip, flows, big_m, eta)
    mip.add_rows("dual", _dual_rows(every, lambdas, mu, beta))
    mip.add_rows("switch", _switch_rows(lambdas, flows.switches, big_m))
    mip.add_rows("budget", Rows.dense(flows.switches, 1.0, upper=budget))
    mip.add_rows("proper", _proper_rows(every, flows.switches))

    program = mip.build()
    program = replace(
        program,
        sense="max" if model.sense == "min" else "min",
        objective=model.sign * program.objective,
        constant=model.sign * _constant(model),
    )
    return GroupingMip._of(program, model, replace(every, strategy="best-bound")), flows


def _constant(model: Model) -> float:
    """What the variables outside the products add to every bound, as a minimisation."""
    cost = model.sign * model.objective[: model.num_variables]
    idle = np.flatnonzero(~model.in_products & (cost != 0))
    least = np.minimum(cost[idle] * model.lower[idle], cost[idle] * model.upper[idle])
    return float(model.sign * model.constant + least.sum())


def _big_m(every: TripleSet, beta: Array, eta: float) -> Array:
    """For each triple, the bounds on its λ¹, λ² and λ³."""
    of_set = np.zeros(len(beta))
    for head, makers in enumerate(triples_by_head(every)):
        of_set[head] = eta + beta[head] + of_set[every.triples[makers.start : makers.stop, :2]].sum()
    return np.column_stack([of_set[every.triples[:, :2]], np.full(len(every), eta)])


def _add_duals(mip: Extension, flows: Flows, big_m: Array, eta: float) -> tuple[Array, Array]:
    names = [f"lambda{k}{label}" for label in flows.triple_labels for k in (1, 2, 3)]
    lambdas = mip.add_columns(names, 0, big_m.ravel(), cost=np.tile([0, 0, -1], len(big_m)))
    return lambdas.reshape(-1, 3), mip.add_columns([f"mu{label}" for label in flows.set_labels], 0, eta, cost=-1)


def _dual_rows(every: TripleSet, lambdas: Array, mu: Array, beta: Array) -> Rows:
    rows = np.append(np.repeat(every.triples, 3, axis=0), np.arange(len(mu)))
    columns = np.append(np.repeat(lambdas.ravel(), 3), mu)
    values = np.append(np.tile(_SIGNS.ravel(), len(every)), np.ones(len(mu)))
    return Rows.sparse(len(mu), rows, columns, values, -beta, np.inf)


def _switch_rows(lambdas: Array, switches: Array, big_m: Array) -> Rows:
    columns = np.column_stack([lambdas.ravel(), np.repeat(switches, 3)])
    return Rows.dense(columns, np.column_stack([np.ones(lambdas.size), -big_m.ravel()]), upper=0.0)


def _proper_rows(every: TripleSet, switches: Array) -> Rows:
    by_head = triples_by_head(every)
    return Rows.concatenate(
        [
            Rows.dense(switches[[t, *by_head[part]]], [-1] + [1] * len(by_head[part]), lower=0.0)
            for t, parts in enumerate(every.triples[:, :2].tolist())
            for part in parts
            if by_head[part]
        ]
    )
