"""Reading the stored ledger through its indexes, in a time that is proportional to the size of the answer.

Each pair of a state and a factory has an index of order ids, sorted by arrival. The commit that changes an order also
updates the indexes.
"""

import json
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple, get_args

from pydantic import TypeAdapter, ValidationError

from shopfleet_coordinator.clock_watch import ClockReading
from shopfleet_coordinator.history import ENTRY, HistoryEntry
from shopfleet_coordinator.ledger import FirstAnswer
from shopfleet_coordinator.state import LedgerState
from shopfleet_shared.domain.tickets import HELD, OrderState, Ticket, decode
from shopfleet_shared.errors import ServiceError
from shopfleet_shared.messages.estimates import ESTIMATE, StoredEstimate
from shopfleet_shared.messages.heartbeats import Heartbeat
from shopfleet_shared.runtime.keys import position_in
from shopfleet_shared.runtime.scripts import read_at_once
from shopfleet_shared.runtime.server import Server
from shopfleet_shared.scheduling.plan import Plan

ALL_STATES: tuple[OrderState, ...] = get_args(OrderState)
OPEN: tuple[OrderState, ...] = ("waiting", *HELD)
CHUNK = 5000
"""One command fetches at most this many values, so that the server is never held up for long."""
ANSWER = TypeAdapter(FirstAnswer)


class Selection(NamedTuple):
    """The orders in some states, at one factory or anywhere."""

    states: Collection[OrderState]
    factory: str | None = None

    def holds(self, state: OrderState, factory: str | None) -> bool:
        return state in self.states and self.factory in (None, factory)


class LedgerReader:
    def __init__(self, server: Server) -> None:
        self.server = server
        self.redis = server.redis
        self.keys = server.keys
        self._factory_names: bytes | None = None

    def state(self) -> LedgerState | None:
        stored = self.redis.get(self.keys.state)
        try:
            return None if stored is None else self._parse_state(stored)
        except ValidationError:
            raise ServiceError("The stored ledger cannot be read. Restore it from a backup.") from None

    def tickets(self, ids: Iterable[str]) -> list[Ticket]:
        """Return the tickets with these ids, leaving out any that is not stored."""
        return [decode(stored) for _, stored in self.fetch(self.keys.tickets, ids)]

    def unparsed_tickets(self, wanted: Selection) -> dict[str, bytes]:
        """Return the tickets as stored bytes, which is enough to tell whether any of them has changed."""
        return dict(self.fetch(self.keys.tickets, self.ids(wanted)))

    def retired(self, ids: Iterable[str]) -> dict[str, str]:
        """Return the fingerprint of each of these orders that is past its retention."""
        return {id: stored.decode() for id, stored in self.fetch(self.keys.retired, ids)}

    def estimates(self, ids: Iterable[str]) -> dict[str, StoredEstimate]:
        return {id: ESTIMATE.validate_json(stored) for id, stored in self.fetch(self.keys.estimates, ids)}

    def answers(self, keys: Iterable[str]) -> dict[str, FirstAnswer]:
        return {key: ANSWER.validate_json(stored) for key, stored in self.fetch(self.keys.answers, keys)}

    def histories(self, ids: Collection[str]) -> dict[str, list[HistoryEntry]]:
        read = self.redis.pipeline(transaction=False)
        for id in ids:
            read.lrange(self.keys.history(id), 0, -1)
        return {id: list(map(ENTRY.validate_json, stored)) for id, stored in zip(ids, read.execute(), strict=True)}

    def imported(self, import_id: str) -> dict[str, bool]:
        """Return the orders that an import has touched, and whether each was new."""
        return {id.decode(): new == b"1" for id, new in self.redis.hgetall(self.keys.imported(import_id)).items()}

    def page(self, wanted: Selection, after: int = 0, limit: int | None = None) -> list[Ticket]:
        """Return the selected tickets whose arrival number is above `after`, in order of arrival.

        Fewer than `limit` tickets means that no more follow.
        """
        found: list[Ticket] = []
        while entries := self._entries(wanted, after, None if limit is None else limit - len(found)):
            # An order may have moved on since the indexes were read.
            tickets = self.tickets(id for _, id in entries)
            found += [ticket for ticket in tickets if wanted.holds(ticket.state, ticket.factory)]
            if limit is None or len(found) >= limit:
                break
            after, _ = entries[-1]
        return found

    def ids(self, wanted: Selection) -> list[str]:
        return [id for _, id in self._entries(wanted, 0, None)]

    def count(self, wanted: Selection) -> int:
        return sum(self._on_each_index(wanted, "ZCARD"))

    def plan(self, factory: str) -> Plan | None:
        stored = self.redis.get(self.keys.factory(factory).plan)
        return Plan.model_validate_json(stored) if stored else None

    def heartbeats(self) -> dict[str, Heartbeat]:
        found = {}
        for stored in self.redis.hvals(self.keys.heartbeats):
            with suppress(ValidationError):  # one unreadable heartbeat must not silence the others
                beat = Heartbeat.model_validate_json(stored)
                found[beat.factory] = beat
        return found

    def positions(self, names: Collection[str]) -> dict[str, int]:
        """Return the number of the last instruction that each agent has answered.

        An agent stores this number in the same transaction as the answer.
        """
        cursors = self.redis.mget([self.keys.factory(name).cursor for name in names]) if names else []
        return {name: position_in(cursor) for name, cursor in zip(names, cursors, strict=True)}

    def waiting_since(self, name: str) -> float | None:
        """Return when an agent's oldest unanswered instruction was given. Format 1 did not record that time."""
        oldest = self.redis.xrange(self.keys.factory(name).inbox, count=1)
        return next((float(fields[b"at"]) for _, fields in oldest if b"at" in fields), None)

    def failures(self, names: Collection[str]) -> dict[str, str]:
        """Return the failure message of each factory whose planner failed on its last request."""
        stored = self.redis.mget([self.keys.factory(name).failure for name in names]) if names else []
        return {name: reason.decode() for name, reason in zip(names, stored, strict=True) if reason}

    def clock(self) -> ClockReading | None:
        """Return the clock reading that a coordinator stored last."""
        stored = self.redis.get(self.keys.clock)
        return ClockReading.model_validate_json(stored) if stored else None

    def _parse_state(self, stored: bytes) -> LedgerState:
        return LedgerState.model_validate_json(stored)

    def _entries(self, wanted: Selection, after: int, limit: int | None) -> list[tuple[int, str]]:
        """Return the arrival number and the id of each selected order, in order of arrival."""
        most = -1 if limit is None else limit
        replies = self._on_each_index(wanted, "ZRANGEBYSCORE", f"({after}", "+inf", "WITHSCORES", "LIMIT", 0, most)
        entries = (entry for reply in replies for entry in zip(reply[1::2], reply[::2], strict=True))
        return sorted((int(arrival), id.decode()) for arrival, id in entries)[:limit]

    def _on_each_index(self, wanted: Selection, command: str, *arguments: str | int) -> list[Any]:
        """Run a command on each selected index atomically, and return the replies.

        The list of factories is read in the same step, because an order may just have gone to a new factory.
        """
        while True:
            names = [wanted.factory] if wanted.factory else [None, *json.loads(self._factory_names or "[]")]
            calls = [(command, self.keys.index(state, name), *arguments) for state in wanted.states for name in names]
            stored, *replies = read_at_once(self.server, [("GET", self.keys.factories), *calls])
            if wanted.factory or stored == self._factory_names:
                return replies
            self._factory_names = stored

    def fetch(self, key: str, ids: Iterable[str]) -> Iterator[tuple[str, bytes]]:
        remaining = iter(ids)
        while chunk := list(islice(remaining, CHUNK)):
            for id, stored in zip(chunk, self.redis.hmget(key, chunk), strict=True):
                if stored is not None:
                    yield id, stored
