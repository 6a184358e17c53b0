"""One file's work in a batch, as a message with its input and output, so that workers need no shared disk."""

import hashlib
import json
import os
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rml.base import machine
from rml.base.errors import InputError, RmlError, warn, warnings_to
from rml.commands.candidates import Candidate
from rml.commands.comparison import family_of
from rml.commands.linearize import linearize
from rml.commands.solve import solve
from rml.formats.companions import model_files
from rml.formats.export import check_writable, side_files
from rml.formats.keeping import MAP_SUFFIX, keep_models, keep_own_model, set_aside
from rml.formats.solutions import solution_text
from rml.formats.text import write_files


@dataclass(frozen=True)
class Task:
    command: str
    path: str
    options: dict[str, Any]
    output: str | None = None
    beside: int = 1
    """How many tasks share the machine."""

    def inputs(self) -> dict[str, bytes]:
        """The model file and those that belong to it, by name."""
        paths = model_files(self.path)
        try:
            return {path.name: path.read_bytes() for path in paths}
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read: {error.strerror}. Check the path.") from None

    def key(self, inputs: dict[str, bytes]) -> str:
        """The same key means the same work."""
        digests = [hashlib.sha256(content).hexdigest() for content in inputs.values()]
        work = [self.command, self.path, self.options, self.output, digests]
        return hashlib.sha256(json.dumps(work, sort_keys=True, default=Candidate.identity).encode()).hexdigest()


@dataclass(frozen=True)
class Answer:
    report: dict[str, Any]
    outputs: dict[str, bytes] = field(default_factory=dict)
    """By file name. They belong in the folder of the task's output."""
    warnings: tuple[str, ...] = ()

    @staticmethod
    def failure(message: str, exit_status: int = 1) -> "Answer":
        return Answer({"status": "error", "error": message, "exit_status": exit_status})


def written_by(command: str, output: str | None) -> list[str]:
    """The files that a command may write for this output, beside a solver's hints."""
    if output is None:
        return []
    return [output, output + MAP_SUFFIX, *side_files(output)] if command == "linearize" else [output]


def check_output(command: str, output: str | None) -> None:
    """Refuse a hopeless output before the work, not after it."""
    if output is None:
        return
    if command == "linearize":
        check_writable(output)
    else:
        keep_models([output])
    if not os.path.isdir(os.path.dirname(output) or "."):
        raise InputError(f"{output}: its folder does not exist. Create it, or name another file.")


def run_command(
    command: str, path: str, options: dict[str, Any], output: str | None, final: str | None = None
) -> dict[str, Any]:
    """Run linearize, solve or compare on one file, and return the report. `final` is where the output will be moved."""
    if command == "compare":
        from rml.commands.compare import compare_one

        return {"rows": compare_one(path, **options)}
    if command == "linearize":
        assert output is not None
        formulation = linearize(path, **options)
        if final is not None:  # hints and commands name their files
            files, report = formulation._files(final)
            write_files({Path(output).with_name(Path(file).name): content for file, content in files.items()})
            return report.as_dict() | {"output": output}
        keep_own_model(output)
        return formulation.write(output).as_dict() | {"output": output}
    result = solve(path, **options)
    if output is not None and result.solution is not None:
        write_files({output: solution_text(result.solution, result.objective)})
        return result.as_dict() | {"output": output}
    if output is not None and os.path.isfile(output):
        warn(f"{output}: this run has no solution, so the earlier one is now {set_aside(output)}.")
    return result.as_dict()


def run_task(task: Task, inputs: dict[str, bytes]) -> Answer:
    """Work in a private folder. Every failure becomes an answer, so that one bad file stops nothing."""
    with tempfile.TemporaryDirectory(prefix="rml-") as folder:
        source, target = Path(folder, "in"), Path(folder, "out")
        source.mkdir()
        target.mkdir()
        for name, content in inputs.items():
            (source / name).write_bytes(content)

        def as_given(message: str) -> str:
            for own, given in ((source, task.path), (target, task.output or "")):
                message = message.replace(f"{own}{os.sep}", given.removesuffix(Path(given).name))
            return message

        warnings: list[str] = []
        try:
            with warnings_to(warnings.append):
                machine.jobs_at_once.set(task.beside)
                output = str(target / Path(task.output).name) if task.output else None
                path = str(source / Path(task.path).name)
                report = run_command(task.command, path, dict(task.options), output, task.output)
        except RmlError as error:
            return Answer.failure(as_given(str(error)), 2 if isinstance(error, InputError) else 1)
        except Exception as error:
            return Answer.failure(f"{task.path}: rml failed with {type(error).__name__}: {error}")
        for row in report.get("rows", ()):
            row |= {"model": task.path, "family": family_of(task.path)}
        report |= {"output": task.output} if "output" in report else {}
        return Answer(
            report, {file.name: file.read_bytes() for file in sorted(target.iterdir())}, tuple(map(as_given, warnings))
        )
