"""The three ways in which compare runs. Each prints its table, and returns the rows and a way to draw them."""

from collections.abc import Callable
from typing import Any

import rml
from rml.base.errors import InputError
from rml.cli import batches, text
from rml.cli.console import Console
from rml.commands.candidates import candidate_of
from rml.commands.compare import compare_one, completed_rows, table
from rml.commands.comparison import Row
from rml.commands.summary import summary

Drawing = Callable[[], Any]


def frontier(models: tuple[str, ...], options: dict[str, Any], console: Console) -> tuple[list[Row], Drawing]:
    if len(models) > 1 or options.keys() & {"strategies", "solve"}:
        raise InputError("--frontier takes one model, and no candidates or solver's run. Drop the rest.")
    if "budgets" in options:
        words = [word.strip() for word in options["budgets"].split(",")]
        options = options | {"budgets": [int(word) if word.isdecimal() else word for word in words]}
    with console.working():
        steps = rml.frontier(models[0], **dict[str, Any](presolve=True) | options)
    plain = steps.drop(columns="triples")
    rows: list[Any] = plain.astype(object).where(plain.notna(), None).to_dict("records")
    console.result({"rows": rows}, text.table_text(rows))
    return rows, lambda: rml.plots.frontier(steps)


def one(model: str, options: dict[str, Any], console: Console) -> tuple[list[Row], Drawing]:
    with console.working():
        rows = compare_one(model, **options)
    console.result({"rows": rows}, text.comparison_text(rows))
    return rows, lambda: rml.plots.comparison(table(rows))


def many(
    models: tuple[str, ...], options: dict[str, Any], batch: dict[str, Any], console: Console
) -> tuple[list[Row], Drawing, int]:
    """And the exit status."""
    if "strategies" in options:  # a saved set travels with the task, since a worker may not share this disk
        parsed = {word: candidate_of(word) for word in options["strategies"]}
        options = options | {"strategies": [word if own.own is None else own for word, own in parsed.items()]}
    done = batches.show(console, batches.reports("compare", models, options, None, "", batch), len(models))
    in_order = sorted(done, key=lambda report: models.index(report["file"]))
    rows = completed_rows([row for report in in_order for row in report.get("rows", ())])
    if rows and options.get("solve") and not console.as_json:
        console.result({}, "\n" + text.table_text(summary(rows)))
    return rows, lambda: rml.plots.comparison(table(rows)), batches.exit_status(done)
