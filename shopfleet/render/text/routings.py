"""Prints routings as a table with a row for each machine of each step."""

from collections.abc import Iterator, Sequence

from shopfleet.render.text.plans import MOST_ROWS
from shopfleet.render.text.terminal import say, table
from shopfleet.wording import hours_range
from shopfleet_shared.domain.routings import HoursRange, Routing
from shopfleet_shared.words import figure

HEADERS = ["Product", ">Step", "Machine", ">Fixed hours", ">Minutes a piece", ">Wait hours", "From"]


def show_routings(routings: Sequence[Routing], show_all: bool) -> None:
    if not routings:
        say("There are no routings. Load some with `shopfleet routings load FILE`.")
    table(HEADERS, [row for routing in routings for row in _rows(routing)], list, None if show_all else MOST_ROWS)


def _rows(routing: Routing) -> Iterator[list[str]]:
    product, source = routing.product, routing.source
    for step in routing.steps:
        number = "" if step.step is None else str(step.step)
        wait = figure(step.wait_hours) if step.wait_hours else ""
        for at, times in enumerate(step.machines):
            work = [times.machine or "", _range(times.fixed, 1), _range(times.per_piece, 60)]
            yield [product, "or" if at else number, *work, wait, source]
            product = source = ""


def _range(hours: HoursRange, factor: int) -> str:
    return hours_range(hours.min_hours * factor, hours.max_hours * factor) if hours.max_hours else ""
