"""Whether a model's numbers are such that a solver's absolute tolerances may change its answer."""

import numpy as np

from rml.base import numerics
from rml.model import Array, Model
from rml.model.memo import per_model
from rml.model.poles import open_poles
from rml.presolve import Presolved
from rml.solvers.records import Solver

_MOST_VARIABLES, _MOST_TERMS = 10, 150
"""For the interval search, beside defined variables. Its boxes grow in number exponentially."""
_FELT = 1e-4
"""A change in a row that is well past a solver's tolerance."""


@per_model
def largest_term(model: Model) -> float:
    """Over the box. An integer without a bound counts as large as the sides of the rows, which is what it can get."""
    sides = np.abs(np.concatenate([model.row_lower, model.row_upper]))
    widest = float(sides[np.isfinite(sides)].max(initial=0.0))
    ends = np.abs(np.stack([model.lower, model.upper]))
    reach = model.term_values(np.where(np.isfinite(ends), ends, 1.0).max(axis=0, initial=0.0))
    with np.errstate(over="ignore", invalid="ignore"):
        sizes = reach, np.abs(model.objective) * reach, np.abs(model.matrix.data) * reach[model.matrix.indices]
    return max(widest, *(float(np.nan_to_num(part).max(initial=0.0)) for part in sizes))


def is_risky(model: Model) -> bool:
    """A function magnifies a solver's errors near its poles and where it is flat, whatever the magnitudes."""
    sizes = np.abs(np.append(model.objective, model.matrix.data))
    least, most = sizes[sizes > 0].min(initial=1.0), sizes.max(initial=1.0)
    return bool(
        model.functions or largest_term(model) > numerics.RISKY or most / least > numerics.RISKY or least < 1e-3
    )


@per_model
def has_dropped_terms(model: Model) -> bool:
    """A solver drops a tiny coefficient, and so solves another model if its term can grow large enough."""
    sizes = np.abs(model.matrix.data)
    tiny = np.flatnonzero((sizes > 0) & (sizes < numerics.DROPPED))
    reach = _reach(model)[model.matrix.indices[tiny]] if len(tiny) else np.empty(0)
    return bool((sizes[tiny] * reach > _FELT).any())


@per_model
def has_tiny_costed_terms(model: Model) -> bool:
    """A term of the objective stays so small on the whole box that a solver may take it for 0."""
    return _any_tiny(_reach(model)[model.objective != 0])


def has_tiny_numbers(model: Model) -> bool:
    """Among its coefficients, or its terms' largest values."""
    return any(map(_any_tiny, (_reach(model), np.abs(model.matrix.data), np.abs(model.objective))))


def _reach(model: Model) -> Array:
    return np.asarray(np.abs(model.term_bounds()).max(axis=0))


def _any_tiny(sizes: Array) -> bool:
    return bool(((sizes > 0) & (sizes < numerics.TINY_TERM)).any())


def is_beyond_solvers(model: Model) -> bool:
    """The optimum may lie where a solver does not look, so no solver's bound counts."""
    return bool(open_poles(model)) or has_dropped_terms(model)


def misleads(solver: Solver, model: Model, is_regrouped: bool) -> bool:
    """Whether the solver has proved wrong optima on such models. On their pairs, every solver has."""
    is_huge = bool(model.functions) and largest_term(model) > numerics.RELIABLE_MAGNITUDE
    return is_huge and (is_regrouped or solver.errs_on_huge_functions)


def admits_interval_search(presolved: Presolved) -> bool:
    model, original = presolved.model, presolved.expanded
    few = min(model.num_variables, original.num_own) <= _MOST_VARIABLES and model.num_variables <= 3 * _MOST_VARIABLES
    small = few and model.matrix.nnz + len(model.objective) <= _MOST_TERMS
    return small and bool(model.num_variables) and not model.has_logic and (is_risky(model) or is_risky(original))


def needs_interval_search(presolved: Presolved) -> bool:
    """No solver's word on this model counts for infeasibility."""
    model = presolved.model
    limit = numerics.RISKY if model.integer.any() else numerics.RELIABLE_MAGNITUDE
    return admits_interval_search(presolved) and bool(model.bounded.all()) and largest_term(model) > limit
