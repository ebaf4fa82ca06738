"""A site is a factory with its calendars. It says when each machine and person works, and when a due date ends."""

import datetime as dt
import math
from collections.abc import Iterable
from typing import NamedTuple

from shopfleet_shared.domain.calendar import DAY, Calendar, Downtime, wall_instant
from shopfleet_shared.domain.changeovers import changeovers_of
from shopfleet_shared.domain.company import Factory, Planning
from shopfleet_shared.domain.moments import instant_of
from shopfleet_shared.domain.operators import Person
from shopfleet_shared.domain.timeline import Timeline, timeline_of

LastFamilies = dict[str, dict[int, str]]
"""For each machine and unit, the family that it started last."""


class Skilled(NamedTuple):
    """The people who have a skill, as seen from one machine."""

    regular: list[Person]
    """Those whose weekly hours meet the machine's."""
    everybody: list[Person]
    """The regular people, and then those who meet the machine only on a date with overtime."""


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
        self._units: dict[tuple[str, int | None], Timeline] = {}
        self._skilled: dict[tuple[str, str], Skilled] = {}
        self._people: dict[Person, Timeline] = {}
        self._deadlines: dict[dt.date, float] = {}
        self._opening_hours: dict[dt.date, float] = {}

    def shifts(self, machine: str, downtime: tuple[Downtime, ...] = ()) -> Timeline:
        """Return a machine's working hours. By default they include the time during which it is down."""
        week = self.factory.machine_hours.get(machine)
        dates = self.factory.machine_dates.get(machine, ())
        if not (week or dates or downtime):
            return self.own
        return timeline_of(self.calendar.with_own_hours(week, dates), downtime)

    def machine(self, name: str, unit: int | None = None) -> Timeline:
        """Return when one unit of a machine can work, which is in its shifts and outside its downtime.

        Without a unit, only the downtime of the whole machine counts.
        """
        if (name, unit) not in self._units:
            units = (None, 1 if self.factory.units(name) <= 1 else unit)
            stops = tuple(stop for stop in self.factory.downtime if stop.machine in (None, name) and stop.unit in units)
            self._units[name, unit] = self.shifts(name, stops)
        return self._units[name, unit]

    def people(self, operators: Iterable[str] | None = None) -> list[Person]:
        """Return each member of some operators, or else everybody."""
        listed = self.factory.operators
        names = listed if operators is None else operators
        return [Person(name, member) for name in names for member in range(1, listed[name].count + 1)]

    def skilled(self, skill: str, machine: str) -> Skilled:
        """Return who can attend work on a machine, with the least versatile people first.

        If nobody can, everybody is returned, because started work stays at a factory that has lost a skill.
        """
        if (skill, machine) not in self._skilled:
            operators = self.factory.operators
            by_versatility = sorted(operators, key=lambda name: len(operators[name].skills or ()) or math.inf)
            regular = self.factory.qualified(skill, machine) or by_versatility
            occasional = (name for name in by_versatility if name not in regular and operators[name].has(skill))
            people = self.people(name for name in by_versatility if name in regular)
            self._skilled[skill, machine] = Skilled(people, people + self.people(occasional))
        return self._skilled[skill, machine]

    def person(self, person: Person) -> Timeline:
        """Return when a person is at work. The timeline's downtime is the person's absences."""
        if person not in self._people:
            operator = self.factory.operators[person.operator]
            own = (it for it in self.factory.absences if it.operator == person.operator)
            absences = tuple(it for it in own if it.member in (None, person.member))
            has_own_hours = operator.week or operator.dates or absences
            calendar = self.calendar.with_own_hours(operator.week, operator.dates)
            self._people[person] = timeline_of(calendar, absences) if has_own_hours else self.own
        return self._people[person]

    def name_of(self, person: Person) -> str:
        """Return what people call a person: the operator's name, with a number if the operator is a crew."""
        operator = self.factory.operators.get(person.operator)
        is_crew = person.member > 1 or (operator is not None and operator.count > 1)
        return f"{person.operator} {person.member}" if is_crew else person.operator

    def keeps_company_hours(self, now: float) -> bool:
        """Return whether every machine works exactly the company's hours from `now` on."""
        factory = self.factory
        stopping = any(stop.until.timestamp() > now for stop in factory.downtime)
        return self.own is self.company and not (factory.machine_hours or factory.machine_dates or stopping)

    def has_unit_down(self, now: float) -> bool:
        """Return whether, from `now` on, one of a machine's several units is ever down on its own."""
        stops = (stop for stop in self.factory.downtime if stop.unit and stop.until.timestamp() > now)
        return any(self.factory.units(stop.machine or "") > 1 for stop in stops)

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
