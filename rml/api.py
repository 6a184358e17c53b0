"""The functions that `import rml` offers. Each takes the options of `Options` as keywords."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from rml.choices import Form
from rml.clock import Clock
from rml.errors import InputError
from rml.formats import read
from rml.formats.solutions import SolutionFile, read_solution
from rml.formats.text import PathLike
from rml.grouping.triples import TripleSet
from rml.methods import auto, shortcuts
from rml.methods.board import Board
from rml.model import Model
from rml.model.builder import ModelBuilder
from rml.presolve import unreduced
from rml.reformulate.formulate import Recipe, formulate
from rml.reformulate.formulation import Formulation, presolved_start
from rml.reformulate.job import Job
from rml.reformulate.options import Options
from rml.reformulate.reports import Result, Solution
from rml.reformulate.solution_map import SolutionMap

if TYPE_CHECKING:
    from rml.grouping.kernel import Kernel

Source = Model | ModelBuilder | PathLike
"""A model, a builder, or the path of a model file."""


def as_model(source: Source) -> Model:
    if isinstance(source, ModelBuilder):
        return source.build().core
    if isinstance(source, str | os.PathLike):
        return read(source).core
    if not isinstance(source, Model):
        raise InputError(
            f"a {type(source).__name__} is no rml model. Convert it with rml.from_gurobi, from_pyomo, "
            "from_sympy, from_dimod or from_dict."
        )
    return source.core


@contextmanager
def started(
    source: Source, triples: TripleSet | None, given: dict[str, Any], *, solving: bool = False
) -> Iterator[Job]:
    if triples is not None and not isinstance(triples, TripleSet):
        raise InputError(f"{triples!r} is no TripleSet. Pass a strategy as strategy=..., or make a set with rml.group.")
    options = Options.of(**given)
    clock = Clock(options.time_limit)
    model = as_model(source)
    with clock.stopping_on_ctrl_c():
        yield Job.start(model, options, clock, triples, solving=solving)


def group(model: Source, strategy: str = "minlin", **options: Any) -> TripleSet:
    """Cut the model's products, as they stand, into pairs: by seq, greedy, minlin, best-bound or full."""
    if "grouping" in options:
        raise InputError(
            "a grouping pattern can have longer nodes than a triple set holds. Pass it to linearize, bound or solve."
        )
    strategy = "minlin" if strategy == "auto" else strategy
    with started(model, None, options | {"strategy": strategy, "presolve": False}) as job:
        return job.group(job.model, strategy, share=0.95)


def linearize(model: Source, triples: TripleSet | None = None, **options: Any) -> Formulation:
    """Reformulate the model as an exact MILP or MIQCP, or as a relaxation."""
    with started(model, triples, options) as job:
        if job.options.piecewise and job.options.form != Form.RELAXATION:
            raise InputError(
                "partitions give a relaxation, and the automatic form is always exact. Add --form relaxation."
            )
        if auto.passes_through(job):
            job = replace(job, presolved=unreduced(job.presolved.original))
        elif not job.options.tighten:
            job = shortcuts.on_vertices(job)
        if job.options.form == Form.MILP or (job.options.solver == "highs" and job.options.form != Form.RELAXATION):
            job = job.without_functions()
        board = Board(job)
        if job.options.tighten or shortcuts.lacks_bounds(job):
            job = shortcuts.with_tighter_bounds(job, board)
        recipe = auto.choose(job, job.options.solver, board)
        formulation = formulate(job, recipe)
        if reason := auto.reason_to_keep_trees(job, recipe):
            whole = Recipe(Form.NATIVE, "none", reason=f"{reason}, so the solver gets the model as it was written.")
            formulation = replace(formulation, _for_trees=formulate(auto.as_written(job), whole))
        if job.clock.interrupted:
            raise KeyboardInterrupt
        return replace(formulation, report=replace(formulation.report, seconds=job.clock.elapsed))


def bound(model: Source, triples: TripleSet | None = None, **options: Any) -> Result:
    """Solve the relaxation: an LP, or a MILP with `partitions`. With `recover`, also seek a feasible point."""
    from rml.methods import bound as bounding

    with started(model, triples, options) as job:
        board = Board(job)
        return bounding.bound(shortcuts.with_tighter_bounds(job, board) if job.options.tighten else job, board)


def solve(
    model: Source, triples: TripleSet | None = None, *, start: Mapping[str, float] | None = None, **options: Any
) -> Result:
    """Reformulate, solve, map back and verify. `start` is a known point, by variable name."""
    from rml.methods import solve as solving

    with started(model, triples, options, solving=True) as job:
        return solving.solve(job, None if start is None else presolved_start(job.presolved, start))


def tighten(model: Source, **options: Any) -> dict[str, tuple[float, float]]:
    """Bounds by variable name, tightened by optimisation.

    They keep an optimal solution, but not every feasible point.
    """
    with started(model, None, options | {"tighten": True}) as job:
        return shortcuts.with_tighter_bounds(job, Board(job)).presolved.bounds_by_name()


def postsolve(map_path: PathLike, solution: PathLike | Mapping[str, float]) -> Solution:
    """A solver's solution of an export, as a file or by name, in the original variables."""
    solution_map = SolutionMap.load(map_path)
    if isinstance(solution, Mapping):
        return solution_map.apply(SolutionFile(dict(solution)), "the solution")
    return solution_map.apply(read_solution(solution), f"{os.fspath(solution)}:")


def kernel(model: Source, budget: int | None = None) -> "Kernel":
    """Reduce the grouping problem of a model of degree 3. A budget of pairs switches rule 6 on."""
    from rml.grouping.kernel import reduced_kernel

    return reduced_kernel(as_model(model), budget)
