"""From what the user has passed to a job: the model read, the options checked, and the files kept safe."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from rml.base.clock import Clock, watching
from rml.base.errors import InputError
from rml.base.vocabulary import Form
from rml.formats import read
from rml.formats.companions import model_files
from rml.formats.keeping import keep_inputs, keep_models
from rml.formats.text import PathLike
from rml.grouping.triples import Product, TripleSet
from rml.model import Model
from rml.model.building.builder import ModelBuilder
from rml.model.expansion import multiplied_out
from rml.model.stated import stated
from rml.presolve.reduction import Keep
from rml.reformulate.editable import editing_of
from rml.reformulate.job import Job
from rml.reformulate.lookup import names_in
from rml.reformulate.mip_file import check_mip_file
from rml.reformulate.options import Options, Strategy
from rml.reformulate.purpose import Purpose
from rml.solvers.logs import followed
from rml.solvers.protocol import gurobi_environment

Source = Model | ModelBuilder | PathLike
"""A model, a builder, or the path of a model file."""


def as_model(source: Source) -> Model:
    if isinstance(source, ModelBuilder):
        return source.build().core
    if isinstance(source, str | os.PathLike):
        return read(source).core
    if not isinstance(source, Model):
        raise InputError(
            f"a {type(source).__name__} is no rml model. Convert it with rml.from_gurobi, from_scip, from_pyomo, "
            "from_sympy, from_dimod or from_dict."
        )
    return source.core


@contextmanager
def started(
    source: Source,
    triples: TripleSet | None,
    given: Mapping[str, Any],
    purpose: Purpose,
    *,
    keep: Keep = Keep.OPTIMUM,
    clock: Clock | None = None,
    may_give_up: bool = False,
) -> Iterator[Job]:
    """With `may_give_up`, it raises OutOfTime if the time limit ends while a file is being read."""
    if triples is not None and not isinstance(triples, TripleSet):
        raise InputError(f"{triples!r} is no TripleSet. Pass a strategy as strategy=..., or make a set with rml.group.")
    function = given["strategy"] if callable(given.get("strategy")) else None
    if function and triples is not None:
        raise InputError("a triple set already says how to group. Drop it, or the strategy.")
    options = Options.of(**{**given, "strategy": "auto"} if function else given)
    if options.env is not None and options.target.takes_env and not purpose.serves_export:
        options = _with_environment(options, given)
    if not purpose.serves_export and not options.target.package:
        raise InputError(
            f"rml writes files for {options.target.title}, but does not run it. Use linearize, or another --solver."
        )
    if options.form == Form.NATIVE and (purpose != Purpose.EXPORT or triples is not None or function):
        raise InputError("--form native is for linearize, and groups nothing. To solve so, use --methods as-written.")
    clock = clock or Clock(options.time_limit)
    with watching(clock if may_give_up else None):
        model = as_model(source)
    if purpose == Purpose.SOLVE or options.tighten or options.form == Form.QUBO:
        refuse_lazy_rows(model)
    options, editing = _by_name(options, model), None
    if options.is_editable:
        finds_helpers = options.presolve and not (function or triples is not None or options.pin or options.forbid)
        editing = editing_of(model, None if isinstance(options.editable, bool) else options.editable, finds_helpers)
        model, options = editing.stand_in, replace(options, presolve=False, keep_slack=True)
    if model.origin.has_lazy_rows:  # any point that presolve gives up may be the best one that the callback allows
        options = replace(options, presolve=False)
    if function:
        triples = set_made_by(function, model)
    if options.write_mip:
        check_mip_file(options.write_mip)
    keep_inputs(model_files(model.origin.path), [options.log_file or "", options.write_mip or ""])
    keep_models([options.log_file])
    token = gurobi_environment.set(options.env)
    try:
        with clock.stopping_on_ctrl_c(), followed(options.log, options.log_file) as folder:
            yield replace(Job.of(model, options, clock, purpose, triples, keep), log_folder=folder, editing=editing)
    finally:
        gurobi_environment.reset(token)
    if options.on_interrupt == "raise" and clock.saw_ctrl_c:
        raise KeyboardInterrupt


def _by_name(options: Options, model: Model) -> Options:
    """Options may give variables as the user's own objects, and arrays of them."""

    def names(keys: Any) -> list[str]:
        return names_in(keys, model.names)

    def products(given: Sequence[Product]) -> list[Product]:
        return [product if isinstance(product, str) else tuple(names(product)) for product in given]

    return replace(
        options,
        order=tuple(names(options.order)) if options.variable_order else options.order,
        pin=products(options.pin),
        forbid=products(options.forbid),
        partition_only=names(options.partition_only),
        breakpoints={name: points for key, points in options.breakpoints.items() for name in names(key)},
        editable=options.editable if isinstance(options.editable, bool) else names(options.editable),
    )


def set_made_by(strategy: Strategy, model: Model) -> TripleSet:
    """The user's own strategy gets the model as it was given, and presolve then keeps its products."""
    name, made = getattr(strategy, "__name__", type(strategy).__name__), strategy(stated(model))
    model = multiplied_out(model)
    if not isinstance(made, TripleSet):
        raise InputError(
            f"the strategy {name} returned a {type(made).__name__}. Return a TripleSet, as TripleSet.from_pairs makes."
        )
    try:
        made.check(model)
    except InputError as error:
        raise InputError(f"the strategy {name} returned no proper set: {error}") from None
    return replace(made._on(model), strategy=name, _products=model.products)


def _with_environment(options: Options, given: Mapping[str, Any]) -> Options:
    """The settings of the user's environment are the defaults of rml's options."""
    from rml.solvers.gurobi import options_in

    chosen = options_in(options.env)
    params = {**chosen.pop("params"), **options.params}
    return replace(options, params=params, **{name: own for name, own in chosen.items() if given.get(name) is None})


def refuse_lazy_rows(model: Model) -> None:
    if model.origin.has_lazy_rows:
        raise InputError(
            "the source model has lazy constraints, which its callback adds and rml does not see. Linearize it "
            "without tighten, and solve the live model with that callback; or switch them off in the source."
        )
