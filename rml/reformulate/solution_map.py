"""The map from a solution of an export back to the original model, and its file, OUT.rml.json."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from rml.base.clock import Clock
from rml.base.errors import InputError, warn
from rml.formats.export import Export
from rml.formats.solution_file import SolutionFile
from rml.formats.solutions import is_scips_own
from rml.formats.stored import load_stored, stored_text
from rml.formats.text import PathLike
from rml.model import Array, Function, Indicator, Model, Monomials, Semi, Sos
from rml.model.cancellation import accurate_value
from rml.model.definitions import completed
from rml.model.monomials import offsets
from rml.model.verify import is_feasible, max_violation, snapped
from rml.presolve.undo import Definition, Helpers, Substitution, Undo, backward
from rml.reformulate.options import Options
from rml.reformulate.recover import Pieces
from rml.reformulate.reports import Solution
from rml.search.local.polish import Polisher

_KIND = "rml-map"
_MAGNIFIED = 1e-2
"""A solver's 1e-6 in a defined variable becomes this in a row that multiplies it by 1e4. Less is repaired."""
_SAME, _SAME_TREE = 1e-5, 1e-3
"""How well a stated objective must fit. A tree's is the solver's own variable for it, which has a tolerance."""
_OTHER = "It is the solution of another export: pass the map that was written with the model that was solved."


@dataclass(frozen=True, eq=False)
class SolutionMap:
    original: Model
    steps: tuple[Undo, ...]
    names: list[str]
    """All columns of the export. The presolved model's variables come first."""
    integer: Array
    """Marks those of them that an exact export keeps whole."""
    objective_terms: Monomials
    objective_coefficients: Array
    """The export's objective, its constant as an empty monomial. It tells exports with the same names apart.

    Empty if the objective has a tree.
    """
    file_order: list[str] | None = None
    """Of an .nl or .qubo file, whose solutions list values without names."""
    pieces: Pieces | None = None
    """Of a piecewise relaxation."""
    is_editable: bool = False
    """The file that was solved may have other costs, rows and further columns."""

    @staticmethod
    def of(original: Model, steps: tuple[Undo, ...], export: Export, kept: int) -> "SolutionMap":
        model = export.model
        used = np.flatnonzero(model.objective)
        terms = Monomials.concatenate([Monomials.of([()]), model.terms.take(used)])
        coefficients = np.append(model.constant, model.objective[used])
        if not export.whole_objective:
            terms, coefficients = Monomials.of([]), np.empty(0)
        return SolutionMap(original, steps, model.names, model.integer[:kept], terms, coefficients, export.file_order)

    def _by_name(self, given: SolutionFile, source: str) -> SolutionFile:
        if given.unnamed is None:
            known = set(self.names)
            return replace(given, values={k: v for k, v in given.values.items() if k in known or not is_scips_own(k)})
        if len(given.unnamed) != len(self.file_order or ()):
            fact = f"has {len(self.file_order)}" if self.file_order else "is no .nl or .qubo file"
            raise InputError(f"{source} lists {len(given.unnamed)} values, but the export {fact}. {_OTHER}")
        return replace(given, values=dict(zip(self.file_order or (), given.unnamed, strict=True)))

    def _fixed_values(self) -> dict[str, float]:
        """A solver may turn a fixed column into a number as it reads, as Gurobi does with one named Constant."""
        model, columns = self.original, set(self.names)
        fixed = np.flatnonzero(model.lower == model.upper).tolist()
        return {model.names[j]: float(model.lower[j]) for j in fixed if model.names[j] in columns}

    def apply(
        self, given: SolutionFile, source: str, recover: str | None = None, time_limit: float | None = None
    ) -> Solution:
        given = self._by_name(given, source)
        if not self.is_editable and (unknown := given.values.keys() - set(self.names)):
            raise InputError(f'{source} has a value for "{min(unknown)}", which the export does not have. {_OTHER}')
        given = replace(given, values=self._fixed_values() | given.values)
        if not given.omits_zeros and (missing := [name for name in self.names if name not in given.values]):
            raise InputError(
                f'{source} has no value for "{missing[0]}"{f" and {len(missing) - 1} more" * (len(missing) > 1)}, '
                "and its layout does not leave zeros out. It is a MIP start, is truncated, or belongs to another "
                "export. Pass the whole solution, with the map of the model that was solved."
            )
        columns = np.array([given.values.get(name, 0.0) for name in self.names], float)
        if not np.isfinite(columns).all():
            raise InputError(f"{source} has a value that is not finite. Check the solver's status.")
        point = self._mapped_back(columns)
        if self.is_editable:
            point = _after_edits(point, given.objective, source)
        elif given.objective is not None:
            self._check_objective(given.objective, given.may_state_energy, columns, point, source)
        return self._recovered(point, columns, Options(recover=recover, time_limit=time_limit)) if recover else point

    def _recovered(self, point: Solution, columns: Array, options: Options) -> Solution:
        """The better of the point, if it is feasible, and the best one on the edges of the cells."""
        if self.pieces is None:
            raise InputError(
                "--recover needs the map of a piecewise relaxation. Write one with --partitions N --form relaxation, "
                "or drop --recover."
            )
        assert options.recover
        clock = Clock(options.time_limit)
        found = self.pieces.recovered(columns[: self.pieces.model.num_variables], options.recover, clock)
        if feasible := [own for own in ([] if found is None else [self._mapped_back(found)]) + [point] if own.feasible]:
            return min(feasible, key=lambda own: self.original.sign * own.objective)
        way_out = "a longer --time-limit" if clock.expired else "--recover any or auxiliary, or more partitions"
        warn(f"recovery found no feasible point, so this is the relaxation's own. Try {way_out}.")
        return point

    def _check_objective(
        self, stated: float, may_be_energy: bool, columns: Array, point: Solution, source: str
    ) -> None:
        if len(terms := self.objective_coefficients * self.objective_terms.values(columns)):
            value, constant, room = float(terms.sum()), float(terms[0]), _SAME * (1 + float(np.abs(terms).sum()))
        else:  # it is a tree, which the map does not hold
            value, constant, room = point.objective, self.original.constant, _SAME_TREE * (1 + abs(point.objective))
            has_own_columns = len(self.names) > len(self.integer)
            if not point.feasible or (has_own_columns and self.original.sign * (stated - value) > 0):
                return  # such a column may have slack, which only ever makes the objective worse
        others = [sign * own for sign in (1, self.original.sign) for own in (value, value - constant)]
        if min(abs(own - stated) for own in (others if may_be_energy else [value])) > room:
            raise InputError(f"{source} states the objective {stated:.10g}, but its values give {value:.10g}. {_OTHER}")

    def _mapped_back(self, columns: Array) -> Solution:
        x = columns[: len(self.integer)]
        x = backward(self.steps, np.where(self.integer & (np.abs(x - np.round(x)) < 1e-4), np.round(x), x))
        x = np.append(
            x, np.zeros(self.original.defined * (len(x) == self.original.num_own))
        )  # a file may leave defined variables out
        clean = snapped(self.original, x)
        x = completed(self.original, np.where(np.abs(clean - x) < 1e-4, clean, x))
        may_repair = self.original.defined and not self.is_editable
        if may_repair and not is_feasible(self.original, x) and max_violation(self.original, x) < _MAGNIFIED:
            x = Polisher(self.original).repair(x)
        return checked(self.original, x)

    def text(self) -> list[str]:
        objective = {
            "terms": _encode_monomials(self.objective_terms),
            "coefficients": self.objective_coefficients.tolist(),
        }
        export = {"names": self.names, "integer": self.integer.astype(int).tolist(), "objective": objective}
        export |= {"file_order": self.file_order} if self.file_order else {}
        content = {
            "model": _encode_model(self.original),
            "steps": list(map(_encode_step, self.steps)),
            "export": export,
        }
        content |= {"pieces": _encode_pieces(self.pieces)} if self.pieces else {}
        if self.pieces or self.is_editable:
            return stored_text(_KIND, 5 if self.is_editable else 4, content)
        has_helpers = any(isinstance(step, Helpers) for step in self.steps)
        return stored_text(_KIND, 3 if has_helpers else 2 if self.original.defined else 1, content)

    @staticmethod
    def load(path: PathLike) -> "SolutionMap":
        decoders = {1: _decode_version_1, 2: _decode_version_2, 3: _decode_version_3, 4: _decode_version_4}
        return load_stored(path, _KIND, decoders | {5: _decode_version_5})


def _after_edits(point: Solution, stated: float | None, source: str) -> Solution:
    """The map knows nothing of the edits, so its check is of the model before them."""
    if not point.feasible or (stated is not None and abs(stated - point.objective) > _SAME_TREE * (1 + abs(stated))):
        own = "" if stated is None else f" The solver's objective is {stated:.10g}."
        warn(f"{source} may be of an edited model. rml's objective and check are of the model before any edit.{own}")
    return point


def checked(model: Model, x: Array) -> Solution:
    """Outside a function's domain the objective and the violation are infinite."""
    x = completed(model, x)
    values = dict(zip(model.names[: model.num_own], (x + 0.0).tolist(), strict=False))
    objective = accurate_value(model, x) if np.isfinite(x).all() else model.sign * np.inf
    return Solution(
        objective=objective, max_violation=max_violation(model, x), feasible=is_feasible(model, x), solution=values
    )


def _encode_bounds(values: Array) -> list[float | None]:
    return np.where(np.isfinite(values), values.astype(object), np.array(None)).tolist()


def _decode_bounds(values: list[float | None], missing: float) -> Array:
    return np.array([missing if value is None else value for value in values], float)


def _encode_monomials(monomials: Monomials) -> dict[str, list[int]]:
    return {"degrees": monomials.degrees.tolist(), "factors": monomials.factors.tolist()}


def _decode_monomials(content: Mapping[str, list[int]]) -> Monomials:
    return Monomials(offsets(np.array(content["degrees"], int)), np.array(content["factors"], np.int32))


def _encode_part(part: Sos | Indicator | Semi) -> dict[str, Any]:
    return {key: None if isinstance(value, float) and np.isinf(value) else value for key, value in asdict(part).items()}


def _decode_part(content: dict[str, Any]) -> dict[str, Any]:
    missing = {"lower": -np.inf, "upper": np.inf}
    return {
        key: tuple(value) if isinstance(value, list) else missing[key] if value is None else value
        for key, value in content.items()
    }


def _encode_function(function: Function) -> dict[str, Any]:
    return {key: getattr(function, key) for key in ("kind", "result", "argument", "exponent", "row")}


def _encode_model(model: Model) -> dict[str, Any]:
    matrix = model.matrix
    return {
        "sense": model.sense,
        "names": model.names,
        "lower": _encode_bounds(model.lower),
        "upper": _encode_bounds(model.upper),
        "integer": model.integer.astype(int).tolist(),
        "products": _encode_monomials(model.products),
        "objective": model.objective.tolist(),
        "constant": model.constant,
        "row_names": model.row_names,
        "row_lower": _encode_bounds(model.row_lower),
        "row_upper": _encode_bounds(model.row_upper),
        "matrix": {"values": matrix.data.tolist(), "terms": matrix.indices.tolist(), "starts": matrix.indptr.tolist()},
        **{kind: list(map(_encode_part, getattr(model, kind))) for kind in ("sos", "indicators", "semis")},
    } | ({"defined": model.defined, "functions": list(map(_encode_function, model.functions))} if model.defined else {})


def _decode_model(content: dict[str, Any]) -> Model:
    matrix = content["matrix"]
    entries = np.array(matrix["values"], float), np.array(matrix["terms"], int), np.array(matrix["starts"], int)
    model = Model(
        names=content["names"],
        lower=_decode_bounds(content["lower"], -np.inf),
        upper=_decode_bounds(content["upper"], np.inf),
        integer=np.array(content["integer"], bool),
        products=_decode_monomials(content["products"]),
        objective=np.array(content["objective"], float),
        constant=float(content["constant"]),
        sense=content["sense"],
        matrix=csr_array(entries, (len(content["row_names"]), len(content["objective"]))),
        row_lower=_decode_bounds(content["row_lower"], -np.inf),
        row_upper=_decode_bounds(content["row_upper"], np.inf),
        row_names=content["row_names"],
        sos=tuple(Sos(**_decode_part(part)) for part in content["sos"]),
        indicators=tuple(Indicator(**_decode_part(part)) for part in content["indicators"]),
        semis=tuple(Semi(**_decode_part(part)) for part in content["semis"]),
    )
    model.matrix.check_format(full_check=True)
    return model


def _encode_step(step: Undo) -> dict[str, Any]:
    if isinstance(step, Substitution):
        return {
            "kind": "substitution",
            "source": step.source.tolist(),
            "offset": step.offset.tolist(),
            "scale": step.scale.tolist(),
        }
    terms = {"terms": _encode_monomials(step.monomials), "coefficients": step.coefficients.tolist()}
    if isinstance(step, Helpers):
        return {"kind": "helpers", "variables": step.variables.tolist(), "sizes": step.sizes.tolist()} | terms
    return {"kind": "definition", "variable": step.variable} | terms


def _decode_step(content: dict[str, Any]) -> Undo:
    if content["kind"] == "substitution":
        return Substitution(
            np.array(content["source"], int), np.array(content["offset"], float), np.array(content["scale"], float)
        )
    terms = _decode_monomials(content["terms"]), np.array(content["coefficients"], float)
    if content["kind"] == "helpers":
        return Helpers(np.array(content["variables"], int), np.array(content["sizes"], int), *terms)
    return Definition(int(content["variable"]), *terms)


def _encode_pieces(pieces: Pieces) -> dict[str, Any]:
    breakpoints = [[j, points.tolist()] for j, points in pieces.breakpoints.items()]
    return {"model": _encode_model(pieces.model), "nodes": pieces.nodes, "breakpoints": breakpoints}


def _decode_pieces(content: dict[str, Any]) -> Pieces:
    model, nodes = _decode_model(content["model"]), [tuple(map(tuple, node)) for node in content["nodes"]]
    breakpoints = {j: np.array(points, float) for j, points in content["breakpoints"]}
    if not {*breakpoints, *(j for node in nodes for child in node for j in child)} <= set(range(model.num_variables)):
        raise ValueError("a grid names no variable")
    return Pieces(model, nodes, breakpoints)


def _decode_version_1(content: dict[str, Any]) -> SolutionMap:
    return _decode_map(content, _decode_model(content["model"]))


def _decode_version_2(content: dict[str, Any]) -> SolutionMap:
    stored = content["model"]
    functions = tuple(Function(**function) for function in stored["functions"])
    return _decode_map(content, replace(_decode_model(stored), defined=int(stored["defined"]), functions=functions))


def _decode_version_3(content: dict[str, Any]) -> SolutionMap:
    return (_decode_version_2 if "defined" in content["model"] else _decode_version_1)(content)


def _decode_version_4(content: dict[str, Any]) -> SolutionMap:
    return replace(_decode_version_3(content), pieces=_decode_pieces(content["pieces"]))


def _decode_version_5(content: dict[str, Any]) -> SolutionMap:
    return replace((_decode_version_4 if "pieces" in content else _decode_version_3)(content), is_editable=True)


def _decode_map(content: dict[str, Any], model: Model) -> SolutionMap:
    export = content["export"]
    objective = _decode_monomials(export["objective"]["terms"]), np.array(export["objective"]["coefficients"], float)
    steps = tuple(map(_decode_step, content["steps"]))
    decoded = SolutionMap(
        model, steps, export["names"], np.array(export["integer"], bool), *objective, export.get("file_order")
    )
    decoded.apply(SolutionFile({}, omits_zeros=True), "")  # parts that do not fit together fail here, as a damaged file
    return decoded
