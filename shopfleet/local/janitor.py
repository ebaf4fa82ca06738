"""This script ends a supervisor's processes if the supervisor itself is killed. It uses only the standard library.

Each line of standard input is +PID for a process that has started, or -PID for one that has ended. The input ends when
the supervisor does, however it dies.
"""

import os
import shutil
import signal
import sys
from contextlib import suppress


def main(scratch: list[str]) -> None:
    alive: set[int] = set()
    for line in sys.stdin:
        (alive.add if line.startswith("+") else alive.discard)(int(line[1:]))
    for pid in alive:
        with suppress(OSError):
            os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    for folder in scratch:
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main(sys.argv[1:])
