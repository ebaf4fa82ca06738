"""Commands that got no answer are kept here, so that a retry by the same caller carries the same key.

A store holds one attempt for each subject, which is an order on a server. Reading an attempt removes it, so if two
callers share a store, only one of them gets the key.
"""

import hashlib
import os
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from pydantic import TypeAdapter

QUARTER_HOUR = 900
RETRY_WINDOWS = {
    "start": 86_400,
    "done": QUARTER_HOUR,
    "progress": QUARTER_HOUR,
    "undo": QUARTER_HOUR,
    "undo_import": QUARTER_HOUR,
    "open_day": QUARTER_HOUR,
}
"""These commands would do harm if they were repeated without a key.

Within the given seconds, the same command counts as a retry, and after them as a new command.
"""


class Attempt(NamedTuple):
    intent: str
    """The command as the caller gave it, in JSON."""
    command: str
    """The command as it was sent, with its key, in JSON."""
    expires: float

    def is_retried_by(self, intent: str) -> bool:
        return intent == self.intent and time.time() < self.expires


ATTEMPT = TypeAdapter(Attempt)


class InMemory:
    """The store of a `Client`. Each client counts as one caller."""

    def __init__(self) -> None:
        self._attempts: dict[str, Attempt] = {}

    def take(self, subject: str) -> Attempt | None:
        return self._attempts.pop(subject, None)

    def keep(self, subject: str, attempt: Attempt) -> None:
        self._attempts[subject] = attempt


class InFolder:
    """The store of the command line, where each user of a machine counts as one caller.

    Errors in writing are ignored, since the user can still retry with --key.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def take(self, subject: str) -> Attempt | None:
        path = self._path(subject)
        with suppress(OSError, ValueError):
            taken = path.rename(path.with_suffix(f".{os.getpid()}"))
            stored = taken.read_bytes()
            taken.unlink()
            return ATTEMPT.validate_json(stored)
        return None

    def keep(self, subject: str, attempt: Attempt) -> None:
        with suppress(OSError):
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._path(subject).write_bytes(ATTEMPT.dump_json(attempt))

    def _path(self, subject: str) -> Path:
        return self._folder / hashlib.sha256(subject.encode()).hexdigest()
