"""A site is a factory with its calendars. It says when each machine can work, and when a due date ends there."""

import datetime as dt

from shopfleet_shared.domain.calendar import DAY, Calendar, Downtime, wall_instant
from shopfleet_shared.domain.changeovers import changeovers_of
from shopfleet_shared.domain.company import Factory, Planning
from shopfleet_shared.domain.moments import instant_of
from shopfleet_shared.domain.timeline import Timeline, timeline_of

LastFamilies = dict[str, dict[int, str]]
"""For each machine and unit, the family that it started last."""


class Site:
    def __init__(
        self,
        factory: Factory,
        company_calendar: Calendar,
        planning: Planning | None = None,
        last_families: LastFamilies | None = None,
        estimates_hold: bool = False,
    ) -> None:
        self.estimates_hold = estimates_hold
        """Whether the hours measured at this factory have confirmed the estimates."""
        planning = planning or Planning()
        self.changeovers = changeovers_of(planning.changeovers, planning.family)
        self.last_families = {} if last_families is None else last_families
        self.factory = factory
        self.name = factory.name
        self.company = timeline_of(company_calendar)
        """The company's timeline, which measures waiting cost and every time that is given in working hours."""
        self.calendar = factory.calendar or company_calendar
        self.own = timeline_of(factory.calendar) if factory.calendar else self.company
        """The factory's own timeline, which has its working days and its time zone."""
        self._machines: dict[str, Timeline] = {}
        self._deadlines: dict[dt.date, float] = {}
        self._opening_hours: dict[dt.date, float] = {}

    def shifts(self, machine: str, downtime: tuple[Downtime, ...] = ()) -> Timeline:
        """Return a machine's working hours. By default they include the time during which it is down."""
        week = self.factory.machine_hours.get(machine)
        if not week and not downtime:
            return self.own
        return timeline_of(self.calendar.for_machine(week) if week else self.calendar, downtime)

    def machine(self, name: str) -> Timeline:
        """Return when a machine can work, which is in its shifts and outside its downtime."""
        if name not in self._machines:
            stops = tuple(stop for stop in self.factory.downtime if stop.machine in (None, name))
            self._machines[name] = self.shifts(name, stops)
        return self._machines[name]

    def keeps_company_hours(self, now: float) -> bool:
        """Return whether every machine works exactly the company's hours from `now` on."""
        factory = self.factory
        stopping = any(stop.until.timestamp() > now for stop in factory.downtime)
        return self.own is self.company and not factory.machine_hours and not stopping

    def deadline(self, due: dt.date) -> float:
        """Return the instant at which a due date ends.

        A bare date ends at the company's midnight, or at the end of the factory's last shift of that date if that is
        later.
        """
        if isinstance(due, dt.datetime):
            return instant_of(due, self.company.zone)
        if due not in self._deadlines:
            midnight = wall_instant(due, DAY, self.company.zone)
            self._deadlines[due] = max(midnight, self.own.closing(due))
        return self._deadlines[due]

    def opening_hour(self, date: dt.date) -> float:
        """Return the company's working hour at its first opening on or after a date."""
        if date not in self._opening_hours:
            self._opening_hours[date] = self.company.hours_at(self.company.opening(date))
        return self._opening_hours[date]

    def stamp(self, instant: float) -> str | None:
        return self.own.stamp(instant)
