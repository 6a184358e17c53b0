"""The table of a comparison in a few lines: each family's means, against its first candidate."""

from statistics import fmean, geometric_mean

from rml.base.vocabulary import Status
from rml.commands.comparison import Row


def summary(rows: list[Row]) -> list[Row]:
    """Ratios are geometric means. Those of work and seconds cover the models that every candidate has solved."""
    families: dict[str, dict[str, dict[str, Row]]] = {}
    for row in rows:
        families.setdefault(row["family"], {}).setdefault(row["strategy"], {})[row["model"]] = row
    if len(families) > 1:
        families["all"] = {}
        for row in rows:
            families["all"].setdefault(row["strategy"], {})[row["model"]] = row
    return [line for family, candidates in families.items() for line in _of_family(family, candidates)]


def _of_family(family: str, candidates: dict[str, dict[str, Row]]) -> list[Row]:
    first = next(iter(candidates.values()))
    ran = [row for own in candidates.values() for row in own.values() if row.get("status")]
    unsolved = {row["model"] for row in ran if row["status"] != Status.OPTIMAL}
    lines = []
    for name, own in candidates.items():
        pairs = [(row, first[model]) for model, row in own.items() if model in first]
        gaps = [row["gap_to_full"] for row in own.values() if row["gap_to_full"] is not None]
        line = {"family": family, "strategy": name, "models": len(own), "size_ratio": _ratio(pairs, "size")}
        line["gap_to_full"] = fmean(gaps) if gaps else None
        if ran:
            solved = [(theirs, row) for row, theirs in pairs if row["model"] not in unsolved]
            line["optimal"] = sum(row["status"] == Status.OPTIMAL for row in own.values())
            line["by_all"] = len(solved)
            line |= {"gain_in_work": _ratio(solved, "work"), "gain_in_seconds": _ratio(solved, "solver_seconds")}
        lines.append(line)
    return lines


def _ratio(pairs: list[tuple[Row, Row]], column: str) -> float | None:
    ratios = [top[column] / bottom[column] for top, bottom in pairs if top[column] and bottom[column]]
    return geometric_mean(ratios) if ratios else None
