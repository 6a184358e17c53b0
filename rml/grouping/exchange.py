"""Best bound's own search: annealing over exchanges of triples, judged by the LP and guided by Full's duals."""

import math
import random

import numpy as np

from rml.base.clock import Clock
from rml.base.vocabulary import Status
from rml.grouping.bounds import SubsetLp
from rml.grouping.subsets import triples_by_head
from rml.grouping.triples import TripleSet
from rml.model import Array

_HEAT = 0.02
"""The first temperature, as a share of a typical dual."""


class _Selection:
    """A proper set of triples, with a journal to take a move back."""

    def __init__(self, every: TripleSet, monomials: Array, chosen: Array, appeal: Array, seed: int) -> None:
        self.random = random.Random(seed)
        self.options = triples_by_head(every)
        self.head = every.triples[:, 2].tolist()
        self.parts = [tuple({part for part in pair if self.options[part]}) for pair in every.triples[:, :2].tolist()]
        self.containing: list[list[int]] = [[] for _ in self.options]
        for t, parts in enumerate(self.parts):
            for part in parts:
                self.containing[part].append(t)
        self.appeal = appeal.tolist()
        self.required = set(monomials.tolist())
        self.chosen: set[int] = set()
        self.makers: list[list[int]] = [[] for _ in self.options]
        self.users = [0] * len(self.options)
        self.journal: list[int] = []
        for t in chosen.tolist():
            self._toggle(t)
        self.journal.clear()

    def _toggle(self, t: int) -> None:
        adding = t not in self.chosen
        self.chosen ^= {t}
        (self.makers[self.head[t]].append if adding else self.makers[self.head[t]].remove)(t)
        for part in self.parts[t]:
            self.users[part] += 1 if adding else -1
        self.journal.append(t)

    def undo(self, to: int = 0) -> None:
        for t in reversed(self.journal[to:]):
            self._toggle(t)
        del self.journal[to:]

    def was_made(self, part: int) -> bool:
        """Whether the part had a triple before the present move."""
        return bool(self.makers[part]) and not all(t in self.journal for t in self.makers[part])

    def missing(self, t: int) -> int:
        return sum(not self.makers[part] for part in self.parts[t])

    def pick(self, options: list[int] | range) -> int:
        return self.random.choices(options, [self.appeal[t] * 0.03 ** self.missing(t) for t in options])[0]

    def add(self, t: int) -> None:
        if t not in self.chosen:
            self._toggle(t)
            for part in self.parts[t]:
                if not self.makers[part]:
                    self.add(self.pick(self.options[part]))

    def drop(self, t: int) -> None:
        self._toggle(t)
        for part in self.parts[t]:
            if not self.users[part] and part not in self.required:
                for maker in list(self.makers[part]):
                    self.drop(maker)

    def switch(self, t: int) -> None:
        """Make t's head by t instead of one of its present triples."""
        old = self.random.choice(self.makers[self.head[t]])
        self.add(t)
        self.drop(old)

    def eliminate(self, part: int) -> bool:
        """Do without a part, by routing its users over what is there already."""
        reroutes = []
        for user in self.containing[part]:
            if user in self.chosen:
                others = [t for t in self.options[self.head[user]] if part not in self.parts[t] and not self.missing(t)]
                if not others:
                    return False
                reroutes.append((user, self.pick(others)))
        for user, other in reroutes:
            if user in self.chosen:
                self.add(other)
                self.drop(user)
        return True

    def shrink(self, budget: int, duals: Array) -> bool:
        """Get back within the budget after a move, keeping what the move added."""
        fresh = {t for t in self.journal if t in self.chosen}
        # A part may have become dispensable where a new part offers its users another route, or where it lost a user.
        new_parts = [self.head[t] for t in sorted(fresh)]
        rivals = (
            maker
            for part in new_parts
            for t in self.containing[part]
            if not self.missing(t)
            for maker in self.makers[self.head[t]]
        )
        suspects = sorted(
            {part for t in (*rivals, *self.journal) for part in self.parts[t]} - self.required - set(new_parts)
        )
        self.random.shuffle(suspects)
        for part in suspects:
            if len(self.chosen) > budget and self.makers[part]:
                self.eliminate(part)
        while len(self.chosen) > budget:
            spare = [
                t
                for t in self.random.sample(sorted(self.chosen), min(40, len(self.chosen)))
                if len(self.makers[self.head[t]]) > 1 and t not in fresh
            ]
            if not spare:
                return False
            self.drop(min(spare, key=lambda t: duals[t] + 1e-3 * self.appeal[t]))
        return True


def exchange(
    lp: SubsetLp,
    every: TripleSet,
    monomials: Array,
    start: Array,
    budget: int,
    moves: int,
    clock: Clock,
    seed: int,
    enough: float = math.inf,
) -> tuple[Array, float, float]:
    """The best subset found within the budget, its bound, and Full's bound, which none can pass.

    It stops early at a bound that is `enough`.
    """
    ideal = lp.solve(range(len(every)), clock.share(0.3))
    guide = lp.weights(ideal) if ideal.status == Status.OPTIMAL else np.zeros(len(every))
    ceiling = ideal.value if ideal.status == Status.OPTIMAL else math.inf
    current = lp.solve(start, clock)
    if current.status != Status.OPTIMAL:
        return start, -math.inf, ceiling
    state = _Selection(
        every, monomials, start, 0.3 + guide / max(guide[guide > 0].mean() if guide.any() else 0, 1e-12), seed
    )
    best, best_value = start, current.value
    duals, violations = lp.weights(current), lp.violations(current)
    heat = _HEAT * (duals[duals > 0].mean() if duals.any() else 0.0)
    clock, solved = clock.share(), 0
    enough = min(enough, ceiling - 1e-7 * max(1, abs(ceiling))) if math.isfinite(ceiling) else enough
    for attempt in range(30 * moves):
        if clock.expired or solved >= moves or best_value >= enough:
            break
        progress = clock.progress(max(solved / moves, attempt / (30 * moves)))
        if not _propose(state, budget, duals, violations):
            state.undo()
            continue
        touched = [t for t in set(state.journal) if state.journal.count(t) % 2]
        cuts_off = any(
            t in state.chosen and (violations[t] or not all(map(state.was_made, state.parts[t]))) for t in touched
        )
        loses = any(t not in state.chosen and duals[t] for t in touched)
        if cuts_off or (loses and state.random.random() < 0.2):
            trial = lp.solve(state.chosen, clock)
            solved += 1
            if (
                trial.status != Status.OPTIMAL
                or trial.value < current.value + heat * (1 - progress) * math.log(1 - state.random.random()) - 1e-9
            ):
                state.undo()
                continue
            current, duals, violations = trial, lp.weights(trial), lp.violations(trial)
            if current.value > best_value + 1e-9 * abs(best_value):
                best, best_value = np.array(sorted(state.chosen)), current.value
        elif loses:
            state.undo()
        state.journal.clear()
    return best, best_value, ceiling


def _propose(state: _Selection, budget: int, duals: Array, violations: Array) -> bool:
    head = state.random.randrange(len(state.options))
    while not state.makers[head]:
        head = state.random.randrange(len(state.options))
    options = [t for t in state.options[head] if t not in state.chosen]
    if not options:
        return False
    appeal = [state.appeal[t] * 0.3 ** state.missing(t) * (3 if violations[t] else 1) for t in options]
    t = state.random.choices(options, appeal)[0]
    extra = len(state.chosen) < budget or (len(state.makers[head]) > 1 or state.random.random() < 0.3)
    if extra and state.random.random() < 0.7:
        state.add(t)
    else:
        state.switch(t)
    return len(state.chosen) <= budget or state.shrink(budget, duals)
