"""An order's history: an append-only list of its events, with the data that is needed to undo them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field, PlainSerializer, TypeAdapter

from shopfleet_coordinator.state import UnitSetting
from shopfleet_shared.domain.labels import as_json
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.tickets import Pin
from shopfleet_shared.domain.work_logs import WorkLog
from shopfleet_shared.messages.events import Event, ReportUndone, Undoable

ENTRIES_KEPT = 1000


@dataclass(frozen=True, slots=True)
class Rollback:
    """The state before a report, which an undo restores."""

    report: Undoable
    log: WorkLog | None = None
    """The work log of the operation, if the operation had started."""
    pin: Pin | None = None
    setting: UnitSetting | None = None
    """The family and the order that the unit had made last."""
    interrupted: str | None = None
    """The order that the report paused."""
    evidence: tuple[float, float] | None = None
    """The expected and the actual hours that the report added to the evidence of its machine."""


@dataclass(frozen=True, slots=True)
class HistoryEntry:
    instant: float
    event: Annotated[Event, Field(discriminator="type")]
    rollback: Rollback | None = None
    replaced: tuple[str, ...] = ()
    """For an update, the fingerprints of the previous version: as it was sent, and with its started steps."""
    by: str | None = None
    import_id: str | None = None
    """The import that caused the event, or whose undoing did."""
    before: Annotated[Order | None, PlainSerializer(as_json)] = None
    """For a change by an import, the version that it replaced."""


ENTRY = TypeAdapter(HistoryEntry)


def standing_reports(history: Sequence[HistoryEntry]) -> list[int]:
    """Return the indexes in the history of the reports that have not been undone."""
    places = []
    for place, entry in enumerate(history):
        if entry.rollback:
            places.append(place)
        elif isinstance(entry.event, ReportUndone) and entry.event.undone != "interruption" and places:
            places.pop()
    return places
