"""gurobipy models in."""

import tempfile
from pathlib import Path
from typing import Any

from rml.base.errors import InputError, warn
from rml.formats import mps_reader
from rml.model import Model
from rml.model.names import Namer, distinct_names

_SAY_NOTHING_OF_A_SOLVE = ("OutputFlag", "Log", "Licen", "WLS", "Username", "CS", "Cloud", "Server", "Token", "Compute")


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
    names = (name for name in names if name != "LazyConstraints")  # it is kept
    changed = [facts[0] for name in names if (facts := source.getParamInfo(name)) and facts[2] != facts[-1]]
    return found + [f"parameters {', '.join(changed)}"] * bool(changed)


def from_gurobi(source: Any) -> Model:
    """A gurobipy model with its quadratic, nonlinear, function, AND, OR, SOS and indicator parts.

    It stays unchanged.
    """
    import gurobipy

    if not isinstance(source, gurobipy.Model):
        raise InputError(f"a {type(source).__name__} is no gurobipy model.")
    source.update()
    if source.NumObj > 1 or source.NumPWLObjVars or source.NumScenarios:
        raise InputError(
            "the model has several objectives, scenarios or a piecewise-linear objective. Keep one objective."
        )
    names = source.getAttr("VarName", source.getVars())
    distinct = distinct_names(names)
    if distinct != names:
        twice, renamed = next(pair for pair in zip(names, distinct, strict=True) if pair[0] != pair[1])
        warn(f'several variables are named "{twice}". Results call the second "{renamed}", and so on.')
    if dropped := _settings(source):
        warn(
            f"rml takes the model without its {'; '.join(dropped)}. Pass them to solve or to_gurobi, or set them anew."
        )

    # Gurobi's MPS holds every part exactly, in each of its versions; but not every name, so the copy gets plain ones.
    originals: dict[str, str] = {}
    with source.copy() as copy, tempfile.TemporaryDirectory(prefix="rml-") as folder:
        copy.Params.OutputFlag = 0
        groups = [
            (copy.getVars(), "VarName"),
            (copy.getConstrs(), "ConstrName"),
            (copy.getQConstrs(), "QCName"),
            (copy.getGenConstrs(), "GenConstrName"),
        ]
        if hasattr(copy, "getNLConstrs"):
            groups.append((copy.getNLConstrs(), "NLCName"))
        for items, attribute in groups:
            for item in items:
                plain = f"rml{len(originals)}_"
                originals[plain] = getattr(item, attribute)
                setattr(item, attribute, plain)
        copy.write(str(Path(folder, "model.mps")))
        text = Path(folder, "model.mps").read_text(errors="replace")
    try:
        draft = mps_reader.draft_of(text, "model")
    except InputError as error:
        message = str(error).split(": ", 1)[-1]
        raise InputError(
            "".join(originals.get(word, word) for word in message.replace('"', '\0"\0').split("\0"))
        ) from None
    namer = Namer([""])
    draft.path, draft.objective_line, draft.row_lines = "", 0, [0] * len(draft.row_names)
    draft.has_lazy_rows = bool(source.Params.LazyConstraints)
    draft.index = {distinct[int(name[3:-1])]: j for name, j in draft.index.items()}
    draft.row_names = [namer.fresh(originals.get(name) or "R") for name in draft.row_names]
    return draft.build()
