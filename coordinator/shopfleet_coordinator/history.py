"""An order's history: the events that concerned it, with what it takes to undo them. It is only ever added to."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field, TypeAdapter

from shopfleet_coordinator.state import UnitSetting
from shopfleet_shared.domain.tickets import Pin
from shopfleet_shared.domain.work_logs import WorkLog
from shopfleet_shared.messages.events import Event, ReportUndone, Undoable

ENTRIES_KEPT = 1000


@dataclass(frozen=True, slots=True)
class Rollback:
    """How things stood before a report."""

    report: Undoable
    log: WorkLog | None = None
    """That of the operation, if it had started."""
    pin: Pin | None = None
    setting: UnitSetting | None = None
    """What the unit had made last."""
    interrupted: str | None = None
    """The order that the report paused."""
    evidence: tuple[float, float] | None = None
    """The expected and the actual hours that it added to its machine's."""


@dataclass(frozen=True, slots=True)
class HistoryEntry:
    instant: float
    event: Annotated[Event, Field(discriminator="type")]
    rollback: Rollback | None = None
    replaced: tuple[str, ...] = ()
    """For a change: the fingerprints of the version before it, as it was sent, and with all its started steps."""
    by: str | None = None


ENTRY = TypeAdapter(HistoryEntry)


def standing_reports(history: Sequence[HistoryEntry]) -> list[int]:
    """The places of the reports that have not been undone."""
    places = []
    for place, entry in enumerate(history):
        if entry.rollback:
            places.append(place)
        elif isinstance(entry.event, ReportUndone) and entry.event.undone != "interruption" and places:
            places.pop()
    return places
