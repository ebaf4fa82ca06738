"""Refitting the model of durations when there are new records. A subprocess does it, so that intake never waits."""

import os
import subprocess
import sys
import tempfile
import time
from typing import IO, NamedTuple

import structlog

from shopfleet_coordinator.store.learning import LearningStore
from shopfleet_coordinator.store.reader import LedgerReader
from shopfleet_shared.domain.company import Learning
from shopfleet_shared.learning.fitting import fit
from shopfleet_shared.runtime.server import Server

PAUSE_FACTOR = 5
"""The pause after a fit lasts this many times as long as the fit did."""
AFTER_A_FAILURE = 60.0
LONGEST_FIT = 600.0

log = structlog.get_logger()


class _Fitting(NamedTuple):
    process: subprocess.Popen[bytes]
    errors: IO[bytes]
    began: float


class Learner:
    def __init__(self, server: Server) -> None:
        self.server = server
        self.store = LearningStore(server)
        self._fitting: _Fitting | None = None
        self._next_fit = 0.0

    def poll(self, learning: Learning) -> None:
        if self._fitting:
            self._collect(self._fitting, learning)
        elif learning.is_on and time.monotonic() >= self._next_fit and self._is_behind(learning):
            self._begin()

    def _is_behind(self, learning: Learning) -> bool:
        return self.store.stamp() != self.store.wanted_stamp(learning)

    def _begin(self) -> None:
        settings = {"SHOPFLEET_REDIS_URL": self.server.url, "SHOPFLEET_NAMESPACE": self.server.namespace}
        command = [sys.executable, "-P", "-m", __name__]
        try:
            errors = tempfile.TemporaryFile()  # noqa: SIM115 - closed when the process has ended
            process = subprocess.Popen(command, env=os.environ | settings, stdout=errors, stderr=errors)
            self._fitting = _Fitting(process, errors, time.monotonic())
        except OSError as error:
            self._fail(str(error))

    def _collect(self, fitting: _Fitting, learning: Learning) -> None:
        seconds = time.monotonic() - fitting.began
        if seconds > LONGEST_FIT:
            fitting.process.kill()
        if (status := fitting.process.poll()) is None:
            return
        self._fitting = None
        with fitting.errors as errors:
            errors.seek(0)
            lines = errors.read().decode(errors="replace").splitlines()
        if status:
            self._fail(lines[-1] if lines else f"It ended with status {status}.")
        else:
            self._next_fit = time.monotonic() + PAUSE_FACTOR * seconds
            log.info("durations_learnt", records=self.store.model_records(learning))

    def _fail(self, error: str) -> None:
        self._next_fit = time.monotonic() + AFTER_A_FAILURE
        log.error("learning_failed", error=error)


def _fit_once(server: Server) -> None:
    store = LearningStore(server)
    if state := LedgerReader(server).state():
        learning = state.company.learning
        stamp = store.wanted_stamp(learning)
        store.put_model(fit(store.records(learning), learning.like), stamp)


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(10)
    _fit_once(Server(os.environ["SHOPFLEET_REDIS_URL"], os.environ["SHOPFLEET_NAMESPACE"]))
