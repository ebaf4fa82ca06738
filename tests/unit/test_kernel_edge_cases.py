"""Small problems on which the kernel could easily differ from `Timetable`."""

import pytest

from shopfleet_shared.domain.calendar import DAY
from shopfleet_shared.domain.changeovers import Changeover
from shopfleet_shared.domain.company import Factory, Planning
from shopfleet_shared.domain.durations import EXPECTED
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.domain.tickets import Ticket, WorkLog
from shopfleet_shared.scheduling.dispatch import dispatch
from shopfleet_shared.scheduling.jobs import Resource
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.timetable import timetable
from shopfleet_shared.search.annealing_run import AnnealingRun
from shopfleet_shared.search.by_priority import PriorityFloor
from shopfleet_shared.search.encoding import Encoding, ObjectiveWeights
from tests.support.random_problems import CALENDAR, FRIDAY, OPENING, value_of

PLAIN_SITE = Site(Factory(name="a"), CALENDAR)
X_NEVER_CLOSES = Site(Factory(name="a", machine_hours={"x": (((0, DAY),),) * 7}), CALENDAR)


def ticket(at, logs=(), **fields):
    return Ticket(Order(id=at, **fields), at, FRIDAY, logs=logs)


def route(**hours):
    return [{"machine": machine, "hours": own} for machine, own in hours.items()]


def cost_run(problem):
    encoding = Encoding([problem], "profit")
    return AnnealingRun(encoding, encoding.hours_at(EXPECTED), [ObjectiveWeights(cost=1)])


def assert_the_priority_floor_agrees_with_dispatch(problem):
    table = dispatch(problem, range(len(problem.jobs)))
    floor = PriorityFloor(problem, table.sequence, dict(enumerate(problem.job_numbers)))
    assert floor.completions(table.hours) == pytest.approx(table.completions, abs=1)


def test_on_the_priority_floor_a_changeover_begins_when_the_order_is_chosen():
    site = Site(Factory(name="a"), CALENDAR, Planning(changeovers=(Changeover(None, "a", 1),)))
    tickets = [ticket(0, family="a", operations=route(x=2, y=2))]
    assert_the_priority_floor_agrees_with_dispatch(Problem.of(tickets, site, OPENING))


def test_on_the_priority_floor_a_closed_machine_chooses_when_it_opens():
    tickets = [
        ticket(0, release="2027-03-26T20:00", operations=route(x=1, y=1)),
        ticket(1, release="2027-03-26T18:00", operations=route(y=1)),
    ]
    assert_the_priority_floor_agrees_with_dispatch(Problem.of(tickets, X_NEVER_CLOSES, OPENING))


def test_the_kernel_prices_running_work_on_a_machine_that_has_nothing_else_to_make():
    running = ticket(0, (WorkLog(OPENING),), operations=route(x=20), due="2027-03-26T12:00", late_cost=24)
    problem = Problem.of([running, ticket(1, operations=route(y=1))], X_NEVER_CLOSES, OPENING)
    sequence = {Resource("y"): [1]}
    run = cost_run(problem)
    run.try_solutions([run.encoding.solution(sequence)])
    assert run.best_value == pytest.approx(value_of(timetable(problem, sequence), "profit"))
