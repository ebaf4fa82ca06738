"""Small seeded problems that have exactly the features that a test asks for."""

import datetime as dt
import functools
import random
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from shopfleet_shared.domain.calendar import DAY, HOUR, Absence, Calendar, Downtime
from shopfleet_shared.domain.changeovers import Changeover
from shopfleet_shared.domain.company import Factory, Planning
from shopfleet_shared.domain.operators import Operator
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.domain.tickets import Pin, Ticket
from shopfleet_shared.domain.timeline import timeline_of
from shopfleet_shared.domain.work_logs import Interruption, WorkLog
from shopfleet_shared.scheduling.dispatch import dispatch
from shopfleet_shared.scheduling.features import Feature
from shopfleet_shared.scheduling.objective import Objective
from shopfleet_shared.scheduling.problem import Problem
from shopfleet_shared.scheduling.timetable import Timetable

FRIDAY = dt.date(2027, 3, 26)  # The clocks in Berlin change on the Sunday after.
CALENDAR = Calendar(start=FRIDAY, timezone="Europe/Berlin")
OPENING = timeline_of(CALENDAR).first_opening
NOW = OPENING + HOUR / 2
CRITERIA = ("profit", "makespan")
CHANGEOVERS = (
    Changeover("*", "*", 0.5),
    Changeover("a", "b", 2, "x"),
    Changeover(None, "a", 1),
    Changeover("b", "b", 0.25),
)
PREREQUISITES = {
    Feature.WAITS: Feature.ROUTES,
    Feature.ALTERNATIVES: Feature.SEVERAL_MACHINES,
    Feature.LATE_COSTS: Feature.DUE_DATES,
    Feature.TOOLS: Feature.SEVERAL_MACHINES,
}
STAFF_FEATURES = frozenset({Feature.OPERATORS, Feature.TOOLS, Feature.UNIT_DOWNTIME})
STAFF = {
    "operators": {
        "early": Operator(skills=("x", "y"), week=(((6 * HOUR, 11 * HOUR),),) * 7),
        "late": Operator(week=(((10 * HOUR, 22 * HOUR),),) * 7),
        "day": Operator(skills=("y", "z")),
    },
    "absences": (Absence(operator="late", since="2027-03-26T13:00+01:00", until="2027-03-29T11:00+02:00"),),
    "attended": {"z": "none"},
}
BACKLOGS = (
    ("new", "new", "new", "new", "new"),
    ("running", "paused", "new", "new", "new"),
    ("finishing", "fixed", "paused", "new", "new"),
)
"""The state of each order. A running order is on its first step, and a finishing order is on its only step."""
MOST_DRAWS = 2000


class Case(NamedTuple):
    problem: Problem
    tickets: list[Ticket]
    other_site: Site
    """A second factory, which has the same features but another speed and other hours."""


def each_and_all(declared):
    """Parametrise a test's `features` with no feature, with each declared feature alone, and with all together."""
    alone = [pytest.param(frozenset({feature}), id=feature) for feature in sorted(declared)]
    sets = [pytest.param(frozenset(), id="none"), *alone, pytest.param(frozenset(declared), id="all")]
    if declared & STAFF_FEATURES and declared - STAFF_FEATURES:
        sets.append(pytest.param(frozenset(declared - STAFF_FEATURES), id="all-but-staff"))
    return pytest.mark.parametrize("features", sets)


@functools.cache
def random_case(seed, features, states, background=frozenset(), grain=0.25):
    """Return a case in which leaving out any one of `features` would change the timetable or its value.

    Too many features never all count in so small a problem, so beside people or tools only those have to.
    The problem also has the `background` features and all prerequisites, which need not change anything.
    Hours are multiples of `grain`, so a coarse grain gives many ties and a fine grain gives none.
    """
    wanted = features | background
    wanted |= {PREREQUISITES[feature] for feature in wanted if feature in PREREQUISITES}
    if Feature.UNIT_DOWNTIME in wanted:
        wanted |= {Feature.OWN_HOURS, Feature.PARALLEL_UNITS}
    must_count = features & STAFF_FEATURES or features
    if len(must_count) > 1 and must_count <= STAFF_FEATURES:
        must_count -= {Feature.UNIT_DOWNTIME}
    for attempt in range(MOST_DRAWS):
        draw = functools.partial(_draw, f"{seed}/{attempt}", states, grain)
        case = draw(wanted)
        if case.problem.features != wanted:
            continue
        outcome = _outcome(case.problem)
        if not any(np.allclose(outcome, _outcome(draw(_without(wanted, it)).problem)) for it in must_count):
            return case
    raise AssertionError(f"No problem was drawn that has {sorted(wanted)} and depends on each of {sorted(features)}.")


def random_cases(features, **options):
    """Return two cases for each kind of backlog."""
    return [random_case(seed, features, states, **options) for seed, states in enumerate(BACKLOGS * 2)]


def random_timetable(problem, rng):
    """Return the timetable of a random sequence. Every workable sequence can be drawn."""
    table = Timetable(problem)
    left = list(problem.unstarted)
    while left:
        operation = rng.choice([it for it in left if problem.follows(it, table.placed)])
        table.append(rng.choice(problem.resources_for(operation)), [operation])
        left.remove(operation)
    return table


def value_of(table, criterion):
    return Objective.of(table.problem).value(table.completions, criterion).item()


def _without(features, feature):
    return {it for it in features if feature not in (it, PREREQUISITES.get(it))}


def _outcome(problem):
    table = dispatch(problem, range(len(problem.jobs)))
    missed = Objective.of(problem).missed_dates(table.completions, "makespan").item()
    return [*(table.completions[:, 0] - NOW) / HOUR, value_of(table, "profit"), missed]


def _draw(seed, states, grain, features):
    """Every value is drawn whether or not its feature is wanted, so that leaving out a feature changes nothing else."""
    rng = random.Random(seed)
    tickets = [_ticket(rng, at, state, grain, features) for at, state in enumerate(states)]
    last_families = {"x": {1: "b"}}
    for ticket in tickets:
        if ticket.running:
            last_families[ticket.running.machine] = {1: ticket.order.labels["family"]}
    site = _site(rng, "a", rng.choice([1, 1.25]), features, last_families)
    jobs = Problem.of(tickets, site, NOW).jobs
    if Feature.LINKS in features:
        first, *rest = jobs[-2].operations
        jobs[-2] = jobs[-2]._replace(operations=(first._replace(after=(jobs[-1].id,)), *rest))
    unfixed = Problem(site, NOW, jobs)
    firsts = [unfixed.route(job)[0] for job, state in enumerate(states) if state == "fixed"]
    problem = Problem(site, NOW, jobs, {first: unfixed.resources_for(first)[0] for first in firsts})
    return Case(problem, tickets, _site(rng, "b", 0.8, features, {}))


def _site(rng, name, speed, features, last_families):
    stop = Downtime(machine=rng.choice("xy"), since="2027-03-26T11:00+01:00", until="2027-03-29T11:30+02:00")
    own_hours = {
        "calendar": Calendar(start=FRIDAY, timezone="America/Chicago"),
        "machine_hours": {rng.choice("xy"): (((0, DAY),),) * 7},
        "downtime": (stop,),
    }
    own_hours = dict(rng.sample(list(own_hours.items()), rng.randint(1, 3)))
    own_hours = own_hours if Feature.OWN_HOURS in features else {}
    if Feature.UNIT_DOWNTIME in features:
        own_hours["downtime"] = (*own_hours.get("downtime", ()), stop.model_copy(update={"machine": "x", "unit": 2}))
    factory = Factory(
        name=name,
        speed=speed,
        machines={"x": 2 if Feature.PARALLEL_UNITS in features else 1, "y": 1, "z": 1},
        tools={"jig": 1, "die": 2} if Feature.TOOLS in features else {},
        **own_hours,
        **STAFF if Feature.OPERATORS in features else {},
    )
    planning = Planning(changeovers=CHANGEOVERS if Feature.CHANGEOVERS in features else ())
    return Site(factory, CALENDAR, planning, last_families)


def _ticket(rng, at, state, grain, features):
    route = _route(rng, grain, features)[: 1 if state == "finishing" else rng.choice([1, 2, 2])]
    release, pinned_at, due = (_moment(rng, grain) for _ in range(3))
    is_released_later, is_pinned, has_date, has_price = (rng.random() < share for share in (0.5, 0.3, 0.8, 0.6))
    order = Order(
        id=at,
        weight=rng.randint(1, 5),
        family=rng.choice("abc"),
        operations=route,
        release=release if Feature.RELEASES in features and is_released_later and state == "new" else None,
        due=(due if at % 3 else FRIDAY) if Feature.DUE_DATES in features and has_date else None,
        late_cost=50 if Feature.LATE_COSTS in features and has_price else None,
    )
    machine = order.route[0].machines[0]
    running = WorkLog(OPENING, machine=machine)
    paused = WorkLog(OPENING - 24 * HOUR, machine=machine, interruptions=(Interruption(OPENING, 0.25),))
    logs = {"running": (running,), "finishing": (running,), "paused": (paused,)}.get(state, ())
    pin = None
    if Feature.PINS in features and is_pinned and len(route) > (state != "new") and state in ("new", "running"):
        step = order.route[len(logs)]
        pin = Pin(step.step, step.machines[0], 1, pinned_at.timestamp())
    return Ticket(order, at, FRIDAY, logs=logs, pin=pin)


def _route(rng, grain, features):
    """Where there are several machines, no route can visit a machine twice."""
    *machines, spare = rng.sample("xyz", 3)
    flexible = rng.randrange(2)
    steps = []
    for at, machine in enumerate(machines):
        lows = [_hours(rng, grain, 1, 4) for _ in range(2)]
        wait = rng.choice([0, _hours(rng, grain, 1, 4), 20])
        names = [machine if Feature.SEVERAL_MACHINES in features else "x"]
        if Feature.ALTERNATIVES in features and at == flexible:
            names.append(spare)
        lows = lows[: len(names)]
        options = [{"machine": it, "min_hours": low, "max_hours": 2 * low} for it, low in zip(names, lows, strict=True)]
        step = {"alternatives": options} if len(options) > 1 else options[0]
        step |= {"tool": ("jig", "die", "jig", None)[int(lows[0] * 4) % 4]} if Feature.TOOLS in features else {}
        step |= {"attended_hours": 1.25} if Feature.OPERATORS in features and wait == 20 else {}
        steps.append(step | ({"wait_hours": wait} if Feature.WAITS in features else {}))
    return steps if Feature.ROUTES in features else steps[:1]


def _hours(rng, grain, least, most):
    return round(rng.uniform(least, most) / grain) * grain


def _moment(rng, grain):
    """Return a time on the Friday or the Monday, which may be after closing time."""
    instant = OPENING + (rng.choice([0, 0, 71]) + _hours(rng, grain, 1, 10)) * HOUR
    return dt.datetime.fromtimestamp(round(instant), ZoneInfo(CALENDAR.timezone))
