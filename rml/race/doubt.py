"""Doubting a solver's proof, on the kinds of model where such proofs are known to fail.

Before the race ends on a solver's word, `DOUBT` spends a short, fixed effort to beat the point. It looks where solvers
do not: within 1e-9 of the edge of a domain, far out along free variables, and among values under their tolerances. On
a small model with risky numbers it searches the whole box by intervals. If it succeeds, the board drops that solver's
claims and the race goes on, with a `SECOND_OPINION` in the solver's place.
"""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rml import solvers
from rml.base import numerics
from rml.base.clock import Clock, limited
from rml.base.errors import RmlError
from rml.base.vocabulary import Form, Status
from rml.model import Array, Model
from rml.model.definitions import opened
from rml.model.memo import per_model
from rml.presolve import Presolved, presolve
from rml.race.board import Board
from rml.race.hand_over import hand_over
from rml.race.protocol import Budget, Estimate, Kind, Method
from rml.reformulate.formulate import Recipe, formulate
from rml.reformulate.job import Job
from rml.reformulate.recipes import best_recipe
from rml.reformulate.risk import admits_interval_search, has_tiny_numbers, needs_interval_search
from rml.relax.exact import continuous_factors
from rml.search.boxes.intervals import IntervalBounds
from rml.search.boxes.search import Search
from rml.search.local.polish import polisher_of
from rml.search.local.starts import multistart
from rml.search.local.swarm import Swarm
from rml.solvers.records import FOR_ANY, FOR_LINEAR

_EFFORT = 0.08
"""Work, for each way of looking."""
_INTERVAL_WORK = 2.0
"""For the search by intervals where solvers were often wrong: on large integers, and on huge terms."""
_MOST_TO_POLISH = 150
"""Variables. The local search is dense."""
_OPINIONS = 3


class Occasion(NamedTuple):
    """Each is doubted once."""

    witness: str
    is_final: bool


def occasion(job: Job, board: Board) -> Occasion | None:
    """A claim that would end the race. If a solver cannot see all of the box, its first leading bound is one too."""
    if not (witness := board.witness) or board.verdict == Status.UNBOUNDED or not is_doubtful(job):
        return None
    if board.verdict or board.closed():
        return Occasion(witness, True)
    return Occasion(witness, False) if _near_edges(job.model).any() and not job.purpose.serves_export else None


def drop_undoubted_claims(job: Job, board: Board, doubted: Collection[Occasion | None]) -> None:
    """When the time is up. If a solver cannot see all of the box or all terms, its word holds only once doubted."""
    pending, is_blind = occasion(job, board), _near_edges(job.model).any() or has_tiny_numbers(job.model)
    if pending and is_blind and all(not own or own.witness != pending.witness for own in doubted):
        board.forget_solvers()


def is_doubtful(job: Job) -> bool:
    return (
        admits_interval_search(job.presolved)
        or _is_doubtful(job.model)
        or _is_doubtful_as_written(job.presolved.original)
    )


@per_model
def _is_doubtful_as_written(model: Model) -> bool:
    return _is_doubtful(opened(model))


@per_model
def _near_edges(model: Model) -> Array:
    """Marks the arguments that can come nearer to the edge of their domain than a solver looks."""
    marked = np.zeros(model.num_variables, bool)
    marked[[f.argument for f in model.functions if f.has_pole or f.needs_nonnegative]] = True
    return np.asarray(marked & ~model.integer & (model.lower < numerics.FEASIBLE) & (model.upper > -numerics.FEASIBLE))


@per_model
def _is_doubtful(model: Model) -> bool:
    is_curved = (continuous_factors(model, model.products) > 1).any() or not model.has_bounded_factors
    return bool(is_curved or model.functions or has_tiny_numbers(model) or _has_mixed_logic(model))


def _has_mixed_logic(model: Model) -> bool:
    return bool(model.sos and (model.indicators or model.semis))


class Doubt:
    def estimate(self, job: Job) -> Estimate:
        return Estimate("rml tries to beat the solver's point.", Kind.SOLVER)

    def run(self, job: Job, board: Board, budget: Budget) -> None:
        """Each of its turns is for one solver's claim."""
        random = np.random.default_rng(job.options.seed)
        while True:
            _Attack(job, board, random).run()
            budget.end_turn()


class SecondOpinion:
    """It is told of no point, so a solver that cannot see the best one is caught again."""

    def estimate(self, job: Job) -> Estimate:
        reason = f"{job.solver.name} was disproved, so it starts again with other settings."
        return Estimate(reason, Kind.SOLVER)

    def run(self, job: Job, board: Board, budget: Budget) -> None:
        if job.races and job.solver.nonlinear:
            formulation = formulate(job.as_written(), Recipe(Form.NATIVE, "none", reason=self.estimate(job).reason))
        else:
            formulation = formulate(job, best_recipe(job))
        for number in range(1, _OPINIONS + 1):
            settings = replace(job.settings(), seed=job.options.seed + 100 * number, presolve=number % 2 == 0)
            hand_over(job, formulation, board, replace(settings, threads=1), witness=f"{job.solver.name} {number}")
            if f"{job.solver.name} {number}" not in board.discredited:
                return


DOUBT, SECOND_OPINION = "doubt", "second opinion"
METHODS: dict[str, Method] = {DOUBT: Doubt(), SECOND_OPINION: SecondOpinion()}


def _at_edge(model: Model, argument: int) -> Model:
    """The argument is near 0, and its functions may take any of their values there."""
    lower, upper = model.lower.copy(), model.upper.copy()
    lower[argument], upper[argument] = max(lower[argument], -numerics.FEASIBLE), min(upper[argument], numerics.FEASIBLE)
    for function in model.functions:
        if function.argument == argument and (values := function.image(lower[argument], upper[argument])):
            w = function.result
            lower[w], upper[w] = max(lower[w], values[0]), min(upper[w], values[1])
    others = tuple(function for function in model.functions if function.argument != argument)
    return replace(model, lower=lower, upper=upper, functions=others)


class _Attack:
    def __init__(self, job: Job, board: Board, random: np.random.Generator) -> None:
        self._job, self._board, self._random, self._model = job, board, random, job.model
        self._witness = board.witness

    @property
    def _x(self) -> Array:
        x = self._board.x
        return np.clip(0.0, self._model.lower, self._model.upper) if x is None else x

    def run(self) -> None:
        model = self._model
        efforts: list[Callable[[], None]] = [self._by_intervals] if admits_interval_search(self._job.presolved) else []
        if not model.is_linear and Swarm.takes(model):
            efforts += [self._along_flat_directions, self._by_swarms]
        if self._job.presolved.long_products and Swarm.takes(self._job.presolved.original):
            efforts.append(self._by_a_swarm_as_written)
        if not model.is_linear and model.num_variables <= _MOST_TO_POLISH:
            efforts.append(self._by_local_search)
        if _near_edges(model).any() and model.num_variables <= _MOST_TO_POLISH:
            efforts.append(self._by_solves_at_the_edges)
        if model.is_linear or model.has_logic:
            efforts.append(self._by_another_solve)
        for effort in efforts:
            if self._witness not in self._board.discredited and not self._job.clock.expired:
                effort()

    def _offer(self, x: Array | None, _: float | None = None) -> None:
        """Only a gain beyond the gap matters. Far from the origin, it may be nothing but rounding."""
        model, board = self._model, self._board
        if x is None:
            return
        with np.errstate(all="ignore"):
            terms = model.term_values(x := x[: model.num_variables])
            rounding = 8 * numerics.EPSILON * float(np.abs(model.objective) @ np.abs(terms))
            if model.sign * model.value(x) + rounding < (board.value - board.tolerance() if board.point else np.inf):
                board.offer(x)

    def _by_intervals(self) -> None:
        work = _INTERVAL_WORK if needs_interval_search(self._job.presolved) else _EFFORT
        with limited(self._job.clock, work) as clock:
            for step in Search(self._model, IntervalBounds(self._model), self._board.cutoff).steps():
                for x in step.points:
                    self._offer(x)
                if self._witness in self._board.discredited or clock.expired:
                    return
                clock.spend(step.work)

    def _by_swarms(self) -> None:
        """One moves the model's own variables. A second moves the arguments that can near an edge, if there are any."""
        model, arguments = self._model, _near_edges(self._model)
        orders = [np.zeros_like(arguments), *([arguments] if arguments.any() else [])]
        for first in orders:
            self._offer(Swarm(model, self._x, first, self._random).best_point(_EFFORT / len(orders), self._job.clock))

    def _by_a_swarm_as_written(self) -> None:
        """Only inequalities hold the chain of a long product, so there it would not follow a walker's moves."""
        presolved = self._job.presolved
        written, start = presolved.original, presolved.backward(self._x)
        swarm = Swarm(opened(written), start, np.zeros(len(start), bool), self._random)
        x = swarm.best_point(_EFFORT, self._job.clock)
        self._board.offer(x, Presolved.unchanged(written))

    def _along_flat_directions(self) -> None:
        """No random move hits the direction in which the unbounded variables' terms of degree 2 curve least."""
        model, x = self._model, self._x
        free = np.flatnonzero(~model.bounded & ~model.irreplaceable & ~model.integer & model.in_products)
        terms = np.flatnonzero((model.terms.degrees == 2) & (model.objective != 0))
        if not len(terms) or not 0 < len(free) <= _MOST_TO_POLISH:
            return
        pairs = model.terms.take(terms).factors.reshape(-1, 2)
        inside, form = np.isin(pairs, free).all(axis=1), np.zeros((len(free), len(free)))
        form[tuple(np.searchsorted(free, pairs[inside]).T)] = model.sign * model.objective[terms[inside]]
        direction = np.zeros(len(x))
        direction[free] = np.linalg.eigh(form + form.T)[1][:, 0]
        for length in (sign * 10.0**power for power in (3, 6, 9) for sign in (1, -1)):
            self._offer(np.clip(x + length * direction, model.lower, model.upper))

    def _by_local_search(self) -> None:
        with limited(self._job.clock, _EFFORT / 2) as clock:
            for x in multistart(self._model, self._random, clock, self._x) if polisher_of(self._model).usable else ():
                self._offer(x)
                clock.spend(_EFFORT / 20)

    def _by_another_solve(self) -> None:
        """The swarm and the local search leave logical parts alone."""
        model = self._model
        is_for_highs = model.is_linear and model.bounded[model.in_logic].all()
        other = FOR_LINEAR if is_for_highs and not self._witness.startswith(FOR_LINEAR.name) else FOR_ANY
        with limited(self._job.clock, _EFFORT) as clock, suppress(RmlError):
            settings = replace(self._settings(clock), presolve=False, monitor=self._offer)
            self._offer(solvers.solve(other.name, model, settings).x)

    def _by_solves_at_the_edges(self) -> None:
        """There an argument is all but 0. So a solver chooses a function's value, and the argument follows."""
        model = self._model
        with limited(self._job.clock, _EFFORT) as clock, suppress(RmlError):
            for a in np.flatnonzero(_near_edges(model)).tolist():
                loose = _at_edge(model, a)
                x, span = solvers.solve(FOR_ANY.name, loose, self._settings(clock)).x, (loose.lower[a], loose.upper[a])
                if x is None or model.sign * model.value(x) >= self._board.value:
                    continue
                for function in (own for own in model.functions if own.argument == a):
                    if values := function.image(*span):
                        value = float(np.clip(x[function.result], *values))
                        self._with_fixed(a, float(np.mean(function.preimage((value, value), span))), clock)

    def _with_fixed(self, variable: int, value: float, clock: Clock) -> None:
        lower, upper = self._model.lower.copy(), self._model.upper.copy()
        lower[variable] = upper[variable] = value
        rest = presolve(replace(self._model, lower=lower, upper=upper), clock)
        x = None if rest.infeasible else solvers.solve(FOR_ANY.name, rest.model, self._settings(clock)).x
        self._offer(None if x is None else rest.backward(x))

    def _settings(self, clock: Clock) -> solvers.Settings:
        return replace(self._job.settings(clock), parameters={}, log_folder=None, threads=1, lean=True)
