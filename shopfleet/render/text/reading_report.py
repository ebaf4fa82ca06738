"""Prints the report of how a file was read, for the command `check`."""

from collections.abc import Iterable, Sequence

from shopfleet.reading.report import MappedColumn, ReadingReport
from shopfleet.render.text.terminal import say, table
from shopfleet.wording import amount, counted, hours_range, listed_briefly
from shopfleet_shared.domain.calendar import WEEKDAYS, Shifts
from shopfleet_shared.domain.company import Factory
from shopfleet_shared.domain.labels import NUMBER_FIELDS, REQUIREMENT_FIELDS
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.timed import Timed
from shopfleet_shared.words import figure

STEPS_SHOWN = 4
ORDER_HEADERS = ["Order", ">Hours", ">Weight", ">Revenue", "Release", "Due", "Factories", "Route"]


def show_report(report: ReadingReport, factories: Iterable[Factory]) -> None:
    say(f"{counted(report.order_count, 'order')}, with {figure(report.expected_hours)} expected hours", "bold")
    say()
    table(["Field", "Column", "Unit"], report.columns, lambda it: [it.field, it.header, _unit(it)], None)
    say()
    planned = {column.header for column in report.columns if column.field in (*NUMBER_FIELDS, *REQUIREMENT_FIELDS)}
    if labels := [label for label in report.labels if label not in planned]:
        say(f"Kept as labels: {listed_briefly(labels, 20)}.")
    reasons = ", ".join(f"{rows:,} {reason}" for reason, rows in report.left_out.items())
    say(f"Rows left out: {reasons or 'none'}.")
    say()
    table(ORDER_HEADERS, report.orders, order_cells, None)
    if more := report.order_count - len(report.orders):
        say(f"... and {more:,} more (--all shows them)", "dim")
    say()
    _show_operators(factories)
    say("To read such files in this way, put this in company.toml:", "bold")
    say()
    for line in report.reading.splitlines():
        say(line)


def _show_operators(factories: Iterable[Factory]) -> None:
    """Print the people of each factory as the settings were read. Nothing is printed if there are none."""
    rows = [
        [
            factory.name,
            name,
            str(operator.count),
            "all" if operator.skills is None else listed_briefly(operator.skills, 20) or "none",
            "the factory's" if operator.week is None else _week(operator.week),
        ]
        for factory in factories
        for name, operator in factory.operators.items()
    ]
    if rows:
        table(["Factory", "Operator", ">Count", "Skills", "Usual hours"], rows, list, None)
        say()


def _week(week: Sequence[Shifts]) -> str:
    """Write a week as "mon,tue 08:00-16:00; fri 08:00-12:00"."""
    days: dict[Shifts, list[str]] = {}
    for name, shifts in zip(WEEKDAYS, week, strict=True):
        if shifts:
            days.setdefault(shifts, []).append(name[:3])
    return "; ".join(
        f"{','.join(names)} {', '.join(f'{_clock(opens)}-{_clock(closes)}' for opens, closes in shifts)}"
        for shifts, names in days.items()
    )


def _clock(seconds: float) -> str:
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours if hours == 24 else hours % 24:02}:{minutes:02}"


def _unit(column: MappedColumn) -> str:
    unit = f"by {column.unit_column}" if column.unit_column else column.unit or ""
    return f"{unit}, for each piece" if column.per_piece else unit


def order_cells(order: Order) -> list[str]:
    steps = [f"{step.machine} {_hours(step)}" for step in order.operations]
    if len(steps) > STEPS_SHOWN + 1:
        steps[STEPS_SHOWN:] = [f"{len(steps) - STEPS_SHOWN} more"]
    return [
        order.id,
        "to be learnt" if order.is_untimed else _hours(order),
        amount(order.weight),
        amount(order.revenue) if order.revenue else "",
        str(order.release or ""),
        str(order.due or ""),
        ", ".join(order.factories),
        " > ".join(steps),
    ]


def _hours(timed: Timed) -> str:
    return hours_range(timed.min_hours, timed.max_hours) if timed.max_hours else "?"
