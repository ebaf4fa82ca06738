"""The people and tools of reported work: whom a report names, what it conflicts with, and when they are free."""

import math
from collections.abc import Sequence
from difflib import get_close_matches
from typing import TypedDict

from shopfleet_coordinator.ledger import Ledger
from shopfleet_coordinator.state import Booking
from shopfleet_shared.domain.company import Factory
from shopfleet_shared.domain.fields import SAME_MOMENT
from shopfleet_shared.domain.operators import Person
from shopfleet_shared.domain.overtime import finish_after
from shopfleet_shared.domain.routes import Operation
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.domain.timeline import Timeline
from shopfleet_shared.domain.work_logs import WorkLog
from shopfleet_shared.errors import brief
from shopfleet_shared.messages.commands import FloorReport
from shopfleet_shared.scheduling.jobs import Resource, work_timeline
from shopfleet_shared.words import comparable, listed

MOST_NAMES_IN_A_HINT = 20


class OperatorFields(TypedDict):
    operator: str | None
    member: int | None


def listed_operator(factory: Factory, name: str, member: int | None) -> tuple[str, int | None]:
    """Return an operator's name as the factory spells it, and the member, which may also end the name: "turners 2"."""
    if name in factory.operators:
        return name, member
    spellings = {comparable(operator): operator for operator in factory.operators}
    if operator := spellings.get(comparable(name)):
        return operator, member
    crew, _, digits = name.rpartition(" ")
    operator = crew if crew in factory.operators else spellings.get(comparable(crew))
    if operator and digits.isdecimal() and int(digits) and member in (None, int(digits)):
        return operator, int(digits)
    return name, member


def unknown_operator(factory: Factory, name: str, member: int | None) -> str | None:
    """Say what is wrong if a factory does not list an operator, or that member of a crew."""
    if operator := factory.operators.get(name):
        if member is None or member <= operator.count:
            return None
        size = "is one person" if operator.count == 1 else f"has the members 1 to {operator.count}"
        return f"{factory.name} has no {name} {member}: {name} {size}."
    if not factory.operators:
        return f"{factory.name} lists no operators. Add them to the settings as [factories.{factory.name}.operators]."
    names = list(factory.operators)
    if close := get_close_matches(name, names, 1):
        return f"{factory.name} has no operator {brief(name)}. Did you mean {close[0]}?"
    more = ", ..." if len(names) > MOST_NAMES_IN_A_HINT else "."
    return f"{factory.name} has no operator {brief(name)}. It has {', '.join(names[:MOST_NAMES_IN_A_HINT])}{more}"


def operator_fields(site: Site, person: Person | None) -> OperatorFields:
    """Return a person as the fields of an event. Only the member of a crew has a number."""
    if person is None:
        return {"operator": None, "member": None}
    return {"operator": person.operator, "member": None if site.name_of(person) == person.operator else person.member}


def stint_timeline(site: Site, operation: Operation, log: WorkLog) -> Timeline:
    """Return when an operation of a route advances, in the stint with which its log ends."""
    left = operation._replace(requirements=operation.requirements.after(log.earlier_work))
    return work_timeline(site, left, Resource(operation.only.machine, log.unit), log.since, log.operator)


def timeline_of_finish(site: Site, operation: Operation, unit: int, hours: float, person: Person | None) -> Timeline:
    """Return when an operation of some hours can end. Somebody must be at work then only if all of it is attended."""
    machine = operation.only.machine
    if site.factory.needs(operation.requirements, machine).attended < hours:
        return site.machine(machine, unit)
    return _attended_throughout(site, operation, unit, person)


def attended_start(
    site: Site, operation: Operation, unit: int, start: float, hours: float, person: Person | None
) -> float:
    """Move the assumed start of partly attended work back, until somebody was there for its attended hours."""
    machine = operation.only.machine
    attended = site.factory.needs(operation.requirements, machine).attended
    if not 0 < attended < hours:
        return start
    attended_until = finish_after(site.machine(machine, unit), start, attended)
    timeline = _attended_throughout(site, operation, unit, person)
    return min(timeline.start_at(timeline.hours_at(attended_until) - attended), start)


def _attended_throughout(site: Site, operation: Operation, unit: int, person: Person | None) -> Timeline:
    whole = operation._replace(requirements=operation.requirements._replace(attended_hours=math.inf))
    return work_timeline(site, whole, Resource(operation.only.machine, unit), site.own.first_opening, person)


def last_worked(site: Site, operation: Operation, log: WorkLog, moment: float) -> float:
    """Return the end of the work before a pause. If an absence has stopped the work, no overtime leads up to it."""
    skill = site.factory.needs(operation.requirements, operation.only.machine).skill
    people = site.skilled(skill, operation.only.machine).everybody if skill else []
    stopped = max(stint_timeline(site, operation, log).last_open(moment), log.since)
    absences = (absence for person in people for absence in site.person(person).downtime)
    return stopped if any(since <= stopped < until for since, until in absences) else moment


def last_started(ticket: Ticket) -> Operation:
    """Return the operation of an order's last log, on the machine that made it."""
    index = len(ticket.logs) - 1
    return ticket.route[index].on(ticket.mode_of(index).machine)


def book(ledger: Ledger, site: Site, ticket: Ticket, until: float) -> None:
    """Record the people and the tool that an order's last stint has used, for the starts that a manual clock assumes.

    The ticket's last log must be the one of that stint, without the pause that ends it.
    """
    if site.factory.is_staffed and ledger.company.clock == "manual":
        factory_state = ledger.state.factories[site.name]
        opening = site.own.opening(ledger.clocks.date)
        bookings = (*factory_state.bookings, _booking(site, ticket, until))
        factory_state.bookings = tuple(booking for booking in bookings if booking.until > opening)


def _booking(site: Site, ticket: Ticket, until: float | None = None) -> Booking:
    """Describe an order's last stint. By default the stint lasts until its work is expected to be done."""
    log = ticket.logs[-1]
    operation = last_started(ticket)
    machine, duration = operation.only
    skill, attended, tool = site.factory.needs(operation.requirements.after(log.earlier_work), machine)
    timeline = stint_timeline(site, operation, log)
    if until is None:
        until = finish_after(timeline, log.since, log.remaining(duration).expected / site.factory.speed)
    is_whole = skill is not None and attended * site.factory.speed >= duration.high - log.earlier_work
    attended_until = None if is_whole else min(finish_after(timeline, log.since, attended), until)
    return Booking(ticket.order.id, machine, log.since, until, skill, attended_until, log.operator, tool)


class Staffing:
    """The people and the tool for one operation, among the other work that has been reported at its factory."""

    def __init__(self, ledger: Ledger, site: Site, id: str, operation: Operation, unit: int) -> None:
        self.site = site
        self.machine = machine = operation.only.machine
        self.needs = site.factory.needs(operation.requirements, machine)
        self._ended = ledger.state.factories[site.name].bookings
        self._running: list[Booking] = []
        self._started = ledger.workloads[site.name].started
        self._is_checked = site.factory.is_staffed and ledger.company.clock != "replay"
        """The floor of a replay keeps to the people and tools, and its plans must not depend on these checks."""
        if self._is_checked:
            workload = ledger.workloads[site.name]
            gives_way = workload.running_on(machine).get(unit)
            others = (it for it in workload.started.values() if it.order.id != id and it is not gives_way)
            self._running = [_booking(site, ticket) for ticket in others if ticket.running]

    def named_by(self, report: FloorReport, present: Person | None, moment: float) -> Person | None:
        """Return whom a report names. Of a crew, that is the member who has the work, or else one who is free."""
        if report.operator is None:
            return None
        name, member = listed_operator(self.site.factory, report.operator, report.member)
        if member or name not in self.site.factory.operators:
            return Person(name, member or 1)
        if present and present.operator == name:
            return present
        free = self._free_from()
        return min(
            self.site.people([name]),
            key=lambda person: (self._is_absent(person, moment), max(free.get(person, moment), moment)),
        )

    def is_available(self, person: Person, moment: float) -> bool:
        return not self.is_listed(person) or not (self._why_away(person, moment) or self._why_busy(person, moment))

    def remarks(self, person: Person | None) -> tuple[str, ...]:
        """Say why the settings would not give the operation to a person at any time."""
        factory = self.site.factory
        if person is None or not factory.operators:
            return ()
        if fault := unknown_operator(factory, *person):
            return (f"{fault} The name is recorded, but plans cannot use it.",)
        if self.needs.skill and not factory.operators[person.operator].has(self.needs.skill):
            return (f"{self.site.name_of(person)} does not have the skill {self.needs.skill}.",)
        return ()

    def conflicts(self, person: Person | None, moment: float) -> tuple[str, ...]:
        """Say why no plan would have the operation running at a moment, with that person or with anybody."""
        if not self._is_checked:
            return ()
        found: list[str | None] = [*self.remarks(person)]
        if person and self.is_listed(person):
            found += [self._why_away(person, moment), self._why_busy(person, moment) if self.needs.attended else None]
        elif self.needs.skill and self.needs.attended:
            at_work = self._at_work(self.needs.skill, self.machine, moment)
            if not any(operator.has(self.needs.skill) for operator in self.site.factory.operators.values()):
                found.append(f"Nobody at {self.site.name} has the skill {self.needs.skill}.")
            elif not self._has_room(at_work, moment):
                found.append(f"Nobody with the skill {self.needs.skill} is {'free' if at_work else 'at work'}.")
        tool = self.needs.tool
        holders = [booking.order for booking in self._running if tool and booking.tool == tool]
        if tool and holders and len(holders) >= self.site.factory.tools.get(tool, 0):
            found.append(f"The tool {tool} is in use for {listed(holders)}.")
        return tuple(filter(None, found))

    def why_away_throughout(self, person: Person, since: float, until: float) -> str | None:
        if self.is_listed(person) and self.site.person(person).next_open(since) >= until:
            return self._why_away(person, since)
        return None

    def first_free(self, person: Person | None, earliest: float) -> float:
        """Return when the work that has been reported leaves the operation its tool, and somebody to attend it.

        A named person who does not come to work on that day is not waited for.
        """
        skill, attended, tool = self.needs
        if tool and (copies := self.site.factory.tools.get(tool)):
            returns = sorted(it.until for it in (*self._ended, *self._running) if it.tool == tool)
            earliest = max([earliest, *returns[: max(len(returns) - copies + 1, 0)]])
        if not (skill and attended):
            return earliest
        free = self._free_from()
        if person and self.is_listed(person):
            earliest = max(earliest, free.get(person, earliest))
            arrives = self.site.person(person).next_open(earliest)
            is_today = self.site.own.span_from(arrives).date == self.site.own.span_from(earliest).date
            return arrives if is_today else earliest
        people = self._qualified(skill, self.machine)
        return min((self.site.person(it).next_open(max(earliest, free.get(it, 0))) for it in people), default=earliest)

    def _free_from(self) -> dict[Person, float]:
        """Return when each person is through with the reported work, by sharing out the work that names nobody."""
        free: dict[Person, float] = {}
        for booking in sorted((*self._ended, *self._running), key=lambda it: (it.since, it.operator is None)):
            named = booking.operator if booking.operator and self.is_listed(booking.operator) else None
            people = [*filter(None, [named]), *self._qualified(booking.skill, booking.machine)] if booking.skill else []
            moment = booking.since
            until = booking.until if booking.attended_until is None else booking.attended_until
            while people and moment < until - SAME_MOMENT:
                *_, person = min(
                    (
                        self.site.person(it).next_open(moment),
                        it != named,
                        max(free.get(it, moment), moment),
                        rank,
                        it,
                    )
                    for rank, it in enumerate(people)
                )
                span = self.site.person(person).span_from(moment)
                moment = min(span.closes, until)
                if span.opens < until:
                    free[person] = max(free.get(person, moment), moment)
        return free

    def _attended_at(self, moment: float) -> list[Booking]:
        running = (booking for booking in self._running if booking.skill and self._is_open(booking, moment))
        return [it for it in running if it.attended_until is None or moment < it.attended_until - SAME_MOMENT]

    def _is_open(self, booking: Booking, moment: float) -> bool:
        """Return whether the unit of some running work is open. Work on a unit that is closed or down needs nobody."""
        unit = self._started[booking.order].logs[-1].unit
        return self.site.machine(booking.machine, unit).next_open(moment) <= moment + SAME_MOMENT

    def _candidates(self, booking: Booking, moment: float) -> list[Person]:
        named = booking.operator
        if named and self.is_listed(named) and not self._why_away(named, moment):
            return [named]
        return self._at_work(booking.skill or "", booking.machine, moment)

    def _has_room(self, people: Sequence[Person], moment: float) -> bool:
        """Return whether one of some people can be spared from the running work. This is a bipartite matching."""
        candidates = [*(self._candidates(booking, moment) for booking in self._attended_at(moment)), people]
        attends: dict[Person, int] = {}

        def staff(work: int, tried: set[Person]) -> bool:
            for person in candidates[work]:
                if person not in tried:
                    tried.add(person)
                    if person not in attends or staff(attends[person], tried):
                        attends[person] = work
                        return True
            return False

        for work in range(len(candidates) - 1):
            staff(work, set())
        return staff(len(candidates) - 1, set())

    def _why_busy(self, person: Person, moment: float) -> str | None:
        if self._has_room([person], moment):
            return None
        attended = [it for it in self._attended_at(moment) if person in self._candidates(it, moment)]
        if own := [booking.order for booking in attended if booking.operator == person]:
            return f"{self.site.name_of(person)} is busy with {listed(own)}."
        return f"{self.site.name_of(person)} is needed for {' or '.join(booking.order for booking in attended)}."

    def _why_away(self, person: Person, moment: float) -> str | None:
        if self.site.person(person).next_open(moment) <= moment + SAME_MOMENT:
            return None
        return f"{self.site.name_of(person)} is {'absent' if self._is_absent(person, moment) else 'off duty'} then."

    def _is_absent(self, person: Person, moment: float) -> bool:
        return any(since <= moment < until for since, until in self.site.person(person).downtime)

    def is_listed(self, person: Person) -> bool:
        operator = self.site.factory.operators.get(person.operator)
        return operator is not None and person.member <= operator.count

    def _qualified(self, skill: str, machine: str) -> list[Person]:
        return self.site.skilled(skill, machine).everybody

    def _at_work(self, skill: str, machine: str, moment: float) -> list[Person]:
        return [person for person in self._qualified(skill, machine) if not self._why_away(person, moment)]
