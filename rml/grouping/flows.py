"""MinLin's MIP: model (5) of Cardonha, Raghunathan, Bergman and Nohra.

A binary v_t says whether the set has the triple t, and a binary u_Jt whether the tree of the monomial J has it.

    minimise    Σ v_t                                                                                        (5a)
    subject to  Σ (u_Jt : t makes J) = 1                             for each monomial J                     (5b)
                Σ (u_Jt : t makes P) = Σ (u_Jt : P is a part of t)   for each J, and each product P within J (5c)
                u_Jt <= v_t                                          for each J, and each t within J         (5d)

So a unit flows down each monomial's tree. The paper has no powers. With them a tree can need a part twice, and (5c)
becomes one inequality for each use. Best bound's MIP shares these rows.
"""

import math
from dataclasses import replace

import numpy as np

from rml import solvers
from rml.grouping.full import full
from rml.grouping.mip import GroupingMip
from rml.grouping.request import Request
from rml.grouping.subsets import positions_in, triples_by_head
from rml.grouping.triples import TripleSet
from rml.model import Array, Model
from rml.model.extension import Extension
from rml.model.rows import Rows
from rml.solvers import Hints


class Flows:
    """The columns v and u, and the rows (5b) to (5d), in a MIP that has nothing else yet."""

    def __init__(self, mip: Extension, every: TripleSet, model: Model, cost: float) -> None:
        self._mip = mip
        self._by_head, self._triples = triples_by_head(every), every.triples.tolist()
        self.set_labels = ["{" + ",".join(every.names[j] for j in monomial) + "}" for monomial in every.sets]
        self.triple_labels = [self.set_labels[right] + self.set_labels[left] for left, right, _ in self._triples]
        self.switches = mip.add_columns([f"use{label}" for label in self.triple_labels], 0, 1, True, cost)
        self._flows: dict[int, dict[int, int]] = {}
        """The columns u, by monomial and triple."""
        made, passed_on, used = _Differences(), _Differences(), _Differences()
        for monomial in every.sets.find(model.products).tolist():
            users = self._users_within(monomial)
            flow = self._add_flow(monomial, [t for head in (monomial, *users) for t in self._by_head[head]])
            made.add([flow[t] for t in self._by_head[monomial]], [], 1, 1)
            has_powers = len(set(every.sets[monomial])) < every.sets.degrees[monomial]
            for part, using in users.items():
                makers = [flow[t] for t in self._by_head[part]]
                for uses in [[t] for t in using] if has_powers else [using]:
                    passed_on.add(makers, [flow[t] for t in uses], 0, math.inf if has_powers else 0)
            for t, column in flow.items():
                used.add([int(self.switches[t])], [column], 0, math.inf)
        for family, rows in (("made", made), ("flow", passed_on), ("used", used)):
            mip.add_rows(family, rows.build())

    def _users_within(self, monomial: int) -> dict[int, list[int]]:
        """The products that the monomial's trees may hold, each with the triples that have it as a part."""
        heads, users = [monomial], dict[int, list[int]]()
        for head in heads:
            for t in self._by_head[head]:
                for part in sorted(set(self._triples[t][:2])):
                    if self._by_head[part]:
                        heads += [part] * (part not in users)
                        users.setdefault(part, []).append(t)
        return users

    def _add_flow(self, monomial: int, triples: list[int]) -> dict[int, int]:
        names = [f"in{self.set_labels[monomial]}_use{self.triple_labels[t]}" for t in triples]
        self._flows[monomial] = dict(zip(triples, self._mip.add_columns(names, 0, 1, True).tolist(), strict=True))
        return self._flows[monomial]

    def point(self, chosen: Array) -> Array:
        """The v and u of a proper choice of triples, and NaN for the MIP's other columns."""
        values = np.where(self._mip.integer, 0.0, np.nan)
        values[self.switches[chosen]] = 1
        made_by = {self._triples[t][2]: t for t in chosen.tolist()}
        for monomial, flow in self._flows.items():
            heads = [monomial]
            for head in heads:
                if head in made_by:
                    values[flow[made_by[head]]] = 1
                    heads += self._triples[made_by[head]][:2]
        return values


class _Differences:
    """Rows that bound a sum of columns less another."""

    def __init__(self) -> None:
        self._entries: list[tuple[int, int, int]] = []
        self._sides: list[tuple[float, float]] = []

    def add(self, plus: list[int], minus: list[int], lower: float, upper: float) -> None:
        row = len(self._sides)
        self._entries += [(row, column, 1) for column in plus] + [(row, column, -1) for column in minus]
        self._sides.append((lower, upper))

    def build(self) -> Rows:
        rows, columns, signs = np.array(self._entries, int).reshape(-1, 3).T
        lower, upper = np.array(self._sides).reshape(-1, 2).T
        return Rows.sparse(len(self._sides), rows, columns, signs, lower, upper)


def minlin_mip(model: Model, every: TripleSet) -> tuple[GroupingMip, Flows]:
    mip = Extension()
    flows = Flows(mip, every, model, cost=1.0)
    return GroupingMip._of(mip.build(), model, replace(every, strategy="minlin")), flows


def plain_minlin(model: Model, start: TripleSet, request: Request) -> TripleSet:
    """The MIP as it stands, from the given start."""
    every = full(model, request)
    mip, flows = minlin_mip(model, every)
    settings, hints = replace(request.settings, absolute_gap=0.99), Hints(flows.point(positions_in(every, start)))
    outcome = solvers.solve(request.solver, mip.core, settings, hints)
    found = start if outcome.x is None else mip.triples(outcome.x)._trimmed(model.products)
    fewest = max(len(model.products), math.ceil((outcome.bound or 0) - 1e-4))
    return replace(min(start, found, key=len), size_lower_bound=fewest)
