"""Many files at once: in local processes or on a Dask cluster, with a journal so that a rerun skips finished work."""

import json
import multiprocessing
import signal
from collections.abc import Iterator, Sequence
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from rml.batch.tasks import Answer, Task, run_task
from rml.errors import InputError, RmlError, require_extra, warn
from rml.formats.text import write_files

JOURNAL = "rml-results.jsonl"

Work = tuple[Task, str, dict[str, bytes]]
"""A task, its key and its input files."""


def run_batch(
    tasks: Sequence[Task], journal: Path, *, jobs: int = 1, scheduler: str | None = None, redo: bool = False
) -> Iterator[dict[str, Any]]:
    """One report per task, as each finishes. It has the keys `file` and `skipped`, and for a failure `error`."""
    finished = {} if redo else _read_journal(journal)
    settled: list[dict[str, Any]] = []

    def open_work() -> Iterator[Work]:
        for task in tasks:
            try:
                inputs = task.inputs()
            except InputError as error:
                settled.append({"file": task.path, "skipped": False} | Answer.failure(str(error), 2).report)
                continue
            record = finished.get(key := task.key(inputs))
            if record and all(Path(file).is_file() for file in record["files"]):
                settled.append({"file": task.path, "skipped": True} | record["report"])
            else:
                yield task, key, inputs

    for task, key, answer in _on_cluster(open_work(), scheduler) if scheduler else _in_processes(open_work(), jobs):
        while settled:
            yield settled.pop(0)
        yield {"file": task.path, "skipped": False} | _store(task, key, answer, journal)
    yield from settled


def _store(task: Task, key: str, answer: Answer, journal: Path) -> dict[str, Any]:
    for message in answer.warnings:
        warn(message)
    files = {str(Path(task.output or "").with_name(name)): content for name, content in answer.outputs.items()}
    try:
        write_files(dict(files.items()))
    except InputError as error:
        return Answer.failure(str(error), 2).report
    if answer.report.get("status") not in ("error", "interrupted"):
        try:
            with journal.open("a", encoding="utf-8") as file:
                # The leading line break ends a line that a killed run left unfinished.
                file.write(
                    "\n" * _ends_unfinished(journal)
                    + json.dumps({"key": key, "files": list(files), "report": answer.report})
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


def _read_journal(journal: Path) -> dict[str, dict[str, Any]]:
    records = {}
    for line in journal.read_bytes().splitlines() if journal.is_file() else ():
        try:
            record = json.loads(line)
            records[record["key"]] = {"files": list(record["files"]), "report": dict(record["report"])}
        except (ValueError, KeyError, TypeError):
            continue  # an unfinished line: that task is simply done again
    return records


def _work_in_child(sender: Connection, task: Task, inputs: dict[str, bytes]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its children
    sender.send(run_task(task, inputs))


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
                answer = Answer.failure(
                    f"{task.path}: its process died, perhaps for lack of memory. Run it alone, or with fewer --jobs."
                )
            receiver.close()
            process.join()
            yield task, key, answer
    finally:
        for process, *_ in running.values():
            process.terminate()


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
