"""Only the graph says which operation waits for which, so a problem need not be a set of chains."""

import datetime as dt
import random

import pytest

from shopfleet_agent.planning import plan_problem
from shopfleet_shared.domain.calendar import HOUR, Calendar
from shopfleet_shared.domain.company import Factory, Planning
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.scheduling.carry_over import carry_over
from shopfleet_shared.scheduling.features import Feature
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.timetable import timetable
from shopfleet_shared.scheduling.unhindered import UnhinderedTimetable

MONDAY = dt.date(2027, 3, 15)
SITE = Site(Factory(name="a"), Calendar(start=MONDAY))
OPENING = SITE.own.first_opening


def linked(orders, after):
    """`after` has, for some ids, the orders that their last step waits for."""
    jobs = Problem.of([Ticket(order, at, MONDAY) for at, order in enumerate(orders)], SITE, OPENING).jobs
    routes = ((*job.operations[:-1], job.operations[-1]._replace(after=after.get(job.id, ()))) for job in jobs)
    return Problem(SITE, OPENING, (job._replace(operations=route) for job, route in zip(jobs, routes, strict=True)))


def test_an_assembly_waits_for_both_parts_and_says_so():
    orders = [
        Order(id="frame", operations=[{"machine": "weld", "hours": 1}], due="2027-03-15T12:00"),
        Order(id="left", operations=[{"machine": "saw", "hours": 2}]),
        Order(id="right", operations=[{"machine": "mill", "hours": 3, "wait_hours": 2}]),
    ]
    problem = linked(orders, {"frame": ("left", "right", "unknown")})
    assert problem.has(Feature.LINKS) and problem.unstarted[-1] == 0
    planned = plan_problem(problem, Planning())
    frame = planned.rows.row(0)
    assert (planned.proposal.planner, frame.start) == ("dispatch", OPENING + 5 * HOUR)
    assert frame.late_reason.endswith("It waits for order right, until Mon 15 Mar 2027 13:00.")


@pytest.mark.parametrize("seed", range(10))
def test_every_arc_of_a_random_graph_is_kept(seed):
    rng = random.Random(seed)

    def step():
        return {"machine": rng.choice(["x", "y", "x|z"]), "hours": rng.randint(1, 6), "wait_hours": rng.choice([0, 5])}

    orders = [Order(id=id, operations=[step() for _ in range(rng.randint(1, 3))]) for id in "ABCDEF"]
    ids = rng.sample("ABCDEF", 6)
    after = {id: tuple(rng.sample(ids[:at], rng.randint(1, min(at, 2)))) for at, id in enumerate(ids) if at}
    problem = linked(orders, after)
    planned = plan_problem(problem, Planning(policy=rng.choice(["efficient", "fifo", "on_time"]))).proposal.sequence
    known = [(problem.key(it), unit) for unit, own in planned.items() for it in own if rng.random() < 0.7]
    least = UnhinderedTimetable(problem)
    for table in (timetable(problem, planned), timetable(problem, carry_over(problem, known)), least):
        assert (table.finish >= least.finish).all()
        for job, order in enumerate(orders):
            route = problem.route(job)
            waits_for = [(it, it + 1) for it in route[:-1]]
            waits_for += [(problem.route("ABCDEF".index(id))[-1], route[-1]) for id in after.get(order.id, ())]
            for before, then in waits_for:
                assert table.start[then] >= table.finish[before] + problem.operations[before].wait * HOUR - 0.01
