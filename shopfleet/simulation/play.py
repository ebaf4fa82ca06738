"""The simulation opens one day after another, and submits each order on its booked day, until every order is made."""

import datetime as dt
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import accumulate

from shopfleet.results.played import Played, accuracy_of
from shopfleet.schedule import Schedule, SiteSchedule
from shopfleet.simulation.conversation import Conversation, System
from shopfleet.simulation.floor import Actuals, Floor, recorded_actuals
from shopfleet_coordinator.state import Clocks, LedgerState
from shopfleet_shared.domain.company import Company
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.errors import InputError
from shopfleet_shared.learning.model import Model, learnt_route
from shopfleet_shared.messages.commands import Done, OpenDay, Start
from shopfleet_shared.scheduling.jobs import Job, job_of
from shopfleet_shared.scheduling.plan import Segment

LONGEST_PLAY = 100_000
"""The most working hours for each factory that may be simulated. This is about fifty years of office weeks."""

OnProgress = Callable[[int, int], None]
"""The function is called with the number of orders made so far, and the number of all orders."""


def check_playable(orders: Sequence[Order], company: Company, model: Model | None) -> None:
    if not orders:
        raise InputError("There are no orders.")
    hours = sum(min(step.values()) for steps in recorded_actuals(orders, model).values() for step in steps)
    if hours / sum(factory.speed for factory in company.factories) > LONGEST_PLAY:
        raise InputError(
            f"The orders add up to {hours:,.0f} hours, more than {LONGEST_PLAY:,} for each factory. "
            "Check that their durations are in hours, or add factories."
        )


def play(
    system: System,
    orders: Sequence[Order],
    company: Company,
    actuals: Actuals,
    progress: OnProgress | None = None,
    model: Model | None = None,
) -> Played:
    simulation = _Simulation(system, orders, company, actuals, model)
    while simulation.made < len(orders):
        simulation.next_day()
        if progress:
            progress(simulation.made, len(orders))
    return simulation.outcome()


class _Simulation:
    def __init__(
        self, system: System, orders: Sequence[Order], company: Company, actuals: Actuals, model: Model | None
    ) -> None:
        self.company = company
        self.orders = {order.id: order for order in orders}
        clocks = Clocks(LedgerState(company=company))
        self.days = clocks.days
        tickets = [
            Ticket(order, at, clocks.first_day(order, 0.0), learnt=learnt_route(order, model))
            for at, order in enumerate(orders)
        ]
        self.release_days = {self.days.first_from(_first_workable(ticket)) for ticket in tickets}
        booked = ((self.days.first_from(order.booked) if order.booked else 1, order) for order in orders)
        self.unbooked = deque(sorted(booked, key=lambda entry: entry[0]))
        """The orders that have yet to be submitted, each with the day on which it is booked."""
        sites = [Site(factory, company.calendar, company.planning) for factory in company.factories]
        self.floors = [Floor(site, (_job(ticket, site) for ticket in tickets), actuals) for site in sites]
        self.is_plain = not any(order.operations for order in orders)
        self.quickest = list(accumulate(sorted(min(steps[0].values()) for steps in actuals.values())))
        self.conversation = Conversation(system)
        self.segments: dict[str, Segment] = {}
        self.day = 0
        self.made = 0

    def next_day(self) -> None:
        conversation = self.conversation
        # The floors look idle, but the assignments of the last opening may not have been received yet.
        if self.day and self.made == conversation.assigned:
            conversation.plan(self.floors[0].site.name, self.day)
        is_idle = self.made == conversation.assigned
        self.day = min(day for day in self.release_days if day > self.day) if is_idle else self.day + 1

        while self.unbooked and self.unbooked[0][0] <= self.day:
            conversation.outbox.append(self.unbooked.popleft()[1].without_actuals())
        listed = {}
        if self.is_plain:
            listed = {floor.site.name: floor.most_starts(*self._today(floor), self.quickest) for floor in self.floors}
        conversation.outbox.append(OpenDay(day=self.day, listed=listed))
        reports = [report for floor in self.floors for report in self._work(floor, listed.get(floor.site.name))]
        conversation.outbox += reports
        self.made += sum(isinstance(it, Done) and it.step == self.orders[it.id].route[-1].step for it in reports)

    def outcome(self) -> Played:
        conversation = self.conversation
        for floor in self.floors:
            conversation.plan(floor.site.name, self.day)
        conversation.until(lambda: len(conversation.done) == len(self.orders))

        days = []
        sites = []
        for floor in self.floors:
            site = floor.site
            own = [it for it in conversation.days.values() if it.factory == site.name and _works_on(site, it.date)]
            days += own
            stability_cost = max((day.stability_cost for day in own), default=0.0)
            sites.append(SiteSchedule(floor.rows(self.segments), self.orders, stability_cost))
        schedule = Schedule(self.company, sites, any(order.revenue for order in self.orders.values()))
        schedule = replace(schedule, accuracy=accuracy_of(schedule))
        days.sort(key=lambda it: it.day)
        return Played(schedule, days, conversation.batches, [conversation.done[id] for id in self.orders])

    def _today(self, floor: Floor) -> tuple[float, float]:
        """Return a factory's opening today and its next opening.

        The day lasts that long because machines may work through the night.
        """
        own = floor.site.own
        return own.opening(self.days.date(self.day)), own.opening(self.days.date(self.day + 1))

    def _work(self, floor: Floor, most_starts: int | None) -> list[Start | Done]:
        since, until = self._today(floor)
        if most_starts == 0:  # nothing can start today, so there is no need to wait for the plan
            return list(floor.finish_by(until))
        plan = self.conversation.plan(floor.site.name, self.day)
        before = len(floor.begun)
        reports = floor.work(plan, since, until)
        if begun := [floor.problem.jobs[job].id for job in floor.begun[before:]]:
            self.conversation.days[self.day, floor.site.name].started = begun
            self.segments |= {row.id: row.segment for row in plan.orders if row.segment and row.id in begun}
        return reports


def _job(ticket: Ticket, site: Site) -> Job:
    """Build the job of a ticket.

    It cannot start before the factory's opening on its first day, when the factory first receives it.
    """
    job = job_of(ticket, site, site.own.first_opening)
    return job._replace(release=max(job.release, site.own.opening(_first_workable(ticket))))


def _first_workable(ticket: Ticket) -> dt.date:
    """Return the date by which an order has been both booked and released."""
    return max(ticket.first_day, ticket.order.booked or ticket.first_day)


def _works_on(site: Site, date: dt.date) -> bool:
    return site.own.working_date_from(date) == date
