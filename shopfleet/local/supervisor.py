"""Child processes that never outlive their parent."""

import datetime as dt
import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Self

from shopfleet_shared.errors import ServiceError

LEVELS = ("debug", "info", "warning", "error")
GRACE_SECONDS = 3.0
DYING_SECONDS = 2.0


@dataclass
class Child:
    name: str
    launch: Callable[[], "subprocess.Popen[bytes]"]
    process: "subprocess.Popen[bytes]"
    started: float
    relay: threading.Thread | None = None
    last_line: str = ""

    def last_output(self) -> str:
        """Wait until all that a dead child printed has been relayed, and return its last line."""
        if self.relay:
            self.relay.join(GRACE_SECONDS)
        return self.last_line


class Supervisor:
    """A supervisor starts and stops child processes.

    Each child has a session of its own, so that Ctrl-C reaches only this process, which then stops the children in
    order.
    """

    def __init__(self, log: IO[bytes], scratch: Path | None = None, levels: Container[str] = LEVELS) -> None:
        """The output of a child that does not log JSON is passed on only if its log level is in `levels`."""
        self.log = log
        self._levels = levels
        self.children: list[Child] = []
        script = [sys.executable, "-I", "-S", str(Path(__file__).with_name("janitor.py"))]
        self._janitor = subprocess.Popen(
            [*script, *([str(scratch)] if scratch else [])],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self._stop(self.children[1:])
            self._stop(self.children[:1])  # the first is the server, which the others use until they have stopped
        finally:
            self._janitor.communicate()
        for child in self.children:
            child.last_output()

    def start(
        self,
        name: str,
        command: Sequence[str],
        environment: Mapping[str, str] | None = None,
        *,
        logs_json: bool = True,
        keep_open: Sequence[int] = (),
    ) -> Child:
        def launch() -> subprocess.Popen[bytes]:
            process = subprocess.Popen(
                command,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=self.log if logs_json else subprocess.PIPE,
                stderr=subprocess.STDOUT,
                start_new_session=True,
                pass_fds=keep_open,
                umask=0o077,
            )
            self._tell_janitor(f"+{process.pid}")
            return process

        self.children.append(child := Child(name, launch, launch(), time.monotonic()))
        self._relay(child)
        return child

    def dead(self) -> list[Child]:
        dead = [child for child in self.children if child.process.poll() is not None]
        for child in dead:
            self._tell_janitor(f"-{child.process.pid}")
        return dead

    def check(self) -> None:
        for child in self.dead():
            code = child.process.returncode
            how = f"was killed by signal {-code}" if code < 0 else f"stopped with status {code}"
            raise ServiceError(f"The {child.name} {how}. The log ({self.log.name}) has its last words.")

    @contextmanager
    def reporting_dead_children(self) -> Iterator[None]:
        """If a failure comes with the death of a child, report the death, which is the better explanation."""
        try:
            yield
        except ServiceError:
            # A dying process drops its connections before the system reports its exit.
            deadline = time.monotonic() + DYING_SECONDS
            while self.children and not self.dead() and time.monotonic() < deadline:
                time.sleep(0.01)
            self.check()
            raise

    def restart(self, child: Child) -> None:
        child.process = child.launch()
        child.started = time.monotonic()
        self._relay(child)

    def _stop(self, children: Sequence[Child]) -> None:
        for child in children:
            child.process.terminate()
        deadline = time.monotonic() + GRACE_SECONDS
        for child in children:
            try:
                child.process.wait(max(deadline - time.monotonic(), 0))
            except subprocess.TimeoutExpired:
                child.process.kill()
                child.process.wait()
            self._tell_janitor(f"-{child.process.pid}")

    def _tell_janitor(self, line: str) -> None:
        with suppress(OSError):
            if self._janitor.stdin:
                self._janitor.stdin.write(f"{line}\n".encode())

    def _relay(self, child: Child) -> None:
        """Pass on the plain lines of a child that does not log JSON, as JSON."""
        output = child.process.stdout
        pid = child.process.pid

        def relay(lines: IO[bytes]) -> None:
            with lines:
                for line in lines:
                    child.last_line = text = line.decode(errors="replace").strip()
                    stamp = dt.datetime.now(dt.UTC).isoformat().replace("+00:00", "Z")
                    level = "warning" if " # " in text else "info"
                    if level not in self._levels:
                        continue
                    fields = {"timestamp": stamp, "level": level, "event": "server_message", "service": child.name}
                    record = json.dumps({**fields, "pid": pid, "message": text})
                    with suppress(OSError, ValueError):
                        os.write(self.log.fileno(), record.encode() + b"\n")

        if output:
            child.relay = threading.Thread(target=relay, args=[output], daemon=True)
            child.relay.start()
