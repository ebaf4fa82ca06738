"""Ends a supervisor's processes if the supervisor itself is killed. Run as a script, with the standard library only.

Each line of standard input is +PID or -PID. The input ends when the supervisor does, however it dies.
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
