"""A MIP that chooses triples, as a model that users can write, solve and turn back into a triple set."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from rml.base.errors import InputError
from rml.formats.portable import safe_names
from rml.formats.solutions import read_solution
from rml.grouping.subsets import subset
from rml.grouping.triples import TripleSet
from rml.model import Array, Model


@dataclass(frozen=True, eq=False, repr=False)
class GroupingMip(Model):
    """MinLin's or best bound's MIP. Its binary `use{x,y}{z}` says whether the set has the triple (x·y)·z."""

    _core: Model = field(kw_only=True)
    _model: Model = field(kw_only=True)
    """The one whose products it groups."""
    _candidates: TripleSet = field(kw_only=True)
    """Their binaries are its first variables."""

    @staticmethod
    def _of(program: Model, model: Model, candidates: TripleSet) -> "GroupingMip":
        program = replace(program, names=safe_names(program.names))
        parts = {part.name: getattr(program, part.name) for part in fields(Model)}
        return GroupingMip(**parts, _core=program, _model=model, _candidates=candidates)

    @property
    def core(self) -> Model:
        return self._core

    def triples(self, solution: Any) -> TripleSet:
        """The set of a solution: a result of `solve`, a solver's solution file, or values by name or in order."""
        chosen = np.flatnonzero(self._values(solution)[: len(self._candidates)] > 0.5)
        found = subset(self._candidates, chosen)
        found.check(self._model)
        strategy = self._candidates.strategy
        return replace(found, strategy=strategy, _rule=f"the {strategy} MIP", _products=self._model.products)

    def _values(self, solution: Any) -> Array:
        if isinstance(solution, str | os.PathLike):
            solution = read_solution(solution).values
        values = getattr(solution, "solution", solution)
        if isinstance(values, Mapping) and not values.keys().isdisjoint(self.names):
            return np.array([values.get(name, 0.0) for name in self.names], float)
        if np.shape(values) == (self.num_variables,):
            return np.asarray(values, float)
        raise InputError("this holds no solution of the MIP. Check the solver's status, and that it solved this MIP.")
