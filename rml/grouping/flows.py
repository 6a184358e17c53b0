"""The paper's description of proper triple sets: a binary per triple, and a unit flow down each monomial's tree."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rml import solvers
from rml.grouping.full import full
from rml.grouping.request import Request
from rml.grouping.subsets import positions_in, subset, triples_by_head
from rml.grouping.triples import TripleSet
from rml.model import Array, Model
from rml.model.extension import Extension
from rml.model.rows import Rows
from rml.solvers import Hints, Settings


@dataclass(frozen=True)
class Flows:
    every: TripleSet
    switches: Array
    """The binary column of each triple."""
    columns: dict[int, dict[int, int]]
    """The flow columns, by monomial and triple."""

    def fill(self, values: Array, chosen: Array) -> None:
        """Set the binaries and the flows for a proper choice of triples."""
        values[self.switches[chosen]] = 1
        triples = self.every.triples
        made_by = dict(zip(triples[chosen, 2].tolist(), chosen.tolist(), strict=True))
        for monomial, flow in self.columns.items():
            heads = [monomial]
            for head in heads:
                if head in made_by:
                    values[flow[made_by[head]]] = 1
                    heads += triples[made_by[head], :2].tolist()

    def chosen(self, values: Array) -> Array:
        return np.flatnonzero(values[self.switches] > 0.5)


def add_flows(mip: Extension, every: TripleSet, model: Model, cost: float) -> Flows:
    switches = mip.add_binaries("use", len(every), cost)
    by_head, triples = triples_by_head(every), every.triples.tolist()
    columns: dict[int, dict[int, int]] = {}
    entries: list[tuple[int, int, float]] = []
    sides: list[tuple[float, float]] = []

    def add(plus: list[int], minus: list[int], lower: float, upper: float) -> None:
        entries.extend([(len(sides), c, 1.0) for c in plus] + [(len(sides), c, -1.0) for c in minus])
        sides.append((lower, upper))

    for monomial in every.sets.find(model.products).tolist():
        heads, users = [monomial], dict[int, list[int]]()
        for head in heads:
            for t in by_head[head]:
                for part in sorted(set(triples[t][:2])):
                    if by_head[part]:
                        heads += [part] * (part not in users)
                        users.setdefault(part, []).append(t)
        inside = [t for head in heads for t in by_head[head]]
        flow = columns[monomial] = dict(
            zip(inside, mip.add_numbered(f"flow{monomial}", len(inside)).tolist(), strict=True)
        )
        add([flow[t] for t in by_head[monomial]], [], 1, 1)
        has_powers = len(set(every.sets[monomial])) < every.sets.degrees[monomial]
        for part, using in users.items():
            # With powers one tree can need a part twice, so the part's flow only has to cover each use.
            for group in [[t] for t in using] if has_powers else [using]:
                add([flow[t] for t in by_head[part]], [flow[t] for t in group], 0, math.inf if has_powers else 0)
        for t in inside:
            add([int(switches[t])], [flow[t]], 0, math.inf)
    (rows, at, values), (lower, upper) = np.array(entries).reshape(-1, 3).T, np.array(sides).reshape(-1, 2).T
    mip.add_rows("flow", Rows.sparse(len(sides), rows.astype(int), at.astype(int), values, lower, upper))
    return Flows(every, switches, columns)


def plain_minlin(model: Model, start: TripleSet, request: Request) -> TripleSet:
    """The paper's model (5) as it stands, from the given start."""
    mip, every = Extension(), full(model, request)
    flows = add_flows(mip, every, model, cost=1.0)
    values = np.zeros(mip.size)
    flows.fill(values, positions_in(every, start))
    settings = Settings(request.clock, absolute_gap=0.99, threads=request.threads, seed=request.seed)
    outcome = solvers.solve(request.solver, mip.build(), settings, Hints(start=values))
    if outcome.x is not None:
        found = TripleSet._from_splits(model.names, subset(every, flows.chosen(outcome.x))._needed_by(model.products))
        start = min(start, found, key=len)
    return replace(start, size_lower_bound=max(len(model.products), math.ceil((outcome.bound or 0) - 1e-4)))
