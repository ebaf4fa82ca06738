"""A running system stores how it has read each layout of order file. A layout is a set of headers, in any order."""

import datetime as dt
import hashlib
from collections.abc import Iterable
from contextlib import suppress
from typing import Literal

from pydantic import BaseModel, ValidationError

from shopfleet.config.file import ReadingTable
from shopfleet.reading.cells.headers import normalise
from shopfleet_shared.errors import ServiceError
from shopfleet_shared.runtime.server import Server

MOST_READINGS = 50
LARGEST_READING = 64 * 2**10


class Reading(BaseModel):
    """How the last file of one layout was read."""

    format: Literal[1] = 1
    file: str
    at: dt.datetime
    headers: list[str]
    routing_headers: list[str] = []
    columns: dict[str, str] = {}
    """Each field maps to the header from which it was read, whether a user named it or the reader found it."""
    binds_columns: bool = False
    """The columns were taken over from a file with other headers, so the reader alone might choose other ones."""
    options: ReadingTable = ReadingTable()
    """These are the options that a user gave, without the settings in `[reading]`."""

    @property
    def has_options(self) -> bool:
        return self.options != ReadingTable()


def layout_of(headers: Iterable[str]) -> frozenset[str]:
    return frozenset(normalise(header) or header for header in headers)


def stored_readings(server: Server) -> tuple[list[Reading], int]:
    """Return the readings with the newest first, and the number of further entries whose format is not known."""
    known, unknown = _entries(server)
    return sorted(known.values(), key=lambda reading: reading.at, reverse=True), unknown


def store_reading(server: Server, reading: Reading) -> None:
    """Replace the reading of this layout.

    Beyond the limit, the readings that needed no options are dropped first, and then those that were used longest ago.
    """
    stored = reading.model_dump_json().encode()
    if len(stored) > LARGEST_READING:
        raise ServiceError(f"Its headers and options take more than {LARGEST_READING >> 10} kB.")
    key = hashlib.sha256("\n".join(sorted(layout_of(reading.headers))).encode()).hexdigest().encode()
    others = {other: it for other, it in _entries(server)[0].items() if other != key}
    by_worth = sorted(others, key=lambda other: (others[other].has_options, others[other].at), reverse=True)
    with server.redis.pipeline() as write:
        write.hset(server.keys.readings, key, stored)
        if dropped := by_worth[MOST_READINGS - 1 :]:
            write.hdel(server.keys.readings, *dropped)
        write.execute()


def _entries(server: Server) -> tuple[dict[bytes, Reading], int]:
    stored = server.redis.hgetall(server.keys.readings)
    known = {}
    for key, value in stored.items():
        with suppress(ValidationError):
            known[key] = Reading.model_validate_json(value)
    return known, len(stored) - len(known)
