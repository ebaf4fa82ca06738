"""A floor that follows its plans to the letter on expected durations, in a live system that runs in this process."""

import copy
import random
from datetime import date, timedelta

from shopfleet.simulation.floor import Floor, recorded_actuals
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.messages.commands import OpenDay
from shopfleet_shared.scheduling.jobs import job_of

MONDAY = date(2027, 3, 22)


def staggered_book(seed, count, *, routed=0.0, days=9, factories=(), **features):
    """Orders with exact durations and many ties. `routed` is the share of the orders that have routes."""
    draw = random.Random(seed)
    orders = []
    for number in range(count):
        release = MONDAY + timedelta(days=draw.choice([0, *range(days)]))
        order = {"id": f"O{draw.randrange(1000)}-{number}", "weight": draw.choice([1, 1, 2, 3]), "release": release}
        if draw.random() < routed:
            machines = draw.sample(["saw", "mill", "lathe", "paint"], draw.randint(2, 3))
            order["operations"] = [{"machine": name, "hours": draw.choice([1, 2, 3.5, 5])} for name in machines]
        else:
            order["hours"] = draw.choice([0.3, 1, 2, 3, 4, 6, 6.5, 11])
        if features.get("times") and draw.random() < 0.3:
            order["release"] = f"{release}T{draw.choice(['06:00', '10:30', '13:00', '19:00'])}"
        if features.get("dates"):
            order["due"] = release + timedelta(days=draw.randint(0, 4))
        if features.get("families"):
            order["family"] = draw.choice(["red", "blue", "green"])
        if factories and draw.random() < 0.2:
            order["factories"] = [draw.choice(factories)]
        orders.append(Order.model_validate(order))
    return orders


def planned(works):
    """The factory, start and finish of each order in the latest plans."""
    return {row.id: (name, row.start_at, row.finish_at) for name, plan in works.plans.items() for row in plan.all_rows}


def open_next_day(works):
    clocks = works.ledger.clocks
    if works.company.clock == "calendar":
        works.instant = clocks.assigning(clocks.days.date(works.ledger.state.day + 1))
        works.send()
    else:
        works.send(OpenDay())


def follow(works, orders, each_morning=lambda: None):
    """Work from the present day's plans on until all orders are made. Return each one's factory, start and finish."""
    ledger = works.ledger
    floors = {}
    for name in works.agents:
        site = ledger.clocks.site(name)
        jobs = [job_of(ledger.open[order.id].assigned_to(name), site, site.own.first_opening) for order in orders]
        floors[name] = Floor(_unused(site), jobs, recorded_actuals(orders))
    made = {}
    while ledger.open:
        each_morning()
        dates = [ledger.clocks.days.date(ledger.state.day + ahead) for ahead in (0, 1)]
        reports = []
        for name, floor in floors.items():
            reports += floor.work(works.plans[name], *map(floor.site.own.opening, dates))
        works.instant = ledger.clocks.assigning(dates[1]) - 1
        for report in reports:
            site = floors[report.factory].site
            _, start, _ = made.get(report.id, (None, site.stamp(report.instant), None))
            made[report.id] = (report.factory, start, site.stamp(report.instant))
        works.send(*reports)
        assert not [event for event in works.events if event.type == "message_rejected"]
        open_next_day(works)
    return made


def _unused(site):
    """A copy of a site that does not see the families that the ledger records later."""
    copied = copy.copy(site)
    copied.last_families = {}
    return copied
