"""A copy of this process, for the command line. There it spares a worker half a second of imports."""

import os
import signal
import tempfile
from collections.abc import Callable
from typing import IO, cast


def is_safe() -> bool:
    """Only Linux shows that a process has no other thread, whose locks a copy could never release."""
    return os.path.isdir("/proc/self/task") and len(os.listdir("/proc/self/task")) == 1


def scratch_file() -> IO[bytes]:
    """For what a worker prints. It always writes at the end, so the file may be emptied meanwhile."""
    return tempfile.TemporaryFile("a+b", buffering=0, prefix="rml-")


class Fork:
    """The copy runs `main` in a session of its own, with pipes as its standard streams. It acts like a `Popen`."""

    def __init__(self, main: Callable[[], None]) -> None:
        (its_input, orders), (answers, its_output) = os.pipe(), os.pipe()
        self.stderr = scratch_file()
        self.pid, self.returncode = os.fork(), cast(int | None, None)
        if not self.pid:
            try:
                os.setsid()
                for number, descriptor in enumerate((its_input, its_output, self.stderr.fileno())):
                    os.dup2(descriptor, number)
                os.close(orders)
                os.close(answers)
                main()
            finally:
                os._exit(1)
        os.close(its_input)
        os.close(its_output)
        self.stdin, self.stdout = open(orders, "wb"), open(answers, "rb")  # noqa: SIM115

    def kill(self) -> None:
        if self.returncode is None:
            os.kill(self.pid, signal.SIGKILL)

    def wait(self) -> None:
        self.returncode = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
