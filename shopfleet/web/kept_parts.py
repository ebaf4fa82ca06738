"""A report at one factory leaves the others' schedules as they were, so the board does not time those again."""

from typing import NamedTuple

from shopfleet.queries.schedules import FactoryPart, factory_part
from shopfleet.queries.view import View
from shopfleet_shared.domain.tickets import HELD

LASTS_SECONDS = 30.0
"""By the calendar's clock."""


class _Kept(NamedTuple):
    sources: object
    now: float
    part: FactoryPart


class KeptParts:
    def __init__(self) -> None:
        self._kept: dict[str, _Kept] = {}

    def of(self, view: View, name: str) -> FactoryPart:
        """The sources are read before the part is made, so a change in between outdates it."""
        state = view.state
        stored_plan = view.server.redis.get(view.server.keys.factory(name).plan)
        tickets = view.reader.unparsed_tickets(view.select(HELD, name))
        sources = (state.company, state.day, state.factories[name], stored_plan, tickets)
        now = view.clocks.now_at(name, view.instant)
        lasts = LASTS_SECONDS if state.company.clock == "calendar" else 0.0
        kept = self._kept.get(name)
        if kept is None or kept.sources != sources or abs(now - kept.now) > lasts:
            kept = self._kept[name] = _Kept(sources, now, factory_part(view, name))
        return kept.part
