"""A reformulated model, ready to be written, handed to a solver, and mapped back from."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any, cast

import numpy as np

from rml.base.errors import InputError, require_extra
from rml.base.vocabulary import Form
from rml.formats.companions import model_files
from rml.formats.export import Export, render
from rml.formats.keeping import MAP_SUFFIX, keep_inputs
from rml.formats.portable import safe_names
from rml.formats.qubo_writer import is_qubo
from rml.formats.solution_file import SolutionFile
from rml.formats.solutions import sample_values
from rml.formats.text import PathLike, extension, write_files
from rml.grouping.triples import TripleSet
from rml.model import Array, Model, Monomial
from rml.model.rows import Rows
from rml.presolve import Presolved
from rml.reformulate.editable import Editing
from rml.reformulate.header import header
from rml.reformulate.job import check_names
from rml.reformulate.live import LiveModel, OriginalVariables
from rml.reformulate.lookup import values_by_name
from rml.reformulate.recover import Pieces
from rml.reformulate.reports import Report, Solution, Values
from rml.reformulate.solution_map import SolutionMap
from rml.reformulate.switches import open_switches, refuse_open_switches, switches_as_indicators
from rml.relax.lifted import Lifted
from rml.solvers import Hints, LpSolution
from rml.solvers.acceptance import needs_global_search, restated_for
from rml.solvers.edits import Allowance
from rml.solvers.files import with_hints
from rml.solvers.logic import with_logic_columns
from rml.solvers.records import FOR_ANY, Solver

_BUILD_WORK = 2e-6
"""For each nonzero of a program: grouping, and its rows."""
Start = Mapping[Any, Any] | Iterable[tuple[Any, Any]] | Values
"""A point by name or by the user's own variables and arrays, as a dictionary or as pairs; or an earlier result."""


@dataclass(frozen=True, eq=False)
class Lifting:
    """How the program's columns arise from the presolved variables."""

    lifted: Lifted
    kept: Array
    scales: Array
    tied: Array = field(default_factory=lambda: np.empty(0, int))
    """The lifted columns of the triples' heads, less those that rows hold from one side only."""
    families: Array = field(default_factory=lambda: np.empty(0, object))
    """For each row of the program, the family of hulls or cuts that added it, or the empty text."""
    idle: Rows | None = None
    """The rows that a MILP has left out, since nothing pushes their heads that way."""

    @property
    def rows_added(self) -> dict[str, int]:
        return dict(Counter(filter(None, self.families.tolist())))

    def column_of(self, monomial: Monomial) -> tuple[int, float] | None:
        """The program's column that stands for the product, and its scale."""
        column = self.lifted.index.get(monomial, -1)
        position = int(np.searchsorted(self.kept, column))
        is_kept = column in self.kept[position : position + 1]
        return (position, float(self.scales[position])) if is_kept and column in self.tied else None

    def forward(self, x: Array) -> Array:
        return self.lifted.forward(x)[self.kept] / self.scales

    def unscaled(self, values: Array) -> Array:
        """The program's values by lifted column."""
        full = np.full(self.lifted.size, np.nan)
        full[self.kept] = values * self.scales
        return full


@dataclass(frozen=True, eq=False)
class Advice:
    """What `solve` would give the solver beside the program."""

    start: Array | None
    """In the model's own variables."""
    proof_only: bool
    gap: float


@dataclass(frozen=True, eq=False, repr=False)
class Formulation:
    """What `linearize` returns."""

    program: Model
    """The MILP, MIQCP or relaxation. Its first variables are those of the presolved model."""
    report: Report
    """What rml did, and why."""
    triples: TripleSet | None
    """The triple set, or None if no product was split."""
    _presolved: Presolved
    _lifting: Lifting | None = None
    _lp: LpSolution | None = None
    """The cut loop's last LP."""
    _solver: Solver = FOR_ANY
    _for_trees: "Formulation | None" = None
    """What a solver that takes expression trees gets instead, if regrouping would hide something from it."""
    _without_functions: "Callable[[], Formulation] | None" = None
    """It makes what a file gets instead that cannot hold the logarithms."""
    _advice: Advice | None = None
    _keeps_products: bool = False
    """The user has named the form, so a product may stay where a format has nothing safer for it."""
    _pieces: Pieces | None = None
    _editing: Editing | None = None

    @property
    def exact(self) -> bool:
        """The program has the model's optimum."""
        return self.report.exact

    @property
    def _building_work(self) -> float:
        return _BUILD_WORK * self.program.matrix.nnz

    def _noted(self, note: str) -> "Formulation":
        return replace(self, report=self.report._noted(note))

    def write(self, path: PathLike) -> Report:
        """Write a .lp, .mps, .pip, .nl or .qubo file, and beside it the map PATH.rml.json.

        The report counts what the file holds.
        """
        files, report = self._files(path)
        keep_inputs(model_files(self._presolved.original.origin.path), files)
        write_files(files)
        return report

    def _files(self, path: PathLike) -> tuple[dict[PathLike, Iterable[str] | bytes], Report]:
        solver, kind, program, report = self._solver, extension(path), self.program, self.report
        if self._without_functions and kind != ".nl" and not (solver.reads_trees and kind != ".pip"):
            return self._without_functions()._files(path)
        has_open_switches = len(open_switches(self.program)) > 0
        if (whole := self._for_trees) and _holds(kind, solver, whole.program) and not has_open_switches:
            files, report = whole._files(path)
            return files, replace(report, seconds=self.report.seconds)
        if kind in (".lp", ".mps"):
            program = switches_as_indicators(program)
        elif not self._keeps_products:
            refuse_open_switches(program, kind)
        program = restated_for(solver, program)
        export = render(program, path, solver.reads_trees)
        if needs_setting := needs_global_search(solver, export.model):
            setting = ", ".join(f"{name} {value}" for name, value in solver.global_search.items())
            note = f"it is not convex, so {solver.title} needs {setting}, which its file of settings holds"
            report = report._noted(note)
        report = replace(report, variables=export.model.num_variables, constraints=export.rows)
        if comment := header(kind, report, export.model, self._presolved.original, self._presolved.loss, self._editing):
            export = replace(export, files={path: chain(comment, cast(Iterable[str], export.files[path]))})
        files = export.files | {os.fspath(path) + MAP_SUFFIX: self._map(export).text()}
        if (self._advice or needs_setting) and kind in solver.formats:
            hints, gap = (self._advised(), self._advice.gap) if self._advice else (Hints(), None)
            start = None if hints.start is None else with_logic_columns(self.program, program, hints.start)
            more, command = with_hints(solver, path, export, program, replace(hints, start=start), gap)
            if not command:
                report = report._noted(
                    f"rml gives no command, since {solver.title}'s console cannot take this file name"
                )
            return files | more, replace(report, hint_files=tuple(map(str, more)), command=command)
        if self._advice and kind != ".qubo":
            report = report._noted(f"{solver.title} reads no {kind} files, so no hints were written")
        return files, report

    def _advised(self, x: Array | None = None) -> Hints:
        advice = self._advice
        if x is None and advice and advice.start is not None:
            return self._hints(self._presolved.forward(advice.start), advice.proof_only)
        return self._hints(x)

    def _map(self, export: Export) -> SolutionMap:
        own = SolutionMap.of(self._presolved.original, self._presolved.steps, export, self._presolved.model.num_own)
        return replace(own, pieces=self._pieces, is_editable=self._editing is not None)

    def postsolve(self, values: Any, *, recover: str | None = None) -> Solution:
        """A solution of the program, by its own names or by those of a written file, in the original variables.

        Variables that are left out count as zero. Of a dimod SampleSet it takes the best sample. From the solution
        of a piecewise relaxation, `recover` seeks a feasible point.
        """
        names = self.program.names
        values = sample_values(values, names)
        own = dict(zip(safe_names(names), names, strict=True)) | {name: name for name in names}
        renamed = {
            own.get(name, name): float(value)
            for name, value in values.items()
            if name in own or not name.startswith("objconst")
        }
        given = SolutionFile(renamed, omits_zeros=True)
        return self._map(Export(self.program, {}, 0)).apply(given, "the solution", recover)

    def forward(self, start: Start) -> dict[str, float]:
        """A warm start: a point of the original model in the program's variables, products included."""
        values = self._forward(presolved_start(self._presolved, start))
        return {
            name: value for name, value in zip(self.program.names, values.tolist(), strict=True) if not np.isnan(value)
        }

    def _forward(self, x: Array) -> Array:
        if self._lifting is None:
            return x
        if not np.isnan(x).any():
            return self._lifting.forward(x)
        columns, monomials = self._lifting.lifted.monomials()
        values = np.full(self._lifting.lifted.size, np.nan)
        values[columns] = monomials.values(x)
        return values[self._lifting.kept] / self._lifting.scales

    def _hints(self, x: Array | None = None, proof_only: bool = False) -> Hints:
        model, count = self._presolved.model, self.program.num_variables
        start = None if x is None else self._forward(x)
        if self._lifting is None or not self.exact:
            return Hints(start, proof_only=proof_only)
        columns, monomials = self._lifting.lifted.monomials()
        whole = np.zeros(self._lifting.lifted.size, bool)
        # Products of binaries stay unmarked: told that they are whole, SCIP takes two to six times as long.
        general = monomials.count(~model.binary[monomials.factors]) > 0
        whole[columns] = general & (monomials.count(~model.integer[monomials.factors]) == 0)
        implied = whole[self._lifting.kept] & ~self.program.integer & (self._lifting.scales == 1)
        if self._lifting.idle:  # a column that is held from one side need not be whole
            implied[self._lifting.idle.columns] = False
        return Hints(start, (np.arange(count) < model.num_variables) & self.program.integer, implied, proof_only)

    def to_gurobi(self, start: Start | None = None, env: Any = None) -> LiveModel:
        """A live gurobipy model, and the original variables in it: `model, variables = form.to_gurobi()`."""
        from rml.solvers.gurobi_live import live

        built = live(*self._for_live_model(start), env)
        return LiveModel(built.model, OriginalVariables(self._presolved, built, self._product_column, self._editing))

    def to_scip(self, start: Start | None = None) -> LiveModel:
        """A live PySCIPOpt model, and the original variables in it: `model, variables = form.to_scip()`."""
        from rml.solvers.scip_live import live

        built = live(*self._for_live_model(start))
        return LiveModel(built.model, OriginalVariables(self._presolved, built, self._product_column, self._editing))

    def _product_column(self, monomial: Monomial) -> tuple[int, float] | None:
        return self._lifting.column_of(monomial) if self._lifting else None

    def _for_live_model(self, start: Start | None) -> tuple[Model, Hints, Allowance]:
        program = switches_as_indicators(self.program)
        hints = self._advised(None if start is None else presolved_start(self._presolved, start))
        loss = "a QUBO has penalties in place of rows" if self.report.form == Form.QUBO else self._presolved.loss
        allowance = Allowance(loss, self._lifting.idle if self._lifting else None)
        if self._editing:
            allowance = replace(allowance, rows=self._editing.rows, loose=self._editing.loose)
        return program, hints.widened(program.num_variables), allowance

    def to_dimod(self) -> Any:
        """The QUBO as a dimod BinaryQuadraticModel. Its energy is the objective, negated for a maximisation."""
        dimod, program = require_extra("dimod", "dimod"), self.program
        if not is_qubo(program):
            raise InputError(f'dimod takes a QUBO, and this is a {self.report.form}. Linearize with form="qubo".')
        n, costs = program.num_variables, program.sign * program.objective
        pairs = (*program.products.factors.reshape(-1, 2).T, costs[n:])
        return dimod.BinaryQuadraticModel.from_numpy_vectors(
            costs[:n], pairs, program.sign * program.constant, "BINARY", variable_order=program.names
        )

    def __repr__(self) -> str:
        facts = (f"{key}={getattr(self.report, key)!r}" for key in ("form", "exact", "variables", "constraints"))
        return f"Formulation({', '.join(facts)})"

    def _repr_html_(self) -> str:
        return self.report._repr_html_()


def _holds(kind: str, solver: Solver, written: Model) -> bool:
    """Whether a file of this kind takes the model as it was written."""
    if kind == ".nl":
        return not (written.indicators or written.semis)
    return kind in (".lp", ".mps") and (
        solver.reads_trees or (written.degree <= 2 and not written.defined and not solver.convex_only)
    )


def point_by_name(model: Model, values: Start) -> Array:
    """The model's own variables, with NaN for those that are not given."""
    own = model.names[: model.num_own]
    if isinstance(values, Values):  # of a model that may since have gained or lost variables
        if values.solution is None:
            raise InputError("the start is a result that holds no solution. Check its status, or give no start.")
        values = {name: values.solution[name] for name in own if name in values.solution} or values.solution
    values = values_by_name(values, own)
    check_names(model, values)
    return np.array([values.get(name, np.nan) for name in own], float)


def presolved_start(presolved: Presolved, start: Start) -> Array:
    return presolved.forward(point_by_name(presolved.original, start))
