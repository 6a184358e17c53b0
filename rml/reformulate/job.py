"""One run: a presolved model, the options and the clock."""

import logging
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from rml.base import machine, numerics
from rml.base.clock import Clock
from rml.base.errors import InputError, warn
from rml.base.vocabulary import Form
from rml.factored import Wishes, restated
from rml.grouping import choose_triples, mip_of
from rml.grouping.greedy import pair_count
from rml.grouping.request import SEARCH_SECONDS, Request
from rml.grouping.triples import Product, TripleSet, parse_product
from rml.model import Array, Model, Monomial
from rml.model.wording import spelt_product
from rml.presolve import Presolved, presolve
from rml.presolve.reduction import Keep
from rml.reformulate.editable import Editing
from rml.reformulate.mip_file import write_mip
from rml.reformulate.options import Options
from rml.reformulate.purpose import Purpose
from rml.relax.exact import has_exact_milp
from rml.solvers import Settings, backend
from rml.solvers.acceptance import outgrows_licence
from rml.solvers.records import FOR_LINEAR, Solver

if TYPE_CHECKING:
    from rml.grouping.mip import GroupingMip

log = logging.getLogger("rml")
_FOR_CHAINS = ("auto", "seq", "greedy", "minlin")
_MOST_PAIRS = 200_000
"""Of links, for Greedy. With more it would have to load its compiled loop."""


@dataclass(frozen=True)
class Job:
    presolved: Presolved
    options: Options
    clock: Clock
    purpose: Purpose
    triples: TripleSet | None = None
    """The user's own set."""
    start: Array | None = None
    """The user's point in the model's own variables, with NaN where it gives none."""
    log_folder: str | None = None
    start_triples: TripleSet | None = None
    """Where MinLin or best bound sets out from."""
    editing: Editing | None = None
    """Of an editable export. The job is then for its stand-in."""

    @staticmethod
    def of(
        model: Model,
        options: Options,
        clock: Clock,
        purpose: Purpose,
        triples: TripleSet | None = None,
        keep: Keep = Keep.OPTIMUM,
    ) -> "Job":
        """Presolve also keeps what the options or the triple set may name."""
        keep |= Keep.OPTIMUM if options.presolve else Keep.ALL_BUT_SUMS
        keep |= Keep.HELPERS if options.partition_only or options.breakpoints else Keep.OPTIMUM
        keep |= Keep.PRODUCTS if triples is not None or options.pin or options.forbid else Keep.OPTIMUM
        presolved = _restated(model, options, clock, purpose, keep) or presolve(model, clock, keep)
        if presolved.counts:
            log.info("presolve: %s", ", ".join(f"{name} {count}" for name, count in presolved.counts.items()))
        model = presolved.expanded
        check_names(model, [*options.variable_order, *options.partition_only, *options.breakpoints])
        index = {name: j for j, name in enumerate(model.names)}
        for product in (*options.pin, *options.forbid):
            parse_product(product, index)
        if triples is not None and options.names_grouping:
            raise InputError(
                "a triple set already says how to group. Drop it, or the strategy, grouping, pins and bans."
            )
        if options.write_mip and not len(presolved.model.products):
            raise InputError(f"{model.origin.prefix}no product is left to group, so there is no MIP. Drop --write-mip.")
        _warn_of_magnitudes(presolved.model)
        job = Job(presolved, options, clock, purpose, triples)
        if options.params:
            # A solver's names must not depend on what presolve leaves, so the model as given decides whose they are.
            solver = replace(job, presolved=Presolved.unchanged(model)).solver.name
            job = replace(
                job, options=replace(options, solver=solver, params=backend(solver).checked_parameters(options.params))
            )
        return job

    @property
    def model(self) -> Model:
        return self.presolved.model

    @property
    def names_grouping(self) -> bool:
        return self.options.names_grouping or self.triples is not None

    @property
    def strengthenings(self) -> tuple[str, ...] | None:
        return () if self.triples is not None and self.options.strengthen is None else self.options.strengthenings

    @property
    def automatic(self) -> bool:
        """The user has left every choice to rml."""
        return not self.names_grouping and self.options.form == Form.AUTO and self.strengthenings is None

    @property
    def races(self) -> bool:
        return self.automatic and not self.options.piecewise and not self.model.is_linear

    @property
    def needs_linear_form(self) -> bool:
        """The form or the solver takes neither functions nor unbounded factors, and a relaxation will not do."""
        form = self.options.form
        return form in (Form.MILP, Form.QUBO) or (not self.options.target.nonlinear and form != Form.RELAXATION)

    @property
    def refines(self) -> bool:
        """The solver gets ever finer piecewise relaxations."""
        is_stuck = not self.solver.nonlinear and self.options.form == Form.AUTO and not has_exact_milp(self.model)
        return self.options.relaxes_piecewise or is_stuck

    @property
    def solver(self) -> Solver:
        """SCIP wherever products are left: it finishes even rml's MILPs sooner than HiGHS does."""
        is_plain = self.options.solver == "auto" and self.model.is_linear and not self.model.has_logic
        return FOR_LINEAR if is_plain else self.options.target

    @property
    def isolates_solver(self) -> bool:
        """The user's own environment cannot leave this process."""
        return self.options.env is None

    @property
    def cores(self) -> int:
        return self.options.threads or machine.cores()

    @property
    def lanes(self) -> int:
        """How many methods may run at once. A Gurobi environment serves one thread at a time."""
        return self.cores if self.options.env is None else 1

    @property
    def seconds(self) -> float:
        """The time limit in whole seconds, so that plans do not depend on what loading took off it."""
        limit = self.options.time_limit
        return math.inf if limit is None or math.isinf(limit) else math.ceil(limit) - 0.5

    @property
    def patience(self) -> float:
        """The seconds that a race may lose at a time for the sake of repeating. Past them, the time limit cuts in."""
        return max(self.seconds, 0.0) / 30

    def in_logarithms(self, solver: Solver) -> "Job | None":
        """With the long products as expression trees, unless the licence admits only the model as written."""
        trees = self.presolved.as_trees
        if trees is None or outgrows_licence(solver, self.presolved.original, trees.model):
            return None
        return replace(self, presolved=trees)

    def as_written(self) -> "Job":
        return replace(self, presolved=Presolved.unchanged(self.presolved.original))

    def with_model(self, model: Model) -> "Job":
        """The job for a model with the same variables, such as one with tighter bounds."""
        return replace(self, presolved=replace(self.presolved, model=model))

    def without_functions(self) -> "Job":
        """For a MILP, or for a solver that takes nothing else."""
        lacking = {Form.MILP: "a MILP", Form.QUBO: "a QUBO"}.get(self.options.form, self.options.target.title)
        way_out = "Use --solver scip or gurobi with the automatic form, and to export write an .nl file"
        return replace(self, presolved=self.presolved.without_functions(lacking, way_out))

    def settings(self, clock: Clock | None = None) -> Settings:
        options = self.options
        return Settings(
            clock or self.clock,
            options.gap,
            1e-6 * self.model.objective_unit if options.abs_gap is None else options.abs_gap,
            options.threads,
            options.seed,
            parameters=options.params,
            log_folder=self.log_folder,
        )

    def group(self, model: Model, strategy: str, share: float = 0.85) -> TripleSet:
        """Run a strategy with the options' order, pins and bans."""
        if self.options.write_mip and strategy == "best-bound":
            from rml.grouping.best_bound import require_derivation

            require_derivation(model)  # before the search, and not after it
        request = self.request(
            model, self.clock.share(0.25 if self.purpose.runs_solver else share, unlimited=SEARCH_SECONDS)
        )
        log.info("grouping %d products by %s", len(model.products), strategy)
        triples = choose_triples(model, strategy, request, self.surviving(model, self.options.pin))
        if self.options.write_mip:
            write_mip(self.mip(model, strategy, request.max_size or len(triples)), self.options.write_mip)
        return triples

    def mip(self, model: Model, strategy: str, budget: int | None) -> "GroupingMip":
        request = replace(self.request(model, self.clock), max_size=budget)
        return mip_of(model, strategy, request, self.surviving(model, self.options.pin))

    def request(self, model: Model, clock: Clock) -> Request:
        options, index = self.options, {name: j for j, name in enumerate(model.names)}
        forbidden = frozenset(self.surviving(model, options.forbid))
        if forbidden and (clash := forbidden.intersection([*self.surviving(model, options.pin), *model.terms])):
            raise InputError(
                f"{model.describe(min(clash))} is a term of the model or pinned, so it cannot be forbidden. Allow it."
            )
        return Request(
            clock,
            options.seed,
            options.mip_solver,
            options.threads,
            order=tuple(index[name] for name in options.variable_order if name in index),
            max_size=options.max_size,
            minlin_method=options.minlin_method,
            best_bound_method=options.best_bound_method,
            forbidden=forbidden,
            start=self.start_triples,
            parameters=options.params if self.purpose == Purpose.GROUP else {},
            log_folder=self.log_folder if self.purpose == Purpose.GROUP else None,
        )

    def surviving(self, model: Model, products: Sequence[Product]) -> list[Monomial]:
        """Those of the user's products whose factors presolve has left."""
        if not products:
            return []
        names = self.presolved.expanded.names
        original, index = ({name: j for j, name in enumerate(own)} for own in (names, model.names))
        named = ([names[j] for j in parse_product(product, original)] for product in products)
        return [parse_product(factors, index) for factors in named if all(name in index for name in factors)]


def _restated(model: Model, options: Options, clock: Clock, purpose: Purpose, keep: Keep) -> Presolved | None:
    """Long products, unless the options speak of monomials. A named strategy chooses how chains share their links."""
    if options.grouping or options.strengthenings or options.piecewise or options.strategy not in _FOR_CHAINS:
        return None
    if (
        purpose == Purpose.GROUP
        or options.form in (Form.QUBO, Form.NATIVE)
        or options.write_mip
        or options.variable_order
    ):
        return None

    def group(links: Model) -> TripleSet:
        strategy = (
            options.strategy
            if options.strategy != "auto"
            else "greedy"
            if pair_count(links.products) < _MOST_PAIRS
            else "seq"
        )
        return choose_triples(links, strategy, Request(clock.share(0.25, unlimited=SEARCH_SECONDS), options.seed))

    target, is_open = options.target, options.form in (Form.AUTO, Form.RELAXATION) and not options.names_grouping
    takes_functions = is_open and options.strengthen is None and target.takes_functions and Keep.POLYNOMIAL not in keep
    is_relaxed = purpose == Purpose.BOUND or options.form == Form.RELAXATION
    return restated(model, Wishes(takes_functions, is_relaxed, group), clock, keep)


def check_names(model: Model, names: Iterable[str]) -> None:
    if unknown := set(names).difference(model.names):
        raise InputError(f'{model.origin.prefix}there is no variable "{min(map(str, unknown))}". Check the name.')


def _warn_of_magnitudes(model: Model) -> None:
    reach = model.products.values(np.where(model.bounded, np.maximum(np.abs(model.lower), np.abs(model.upper)), 0.0))
    if (reach > numerics.RELIABLE_MAGNITUDE).any():
        product = int(np.nanargmax(reach))
        warn(
            f"{model.place_of(product)}: {spelt_product(model, model.products[product])} can reach "
            f"{reach[product]:.2g}, a magnitude at which solvers become unreliable. Tighten or rescale its factors if "
            "you can."
        )
