"""Which is newer: what an export says of an order, or what has been reported here."""

import datetime as dt

from shopfleet_coordinator.history import HistoryEntry, standing_reports
from shopfleet_coordinator.ledger import Ledger
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.messages.commands import Sync, Update


class ExportTime:
    """The time at which an export was made, beside the history of one of its orders.

    That time is `as_of` if the sender states it, or else the time at which the file was saved, or else the present.
    """

    def __init__(self, ledger: Ledger, ticket: Ticket, command: Sync | Update, instant: float) -> None:
        self.history = ledger.prefetched.histories[ticket.order.id]
        self.standing = [self.history[place] for place in standing_reports(self.history)]
        """The reports that have not been undone, oldest first."""
        self.stated = command.as_of.timestamp() if command.as_of else None
        self.made = self.stated or command.saved_at or instant
        self.is_credible = self.stated is not None or self.made >= (ticket.received or 0.0)
        """A file that was saved before its order came in may be a copy, so no hours count from its date."""
        self._by_calendar = ledger.company.clock == "calendar"
        clocks = ledger.clocks
        self._now = clocks.now_at(ticket.factory, instant) if ticket.factory else clocks.now(instant)
        if self._by_calendar:
            self._now = instant

    def precedes(self, entry: HistoryEntry) -> bool:
        """Return whether a person or the floor caused an entry after the export was made."""
        if entry.import_id:
            return False
        if self.stated and not self._by_calendar:
            return (_happened(entry) or self._now) > self.stated
        return entry.instant > self.made

    def newer_reports(self) -> list[HistoryEntry]:
        return [entry for entry in self.standing if self.precedes(entry)]

    @property
    def moment(self) -> float:
        """The time of the export on the shop's clock. A manual clock has only the times of the reports to go by."""
        if not self.is_credible:
            return self._now
        if self._by_calendar:
            return min(self.made, self._now)
        return self.stated or min([self._now, *filter(None, map(_happened, self.newer_reports()))])


def _happened(entry: HistoryEntry) -> float | None:
    stamps = (getattr(entry.event, name, None) for name in ("start_at", "paused_at", "finish_at"))
    stamp = next(filter(None, stamps), None)
    return dt.datetime.fromisoformat(stamp).timestamp() if stamp else None
