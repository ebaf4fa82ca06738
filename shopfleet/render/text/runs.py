"""What `run` prints: each factory's schedule, and then the totals."""

from collections import Counter
from collections.abc import Iterator

from shopfleet.render.text.plans import show_reasons, show_unplanned
from shopfleet.render.text.terminal import say, table
from shopfleet.render.verdicts import NO_NEW_ORDERS, probability_text, verdict_legend, verdict_of, verdict_text
from shopfleet.results.played import Played
from shopfleet.schedule import OrderSchedule
from shopfleet.schedule.attendance import names_of, tools_of
from shopfleet.wording import Money, accuracy_text, advice_text, amount, counted, factory_name, moment
from shopfleet_shared.words import figure

MOST_ROWS = 48
FEWEST_EACH = 3


def show_run(played: Played, show_all: bool) -> None:
    schedule = played.schedule
    timeline = schedule.timeline
    money = Money(schedule.has_revenue)
    year = timeline.local_date(timeline.first_opening).year

    def cells(entry: OrderSchedule) -> list[str]:
        return [
            entry.order.id,
            probability_text(entry.on_time),
            moment(entry.site.stamp(entry.promise), year),
            moment(entry.site.stamp(entry.start), year),
            moment(entry.site.stamp(entry.finish), year),
            figure(sum(operation.took or 0.0 for operation in entry.slots)),
            money(entry.profit),
            verdict_text(verdict_of(entry), schedule.is_learnt),
            ", ".join(names_of(entry.site, entry.slots)),
            ", ".join(tools_of(entry.slots)),
        ]

    headers = ["Order", ">On time", "9 in 10 by", "Start", "Finish", ">Hours", f">{money.name.capitalize()}", "Due"]
    headers += ["Operators", "Tools"]
    is_short = show_all or len(schedule.entries) <= MOST_ROWS
    most = None if is_short else max(MOST_ROWS // len(schedule.sites), FEWEST_EACH)
    for factory in schedule.sites:
        name = factory_name(factory.site, schedule)
        profit = sum(entry.profit for entry in factory.entries)
        say(f"{name}: {counted(len(factory.entries), 'order')}, {money.name} {money(profit)}", "bold")
        table(headers, factory.entries, cells, most)
        say()

    since = moment(timeline.stamp(min(factory.site.own.first_opening for factory in schedule.sites)))
    until = moment(timeline.stamp(max(entry.finish for entry in schedule.entries)))
    made = counted(len(schedule.entries), "order")
    say(f"Made {made} from {since} to {until} ({figure(played.makespan)} working hours).", "bold")
    waiting = f", after {amount(played.cost)} of waiting cost" if money.has_revenue else ""
    say(f"{money.name.capitalize()} as played: {money(played.profit)}{waiting}.")
    say(f"{money.name.capitalize()} estimate: {money.range_text(schedule.estimate, schedule.is_learnt)}.")
    for remark in _remarks(played):
        say(remark)
    show_reasons({entry.order.id: entry.late_reason for entry in schedule.entries}, show_all)
    show_unplanned(schedule.unplanned, show_all)
    if schedule.advice:
        say(advice_text(schedule.advice, money), "bold")
    if any(map(verdict_of, schedule.entries)):
        say(verdict_legend(is_played=True), "dim")
    say(NO_NEW_ORDERS, "dim")


def _remarks(played: Played) -> Iterator[str]:
    entries = played.schedule.entries
    planning = played.schedule.company.planning
    if due := Counter(filter(None, map(verdict_of, entries))):
        safe = verdict_text("safe", played.schedule.is_learnt)
        yield f"Due dates: {due['safe']:,} {safe}, {due['at_risk']:,} at risk, {due['late']:,} late."
    if hours := played.metrics.changeover_hours:
        yield f"Changeovers: {figure(hours)} hours."
    if outside := sum(entry.outside_bounds for entry in entries):
        yield f"The actual hours of {counted(outside, 'order')} fell outside their bounds."
    if played.schedule.accuracy:
        yield from accuracy_text(played.schedule.accuracy)
    if played.batches:
        largest = max(played.batches, key=lambda batch: batch.orders)
        value = "cost" if planning.criterion == "profit" else "makespan"
        yield (
            f"Assignment of the largest batch ({counted(largest.orders, 'order')}): "
            f"expected {value} {amount(largest.value)}, lower bound {amount(largest.bound)}."
        )
    plans = f"Plans: {len(played.days):,} by the {planning.policy} policy"
    if planning.policy == "efficient" or any(day.planner != "sequence" for day in played.days):
        plans += f", {sum(day.proven for day in played.days):,} of them proven"
    if stability := max(factory.stability_cost for factory in played.schedule.sites):
        plans += f"; the largest stability cost was {amount(stability)}"
    yield plans + "."
