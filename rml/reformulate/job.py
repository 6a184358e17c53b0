"""One run of the pipeline: a presolved model, the options and the clock."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from rml import limits
from rml.choices import Form
from rml.clock import Clock
from rml.errors import InputError, warn
from rml.grouping import choose_triples
from rml.grouping.request import SEARCH_SECONDS, Request
from rml.grouping.triples import Product, TripleSet, parse_product
from rml.model import Model
from rml.presolve import Presolved, presolve, unreduced
from rml.reformulate.options import Options
from rml.solvers import Settings

log = logging.getLogger("rml")


@dataclass(frozen=True)
class Job:
    presolved: Presolved
    options: Options
    clock: Clock
    triples: TripleSet | None = None
    """The user's own set."""
    solving: bool = False
    """A solver runs afterwards, and needs most of the time."""

    @staticmethod
    def start(
        model: Model, options: Options, clock: Clock, triples: TripleSet | None = None, *, solving: bool = False
    ) -> "Job":
        check_names(model, [*options.order, *options.partition_only, *options.breakpoints])
        index = {name: j for j, name in enumerate(model.names)}
        for product in (*options.pin, *options.forbid):
            parse_product(product, index)
        if triples is not None and options.names_grouping:
            raise InputError(
                "a triple set already says how to group. Drop it, or the strategy, grouping, pins and bans."
            )
        presolved = unreduced(model)
        if options.presolve:
            presolved = presolve(model, clock, keep_products=bool(triples is not None or options.pin or options.forbid))
            if presolved.counts:
                log.info("presolve: %s", ", ".join(f"{name} {count}" for name, count in presolved.counts.items()))
        _warn_of_magnitudes(presolved.model)
        return Job(presolved, options, clock, triples, solving)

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

    def with_model(self, model: Model) -> "Job":
        """The job for a model with the same variables, such as one with tighter bounds."""
        return replace(self, presolved=replace(self.presolved, model=model))

    def without_functions(self) -> "Job":
        """For a MILP, or for HiGHS."""
        lacking = "a MILP" if self.options.form == Form.MILP else "HiGHS"
        way_out = "Use --solver scip or gurobi with the automatic form, and to export write an .nl file"
        return replace(self, presolved=self.presolved.without_functions(lacking, way_out))

    def settings(self, clock: Clock | None = None) -> Settings:
        options = self.options
        return Settings(
            clock or self.clock, options.gap, 1e-6 * objective_unit(self.model), options.threads, options.seed
        )

    def group(self, model: Model, strategy: str, share: float = 0.85) -> TripleSet:
        """Run a strategy with the options' order, pins and bans."""
        options, index = self.options, {name: j for j, name in enumerate(model.names)}
        original = {name: j for j, name in enumerate(self.presolved.original.names)}

        def surviving(products: Iterable[Product]) -> list[tuple[int, ...]]:
            named = ([self.presolved.original.names[j] for j in parse_product(p, original)] for p in products)
            return [parse_product(names, index) for names in named if all(name in index for name in names)]

        pins, forbidden = surviving(options.pin), frozenset(surviving(options.forbid))
        if clash := forbidden and forbidden.intersection(
            [*pins, *model.products, *model.terms.take(np.arange(model.num_variables))]
        ):
            raise InputError(
                f"{model.describe(min(clash))} is a term of the model or pinned, so it cannot be forbidden. Allow it."
            )
        clock = self.clock.share(0.25 if self.solving else share, unlimited=SEARCH_SECONDS)
        order = tuple(index[name] for name in options.order if name in index)
        request = Request(
            clock,
            options.seed,
            options.mip_solver,
            options.threads,
            order,
            options.max_size,
            options.minlin_method,
            forbidden,
        )
        log.info("grouping %d products by %s", len(model.products), strategy)
        return choose_triples(model, strategy, request, pins)


def objective_unit(model: Model) -> float:
    """What counts as 1 in absolute tolerances: less for an objective whose coefficients are all small."""
    largest = float(np.abs(model.objective).max(initial=0.0))
    return min(1.0, largest) if largest else 1.0


def check_names(model: Model, names: Iterable[str]) -> None:
    if unknown := set(names).difference(model.names):
        raise InputError(f'{model.origin.prefix}there is no variable "{min(map(str, unknown))}". Check the name.')


def _warn_of_magnitudes(model: Model) -> None:
    reach = model.products.values(np.where(model.bounded, np.maximum(np.abs(model.lower), np.abs(model.upper)), 0.0))
    if (reach > limits.RELIABLE_MAGNITUDE).any():
        product = int(np.nanargmax(reach))
        warn(
            f"{model.place_of(product)}: {model.describe(model.products[product])} can reach {reach[product]:.2g}, "
            "a magnitude at which solvers become unreliable. Tighten or rescale its factors if you can."
        )
