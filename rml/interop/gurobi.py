"""gurobipy models in."""

import re
import tempfile
from pathlib import Path
from typing import Any

from rml.base.errors import InputError, warn
from rml.formats import mps_reader
from rml.formats.gurobi_text import name_in_gurobi
from rml.formats.trees import SCENARIOS
from rml.model import Model
from rml.model.names import Namer, distinct_names

_SAY_NOTHING_OF_A_SOLVE = ("OutputFlag", "Log", "Licen", "WLS", "Username", "CS", "Cloud", "Server", "Token", "Compute")
_NAMED_PARTS = {
    "getVars": "VarName",
    "getConstrs": "ConstrName",
    "getQConstrs": "QCName",
    "getGenConstrs": "GenConstrName",
    "getNLConstrs": "NLCName",
}


def _settings(source: Any) -> list[str]:
    """What a model carries beside its mathematics."""
    from gurobipy import GRB

    variables, found = source.getVars(), []
    for attribute, unset, what in (
        ("Start", GRB.UNDEFINED, "start values"),
        ("VarHintVal", GRB.UNDEFINED, "hints"),
        ("BranchPriority", 0, "branching priorities"),
    ):
        if variables and any(value != unset and abs(value) < 1e100 for value in source.getAttr(attribute, variables)):
            found.append(what)
    names = (name for name in dir(GRB.Param) if name[0].isupper() and not name.startswith(_SAY_NOTHING_OF_A_SOLVE))
    names = (name for name in names if name not in ("LazyConstraints", "IgnoreNames", "UpdateMode"))  # none is lost
    changed = [facts[0] for name in names if (facts := source.getParamInfo(name)) and facts[2] != facts[-1]]
    return found + [f"parameters {', '.join(changed)}"] * bool(changed)


def from_gurobi(source: Any) -> Model:
    """A gurobipy model with its quadratic, nonlinear, function, piecewise, AND, OR, SOS and indicator parts.

    It stays unchanged.
    """
    import gurobipy

    if not isinstance(source, gurobipy.Model):
        raise InputError(f"a {type(source).__name__} is no gurobipy model.")
    source.update()
    if source.NumObj > 1:
        raise InputError(f"the model has {source.NumObj} objectives. Keep one.")
    if source.NumScenarios:
        raise InputError(SCENARIOS)
    names = [name_in_gurobi(variable, "VarName") for variable in source.getVars()]
    distinct = distinct_names(names)
    if distinct != names:
        twice, renamed = next(pair for pair in zip(names, distinct, strict=True) if pair[0] != pair[1])
        warn(f'several variables are named "{twice}". Results call the second "{renamed}", and so on.')
    if dropped := _settings(source):
        warn(
            f"rml takes the model without its {'; '.join(dropped)}. Pass them to solve or to_gurobi, or set them anew."
        )

    text, originals = _as_mps(source)

    def as_given(words: str) -> str:
        return re.sub(r"rml\d+_", lambda match: originals.get(match[0], match[0]), words)

    originals |= {f"rml{j}_": name for j, name in enumerate(distinct)}
    try:
        draft = mps_reader.draft_of(text, "model")
    except InputError as error:
        raise InputError(as_given(str(error).split(": ", 1)[-1])) from None
    namer = Namer([""])
    draft.path, draft.objective_line, draft.row_lines = "", 0, [0] * len(draft.row_names)
    draft.has_lazy_rows = bool(source.Params.LazyConstraints)
    draft.index = dict(zip(distinct_names(list(map(as_given, draft.index))), draft.index.values(), strict=True))
    draft.row_names = [namer.fresh(originals.get(name) or "R") for name in draft.row_names]
    return draft.build()


def _as_mps(source: Any) -> tuple[str, dict[str, str]]:
    """Gurobi's MPS holds every part exactly, but not every name. So a copy gets plain ones, which are mapped back."""
    originals: dict[str, str] = {}
    with source.copy() as copy, tempfile.TemporaryDirectory(prefix="rml-") as folder:
        copy.Params.OutputFlag = 0
        copy.Params.IgnoreNames, copy.ModelName = 0, "model"
        for getter, attribute in _NAMED_PARTS.items():
            for part in getattr(copy, getter, list)():  # Gurobi 13 has no nonlinear rows
                plain = f"rml{len(originals)}_"
                originals[plain] = name_in_gurobi(part, attribute)
                setattr(part, attribute, plain)
        copy.write(str(Path(folder, "model.mps")))
        return Path(folder, "model.mps").read_text(errors="replace"), originals
