"""A cache of each factory's schedule, so that a report at one factory does not make the board retime the others."""

from typing import NamedTuple

from shopfleet.queries.schedules import FactoryPart, factory_part
from shopfleet.queries.view import View
from shopfleet_shared.domain.tickets import HELD

MAX_AGE_SECONDS = 30.0
"""Under the calendar clock, a cached schedule is reused until the time has moved on by this many seconds."""


class _Entry(NamedTuple):
    sources: object
    now: float
    part: FactoryPart


class ScheduleCache:
    def __init__(self) -> None:
        self._cache: dict[str, _Entry] = {}

    def of(self, view: View, name: str) -> FactoryPart:
        """Return a factory's schedule, and make it again if its sources have changed.

        The sources are read first, so a change that comes while the schedule is being made invalidates the entry.
        """
        state = view.state
        stored_plan = view.server.redis.get(view.server.keys.factory(name).plan)
        tickets = view.reader.unparsed_tickets(view.select(HELD, name))
        # A change to an upcoming order shows in the factory's state, which counts the instructions to its agent.
        sources = (state.company, state.day, state.factories[name], stored_plan, tickets)
        now = view.clocks.now_at(name, view.instant)
        max_age = MAX_AGE_SECONDS if state.company.clock == "calendar" else 0.0
        cached = self._cache.get(name)
        if cached is None or cached.sources != sources or abs(now - cached.now) > max_age:
            cached = self._cache[name] = _Entry(sources, now, factory_part(view, name))
        return cached.part
