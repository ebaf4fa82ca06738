"""What the queries of a running system print: quotes, status, orders, schedules and the next work."""

import datetime as dt
from collections.abc import Mapping, Sequence
from heapq import merge
from operator import attrgetter

from shopfleet.queries.next_work import NextWork
from shopfleet.queries.orders import OrderRecord
from shopfleet.queries.periods import AbsenceRecord, DowntimeRecord, PeriodRecord
from shopfleet.queries.quotes import Quote
from shopfleet.queries.rejected import Rejected
from shopfleet.queries.schedules import FactorySchedule
from shopfleet.queries.status import FactoryState, Status
from shopfleet.render.event_text import person_name
from shopfleet.render.next_text import staffing_text
from shopfleet.render.text.plans import MOST_ROWS, show_figures, show_lists, show_notes, show_reasons, show_rows
from shopfleet.render.text.terminal import say, table, warn
from shopfleet.render.verdicts import LIKELY_FACTORY, NO_NEW_ORDERS, VERDICT_TEXT, verdict_sentence
from shopfleet.wording import Money, accuracy_text, advice_text, amount, counted, listed_briefly, moment, unit_name
from shopfleet_coordinator.state import LedgerState
from shopfleet_shared.domain.tickets import OrderState
from shopfleet_shared.learning.model import FEWEST_RECORDS
from shopfleet_shared.scheduling.plan import Plan, PlannedOrder
from shopfleet_shared.words import figure

UPCOMING = f"The state “from” gives the time until which an order waits for its release. {LIKELY_FACTORY}"


def show_quotes(quotes: Sequence[Quote], money: Money) -> None:
    for quote in quotes:
        second = quote.runner_up
        say(f"{quote.id} would go to {quote.factory}, and start {moment(quote.start_at)}.", "bold")
        window = f"between {moment(quote.earliest_finish_at)} and {moment(quote.latest_finish_at)}"
        if quote.earliest_finish_at == quote.latest_finish_at and not quote.learnt:
            say(f"Finish: {moment(quote.finish_at)}.")
        else:
            say(f"Nine times in ten it is done by {moment(quote.promise_at)}.")
            say(f"Finish: {moment(quote.finish_at)}{' on average' if quote.learnt else f', {window}'}.")
        if quote.on_time is not None:
            say(f"Due date: {verdict_sentence(quote, quote.learnt)} {quote.late_reason or ''}".strip())
        say(f"Its {money.name}: {money.range_text(quote.profit, quote.learnt)}.")
        say(f"It would cost the orders behind it {amount(quote.cost_to_others)}.")
        if quote.makes_late:
            say(f"It would make {listed_briefly(quote.makes_late)} late.", "bold red")
        if second:
            rival = f"{amount(second.added_cost)} at {second.factory}"
            say(f"It adds a cost of {amount(quote.added_cost)} there, against {rival}.")
    say(f"Nothing is reserved. {NO_NEW_ORDERS}", "dim")


def show_status(status: Status) -> None:
    money = Money(
        any(f.realised_profit + f.realised_cost > 1e-6 or (f.profit and f.profit.best > 0) for f in status.factories)
    )

    def cells(state: FactoryState) -> list[str]:
        return [
            state.factory,
            state.status,
            "" if state.plan_state == "current" else state.plan_state,
            "never" if state.heartbeat_age is None else f"{state.heartbeat_age:,.1f} s",
            *(f"{count:,}" for count in (state.backlog, state.started, state.done)),
            figure(state.load_hours),
            f"{state.upcoming:,} ({figure(state.upcoming_hours)} h)" if state.upcoming else "",
            money(state.profit.expected) if state.profit else "",
            money(state.realised_profit),
            f"{state.inbox_lag:,}" if state.inbox_lag else "",
        ]

    day = f"Day {status.day}, {status.date:%a %d %b %Y}" if status.date else "No day has opened yet"
    say(f"{day} ({status.clock} clock).", "bold")
    headers = [
        "Factory",
        "Status",
        "Plan",
        ">Heard",
        ">Backlog",
        ">Started",
        ">Done",
        ">Load, h",
        ">Upcoming",
        f">Planned {money.name}",
        ">Realised",
        ">Inbox",
    ]
    table(headers, status.factories, cells, None)
    lag = f", the oldest for {status.queue_lag_seconds:,.1f} s" if status.queue_lag else ""
    say(f"Queue: {counted(status.queue_lag, 'message')} unread{lag}. Rejected: {status.rejected:,}.")
    for state in status.factories:
        if at_work := [f"{person_name(it.operator, it.member)} on {it.id}" for it in state.at_work]:
            say(f"At work at {state.factory}: {', '.join(at_work)}.")
    if status.waiting:
        say(f"Waiting: {counted(status.waiting, 'order')}. `shopfleet orders --state waiting` says why.")
    if status.learnt_from is not None:
        short = f" It takes {FEWEST_RECORDS}, so the stated hours stand." if status.learnt_from < FEWEST_RECORDS else ""
        say(f"Durations are learnt from {counted(status.learnt_from, 'record')}.{short}")
    for line in accuracy_text(status.accuracy) if status.accuracy else ():
        say(line)
    for alert in status.alerts:
        say(f"Alert ({alert.code}): {alert.message}", "bold red")
    warn(*status.warnings)


def show_orders(records: Sequence[OrderRecord], counts: Mapping[OrderState, int], money: Money) -> None:
    """Print a table of orders. `records` may be only one page, while `counts` covers every order that matches."""

    def cells(record: OrderRecord) -> list[str]:
        return [
            record.id,
            ("paused" if record.paused else record.state) + (", pinned" if record.pinned else ""),
            f"likely {record.likely_factory}" if record.likely_factory else record.factory or "",
            person_name(record.operator, record.member),
            moment(record.start_at) if record.start_at else "",
            moment(record.finish_at) if record.finish_at else "",
            "" if record.actual_hours is None else figure(record.actual_hours),
            money(record.estimate.expected) if record.estimate else "",
            "" if record.profit is None else money(record.profit),
            VERDICT_TEXT[record.due_status],  # only a finished order has one, which its actual finish decides
            record.reason or ("Outside its bounds." if record.outside_bounds else ""),
        ]

    planned = f">Planned {money.name}"
    headers = [
        "Order",
        "State",
        "Factory",
        "Operator",
        "Started",
        "Done",
        ">Hours",
        planned,
        ">Realised",
        "Due",
        "Note",
    ]
    table(headers, records, cells, None)
    if not (total := sum(counts.values())):
        say("No orders.")
        return
    if total > len(records):
        say(f"... and {total - len(records):,} more (--all shows them, and --limit a page at a time)", "dim")
    say(f"{counted(total, 'order')}: {', '.join(f'{count:,} {state}' for state, count in counts.items())}.")


def show_schedules(schedules: Sequence[FactorySchedule], state: LedgerState, show_all: bool) -> None:
    timezone = state.company.calendar.timezone
    money = Money(state.has_revenue)
    for schedule in schedules:
        name = schedule.factory if schedule.timezone == timezone else f"{schedule.factory} ({schedule.timezone} time)"
        if plan := schedule.plan:
            say(f"{name}: planned on day {plan.day}, {plan.date:%a %d %b %Y}", "bold")
            states = {row.id: _state(row, True) for row in plan.in_progress}
            states |= {row.id: _state(row, False) for row in plan.orders}
            states |= {row.id: f"from {moment(row.release_at, plan.date.year)}" for row in plan.upcoming}
            rows = (*plan.in_progress, *merge(plan.orders, plan.upcoming, key=attrgetter("start")))
            show_rows(rows, states, None if show_all else max(2 * MOST_ROWS // len(schedules), 5), plan.learnt)
            show_lists(rows, state.factories[schedule.factory].factory)
            show_reasons({row.id: row.late_reason for row in rows}, show_all)
            _show_changes(plan)
            if plan.backlog and not schedule.reason:
                show_figures(plan, money)
            elif plan.advice:
                say(advice_text(plan.advice, money), "bold")
            elif not rows:
                say("Nothing to make.")
        else:
            say(f"{name}: no plan yet", "bold")
        if schedule.unplanned:
            say(f"Not planned until the next opening or replan: {counted(len(schedule.unplanned), 'order')}.")
        for text in filter(None, [schedule.reason, *(alert.message for alert in schedule.alerts)]):
            say(text, "bold red")
        say()
    plans = [schedule.plan for schedule in schedules if schedule.plan]
    if any(plan.upcoming for plan in plans):
        say(UPCOMING, "dim")
    show_notes([row for plan in plans for row in plan.all_rows])


def show_left_out(ids: Sequence[str]) -> None:
    if ids:
        cause = "`shopfleet orders` says why each waits. A new one is planned at the next opening or replan."
        say(f"Waiting, and in none of these plans: {listed_briefly(ids)}. {cause}", "bold")


def _state(row: PlannedOrder, is_started: bool) -> str:
    states = {
        "paused": row.paused,
        "overrun": row.overrun,
        "started": is_started and not row.paused and not row.overrun,
        "pinned": row.pinned,
    }
    return ", ".join(state for state, holds in states.items() if holds)


def _show_changes(plan: Plan) -> None:
    for row in plan.rows:
        if row.pin_missed:
            say(f"{row.id} is pinned to {moment(row.pinned_at)}, which can no longer be kept.", "bold red")
    if plan.changes is None:
        return
    if plan.changes.moved:
        say(f"The last plan moved {listed_briefly(plan.changes.moved)}.")
    late = {row.id for row in plan.all_rows if row.late_reason}
    if newly_late := [id for id in plan.changes.became_late if id in late]:
        say(f"Newly late in the last plan: {listed_briefly(newly_late)}.")


def show_next(answers: Sequence[NextWork]) -> None:
    several = {answer.machine for answer in answers if answer.unit > 1}
    for answer in answers:
        name = unit_name(answer.machine or answer.factory, answer.unit, answer.machine in several)
        say(f"{name}: {_next_step(answer)} {staffing_text(answer)}".rstrip())


def show_next_for_people(answers: Sequence[NextWork], of_units: Sequence[NextWork]) -> None:
    """Print what each person should do. `of_units` holds the answers for all units of the factory's machines."""
    for answer in answers:
        units = {it.unit: it for it in of_units if it.machine == answer.machine}
        say(f"{person_name(answer.operator, answer.member)}: {_next_step_of_person(answer, units)}")


def _next_step_of_person(answer: NextWork, units: Mapping[int, NextWork]) -> str:
    back = f"Not at work until {moment(answer.opens_at)}. " if answer.opens_at else ""
    if answer.id is None:
        return back + _next_step(answer)
    work = answer.id if answer.step is None else f"{answer.id}, step {answer.step},"
    place = unit_name(answer.machine, answer.unit, len(units) > 1) if answer.machine else "the line"
    unit = units.get(answer.unit, answer)
    is_due = unit.action != "wait" and (unit.id, unit.step) == (answer.id, answer.step)
    is_due &= answer.wait_until in (None, answer.opens_at, unit.opens_at)
    holder = person_name(unit.operator, unit.member)
    if is_due and unit.opens_at and _is_after(unit.opens_at, answer.opens_at):
        text = f"{back}Wait for {work} on {place}, which is closed or down until {moment(unit.opens_at)}."
    elif is_due and back and holder not in ("", person_name(answer.operator, answer.member)):
        return f"{back}Then take over {work} on {place} from {holder}."
    else:
        verbs = {"busy": "Stay with", "take": "Go on with" if answer.resumes else "Take", "wait": "Wait for"}
        text = f"{back}{verbs[answer.action]} {work} on {place}"
        text += f", which is planned for {moment(answer.wait_until)}." if answer.wait_until else "."
    if answer.tool:
        text += f" The tool {answer.tool} is in use." if answer.waits_for == "tool" else f" Tool: {answer.tool}."
    return f"{text} Change over first: {figure(answer.changeover)} h." if answer.changeover else text


def _is_after(stamp: str, other: str | None) -> bool:
    return other is None or dt.datetime.fromisoformat(stamp) > dt.datetime.fromisoformat(other)


def _next_step(answer: NextWork) -> str:
    if answer.kept_for:
        until = f", until {moment(answer.wait_until)} at the most" if answer.wait_until else ""
        return f"Keep it free for {answer.kept_for}, which is not released yet{until}."
    if answer.id is None:
        return "The factory is down." if answer.factory_down else "Nothing is planned."
    work = answer.id if answer.step is None else f"{answer.id}, step {answer.step}"
    if answer.action == "busy":
        closed = f" The machine is closed or down until {moment(answer.opens_at)}." if answer.opens_at else ""
        return f"Busy with {work}.{closed}"
    take = "Go on with" if answer.resumes else "Take"
    text = f"{take} {work}" if answer.action == "take" else f"Wait for {work}"
    if answer.wait_until:
        text += f", until {moment(answer.wait_until)} at the most"
    if answer.opens_at:
        text += f", when it opens {moment(answer.opens_at)}"
    return f"{text}. Change over first: {figure(answer.changeover)} h." if answer.changeover else f"{text}."


def show_downtimes(records: Sequence[DowntimeRecord]) -> None:
    names = [unit_name(it.machine or "the whole factory", it.unit or 1, it.unit is not None) for it in records]
    _show_periods(records, names, "Machine", "downtime")


def show_absences(records: Sequence[AbsenceRecord]) -> None:
    _show_periods(records, [person_name(it.operator, it.member) for it in records], "Operator", "absence")


def _show_periods(records: Sequence[PeriodRecord], names: Sequence[str], heading: str, command: str) -> None:
    rows = [
        [it.factory, str(it.entry or "config file"), name, moment(it.from_at), moment(it.until_at)]
        for it, name in zip(records, names, strict=True)
    ]
    table(["Factory", "Entry", heading, "From", "Until"], rows, list, None)
    if not records:
        say(f"No {command} is under way or ahead.")
    elif any(record.entry for record in records):
        say(f"`shopfleet {command}` with --entry N changes one entry, and with --clear too it ends that entry.", "dim")


def show_rejected(entries: Sequence[Rejected]) -> None:
    for entry in entries:
        say(f"{entry.at:%Y-%m-%d %H:%M:%S} UTC, {entry.request}: {entry.reason}", "bold")
        say(f"  {entry.payload[:200]} ..." if len(entry.payload) > 200 else f"  {entry.payload}")
    if not entries:
        say("No message has been rejected.")
