"""Many files at once: in local processes or on a Dask cluster, with a journal so that a rerun skips finished work."""

import contextlib
import hashlib
import json
import math
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from rml.base.errors import InputError, RmlError, require_extra, warn
from rml.batch.tasks import Answer, Task, run_task, written_by
from rml.formats.companions import model_files
from rml.formats.keeping import keep_inputs
from rml.formats.text import read_bytes, write_files

JOURNAL = "rml-results.jsonl"

Work = tuple[Task, str, dict[str, bytes]]
"""A task, its key and its input files."""


def run_batch(
    tasks: Sequence[Task], journal: Path, *, jobs: int = 1, scheduler: str | None = None, redo: bool = False
) -> Iterator[dict[str, Any]]:
    """One report per task, as each finishes. It has the keys `file` and `skipped`, and for a failure `error`."""
    written = [str(journal), *(file for task in tasks for file in written_by(task.command, task.output))]
    keep_inputs([file for task in tasks for file in model_files(task.path)], written)
    finished, owners = _read_journal(journal)
    settled: list[dict[str, Any]] = []

    def open_work() -> Iterator[Work]:
        for task in tasks:
            try:
                inputs = task.inputs()
            except InputError as error:
                settled.append({"file": task.path, "skipped": False} | Answer.failure(str(error), 2).report)
                continue
            record = finished.get(key := task.key(inputs))
            if (
                record
                and not redo
                and all(owners[file] is record and _is_as_written(file, record) for file in record["files"])
            ):
                settled.append({"file": task.path, "skipped": True} | record["report"])
            else:
                yield task, key, inputs

    for task, key, answer in _on_cluster(open_work(), scheduler) if scheduler else _in_processes(open_work(), jobs):
        while settled:
            yield settled.pop(0)
        if task.output and not answer.outputs and answer.report.get("status") != "error":
            _withdraw(task.output, owners.get(task.output))
        yield {"file": task.path, "skipped": False} | _store(task, key, answer, journal)
    yield from settled


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _is_as_written(file: str, record: dict[str, Any]) -> bool:
    """A record without digests, as the first release wrote them, vouches for any file that no later record claims."""
    try:
        content = read_bytes(file, limit=math.inf)
    except InputError:
        return False
    return file not in record["digests"] or record["digests"][file] == _digest(content)


def _withdraw(file: str, record: dict[str, Any] | None) -> None:
    """An earlier run's solution must not pass for this one's, but only what rml wrote is rml's to remove."""
    if record and _is_as_written(file, record):
        with contextlib.suppress(OSError):
            Path(file).unlink()
    if Path(file).exists():
        warn(f"{file}: this run has no solution, so that file is still an earlier one's.")


def _store(task: Task, key: str, answer: Answer, journal: Path) -> dict[str, Any]:
    for message in answer.warnings:
        warn(message)
    files = {str(Path(task.output or "").with_name(name)): content for name, content in answer.outputs.items()}
    try:
        keep_inputs(model_files(task.path), files)
        write_files(dict(files.items()))
        digests = {file: _digest(read_bytes(file, limit=math.inf)) for file in files}
    except InputError as error:
        return Answer.failure(str(error), 2).report
    if answer.report.get("status") not in ("error", "interrupted"):
        try:
            with journal.open("a", encoding="utf-8", newline="\n") as file:
                # The leading line break ends a line that a killed run left unfinished.
                file.write(
                    "\n" * _ends_unfinished(journal)
                    + json.dumps({"key": key, "files": list(files), "digests": digests, "report": answer.report})
                    + "\n"
                )
        except OSError as error:
            warn(
                f"{journal}: cannot be written ({error.strerror}), so a rerun will redo {task.path}. "
                "Name another with --results."
            )
    return answer.report


def _ends_unfinished(journal: Path) -> bool:
    with journal.open("rb") as file:
        return file.seek(0, 2) > 0 and file.seek(-1, 2) >= 0 and file.read(1) != b"\n"


def _read_journal(journal: Path) -> tuple[dict[str, dict[str, Any]], dict[str, dict[str, Any]]]:
    """The last record of each key, and the last that wrote each file."""
    records: dict[str, dict[str, Any]] = {}
    owners: dict[str, dict[str, Any]] = {}
    content = journal.read_bytes() if journal.is_file() else b""
    if not b'{"key"'.startswith(content.lstrip()[:6]) and b'\n{"key"' not in content:
        raise InputError(f"{journal}: this is no journal of rml, and a batch would add to it. Name another --results.")
    for line in content.splitlines():
        try:
            stored = json.loads(line)
            record = {"files": list(stored["files"]), "report": dict(stored["report"])}
            records[stored["key"]] = record = record | {"digests": dict(stored.get("digests", {}))}
            owners |= dict.fromkeys(stored["files"], record)
        except (ValueError, KeyError, TypeError):
            continue  # an unfinished line: that task is simply done again
    return records, owners


def _work_in_child(sender: Connection, task: Task, inputs: dict[str, bytes]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its children
    threading.Thread(target=_die_with_the_batch, daemon=True).start()
    sender.send(run_task(task, inputs))


def _die_with_the_batch() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)


def _in_processes(work: Iterator[Work], jobs: int) -> Iterator[tuple[Task, str, Answer]]:
    """Each task has a process of its own, so that a crash in a solver costs one file only."""
    context: Any = multiprocessing.get_context(
        "forkserver" if "forkserver" in multiprocessing.get_all_start_methods() else "spawn"
    )
    if context.get_start_method() == "forkserver":
        context.set_forkserver_preload(["rml.batch.runs"])
    running: dict[Any, tuple[Any, Task, str, Any]] = {}
    try:
        while True:
            while len(running) < jobs and (item := next(work, None)):
                receiver, sender = context.Pipe(duplex=False)
                process = context.Process(target=_work_in_child, args=(sender, item[0], item[2]), daemon=True)
                process.start()
                sender.close()
                running[receiver] = (process, item[0], item[1], receiver)
            if not running:
                return
            process, task, key, receiver = running.pop(wait(list(running))[0])
            try:
                answer = receiver.recv()
            except (EOFError, OSError):
                process.join()
                answer = Answer.failure(f"{task.path}: its process {_ending(process.exitcode)}. Run it alone with -v.")
            receiver.close()
            process.join()
            yield task, key, answer
    finally:
        for process, *_ in running.values():
            process.terminate()


def _ending(status: int) -> str:
    return (
        f"died of signal {-status} ({signal.strsignal(-status)})" if status < 0 else f"died with exit status {status}"
    )


def _on_cluster(work: Iterator[Work], scheduler: str) -> Iterator[tuple[Task, str, Answer]]:
    """Dask hands the task of a lost worker to another one."""
    distributed = require_extra("distributed", "dask")
    try:
        client = distributed.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RmlError(
            f"no Dask scheduler answers at {scheduler}: {error}. Check the address, and that it runs."
        ) from None
    with client:
        if not client.nthreads():
            warn(
                f"the Dask cluster at {scheduler} has no workers yet, so the batch is waiting for one. Ctrl-C ends it."
            )
        futures = {client.submit(run_task, task, inputs, pure=False): (task, key) for task, key, inputs in work}
        for future in distributed.as_completed(list(futures), loop=client.loop):
            task, key = futures.pop(future)
            try:
                answer = future.result()
            except Exception as error:  # whatever the cluster reports: lost workers, a missing rml, a lost scheduler
                answer = Answer.failure(
                    f"{task.path}: the cluster failed it with {type(error).__name__}: {error}. "
                    "Check that the workers have rml."
                )
            yield task, key, answer
