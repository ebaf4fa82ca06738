"""Reading a ledger of format 1, which had no indexes, and held times as working hours on the company's calendar."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

from shopfleet_coordinator.state import Clocks, LedgerState
from shopfleet_coordinator.store.reader import CHUNK, LedgerReader, Selection
from shopfleet_shared.domain.labels import TERMS
from shopfleet_shared.domain.orders import order_from_older_format
from shopfleet_shared.domain.tickets import OrderState, Ticket
from shopfleet_shared.domain.timeline import Timeline
from shopfleet_shared.domain.work_logs import WorkLog
from shopfleet_shared.messages.estimates import StoredEstimate
from shopfleet_shared.runtime.keys import Keys
from shopfleet_shared.scheduling.objective import profits_at, settle
from shopfleet_shared.scheduling.plan import Profit


def tickets_key(keys: Keys) -> str:
    return f"{keys.prefix}ledger:tickets"


class Format1Reader(LedgerReader):
    """Reads format 1 and returns the present format. The migration uses it, and so do queries until then."""

    def chunks(self) -> Iterator[list[Ticket]]:
        cursor = None
        while cursor != 0:
            cursor, stored = self.redis.hscan(tickets_key(self.keys), cursor or 0, count=CHUNK)
            yield [self._ticket(json.loads(text)) for text in stored.values()]

    def tickets(self, ids: Iterable[str]) -> list[Ticket]:
        return [self._ticket(json.loads(text)) for _, text in self.fetch(tickets_key(self.keys), ids)]

    def count(self, wanted: Selection) -> int:
        return len(self._entries(wanted, 0, None))

    def estimates(self, ids: Iterable[str]) -> dict[str, StoredEstimate]:
        return {id: self.planned_estimates[id] for id in ids if id in self.planned_estimates}

    @cached_property
    def planned_estimates(self) -> dict[str, StoredEstimate]:
        """The profit estimates from the last plans, which are the only ones that format 1 stored."""
        found = {}
        for name in self._state.factories:
            plan = self.plan(name)
            rows = {row.id: row for row in (*plan.in_progress, *plan.orders)} if plan else {}
            site = self._clocks.site(name)
            for ticket in self.tickets(rows):
                if ticket.factory == name:
                    row = rows[ticket.order.id]
                    hours = (it or 0.0 for it in (row.latest_finish, row.finish, row.earliest_finish))
                    profit = Profit(*profits_at(ticket, site, map(site.company.finish_at, hours)))
                    found[row.id] = StoredEstimate(name, profit)
        return found

    def _parse_state(self, stored: bytes) -> LedgerState:
        data = json.loads(stored)
        state = LedgerState.model_validate(data | {"factories": data.get("sites", {})})
        clocks = Clocks(state)
        state.last_opening = clocks.days.last_opening(state.day) if state.day else 0.0
        for name, site in data.get("sites", {}).items():
            for machine, hours in site.get("free", {}).items():
                state.factories[name].mark_free(machine, clocks.company.finish_at(hours))
        return state

    def _entries(self, wanted: Selection, after: int, limit: int | None) -> list[tuple[int, str]]:
        entries = sorted(entry for entry, place in self._index.items() if wanted.holds(*place))
        return [(arrival, id) for arrival, id in entries if arrival > after][:limit]

    @cached_property
    def _index(self) -> dict[tuple[int, str], tuple[OrderState, str | None]]:
        tickets = (ticket for chunk in self.chunks() for ticket in chunk)
        return {(ticket.arrival, ticket.order.id): (ticket.state, ticket.factory) for ticket in tickets}

    @cached_property
    def _state(self) -> LedgerState:
        return self._parse_state(self.redis.get(self.keys.state))

    @cached_property
    def _clocks(self) -> Clocks:
        return Clocks(self._state)

    def _ticket(self, data: dict[str, Any]) -> Ticket:
        company = self._clocks.company
        for step in data["order"].get("operations", ()):
            if "|" in step["machine"]:  # format 1 had no alternatives, so this is one machine
                step[TERMS] = {"alternatives": []}
        order = order_from_older_format(data["order"])
        ticket = Ticket(
            order=order,
            arrival=data["arrival"],
            first_day=order.release or company.span_from(company.start_at(data["released"])).date,
            logs=tuple(_logs(data.get("progress", ()), company)),
            **{name: data[name] for name in ("fingerprint", "state", "factory", "reason", "closed") if name in data},
        )
        if ticket.state == "done" and ticket.factory:
            return replace(ticket, settlement=settle(ticket, self._clocks.site(ticket.factory)))
        return ticket


def _logs(progress: Iterable[dict[str, Any]], company: Timeline) -> Iterator[WorkLog]:
    """Convert working hours to instants.

    Work done wholly in closed hours had no length in format 1, and is placed at the previous closing.
    """
    for entry in progress:
        start = company.start_at(entry["start"])
        finish = company.finish_at(entry["finish"]) if entry.get("finish") is not None else None
        yield WorkLog(
            start=start if finish is None else min(start, finish),
            unit=entry.get("unit", 1),
            finish=finish,
            actual_hours=entry.get("actual_hours"),
            outside_bounds=entry.get("outside_bounds", False),
        )
