"""An installed shopfleet, used through subprocesses."""

import json
import os
import signal
import subprocess
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

FIRST = "20adbcd"
RELEASES = (FIRST, "5588601")
CHECKOUT = Path(__file__).parents[2]
SOURCES = (CHECKOUT, CHECKOUT / "coordinator", CHECKOUT / "factory_agent", CHECKOUT / "shared")
PROGRAMS = Path(__file__).parent / "programs"
COMMAND_SECONDS = 200
START_SECONDS = 90
STOP_SECONDS = 30


@dataclass(frozen=True)
class Version:
    name: str
    python: Path
    folder: Path
    """The working folder of its processes."""
    sources: tuple[Path, ...] = ()
    """The folders to import it from, before whatever its Python has installed."""

    def within(self, name):
        """Returns the same version with a new working folder."""
        return replace(self, folder=Path(tempfile.mkdtemp(prefix=f"{name}-", dir=self.folder)))

    def write_json(self, name, value):
        path = self.folder / f"{name}.json"
        path.write_text(json.dumps(value))
        return path

    def text(self, *arguments, statuses=(0,)):
        """What a command prints."""
        return self._output(["-m", "shopfleet", *arguments], statuses)

    def json(self, *arguments, statuses=(0,)):
        return json.loads(self.text(*arguments, "--json", statuses=statuses))

    def texts(self, commands):
        """Runs several commands in one process, and returns what each prints. Each command is a list of arguments."""
        commands = [list(map(str, command)) for command in commands]
        results = self.program("commands", self.write_json("commands", commands))
        for command, result in zip(commands, results, strict=True):
            assert result["status"] == 0, f"In {self.name}, {' '.join(command)} exited with {result['status']}."
        return [result["output"] for result in results]

    def documents(self, commands, *flags):
        """Runs several command lines with --json and the same flags, and returns the document of each."""
        outputs = self.texts([*command.split(), *flags, "--json"] for command in commands)
        return dict(zip(commands, map(json.loads, outputs), strict=True))

    def program(self, name, *arguments):
        """The JSON that one of the programs prints."""
        return json.loads(self._output([PROGRAMS / f"{name}.py", *arguments], statuses=(0,)))

    @contextmanager
    def up(self, data, *flags, **variables):
        """Keeps `shopfleet up` running on a data folder, and gives its log."""
        command = self._command(["-m", "shopfleet", "up", "--data", data, *flags])
        log = self.folder / f"{data.name}.log"
        with log.open("w") as output:
            environment = self._environment() | variables
            process = subprocess.Popen(command, cwd=self.folder, env=environment, stdout=output, stderr=output)
        try:
            _await_url(process, data, log)
            yield Log(log)
        finally:
            _stop(process)

    def _output(self, arguments, statuses):
        command = self._command(arguments)
        ended = subprocess.run(
            command,
            cwd=self.folder,
            env=self._environment(),
            capture_output=True,
            encoding="utf-8",
            timeout=COMMAND_SECONDS,
        )
        assert ended.returncode in statuses, f"{' '.join(command)} exited with {ended.returncode}:\n{ended.stderr}"
        return ended.stdout

    def _command(self, arguments):
        return [str(self.python), "-P", *map(str, arguments)]

    def _environment(self):
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("SHOPFLEET_")}
        inherited.pop("PYTHONDONTWRITEBYTECODE", None)  # the releases are installed with no bytecode
        return inherited | {
            # An inherited PYTHONPATH could make two versions import the same code.
            "PYTHONPATH": os.pathsep.join(map(str, [*self.sources, PROGRAMS])),
            "XDG_STATE_HOME": str(self.folder),
            "TZ": "UTC",
            "TMPDIR": str(self.folder),
            "PYTHONUTF8": "1",
            "COLUMNS": "400",  # no line of help wraps
            "OPENBLAS_NUM_THREADS": "1",
            "SHOPFLEET_SILENT_AFTER": "120",  # a busy machine must not silence a factory
        }


@dataclass(frozen=True)
class Log:
    """The log of `shopfleet up`."""

    path: Path

    def lines(self):
        return [json.loads(line) for line in self.path.read_text().split("\n")[:-1] if line.startswith("{")]

    def suspend(self, event, **fields):
        """Suspends the service that logs such a line, so that it reads no more messages. `up` kills it at the end.

        The line is waited for, because `up` can announce its address before every service has logged its start.
        """
        wanted = {"event": event, **fields}
        deadline = time.monotonic() + START_SECONDS
        while not (pids := {line["pid"] for line in self.lines() if wanted.items() <= line.items()}):
            assert time.monotonic() < deadline, f"No service logged {wanted}:\n{self.path.read_text()}"
            time.sleep(0.05)
        (pid,) = pids
        os.kill(pid, signal.SIGSTOP)


def _await_url(process, data, log):
    deadline = time.monotonic() + START_SECONDS
    while not (data / "url").exists():
        assert process.poll() is None, f"shopfleet up exited with {process.returncode}:\n{log.read_text()}"
        assert time.monotonic() < deadline, f"shopfleet up was not ready in {START_SECONDS} s:\n{log.read_text()}"
        time.sleep(0.05)


def _stop(process):
    process.terminate()
    try:
        process.wait(STOP_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
        raise
