"""A factory's plan, as a table and a few sentences."""

import datetime as dt
from collections.abc import Mapping, Sequence

from shopfleet.render import verdicts
from shopfleet.render.text.terminal import say, table
from shopfleet.results import SequenceResult
from shopfleet.wording import Money, advice_text, amount, counted, hours_range, moment, route_text, unit_name
from shopfleet_shared.domain.company import Factory
from shopfleet_shared.domain.operators import Person
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.errors import first_of
from shopfleet_shared.scheduling.jobs import Resource
from shopfleet_shared.scheduling.plan import Plan, PlannedOperation, PlannedOrder
from shopfleet_shared.words import as_counted, figure

MOST_ROWS = 30
MOST_QUEUED = 5
MOST_REASONS = 10
HEADERS = [">#", "Order", "State", ">On time", "9 in 10 by", "Start", "Expected finish"]
HEADERS += [">Changeover", ">Safe hours", "Due", "Route"]
BY_PRIORITY = "Durations vary too much for a fixed sequence: a free machine takes the first listed step that is ready."

_NamedWork = tuple[str, PlannedOrder | PlannedOperation]
"""A plain order with its id, or a step with a name such as "WO-7/20"."""


def show_sequence(result: SequenceResult, orders: Sequence[Order], factory: Factory, show_all: bool) -> None:
    begins = moment(result.orders[0].start_at)
    say(f"{counted(len(result.orders), 'order')} in the {result.policy} sequence, from {begins}", "bold")
    say()
    show_rows(result.orders, {}, None if show_all else MOST_ROWS, result.learnt)
    show_lists(result.orders, factory)
    show_reasons({row.id: row.late_reason for row in result.orders}, show_all)
    say()
    show_figures(result, Money.of(orders))
    show_unplanned(result.unplanned, show_all)
    show_notes(result.orders)


def show_notes(rows: Sequence[PlannedOrder]) -> None:
    """Explain the verdicts, the finishes and the promises, once for all the tables of one command."""
    if any(map(verdicts.verdict_of, rows)):
        say(verdicts.verdict_legend(is_played=False), "dim")
    if any(row.operations and row.finish_at != row.operations[-1].finish_at for row in rows):
        say(verdicts.MEAN_FINISH, "dim")
    if any(row.promise_at for row in rows):
        say(verdicts.NO_NEW_ORDERS, "dim")


def show_rows(rows: Sequence[PlannedOrder], states: Mapping[str, str], most: int | None, learnt: bool) -> None:
    year = int((rows[0].start_at or "0")[:4]) if rows else None

    def cells(item: tuple[int, PlannedOrder]) -> list[str]:
        number, row = item
        return [
            str(number),
            row.id,
            states.get(row.id, ""),
            verdicts.probability_text(row.on_time),
            "not promised" if row.finish is None else moment(row.promise_at, year),
            moment(row.start_at, year),
            "" if row.finish is None else moment(row.finish_at, year),
            figure(row.changeover) if row.changeover else "",
            hours_range(*row.segment) if row.segment else "",
            verdicts.verdict_text(verdicts.verdict_of(row), learnt),
            route_text(op.machine for op in row.operations),
        ]

    table(HEADERS, list(enumerate(rows, 1)), cells, most)


def show_lists(rows: Sequence[PlannedOrder], factory: Factory) -> None:
    """Print what comes next for each machine, each person and each tool."""
    work: list[_NamedWork] = [(row.id, row) for row in rows if not row.operations]
    work += [(f"{row.id}/{operation.step}", operation) for row in rows for operation in row.operations]
    _show_machines(rows, factory)
    _show_people(work, factory)
    _show_tools(work)


def _show_people(work: Sequence[_NamedWork], factory: Factory) -> None:
    stints = [(stint, name) for name, it in work for stint in it.attendance]
    stints.sort(key=lambda pair: dt.datetime.fromisoformat(pair[0].start_at or "9999-01-01T00:00Z"))
    queues: dict[Person, list[str]] = {}
    for stint, name in stints:
        queue = queues.setdefault(Person(stint.operator, stint.member), [])
        if queue[-1:] != [name]:
            queue.append(name)
    crews = {person.operator for person in queues if person.member > 1}
    crews.update(name for name, operator in factory.operators.items() if operator.count > 1)
    people = sorted(queues, key=lambda person: (as_counted(person.operator), person.member))
    named = [(f"{it.operator} {it.member}" if it.operator in crews else it.operator, queues[it]) for it in people]
    _show_queues(["Operator", "Attends, in turn"], named)


def _show_tools(work: Sequence[_NamedWork]) -> None:
    queues: dict[str, list[str]] = {}
    for name, it in sorted(work, key=lambda pair: pair[1].start):
        if it.tool:
            queues.setdefault(it.tool, []).append(name)
    _show_queues(["Tool", "Held by, in turn"], sorted(queues.items()))


def _show_queues(headers: Sequence[str], queues: Sequence[tuple[str, list[str]]]) -> None:
    def cells(item: tuple[str, list[str]]) -> list[str]:
        name, queue = item
        more = f", and {len(queue) - MOST_QUEUED:,} more" if len(queue) > MOST_QUEUED else ""
        return [name, ", ".join(queue[:MOST_QUEUED]) + more]

    if queues:
        say()
        table(headers, queues, cells, None)


def _show_machines(rows: Sequence[PlannedOrder], factory: Factory) -> None:
    """Print what each machine should make next. Nothing is printed for a factory without routed orders."""
    queues: dict[Resource, list[str]] = {}
    scheduled = [(operation, row.id) for row in rows for operation in row.operations]
    by_priority = any(operation.priority and not operation.wait_until for operation, _ in scheduled)
    for operation, id in sorted(scheduled, key=lambda pair: (pair[0].priority or 0) if by_priority else pair[0].turn):
        name = f"{id}/{operation.step}"
        queue = queues.setdefault(Resource(operation.machine, operation.unit), [])
        queue.append(f"{name} (running)" if operation.running else name)
    several = {resource.machine for resource in queues if resource.unit > 1 or factory.units(resource.machine) > 1}
    named = [(unit_name(it.machine, it.unit, it.machine in several), queues[it]) for it in sorted(queues)]
    _show_queues(["Machine", "Order/step, " + ("by priority" if by_priority else "in turn")], named)
    if by_priority:
        say(BY_PRIORITY)


def show_reasons(reasons: Mapping[str, str | None], show_all: bool) -> None:
    lines = [f"{id} is late. {reason}" for id, reason in reasons.items() if reason]
    if lines:
        say()
    for line in lines if show_all else first_of(lines, MOST_REASONS):
        say(line)


def show_unplanned(reasons: Mapping[str, str], show_all: bool) -> None:
    if reasons:
        say(f"Left out of the plan and of every figure: {counted(len(reasons), 'order')}.", "bold")
    for line in reasons.values() if show_all else first_of(list(reasons.values()), MOST_REASONS):
        say(line)


def show_figures(plan: Plan | SequenceResult, money: Money) -> None:
    _show_value(plan, money)
    if plan.advice:
        say(advice_text(plan.advice, money), "bold")


def _show_value(plan: Plan | SequenceResult, money: Money) -> None:
    scope = ""
    if isinstance(plan, Plan) and (plan.in_progress or plan.upcoming):
        scope = " of the unstarted orders" + (" that are released" if plan.upcoming else "")
    say(f"{money.name.capitalize()}{scope}: {money.range_text(plan.profit, plan.learnt)}.")
    if isinstance(plan, Plan) and plan.failure:  # the fallback plan, made by a dispatch rule, has no bound
        return
    if plan.planner != "sequence" or plan.perimeter is None:
        optimality = "proven best" if plan.proven else f"none is below {amount(plan.bound)}, a gap of {plan.gap:.1%}"
        say(f"Objective on expected durations: {amount(plan.objective or 0.0)}, {optimality}.")
        return
    optimality = "proven largest" if plan.proven else f"none is above {figure(plan.bound)}"
    if plan.policy == "efficient" and not plan.proven:
        optimality += f", a gap of {plan.gap:.1%}; --effort searches longer"
    say(f"Perimeter ({plan.measure}): {figure(plan.perimeter)}, {optimality}.")
    if plan.policy not in ("expected", "on_time"):
        saving = ", which --policy expected would save on average" if plan.stability_cost else ""
        say(f"Stability cost: {amount(plan.stability_cost)}{saving}.")
