"""Warnings about a factory's operators and overtime that are probably not meant as they are written."""

import datetime as dt
from collections.abc import Collection, Iterable, Iterator

from shopfleet.wording import listed_briefly
from shopfleet_shared.domain.calendar import Calendar, Shifts, wall_instant, weeks_overlap
from shopfleet_shared.domain.company import Factory
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routes import LINE
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.domain.spelling import spelling_hint
from shopfleet_shared.domain.timeline import Timeline
from shopfleet_shared.errors import brief


def staffing_warnings(factory: Factory, orders: Collection[Order]) -> Iterator[str]:
    if factory.attended and not factory.operators:
        yield f"{factory.name} lists no operators, so attended has no effect there."
    if factory.operators and factory.calendar:
        yield from _unmatched_names(factory, orders)
        yield from _idle_operators(factory, factory.calendar)
        yield from _idle_overtime(Site(factory.model_copy(update={"absences": ()}), factory.calendar))


def _unmatched_names(factory: Factory, orders: Collection[Order]) -> Iterator[str]:
    steps = [step for order in orders for step in order.route]
    used = {machine for step in steps for machine in step.machines} - {LINE}
    machines = set(factory.machines or used)
    for name in factory.attended if machines else ():
        if name not in machines:
            problem = "is not among its machines" if factory.machines else "no order uses"
            hint = spelling_hint(name, machines) or " Check its spelling."
            yield f"{factory.name} has {brief(name)} under attended, which {problem}.{hint}"

    wanted = machines | {step.requirements.skill for step in steps if step.requirements.skill}
    for name, operator in factory.operators.items():
        if operator.skills == ():
            yield f"At {factory.name}, {brief(name)} has no skills, and gets no work."
        for skill in operator.skills or ():
            if skill not in wanted and (hint := spelling_hint(skill, wanted)):
                yield f"At {factory.name}, {brief(name)} has the skill {brief(skill)}, which nothing needs.{hint}"

    # A machine that the orders use needs no warning here, since each order that cannot be made is named.
    unused = (it for it in factory.machines or () if it not in used and factory.attended.get(it) != "none")
    if unrun := [brief(machine) for machine in unused if not factory.qualified(machine, machine)]:
        yield (
            f"Nobody at {factory.name} can run {listed_briefly(unrun)}, unless a step names another skill. "
            'Add the machine to an operator\'s skills, or set it to "none" under attended.'
        )


def _idle_operators(factory: Factory, calendar: Calendar) -> Iterator[str]:
    weeks = (calendar.week, *factory.machine_hours.values())
    for name, operator in factory.operators.items():
        if operator.week and not any(weeks_overlap(operator.week, week) for week in weeks):
            yield (
                f"{brief(name)} is never at work while {factory.name} is open. An operator's hours open no machine, "
                "so add that shift to the factory's hours or to machine_hours."
            )


def _idle_overtime(site: Site) -> Iterator[str]:
    factory = site.factory
    everybody = [site.person(person) for person in site.people()]
    if dates := _unmet(site, site.calendar.exceptions, everybody):
        yield f"{site.name} is open on {dates}, but none of its operators works then. Add the date to their hours."
    for machine, own_dates in factory.machine_dates.items():
        able = [site.person(person) for person in site.people(factory.qualified(machine, machine))]
        if factory.attended.get(machine) != "none" and (dates := _unmet(site, own_dates, able or everybody)):
            yield (
                f"At {site.name}, {brief(machine)} is open on {dates}, but nobody who can run it works then. "
                "Add the date to an operator's hours."
            )
    machines = [site.own, *map(site.shifts, {*factory.machine_hours, *factory.machine_dates})]
    for name, operator in factory.operators.items():
        if dates := _unmet(site, operator.dates, machines):
            yield (
                f"At {site.name}, {brief(name)} works on {dates}, but no machine is open then. "
                "Add the date to the factory's hours or to machine_hours."
            )


def _unmet(site: Site, dates: Iterable[tuple[dt.date, Shifts]], others: Collection[Timeline]) -> str:
    """List the dates from the first day on whose shifts share no time with any of the other timelines."""

    def is_met(date: dt.date, shifts: Shifts) -> bool:
        spans = ([wall_instant(date, edge, site.own.zone) for edge in shift] for shift in shifts)
        return any(other.next_open(since) < until for since, until in spans for other in others)

    unmet = [str(day) for day, shifts in dates if shifts and day >= site.calendar.start and not is_met(day, shifts)]
    return listed_briefly(unmet) if unmet else ""
