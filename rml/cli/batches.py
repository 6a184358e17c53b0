"""The batch mode of linearize, solve and compare."""

import logging
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rml.base.errors import InputError
from rml.cli.console import Console, tell
from rml.cli.text import batch_line

BATCH_FLAGS = ("jobs", "scheduler", "results", "redo")


def is_batch(models: tuple[str, ...], output: str | None, batch: dict[str, Any]) -> bool:
    to_folder = output is not None and (output.endswith(("/", os.sep)) or os.path.isdir(output))
    return len(models) > 1 or to_folder or bool(batch["scheduler"] or batch["results"])


def _make_folder(folder: str) -> None:
    from rml.formats.text import extension

    if extension(folder) in (".lp", ".mps", ".pip", ".sol") and not os.path.isdir(folder):
        raise InputError(f"{folder}: a batch writes one file per model. Give -o a folder.")
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made a folder: {error.strerror}. Give -o another one.") from None


def reports(
    command: str,
    models: tuple[str, ...],
    options: dict[str, Any],
    folder: str | None,
    suffix: str,
    batch: dict[str, Any],
) -> Iterator[dict[str, Any]]:
    from rml.batch.journal import NAME, Journal
    from rml.batch.outputs import outputs_of
    from rml.batch.runs import run_batch
    from rml.batch.tasks import Task
    from rml.reformulate.options import Options

    if options.keys() & {"log", "log_file"}:
        raise InputError("--log and --log-file belong to one model. Run that model alone.")
    if own := options.keys() & {"triples", "write_mip"}:
        raise InputError(f"--{min(own).replace('_', '-')} belongs to one model. Run that model alone.")
    if command != "compare":
        options = options | {
            "solver": Options.of(**{key: options[key] for key in options.keys() - {"probe", "hints"}}).solver
        }  # the workers may not share this environment
    models = tuple(dict.fromkeys(models))
    if folder is not None:
        _make_folder(folder)
    journal = Journal(Path(batch["results"] or Path(folder or "", NAME)))
    outputs = [None] * len(models) if folder is None else outputs_of(models, folder, suffix, journal)
    tasks = [
        Task(command, model, options, output, min(batch["jobs"], len(models)))
        for model, output in zip(models, outputs, strict=True)
    ]
    return run_batch(tasks, journal, jobs=batch["jobs"], scheduler=batch["scheduler"], redo=batch["redo"])


def show(console: Console, results: Iterator[dict[str, Any]], total: int) -> list[dict[str, Any]]:
    done = []
    with console.working():
        for report in results:
            done.append(report)
            console.result(report, batch_line(report))
            if "error" in report and (console.as_json or console.quiet):
                tell(report["error"])
            logging.getLogger("rml").info("%d of %d files done", len(done), total)
    return done


def exit_status(done: list[dict[str, Any]]) -> int:
    return max((report.get("exit_status", 0) for report in done), default=0)
