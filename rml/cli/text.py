"""Reports as text for people, and tables as CSV."""

import csv
import io
import re
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

_SHOWN_VALUES = 20
_SHOWN_ROUNDS = 12
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def plain(text: str) -> str:
    """The text with the characters that could steer a terminal spelt out."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def shown(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value + 0.0:.10g}"
    if isinstance(value, Mapping):
        return ", ".join(f"{key}: {shown(item)}" for key, item in value.items()) or "none"
    if isinstance(value, list):
        return ", ".join(map(shown, value[:_SHOWN_VALUES])) + (", ..." if len(value) > _SHOWN_VALUES else "") or "none"
    return "unknown" if value is None else str(value)


def _facts(facts: Sequence[tuple[str, Any]]) -> str:
    width = max(len(key) for key, _ in facts) + 2
    wrap = textwrap.TextWrapper(100, subsequent_indent=" " * width, break_long_words=False, break_on_hyphens=False)
    return "\n".join(wrap.fill(f"{key:{width}}{shown(value)}") for key, value in facts)


def report_text(report: Mapping[str, Any], verbose: bool) -> str:
    """The report of linearize, bound, solve or postsolve."""
    facts = [(key, report[key]) for key in ("status", "objective", "bound", "feasible") if report.get(key) is not None]
    if report.get("max_violation") is not None:
        facts.append(("violation", f"{report['max_violation']:.2g}"))
    if "form" in report:
        kind = (
            "exact" if report["exact"] else "a relaxation, not exact" if report["form"] == "relaxation" else "not exact"
        )
        facts.append(
            ("form", f"{report['form']} ({kind}), {report['variables']} variables, {report['constraints']} rows")
        )
        if report["size"]:
            floor = report["size_lower_bound"]
            proof = (
                ""
                if report["strategy"] not in ("minlin", "best-bound")
                else ", the minimum"
                if floor == report["size"]
                else f"; none has fewer than {floor}"
            )
            facts.append(("grouping", f"{report['grouping'] or report['strategy']}, size {report['size']}{proof}"))
        if report["grouping_bound"] is not None:
            claim = "proved best" if report["grouping_bound_proved"] else "the best found"
            facts.append(("its LP bound", f"{shown(report['grouping_bound'])}, {claim} within the budget"))
        if report.get("bound_as_written") is not None and report["bound_as_exported"] is not None:
            bounds = f"{report['bound_as_written']:.6g} as written, {report['bound_as_exported']:.6g} as exported"
            facts.append(("root bound", bounds))
        if report["strengthen"]:
            facts.append(("rows added", report["rows_added"]))
        rounds = report["rounds"]
        for step in rounds if verbose or len(rounds) <= _SHOWN_ROUNDS else [*rounds[: _SHOWN_ROUNDS - 1], rounds[-1]]:
            facts.append(
                (
                    f"round {step['number']}",
                    f"bound {shown(step['bound'])}" + (f" after {shown(step['added'])}" if step["added"] else ""),
                )
            )
        facts += [
            (key, report[key]) for key in ("solver", *(("presolve", "reason") if verbose else ())) if report.get(key)
        ]
        if prover := report.get("proved_by"):
            facts.append(("proof", "rml's own" if prover == "rml" else f"{prover}'s, to its tolerances"))
        facts += [
            ("method", _method_text(method)) for method in report.get("methods", ()) if verbose or method["error"]
        ]
        if report.get("options") is not None:
            facts.append(("best options", report["options"] or "none, since the default did best"))
        facts += [("note", note) for note in report["notes"]]
        facts.append(("seconds", f"{report['seconds']:.2f}"))
    if report.get("output"):
        facts.append(("written", ", ".join([report["output"], *report.get("hint_files", ())])))
    values = (
        []
        if report.get("output")
        else [(name, value) for name, value in (report.get("solution") or {}).items() if value]
    )
    lines = [f"  {name} = {shown(value)}" for name, value in (values if verbose else values[:_SHOWN_VALUES])]
    if len(lines) < len(values):
        lines.append(f"  ... and {len(values) - len(lines)} more; -o FILE writes them all")
    command = ["Solve it with:", f"  {report['command']}"] if report.get("command") else []
    return "\n".join([_facts(facts), *command, *(["nonzero values"] if lines else []), *lines])


def _method_text(method: Mapping[str, Any]) -> str:
    gains = [f"{method[key]} better {key}" for key in ("points", "bounds", "boxes") if method[key]]
    gains += [f"the {key.replace('_', ' ')}" for key in ("best_point", "best_bound") if method[key]]
    return f"{method['name']}, {method['seconds']:.2f} s: {method['error'] or ', '.join(gains) or 'nothing'}"


def progress_line(progress: Any) -> str:
    objective, bound = ("none" if value is None else f"{value:.7g}" for value in (progress.objective, progress.bound))
    gap = "" if progress.gap is None else f"  gap {progress.gap:.2%}" if progress.gap < 100 else "  gap huge"
    return f"objective {objective}  bound {bound}{gap}  {progress.method}"


def explanation_text(report: Mapping[str, Any]) -> str:
    if report["status"] != "infeasible":
        unknown = "rml could not prove in time that the model is infeasible. Give it a longer --time-limit."
        return "The model is feasible, so there is nothing to explain." if report["status"] == "feasible" else unknown
    bounds = [f"{b['variable']} {'>=' if b['side'] == 'lower' else '<='} {shown(b['value'])}" for b in report["bounds"]]
    needed = "Without any one of them, the others can." if report["irreducible"] else "Some of them may not be needed."
    members = [*(f"  row    {name}" for name in report["rows"]), *(f"  bound  {bound}" for bound in bounds)]
    return "\n".join([f"These cannot all hold. {needed}", *members])


def inspection_text(report: Mapping[str, Any]) -> str:
    facts = [
        (key.replace("_", " "), value)
        for key, value in report.items()
        if key != "auto"
        and (key not in ("kernel", "definitions", "found", "long_products", "choices", "factor_rows") or value)
    ]
    auto = report["auto"]
    choice = f"{auto['form']}, by {auto['strategy']}" + "".join(f" + {family}" for family in auto["strengthen"])
    return _facts([*facts, ("auto: linearize", f"{choice}. {auto['reason']}"), ("auto: solve", auto["solve"])])


def triples_text(report: Mapping[str, Any], verbose: bool) -> str:
    if not report["size"]:
        return "The model has no products as it stands. If its rows have split some, compare and linearize find those."
    keys = ["strategy", "size", "size_lower_bound", *["bound", "bound_proved_best"] * (report["bound"] is not None)]
    facts = [(key.replace("_", " "), report[key]) for key in keys if report[key] is not None]
    rows = [
        {key: row[key] for key in ("product", "left", "right", "chosen_by")} | {"serves": shown(list(row["serves"]))}
        for row in report["rows"][: None if verbose else _SHOWN_VALUES]
    ]
    hidden = len(report["rows"]) - len(rows)
    lines = [_facts(facts), table_text(rows), f"... and {hidden} more; -v lists them all" * bool(hidden)]
    return "\n".join(filter(None, lines))


def _candidate_text(row: Mapping[str, Any]) -> str:
    run = f", {row['status']}" if row.get("status") else ""
    run += f" in {row['solver_seconds']:.2f} s" if row.get("solver_seconds") is not None else ""
    return f"{row['strategy']} {shown(row['size'])} triples, bound {shown(row['bound'])}{run}"


def comparison_text(rows: Sequence[Mapping[str, Any]]) -> str:
    """Of one model, which needs no column."""
    left_out = {"model", "family", *(("size_lower_bound", "seconds") if "status" in rows[0] else ())}
    return table_text([{key: value for key, value in row.items() if key not in left_out} for row in rows])


def batch_line(report: Mapping[str, Any]) -> str:
    if "error" in report:
        summary = "error: " + " ".join(report["error"].split())
    elif "rows" in report:
        summary = "; ".join(map(_candidate_text, report["rows"]))
    elif "status" in report:
        values = f"objective {shown(report['objective'])}, bound {shown(report['bound'])}"
        summary = f"{report['status']}, {values}, {report['seconds']:.2f} s"
    else:
        kind = "exact" if report["exact"] else "a relaxation"
        summary = f"{report['form']} ({kind}), size {report['size']}, written to {report['output']}"
    return f"{report['file']}: {summary}" + (" (skipped: done before)" if report["skipped"] else "")


def table_text(rows: Sequence[Mapping[str, Any]]) -> str:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    digits = {"bound": ".8g", "objective": ".8g", "gap": ".1e", "work": ".4g", "size_ratio": ".3f"}
    digits |= {key: ".2f" for key in rows[0] if key.endswith("seconds") or key in ("gap_to_full", "gain_in_work")}
    table = Table(box=None, pad_edge=False)
    for key, value in rows[0].items():
        table.add_column(
            Text(key.replace("gap_to_full", "gap_to_full_%")), justify="left" if isinstance(value, str) else "right"
        )
    for row in rows:
        cells = (
            format(value, digits[key]) if key in digits and value is not None else shown(value)
            for key, value in row.items()
        )
        table.add_row(*(Text(plain(cell)) for cell in cells))
    Console(file=(buffer := io.StringIO()), width=sys.maxsize, color_system=None, force_jupyter=False).print(table)
    return "\n".join(line.rstrip() for line in buffer.getvalue().splitlines())


def csv_text(rows: Sequence[Mapping[str, Any]]) -> str:
    """A text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def line(values: Iterable[Any]) -> str:
        """The writer quotes a carriage return only if its own lines end with one."""
        texts = (
            f"'{own}" if isinstance(own, str) and own.lstrip().startswith(tuple("=+-@")) else own for own in values
        )
        csv.writer(buffer := io.StringIO(), lineterminator="\r\n").writerow(texts)
        return buffer.getvalue().removesuffix("\r\n") + "\n"

    return "".join(map(line, [rows[0], *(row.values() for row in rows)]))
