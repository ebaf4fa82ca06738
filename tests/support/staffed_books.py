"""Seeded shops with operators, shifts, absences and tools. Every time in them is a whole minute."""

import datetime as dt
import random

from tests.support.checker import Case
from tests.support.dated_books import changeover_table, some_family, some_price
from tests.support.minutes import DAY, ONE_DAY, operations_of, read_week, weekdays_and_dates
from tests.support.random_sites import (
    MACHINES,
    ROUND_THE_CLOCK,
    ZONES,
    chance,
    date_or_moment,
    day_shift,
    random_date,
    random_holidays,
    random_start,
    random_week,
    some_of,
)

SPECIAL_SKILL = "setter"
TOOLS = ("fixture", "gauge")
LEAST_COMMON_MINUTES = 8 * 60
"""Somebody with each skill shares so much of the week with each machine, so that all work ends in good time."""


def weekdays(*shifts):
    return [{"mon-fri": shift} for shift in shifts]


PATTERNS = {
    "one shift": weekdays("08:00-16:00", "08:00-16:00"),
    "two shifts": weekdays("06:00-22:00", "06:00-14:00", "14:00-22:00"),
    "staggered": weekdays("06:00-18:00", "06:00-14:00", "08:00-12:00, 12:30-16:30", "10:00-18:00"),
    "nights": [{"mon-sun": ROUND_THE_CLOCK}, *weekdays("06:00-14:00", "14:00-22:00", "22:00-06:00")],
    "part-time": [*weekdays("08:00-16:00", "08:00-12:00", "13:00-16:00"), {"mon-wed": "08:00-16:00"}],
}
"""Each pattern is the factory's week, followed by the weeks of its people."""


def minutes_of_week(table):
    days = enumerate(read_week(weekdays_and_dates(table)[0]))
    return {(day * DAY + minute) % (7 * DAY) for day, shifts in days for shift in shifts for minute in shift}


def random_period(rng, start):
    first = random_date(rng, start, first=0, last=4)
    if chance(rng, 0.4):
        return {"from": first, "until": first + ONE_DAY * rng.randint(0, 2)}
    since = dt.datetime.combine(first, dt.time(rng.randint(7, 15), rng.choice((0, 0, 20))))
    return {"from": since, "until": since + dt.timedelta(hours=rng.choice((1, 3, 6, 24)))}


def single_dates(rng, start):
    """Overtime or a day off. Each is clear of the night before, so that it never overlaps another date's shift."""
    dates = [random_date(rng, start, first=0, last=5) for _ in range(rng.choice((0, 0, 1, 2)))]
    return {date.isoformat(): rng.choice(("", day_shift(rng), day_shift(rng))) for date in dates}


def random_operator(rng, week):
    skills = rng.sample([*MACHINES, SPECIAL_SKILL], rng.randint(1, 3))
    return {"hours": dict(week)} | some_of(rng, {"skills": skills}, 0.8) | some_of(rng, {"count": 2}, 0.25)


def cover_every_skill(factory, week):
    """Teach somebody each skill that nobody has at the right hours, or else take somebody on."""
    for machine in (*MACHINES, None):
        own = weekdays_and_dates(factory.get("machine_hours", {}).get(machine, {}))[0] or week
        open_minutes = minutes_of_week(own)
        operators = factory["operators"].values()
        there = [it for it in operators if len(minutes_of_week(it["hours"]) & open_minutes) >= LEAST_COMMON_MINUTES]
        if not there:
            factory["operators"][f"standby-{machine or 'line'}"] = {"hours": dict(own)}
            continue
        for skill in filter(None, (machine, SPECIAL_SKILL)):
            if not any(skill in it.get("skills", [skill]) for it in there):
                there[0]["skills"].append(skill)


def interrupt(rng, factory, week, start):
    """Add absences, downtime and single dates."""
    for name, operator in factory["operators"].items():
        if chance(rng, 0.5):
            member = some_of(rng, {"member": rng.randint(1, operator.get("count", 1))}, 0.6)
            factory.setdefault("absences", []).append({"operator": name} | member | random_period(rng, start))
        if operator["hours"] == week:
            operator["hours"] = {}
        operator["hours"] |= single_dates(rng, start)
        if not operator["hours"]:
            del operator["hours"]
    for machine, units in factory["machines"].items():
        if chance(rng, 0.4):
            unit = some_of(rng, {"unit": rng.randint(1, units)}, 0.8)
            factory.setdefault("downtime", []).append({"machine": machine} | unit | random_period(rng, start))
        if dates := single_dates(rng, start):
            factory["machine_hours"][machine] = factory["machine_hours"].get(machine, {}) | dates


def staffed_factory(rng, start, week, shifts):
    """One factory in ten has tools but no operators."""
    factory = {
        "speed": rng.choice((1, 1, 2, 0.5)),
        "machines": {name: rng.choice((1, 1, 2)) for name in MACHINES},
        "machine_hours": some_of(rng, {"oven": {"mon-sun": ROUND_THE_CLOCK}}, 0.5),
        "operators": {f"P{at}": random_operator(rng, own) for at, own in enumerate(shifts)},
        "attended": some_of(rng, {name: rng.choice(("all", "setup", "none")) for name in MACHINES}, 0.4),
        "tools": {name: rng.choice((1, 1, 2)) for name in TOOLS},
    }
    cover_every_skill(factory, week)
    if chance(rng, 0.1):
        factory.update(operators={}, attended={})
    interrupt(rng, factory, week, start)
    return {key: value for key, value in factory.items() if value}


def exact_hours(rng):
    return {"hours": rng.randint(1, 14) / 2}


def ranged_hours(rng):
    """One actual duration in ten lies outside its bounds."""
    least, width = rng.randint(2, 10) / 2, rng.randint(0, 4)
    halves = rng.randint(0, 2 * width) if chance(rng, 0.9) else rng.choice((-1, 2 * width + 3))
    return {"min_hours": least, "max_hours": least + width, "actual_hours": least + halves / 2}


def requirements(rng, share):
    stated = {"skill": SPECIAL_SKILL, "tool": rng.choice(TOOLS), "attended_hours": rng.choice((0, 0.5, 1, 3))}
    return some_of(rng, stated, share)


def random_step(rng, hours, is_last):
    options = [{"machine": machine, **hours(rng)} for machine in rng.sample(MACHINES, rng.choice((1, 1, 1, 2)))]
    step = {"alternatives": options} if len(options) > 1 else options[0] | some_of(rng, {"$setup": 0.5}, 0.5)
    return (
        step | requirements(rng, 0.25) | some_of(rng, {"wait_hours": rng.choice((0.5, 3, 20))}, 0 if is_last else 0.2)
    )


def random_order(rng, number, steps, hours):
    """With no steps, it is a plain order."""
    route = [random_step(rng, hours, step == steps - 1) for step in range(steps)]
    work = {"operations": route} | requirements(rng, 0.1) if route else hours(rng) | requirements(rng, 0.5)
    return {"id": f"WO-{number}", "weight": rng.randint(1, 9)} | work | some_family(rng, 0.9)


def staffed_case(seed, *, exact=False, factories=1, releases=False):
    """The seed picks the pattern of shifts in turn. After the named patterns comes one of random weeks."""
    rng = random.Random(seed)
    zone = rng.choice(ZONES)
    start = random_start(rng, zone)
    patterns = [*PATTERNS.values(), [random_week(rng) for _ in range(4)]]
    week, *shifts = patterns[seed % len(patterns)]
    calendar = {"start": start, "timezone": zone, "hours": week, "holidays": random_holidays(rng, start)}
    sites = {name: staffed_factory(rng, start, week, shifts) for name in ("north", "south")[:factories]}

    steps = rng.choice(((0, 1, 2, 3), (1, 2, 3), (1, 2, 3), (1, 2, 3), (1, 2, 3), (0,)))
    hours = exact_hours if exact else ranged_hours
    book = [random_order(rng, number, rng.choice(steps), hours) for number in range(rng.randint(4, 9))]
    for order in book:
        if chance(rng, 0.7):
            order["due"] = date_or_moment(rng, random_date(rng, start, first=0))
            order |= some_of(rng, {"late_cost": some_price(rng)}, 0.4)
        if releases and chance(rng, 0.3):
            order["release"] = date_or_moment(rng, random_date(rng, start, first=0, last=4))
    table = changeover_table(rng) if chance(rng, 0.5) else []
    return Case({"calendar": calendar, "factories": sites}, table, book)


def tiny_staffed_case(seed, pattern):
    """Four to six exact operations for two or three people, of which at least two operations share one fixture."""
    rng = random.Random(seed)
    week, *shifts = PATTERNS[pattern]
    start = dt.date(2027, 1, 7)
    weeks = (shifts * 3)[: max(len(shifts), rng.randint(2, 3))]
    operators = {f"P{at}": random_operator(rng, own) | {"count": 1} for at, own in enumerate(weeks)}
    factory = {"machines": dict.fromkeys(MACHINES, 1), "operators": operators, "tools": dict.fromkeys(TOOLS, 1)}
    cover_every_skill(factory, week)
    book = []
    while sum((order | step).get("tool") == TOOLS[0] for order in book for step in operations_of(order)) < 2:
        routes = rng.choice(((2, 2), (2, 2, 1), (2, 1, 1), (2, 2, 2), (1, 2, 1, 1)))
        book = [random_order(rng, number, steps, exact_hours) for number, steps in enumerate(routes)]
    for order in book:
        order["due"] = dt.datetime.combine(random_date(rng, start, 0, 1), dt.time(rng.randint(9, 19)))
        order |= some_of(rng, {"late_cost": some_price(rng)}, 0.5)
    settings = {"calendar": {"start": start, "timezone": "UTC", "hours": week}, "factories": {"north": factory}}
    return Case(settings, changeover_table(rng) if seed % 3 == 2 else [], book)
