"""A model of bounded integers as an unconstrained quadratic in binaries.

Integers become digits. A triple y = a · b whose product is a part of a longer one gets the penalty

    low · (ab - ay - by + y) + high · (2y - ay - by),

which is 0 if it holds, `low` if y = 0 although ab = 1, and at least `high` if y = 1 although ab = 0. With equal weights
it is Rosenberg's. A monomial with a positive cost gains from cheating only if it reads 0 although it is 1, and then a
triple of its tree is too low. So `low` is the sum of the positive costs built on the triple, and likewise `high` that
of the negative ones' sizes. No setting of the extra variables then gets below the true objective, and the true one
meets it. A negative monomial that would need two parts of its own takes one variable instead, as the least over y of c
· y · (Σ x - d + 1) (Freedman and Drineas).

A row with whole coefficients gets digits for its slack and the penalty W · (activity + slack - side)². W is more than
the objective's whole range, and the triples that the rows' products rest on get W too, so that no minimiser breaks any
of those unless the model is infeasible.
"""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from rml.base import numerics
from rml.base.errors import InputError
from rml.base.vocabulary import Form
from rml.grouping.fewest_parts import fewest_parts
from rml.grouping.request import Request
from rml.grouping.triples import Split, TripleSet, head_of
from rml.model import Array, Model, Monomials
from rml.model.canonical import OBJECTIVE, with_terms, without_unused_products
from rml.model.digits import digit_weights, digits_of, in_digits, size_in_digits
from rml.model.names import distinct_names
from rml.model.wording import spelt
from rml.presolve import presolve
from rml.presolve.binary_aliases import binary_aliases
from rml.presolve.reduction import Keep
from rml.presolve.undo import Addition, Definition, Substitution
from rml.reformulate.formulation import Formulation, Lifting
from rml.reformulate.job import Job
from rml.reformulate.reports import Report
from rml.relax.lifted import Lifted

_MOST_TERMS = 5_000_000
"""About a gigabyte while they are collected."""
_LONGEST_OF_SPINS = 16
_SEARCH_SECONDS = 10.0
_OTHER_FORM = "or choose another --form"


def _require_discrete(model: Model) -> None:
    prefix = model.origin.prefix
    if model.has_logic:
        raise InputError(f"{prefix}a QUBO holds no SOS, indicator or semi-continuous part. Restate it, {_OTHER_FORM}.")
    for fits, lack, cure in (
        (model.integer | (model.lower == model.upper), "is continuous", "Make it integer"),
        (model.bounded, "lacks a bound", "Give it both"),
    ):
        if not fits.all():
            name = spelt(model, model.names[int(fits.argmin())])
            raise InputError(f"{prefix}a QUBO has only binaries, and {name} {lack}. {cure}, {_OTHER_FORM}.")
    if size_in_digits(model) > _MOST_TERMS:
        raise InputError(
            f"{prefix}its integers' digits give over {_MOST_TERMS:,} products. Tighten their bounds, {_OTHER_FORM}."
        )


def _without_aliases(job: Job) -> Job:
    """Presolve leaves the spins of long products as they are. A QUBO must have them as binaries, whatever it costs."""
    if job.model.integer.all() or not (reduction := binary_aliases(job.model, Keep.OPTIMUM, _LONGEST_OF_SPINS)):
        return job
    again = presolve(reduction.model, job.clock, Keep.HELPERS)
    steps = (*job.presolved.steps, *reduction.undo, *again.steps)
    return replace(job, presolved=replace(job.presolved, model=again.model, steps=steps))


def _in_binaries(job: Job) -> Job:
    """The digits are one more step of presolve, so that maps hold them."""
    model = job.model
    if (model.lower > model.upper).any():
        name = model.names[int((model.lower > model.upper).argmax())]
        raise InputError(f"{model.origin.prefix}the bounds of {name} cross. Correct them.")
    binary, digits = in_digits(model)
    if binary is model:
        return job.with_model(without_unused_products(model))
    n, count = digits.shape
    weights = [digits.data[a:b].astype(int).tolist() for a, b in zip(digits.indptr, digits.indptr[1:], strict=False)]

    def fill(x: Array) -> Array:
        return np.append(x, [d for j, own in enumerate(weights) for d in digits_of(x[j] - model.lower[j], own)])

    plain = (model.lower == 0) & (model.upper == 1)
    definitions = [
        Definition(
            j,
            Monomials.of([(), *((n + k,) for k in range(*digits.indptr[j : j + 2]))]),
            np.array([model.lower[j], *weights[j]]),
        )
        for j in np.flatnonzero(~plain).tolist()
    ]
    steps: tuple[Addition | Definition | Substitution, ...] = (
        Addition(np.arange(n), np.zeros(n), np.ones(n), fill),
        *definitions,
        Substitution(
            np.append(np.where(plain, digits.indptr[:-1], -1), np.arange(count)),
            np.zeros(n + count),
            np.append(plain, np.ones(count)),
        ),
    )
    return replace(job, presolved=replace(job.presolved, model=binary, steps=(*job.presolved.steps, *steps)))


def _triples(job: Job, in_rows: Monomials) -> TripleSet:
    model, options = job.model, job.options
    if job.triples is not None:
        job.triples.check(model)
        return job.triples._on(model)
    if options.strategy not in ("auto", "minlin") or options.pin or options.forbid:
        return job.group(model, "minlin" if options.strategy == "auto" else options.strategy)
    clock = job.clock.share(0.25 if job.purpose.runs_solver else 0.85, unlimited=_SEARCH_SECONDS)
    request = Request(clock, options.seed, options.mip_solver, options.threads)
    long = replace(model, products=model.products.take(np.flatnonzero(model.products.degrees > 2)))
    start = job.group(long, "greedy")._splits() + [(m[:1], m[1:]) for m in model.products if len(m) == 2]
    return replace(fewest_parts(model, in_rows, TripleSet._from_splits(model.names, start), request), strategy="minlin")


class _Builder:
    """Its terms are over the columns of a lifted model, as a minimisation."""

    def __init__(self, model: Model) -> None:
        self.model, self.lifted = model, Lifted(model)
        self.pairs: list[Array] = [np.empty((0, 2), int)]
        self.values: list[Array] = [np.empty(0)]
        self.constant = 0.0

    def add(self, terms: list[tuple[int, int, float]]) -> None:
        """A linear term names its column twice."""
        self.pairs.append(np.array([term[:2] for term in terms], int).reshape(-1, 2))
        self.values.append(np.array([term[2] for term in terms], float))

    def add_objective(self, triples: TripleSet, in_rows: Monomials, weight: float) -> int:
        """Returns the number of extra variables."""
        model, column = self.model, self.lifted.column
        costs = {m: c for m, c in zip(model.terms, (model.sign * model.objective).tolist(), strict=True) if c}
        firm, given = triples._needed_by(in_rows), set(in_rows)
        tops = {m: (m, m) if len(m) == 1 or m in given else triples._split_of[m] for m in costs}
        trees = {m: triples._needed_by(top) for m, top in tops.items()}
        uses = Counter(split for tree in (firm, *trees.values()) for split in tree)
        weights: dict[Split, list[float]] = {split: [weight, weight] for split in firm}
        terms, alone = [], 0
        for monomial, cost in costs.items():
            own = [split for split in trees[monomial] if uses[split] == 1]
            if cost < 0 and len(own) > 1 and not uses[triples._split_of[monomial]]:
                y, alone = column(monomial), alone + 1
                terms += [(y, y, cost * (1 - len(monomial))), *((y, j, cost) for j in monomial)]
                continue
            terms.append((column(tops[monomial][0]), column(tops[monomial][1]), cost))
            for split in trees[monomial]:
                weights.setdefault(split, [0.0, 0.0])[cost < 0] += abs(cost)
        for split, (low, high) in weights.items():
            a, b, y = column(split[0]), column(split[1]), column(head_of(split))
            terms += [(a, b, low), (a, y, -low - high), (b, y, -low - high), (y, y, low + 2 * high)]
        self.add(terms)
        return len(weights) + alone

    def add_row(self, row: int, weight: float) -> None:
        model, name = self.model, self.model.row_names[row]
        columns, values = model.row(row)
        if (values % 1).any() or (np.abs(values) >= numerics.EXACT_BELOW).any():
            raise InputError(
                f"{model.origin.place(name)}: a penalty needs whole coefficients, and it has "
                f"{values[(values % 1).argmax()]:g}. Multiply the row until they are, {_OTHER_FORM}."
            )
        divisor = max(int(np.gcd.reduce(values.astype(np.int64), initial=0)), 1)
        values = values / divisor
        least, most = np.minimum(values, 0).sum(), np.maximum(values, 0).sum()
        low = max(least, np.ceil((model.row_lower[row] - numerics.DOMAIN_EDGE) / divisor))
        high = min(most, np.floor((model.row_upper[row] + numerics.DOMAIN_EDGE) / divisor))
        if low > high:  # no point meets it
            self.constant += weight
        elif (low, high) != (least, most):
            steps, activity = digit_weights(int(high - low)), (columns, values)
            slack = self.lifted.add_binaries(f"slack({name})", len(steps))
            self.lifted.fillers.append(lambda x: x.put(slack, digits_of(high - activity[1] @ x[activity[0]], steps)))
            columns, values = np.append(columns, slack), np.append(values, steps)
            if len(columns) ** 2 > 2 * _MOST_TERMS:
                raise InputError(
                    f"{model.origin.place(name)}: its square has over {_MOST_TERMS:,} terms. Split it, {_OTHER_FORM}."
                )
            first, second = np.triu_indices(len(columns))
            self.pairs.append(np.column_stack([columns[first], columns[second]]))
            self.values.append(
                weight * values[first] * np.where(first == second, values[first] - 2 * high, 2 * values[second])
            )
            self.constant += weight * high**2

    def build(self) -> tuple[Model, Lifting]:
        model, lifted, pairs = self.model, self.lifted, np.concatenate(self.pairs)
        kept = np.union1d(np.arange(model.num_variables), pairs)
        table = Monomials.from_matrix(np.sort(np.searchsorted(kept, pairs), axis=1))
        frame = replace(
            model.with_rows(np.zeros(model.num_rows, bool)),
            names=[lifted.name(j) for j in kept.tolist()],
            lower=np.zeros(len(kept)),
            upper=np.ones(len(kept)),
            integer=np.ones(len(kept), bool),
            constant=model.constant + model.sign * self.constant,
        )
        frame = replace(frame, names=distinct_names(frame.names))
        values = model.sign * np.concatenate(self.values)
        program = with_terms(frame, np.full(len(values), OBJECTIVE), table.keep_factors(~table.repeats), values)
        return program, Lifting(lifted, kept, np.ones(len(kept)))


def qubo(job: Job, notes: list[str]) -> Formulation:
    job = _without_aliases(job) if job.options.presolve and job.triples is None else job
    _require_discrete(job.model)
    job = _in_binaries(job)
    model, n = job.model, job.model.num_variables
    in_rows = model.terms.take(np.unique(model.matrix.indices[model.matrix.indices >= n]))
    triples, builder = _triples(job, in_rows), _Builder(model)
    total = float(np.abs(model.objective).sum())
    weight = math.floor(total) + 1.0 if total >= 1 or not total else 2 * total
    size = builder.add_objective(triples, in_rows, weight)
    for row in range(model.num_rows):
        builder.add_row(row, weight)
    program, lifting = builder.build()
    smallest = float(np.abs(model.objective[model.objective != 0]).min(initial=weight))
    exact = bool(np.abs(program.objective).sum() + abs(program.constant) < numerics.EXACT_BELOW * min(smallest, 1.0))
    report = Report(
        strategy=triples.strategy,
        size=size,
        form=Form.QUBO,
        exact=exact,
        variables=program.num_variables,
        presolve=job.presolved.counts,
        reason="Each extra variable and each row has a penalty that is proved sufficient.",
        notes=(*notes, *["its penalties are so large that floats lose the objective beside them"] * (not exact)),
    )
    return Formulation(program, report, triples, job.presolved, lifting, _solver=job.options.target)
