"""Many files at once: in local processes or on a Dask cluster, with a journal so that a rerun skips finished work."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from rml.base.errors import InputError, RmlError, require_extra, warn
from rml.batch.journal import Journal
from rml.batch.tasks import Answer, Task, run_task, written_by
from rml.formats.companions import model_files
from rml.formats.keeping import keep_inputs, keep_models, keep_own_model, set_aside
from rml.formats.text import read_bytes, write_files

Work = tuple[Task, str, dict[str, bytes]]
"""A task, its key and its input files."""


def run_batch(
    tasks: Sequence[Task], journal: Journal, *, jobs: int = 1, scheduler: str | None = None, redo: bool = False
) -> Iterator[dict[str, Any]]:
    """One report per task, as each finishes. It has the keys `file` and `skipped`, and for a failure `error`."""
    written = [str(journal.path), *(file for task in tasks for file in written_by(task.command, task.output))]
    keep_inputs([file for task in tasks for file in model_files(task.path)], written)
    keep_models([journal.path])
    settled: list[dict[str, Any]] = []

    def open_work() -> Iterator[Work]:
        for task in tasks:
            try:
                inputs = task.inputs()
                if task.command == "linearize" and task.output:
                    keep_own_model(task.output)
            except InputError as error:
                settled.append({"file": task.path, "skipped": False} | Answer.failure(str(error), 2).report)
                continue
            key = task.key(inputs)
            if not redo and (report := journal.finished(key)):
                settled.append({"file": task.path, "skipped": True} | report)
            else:
                yield task, key, inputs

    for task, key, answer in _on_cluster(open_work(), scheduler) if scheduler else _in_processes(open_work(), jobs):
        while settled:
            yield settled.pop(0)
        yield {"file": task.path, "skipped": False} | _store(task, key, answer, journal)
    yield from settled


def _store(task: Task, key: str, answer: Answer, journal: Journal) -> dict[str, Any]:
    for message in answer.warnings:
        warn(message)
    if answer.report.get("status") == "error":
        return answer.report
    files = {str(Path(task.output or "").with_name(name)): content for name, content in answer.outputs.items()}
    try:
        keep_inputs(model_files(task.path), files)
        if task.command == "solve" and task.output and os.path.isfile(task.output):
            _clear_old_solution(task.output, task.path, files.get(str(Path(task.output))), journal)
        write_files(dict(files.items()))
    except InputError as error:
        return Answer.failure(str(error), 2).report
    if answer.report.get("status") != "interrupted":
        try:
            journal.add(key, task.path, files, answer.report)
        except OSError as error:
            warn(
                f"{journal.path}: cannot be written ({error.strerror}), so a rerun will redo {task.path}. "
                "Name another with --results."
            )
    return answer.report


def _clear_old_solution(file: str, model: str, new: bytes | None, journal: Journal) -> None:
    """It must not pass for this run's, and must not be lost unless it is this model's."""
    if not journal.may_discard(file, model):
        if read_bytes(file) != new:
            warn(f"{file}: the journal does not list it as a solution of {model}, so it is now {set_aside(file)}.")
    elif new is None:
        try:
            os.remove(file)
        except OSError as error:
            raise InputError(
                f"{file}: it is out of date, and cannot be removed: {error.strerror}. Remove it."
            ) from None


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
