"""An audit of a live system by its public streams and answers. It follows the docs, and imports none of the project.

It expects routed orders with numbered steps, one calendar, factories of speed 1, and no downtime or absence ahead at
the end. All operators work their factory's hours.
"""

import datetime as dt
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from math import isclose

FROM_AGENTS = {"day_planned", "plan_changed", "plan_failed", "backlog_updated"}
FINISHES = {"operation_done", "order_done"}
REPORTS = {
    "order_started": "start",
    "operation_done": "done",
    "order_done": "done",
    "order_paused": "pause",
    "progress_reported": "progress",
    "order_cancelled": "cancel",
}
ACTIONS = REPORTS | {"report_undone": "undo"}
NOT_LABELS = {"id", "operations", "weight", "revenue", "release", "due", "factories"}
TOLERANCE = 1e-3


@dataclass(frozen=True)
class Version:
    """An order as it was sent, with the request of its receipt."""

    order: dict
    request: str
    is_late_repeat: bool = False


@dataclass(frozen=True)
class Call:
    """One thing that a user asked for, however many attempts that took."""

    action: str
    id: str | None
    answer: dict | None = None
    refusal: str | None = None
    attempts: int = 1
    expected: str = "success"
    """Or `refusal`, or `either`."""

    @property
    def took_effect(self):
        if self.answer is None:
            return False
        if self.answer["type"] == "message_ignored":
            return self.attempts > 1 and self.expected != "refusal"
        return True


@dataclass(frozen=True)
class Made:
    """An operation that the floor really finished."""

    id: str
    step: int
    factory: str
    hours: float
    person: tuple | None = None
    """The operator and the member who finished it."""


@dataclass(frozen=True)
class Staff:
    """The people and the tools of a factory."""

    crews: dict[str, tuple[int, list[str]]]
    """For each operator, the number of members and their skills."""
    tools: dict[str, int]


@dataclass(frozen=True)
class Outage:
    """A time in which a machine or one unit is really down, or in which a crew or one member is really away."""

    factory: str
    name: str
    number: int | None
    since: float
    until: float


@dataclass
class Journal:
    """What the users sent, were told, and did."""

    versions: list[Version] = field(default_factory=list)
    calls: list[Call] = field(default_factory=list)
    made: list[Made] = field(default_factory=list)
    in_hand: dict[str, str] = field(default_factory=dict)
    """For each order with an unfinished operation at the end, `running` or `paused`."""
    staff: dict[str, Staff] = field(default_factory=dict)
    sightings: list[tuple[list[Outage], dict]] = field(default_factory=list)
    """The schedule of a factory as it was shown after an outage had been reported, with the outages at that time."""


@dataclass(frozen=True)
class Standing:
    """One order, as the events so far have it."""

    content: dict
    """Values by step and field. The order's own have the step None."""
    factory: str | None = None
    done: tuple = ()
    work: str = "unstarted"
    place: tuple | None = None
    """The factory, machine and unit of its last start."""
    cancelled: bool = False
    pinned_step: int | None = None
    reports: tuple = ()
    """The moments of the reports that still count."""

    @property
    def steps_left(self):
        finished = {event["step"] for event in self.done}
        return sorted(steps_of(self.content) - finished)

    @property
    def step(self):
        return min(self.steps_left, default=None)

    @property
    def started_steps(self):
        finished = {event["step"] for event in self.done}
        return finished if self.work == "unstarted" else finished | {self.step}

    @property
    def state(self):
        if self.cancelled:
            return "cancelled"
        if not self.steps_left:
            return "done"
        if self.started_steps:
            return "started"
        return "assigned" if self.factory else "waiting"

    @property
    def is_open(self):
        return self.state not in ("done", "cancelled")

    @property
    def is_pinned(self):
        return self.is_open and self.pinned_step is not None


@dataclass(frozen=True)
class Moment:
    """An event, with its order before and after it if it has one."""

    event: dict
    before: Standing | None = None
    after: Standing | None = None

    def __str__(self):
        return str({key: value for key, value in self.event.items() if key != "plan" and value is not None})


@dataclass
class Evidence:
    requests: list[str]
    """The id of every message in the orders stream."""
    events: list[dict]
    journal: Journal
    orders: list[dict]
    schedule: list[dict]
    status: dict

    @cached_property
    def moments(self):
        return list(replay(self.events, self.journal.versions))

    @cached_property
    def final(self):
        return {moment.event["id"]: moment.after for moment in self.moments if moment.after}

    def moments_of(self, *types):
        return [moment for moment in self.moments if moment.after and moment.event["type"] in types]


def content_of(order):
    content = {(None, name): value for name, value in order.items() if name not in ("id", "operations")}
    for operation in order["operations"]:
        content[operation["step"], "hours"] = (operation["min_hours"], operation["max_hours"])
    return content


def steps_of(content):
    return {step for step, _ in content if step is not None}


def replay(events, versions):
    standings = {}
    for version in versions:
        standings.setdefault(version.order["id"], Standing(content_of(version.order)))
    for event in events:
        before = standings.get(event.get("id"))
        if before is None:
            yield Moment(event)
            continue
        after = _applied(before, event)
        is_interruption = event.get("by") is not None
        if event["type"] in REPORTS and not is_interruption:
            after = replace(after, reports=(*before.reports, Moment(event, before)))
        standings[event["id"]] = after
        yield Moment(event, before, after)


def _applied(order, event):
    match event["type"]:
        case "order_assigned":
            return replace(order, factory=event["factory"])
        case "order_waiting":
            return replace(order, factory=None)
        case "order_changed":
            return replace(order, content=_changed(order.content, event["changes"]))
        case "order_started":
            pinned_step = None if order.pinned_step == event["step"] else order.pinned_step
            place = (event["factory"], event["machine"], event["unit"])
            return replace(order, work="running", place=place, pinned_step=pinned_step)
        case "order_paused":
            return replace(order, work="paused")
        case "operation_done" | "order_done":
            return replace(order, work="unstarted", done=(*order.done, event))
        case "order_cancelled":
            return replace(order, cancelled=True)
        case "order_pinned":
            return replace(order, pinned_step=event["step"])
        case "order_unpinned":
            return replace(order, pinned_step=None)
        case "report_undone":
            return _undone(order, event)
    return order


def _changed(content, changes):
    content = dict(content)
    for change in changes:
        step, name, value = change["step"], change["field"], change["after"]
        if name == "step" and value is None:
            del content[step, "hours"]
        elif name == "step":
            content[step, "hours"] = _bounds(value["hours"])
        elif name == "hours":
            content[step, name] = _bounds(value)
        else:
            content[step, name] = value
    return content


def _bounds(hours):
    return (min(hours), max(hours)) if isinstance(hours, list) else (hours, hours)


def _undone(order, event):
    if event["undone"] == "interruption":
        return replace(order, work="running")
    if not order.reports:
        return order
    *reports, last = order.reports
    earlier = last.before
    had_ended_pin = last.event["type"] == "order_started" and earlier.pinned_step == last.event["step"]
    return replace(
        order,
        reports=tuple(reports),
        done=earlier.done,
        work=earlier.work,
        place=earlier.place,
        cancelled=earlier.cancelled,
        pinned_step=earlier.pinned_step if had_ended_pin else order.pinned_step,
    )


def _is_answer(event):
    return event["request"] is not None and event["type"] not in FROM_AGENTS


def _rows(plan):
    return [*plan["in_progress"], *plan["orders"]] if plan else []


def _differences(expected, found):
    for key in sorted(expected.keys() | found.keys(), key=str):
        if expected.get(key) != found.get(key):
            yield f"{key}: expected {expected.get(key)}, found {found.get(key)}"


def _last_versions(evidence):
    """Each version's answer, with the version that must stand after it."""
    answers = {moment.event["request"]: moment for moment in evidence.moments if _is_answer(moment.event)}
    latest = {}
    for version in evidence.journal.versions:
        moment = answers.get(version.request)
        if moment is None or moment.after is None:
            continue
        if moment.before.is_open and not version.is_late_repeat:
            latest[version.order["id"]] = version.order
        yield moment, latest[version.order["id"]]


def every_message_has_one_answer(evidence):
    answers = Counter(event["request"] for event in evidence.events if _is_answer(event))
    acknowledged = {version.request for version in evidence.journal.versions}
    acknowledged |= {call.answer["request"] for call in evidence.journal.calls if call.answer}
    yield from _differences(dict.fromkeys([*evidence.requests, *acknowledged], 1), answers)


def no_order_is_lost(evidence):
    sent = {version.order["id"] for version in evidence.journal.versions}
    placed = {moment.event["id"] for moment in evidence.moments_of("order_assigned", "order_waiting")}
    for id in sorted(sent - placed):
        yield f"{id} was acknowledged, but no event places it"
    yield from _differences(dict.fromkeys(sent, 1), Counter(record["id"] for record in evidence.orders))


def each_order_is_its_last_version(evidence):
    for moment, order in _last_versions(evidence):
        wanted = content_of(order)
        left_out = moment.after.started_steps - steps_of(wanted)
        found = {(step, name): value for (step, name), value in moment.after.content.items() if step not in left_out}
        for difference in _differences(wanted, found):
            yield f"{difference} after {moment}"


def only_open_orders_change(evidence):
    for moment in evidence.moments_of("order_changed", "order_assigned", "order_waiting", "order_pinned", *REPORTS):
        if not moment.before.is_open:
            yield f"it was {moment.before.state} before {moment}"


def each_step_is_granted_once(evidence):
    for moment in evidence.moments_of("order_started"):
        needed = "paused" if moment.event["resumed"] else "unstarted"
        if moment.before.work != needed:
            yield f"its work was {moment.before.work} before {moment}"


def steps_go_in_route_order(evidence):
    for moment in evidence.moments_of("order_started", "order_paused", "progress_reported", *FINISHES):
        if moment.event["step"] != moment.before.step:
            yield f"step {moment.before.step} was due before {moment}"
    for moment in evidence.moments_of(*FINISHES):
        if (moment.event["type"] == "order_done") == bool(moment.after.steps_left):
            yield f"steps {moment.after.steps_left} are left after {moment}"


def work_is_at_the_factory_that_holds_it(evidence):
    for moment in evidence.moments_of(*REPORTS):
        if moment.event["factory"] != moment.before.factory:
            yield f"{moment.before.factory} held it before {moment}"


def no_unit_runs_two_things(evidence):
    running = {}
    moments = [moment for moment in evidence.moments if moment.after]
    for moment, following in zip(moments, [*moments[1:], None], strict=False):
        order = moment.after
        running.pop(moment.event["id"], None)
        if order.work != "running" or order.cancelled:
            continue
        running[moment.event["id"]] = order.place
        rivals = [id for id, place in running.items() if place == order.place]
        pause_follows = following is not None and following.event["type"] == "order_paused"
        gives_way = moment.event["type"] == "report_undone" and pause_follows and following.event["id"] in rivals
        if len(rivals) > 1 and not gives_way:
            yield f"{rivals} run on {order.place} after {moment}"


def undo_takes_back_the_last_report(evidence):
    for moment in evidence.moments_of("report_undone"):
        event, reports = moment.event, moment.before.reports
        last = REPORTS[reports[-1].event["type"]] if reports else None
        if event["undone"] not in (last, "interruption"):
            yield f"the last report was {last} before {moment}"
        gave_way = (moment.after.work, event["work"]) == ("running", "paused")
        if event["step"] != moment.after.step or (event["work"] != moment.after.work and not gave_way):
            yield f"step {moment.after.step} should be {moment.after.work} after {moment}"


def started_and_pinned_orders_stay(evidence):
    for moment in evidence.moments_of("order_assigned", "order_waiting"):
        is_held = moment.before.started_steps or moment.before.is_pinned
        if is_held and moment.after.factory != moment.before.factory:
            yield f"it was started or pinned at {moment.before.factory} before {moment}"


def no_work_starts_at_a_factory_that_is_down(evidence):
    """The floor starts only what `next` offers."""
    status = {}
    for moment in evidence.moments:
        event = moment.event
        if event["type"] == "factory_changed":
            status[event["factory"]] = event["status"]
        elif event["type"] == "order_started" and status.get(event["factory"]) == "down":
            yield str(moment)


def no_plan_holds_an_order_that_left(evidence):
    holders = {}
    for moment in evidence.moments:
        event = moment.event
        if moment.after:
            holders[event["id"]] = moment.after.factory
        for row in _rows(event.get("plan")):
            if holders.get(row["id"]) != event["factory"]:
                yield f"{row['id']} was at {holders.get(row['id'])} before {moment}"


def no_start_is_stranded(evidence):
    answers = [call.answer for call in evidence.journal.calls if call.answer]
    heard = Counter(answer["request"] for answer in answers if answer["type"] == "order_started")
    for moment in evidence.moments_of("order_started"):
        if (callers := heard[moment.event["request"]]) != 1:
            yield f"{callers} callers heard {moment}"


def no_retry_is_carried_out_twice(evidence):
    calls = [call for call in evidence.journal.calls if call.took_effect and call.action in ACTIONS.values()]
    effects = [event for event in evidence.events if event["type"] in ACTIONS and _is_answer(event)]
    asked = Counter((call.action, call.id) for call in calls)
    yield from _differences(asked, Counter((ACTIONS[event["type"]], event["id"]) for event in effects))
    days = [event["day"] for event in evidence.events if event["type"] == "day_opened"]
    days_asked = sum(call.action == "next_day" for call in evidence.journal.calls)
    if days != list(range(1, days_asked + 1)):
        yield f"{days_asked} days were asked for, and {days} were opened"


def users_are_refused_only_when_wrong(evidence):
    for call in evidence.journal.calls:
        if call.expected == "success" and call.refusal:
            yield f"it was refused: {call}"
        if call.expected == "refusal" and call.took_effect:
            yield f"it was not refused: {call}"


def the_events_agree_with_the_floor(evidence):
    made, reported = defaultdict(list), defaultdict(list)
    for work in evidence.journal.made:
        made[work.id, work.step].append((work.factory, round(work.hours, 3), work.person))
    for id, order in evidence.final.items():
        for event in order.done:
            reported[id, event["step"]].append((event["factory"], round(event["actual_hours"], 3), person_of(event)))
    yield from (f"{operation} was made {len(times)} times" for operation, times in made.items() if len(times) > 1)
    yield from _differences(made, reported)
    in_hand = {id: order.work for id, order in evidence.final.items() if order.is_open and order.work != "unstarted"}
    yield from _differences(evidence.journal.in_hand, in_hand)


def each_open_order_waits_or_is_scheduled_once(evidence):
    scheduled = defaultdict(list)
    for schedule in evidence.schedule:
        for row in _rows(schedule["plan"]):
            scheduled[row["id"]].append(schedule["factory"])
    held = {id: [order.factory] for id, order in evidence.final.items() if order.is_open and order.factory}
    yield from _differences(held, scheduled)
    for record in evidence.orders:
        if record["state"] == "waiting" and not record["reason"]:
            yield f"{record['id']} waits with no reason"


def the_last_plans_have_the_last_versions(evidence):
    versions = {order["id"]: content_of(order) for _, order in _last_versions(evidence)}
    published = {event["factory"]: event["plan"] for event in evidence.events if event["type"] == "day_planned"}
    plans = [*published.values(), *(schedule["plan"] for schedule in evidence.schedule)]
    for row in (row for plan in plans for row in _rows(plan) if row["id"] in versions):
        order = evidence.final[row["id"]]
        operations = {operation["step"]: operation for operation in row["operations"]}
        if sorted(operations) != order.steps_left:
            yield f"{row['id']} has steps {order.steps_left} left, and {sorted(operations)} planned"
            continue
        for step in operations.keys() - order.started_steps:
            expected = sum(versions[row["id"]][step, "hours"]) / 2
            planned = operations[step]["finish"] - operations[step]["start"]
            if not isclose(planned, expected, abs_tol=TOLERANCE):
                yield f"step {step} of {row['id']} should take {expected} hours, and is planned with {planned}"


def person_of(fields):
    return (fields["operator"], fields.get("member") or 1) if fields.get("operator") else None


def _span(fields):
    return tuple(dt.datetime.fromisoformat(fields[key]).timestamp() for key in ("start_at", "finish_at"))


def _overlap(one, other):
    return min(one[1], other[1]) - max(one[0], other[0]) > 1


def _operations(plan):
    """Each operation with its name, and with whether it runs. The floor may have started it against the rules."""
    for row in _rows(plan):
        is_running = row in plan["in_progress"] and not row["paused"]
        for at, operation in enumerate(row["operations"]):
            if operation["finish_at"]:
                yield f"step {operation['step']} of {row['id']}", operation, is_running and not at


def staffing_faults(plan, staff):
    """Every operation is expected to need somebody with its machine's name as a skill."""
    operations = list(_operations(plan))
    stints = []
    for name, operation, runs in operations:
        if not runs and not operation.get("attendance"):
            yield f"nobody attends {name}"
        for stint in operation.get("attendance", ()):
            count, skills = staff.crews.get(stint["operator"], (0, ()))
            if not runs and (stint["member"] > count or operation["machine"] not in skills):
                yield f"{person_of(stint)} may not make {name}"
            stints.append((name, runs, person_of(stint), _span(stint)))
    for (name, runs, person, span), (other, also_runs, other_person, other_span) in combinations(stints, 2):
        if person == other_person and _overlap(span, other_span) and not (runs and also_runs):
            yield f"{person} attends {name} and {other} at once"
    for name, operation, runs in operations:
        if (tool := operation.get("tool")) and not runs:
            start, _ = _span(operation)
            holders = [
                other
                for other, it, _ in operations
                if it.get("tool") == tool and _overlap(_span(it), (start, start + 2))
            ]
            if len(holders) > staff.tools[tool]:
                yield f"{holders} hold the {tool} when {name} starts"


def outage_faults(plan, outages):
    for name, operation, runs in _operations(plan):
        start, _ = _span(operation)
        uses = [((operation["machine"], operation["unit"]), (start, start + 2))]
        uses += [(person_of(stint), _span(stint)) for stint in operation.get("attendance", ())]
        for outage in () if runs else outages:
            for (used, number), span in uses:
                is_out = used == outage.name and outage.number in (None, number)
                if is_out and _overlap(span, (outage.since, outage.until)):
                    yield f"{name} is planned in spite of {outage}"


def plans_book_people_and_tools_once(evidence):
    published = [event for event in evidence.events if event["type"] == "day_planned"]
    for shown in (*published, *evidence.schedule, *(schedule for _, schedule in evidence.journal.sightings)):
        if staff := evidence.journal.staff.get(shown["factory"]):
            yield from staffing_faults(shown["plan"], staff)


def schedules_avoid_absences_and_broken_units(evidence):
    for outages, schedule in evidence.journal.sightings:
        yield from outage_faults(schedule["plan"], [it for it in outages if it.factory == schedule["factory"]])


def status_adds_up(evidence):
    states = Counter(order.state for order in evidence.final.values())
    for state in ("waiting", "cancelled"):
        if evidence.status[state] != states[state]:
            yield f"{states[state]} orders are {state}, and status says {evidence.status[state]}"
    finishes = [order.done[-1] for order in evidence.final.values() if order.state == "done"]
    for factory in evidence.status["factories"]:
        own = [event for event in finishes if event["factory"] == factory["factory"]]
        profit = sum(event.get("profit", 0) for event in own)
        if factory["done"] != len(own) or not isclose(factory["realised_profit"], profit, abs_tol=TOLERANCE):
            yield f"{len(own)} orders are done for {profit}, and status says {factory}"


def orders_agree_with_the_events(evidence):
    for record in evidence.orders:
        if (order := evidence.final.get(record["id"])) is None:
            continue
        own_fields = {name: value for (step, name), value in order.content.items() if step is None}
        expected = {
            "state": order.state,
            "factory": order.factory,
            "paused": order.is_open and order.work == "paused",
            "pinned": order.is_pinned,
            "profit": order.done[-1].get("profit") if order.state == "done" else None,
            "labels": {name: value for name, value in own_fields.items() if name not in NOT_LABELS},
        }
        for difference in _differences(expected, {name: record[name] for name in expected}):
            yield f"{record['id']}, {difference}"


def nothing_failed(evidence):
    yield from (str(moment) for moment in evidence.moments if moment.event["type"] in ("plan_failed", "ledger_lost"))
    yield from (f"an alert is left: {alert}" for alert in evidence.status["alerts"])


CHECKS = (
    every_message_has_one_answer,
    no_order_is_lost,
    each_order_is_its_last_version,
    only_open_orders_change,
    each_step_is_granted_once,
    steps_go_in_route_order,
    work_is_at_the_factory_that_holds_it,
    no_unit_runs_two_things,
    undo_takes_back_the_last_report,
    started_and_pinned_orders_stay,
    no_work_starts_at_a_factory_that_is_down,
    no_plan_holds_an_order_that_left,
    no_start_is_stranded,
    no_retry_is_carried_out_twice,
    users_are_refused_only_when_wrong,
    the_events_agree_with_the_floor,
    each_open_order_waits_or_is_scheduled_once,
    the_last_plans_have_the_last_versions,
    plans_book_people_and_tools_once,
    schedules_avoid_absences_and_broken_units,
    status_adds_up,
    orders_agree_with_the_events,
    nothing_failed,
)


def audit(evidence):
    """The faults, by the name of each check that found any."""
    faults = {check.__name__: list(check(evidence)) for check in CHECKS}
    return {name: found for name, found in faults.items() if found}
