"""A factory's plan, as a table and a few sentences."""

from collections.abc import Mapping, Sequence

from shared.orders import Order
from shared.plans import Plan, PlannedOrder
from shopfleet.results import SequenceResult
from shopfleet.text.terminal import say, table
from shopfleet.wording import DUE, Money, amount, counted, figure, hours_range, moment

MOST_ROWS = 30
WITHOUT_SOLVER = (
    "OR-Tools is not installed, so the dispatch rule planned alone. Install shopfleet[routes] for better plans."
)


def show_sequence(result: SequenceResult, orders: Sequence[Order], show_all: bool) -> None:
    say(
        f"{counted(len(orders), 'order')} in the {result.policy} sequence, from {moment(result.orders[0].start_at)}",
        "bold",
    )
    say()
    show_rows(result.orders, {}, None if show_all else MOST_ROWS)
    say()
    show_figures(result, Money.of(orders))


def show_rows(rows: Sequence[PlannedOrder], states: Mapping[str, str], most: int | None) -> None:
    year = int((rows[0].start_at or "0")[:4]) if rows else None

    def cells(item: tuple[int, PlannedOrder]) -> list[str]:
        number, row = item
        certain = row.earliest_finish == row.latest_finish
        return [
            str(number),
            row.id,
            states.get(row.id, ""),
            moment(row.start_at, year),
            moment(row.finish_at, year),
            "" if certain else moment(row.latest_finish_at, year),
            hours_range(*row.segment) if row.segment else "",
            DUE[row.due_status],
        ]

    table(
        [">#", "Order", "State", "Start", "Finish", "At the latest", ">Safe hours", "Due"],
        list(enumerate(rows, 1)),
        cells,
        most,
    )


def show_figures(plan: Plan | SequenceResult, money: Money) -> None:
    say(f"{money.name.capitalize()}: {money.spread(plan.profit.worst, plan.profit.expected, plan.profit.best)}.")
    if plan.perimeter is None:
        verdict = (
            "proven best" if plan.proven else f"at most {plan.gap:.1%} above the best ({amount(plan.bound)} is a bound)"
        )
        say(f"Objective on expected durations: {amount(plan.objective or 0.0)}, {verdict}.")
        if plan.planner == "dispatch" and plan.policy != "fifo":
            say(WITHOUT_SOLVER)
        return
    verdict = "proven largest" if plan.proven else f"none is above {figure(plan.bound)}"
    if plan.policy == "efficient" and not plan.proven:
        verdict += f", a gap of {plan.gap:.1%}; --effort searches longer"
    say(f"Perimeter ({plan.measure}): {figure(plan.perimeter)}, {verdict}.")
    if plan.policy != "expected":
        saving = ", which --policy expected would save on average" * (plan.stability_cost > 0)
        say(f"Stability cost: {amount(plan.stability_cost)}{saving}.")
