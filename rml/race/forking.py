"""A copy of this process, for the command line. There it spares a worker half a second of imports."""

import os
import signal
from collections.abc import Callable
from typing import cast


def is_safe() -> bool:
    """Only Linux shows that a process has no other thread, whose locks a copy could never release."""
    return os.path.isdir("/proc/self/task") and len(os.listdir("/proc/self/task")) == 1


class Fork:
    """The copy runs `main` in a session of its own, with pipes as its standard streams. It acts like a `Popen`."""

    def __init__(self, main: Callable[[], None]) -> None:
        (its_input, orders), (answers, its_output) = os.pipe(), os.pipe()
        self.pid, self.returncode = os.fork(), cast(int | None, None)
        if not self.pid:
            try:
                os.setsid()
                for number, descriptor in enumerate((its_input, its_output, os.open(os.devnull, os.O_WRONLY))):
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
