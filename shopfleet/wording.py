"""Figures, dates and names as text, worded alike in the terminal, the report and the board."""

import datetime as dt
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

from shopfleet.schedule import Schedule
from shopfleet.schedule.profit_range import Estimate
from shopfleet_shared.domain.labels import NUMBER_FIELDS
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.learning.accuracy import Accuracy
from shopfleet_shared.scheduling.plan import Advice, Profit
from shopfleet_shared.words import figure, listed


def accuracy_text(accuracy: Accuracy) -> list[str]:
    lines = [
        f"Of {counted(accuracy.operations, 'measured operation')}, {accuracy.within_bounds:.0%} fell within their "
        f"bounds and {accuracy.above_bounds:.0%} above. Together they took {accuracy.ratio:.0%} of the expected hours."
    ]
    if accuracy.promises:
        lines.append(
            f"Promised finishes kept: {accuracy.promises_kept:,} of {accuracy.promises:,}. The aim is 9 in 10."
        )
    if outliers := [f"{it.name} took {it.ratio:.0%} ({it.operations:,} times)" for it in accuracy.most_off]:
        lines.append(f"Most off their expected hours: {'; '.join(outliers)}.")
    return lines


def amount(value: float) -> str:
    """Write a number with thousands separators, and without decimals from 100 up."""
    return f"{value + 0.0:,.0f}" if abs(value) >= 100 else figure(value)


def hours_range(low: float, high: float) -> str:
    return figure(low) if figure(low) == figure(high) else f"{figure(low)}–{figure(high)}"


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, as in "1 order" or "3 factories"."""
    plural = noun[:-1] + "ies" if noun.endswith("ry") else noun + "s"
    return f"{count:,} {noun if count == 1 else plural}"


def listed_briefly(ids: Sequence[str], most: int = 10) -> str:
    """List the first `most` ids, and say how many more there are."""
    return listed([*ids[:most], f"{len(ids) - most:,} more"] if len(ids) > most else ids)


def factory_name(site: Site, schedule: Schedule) -> str:
    """Name a factory, with its time zone if the schedule has several."""
    return f"{site.name} ({site.own.zone.key} time)" if schedule.several_zones else site.name


def unit_name(machine: str, unit: int, has_several: bool) -> str:
    """Name one unit of a machine, with its number only if the machine has several units."""
    return f"{machine} #{unit}" if has_several else machine


def route_text(machines: Iterable[str]) -> str:
    """Write a route as "saw > mill", shortened if it would be too long for a table."""
    names = list(machines)
    text = " > ".join(names)
    return text if len(text) <= 44 or len(names) < 2 else f"{names[0]} > {len(names) - 1} more"


def label_text(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def labels_of(order: Order) -> list[tuple[str, str]]:
    """List the names and texts of an order's labels, without those that are also numeric fields."""
    return [(name, label_text(value)) for name, value in order.labels.items() if name not in NUMBER_FIELDS]


def moment(stamp: str | None, year: int | None = None) -> str:
    """Write an ISO timestamp as "Mon 15 Mar 2027 08:00". The year is left out if it equals `year`."""
    if stamp is None:
        return "far ahead"
    at = dt.datetime.fromisoformat(stamp)
    return f"{_day(at.date(), year)} {at.hour:02}:{at.minute:02}"


@lru_cache(maxsize=4096)
def _day(date: dt.date, year: int | None) -> str:
    return f"{date:%a %d %b}" if date.year == year else f"{date:%a %d %b} {date.year}"


def due_moment(due: dt.date | None, site: Site, year: int) -> str | None:
    if isinstance(due, dt.datetime):
        return moment(site.stamp(site.deadline(due)), year)
    return None if due is None else _day(due, year)


@dataclass(frozen=True)
class Money:
    """A formatter of profits. With no revenue, a profit is only a negative cost, so the cost is shown instead."""

    has_revenue: bool

    @classmethod
    def of(cls, orders: Iterable[Order]) -> Self:
        return cls(any(order.revenue for order in orders))

    @property
    def name(self) -> str:
        return "profit" if self.has_revenue else "cost"

    def __call__(self, profit: float) -> str:
        return amount(profit if self.has_revenue else -profit)

    def range_text(self, profit: Profit | Estimate, learnt: bool) -> str:
        expected = self(profit.expected)
        worst = self(profit.worst)
        best = self(profit.best)
        if worst == best:
            return expected
        if learnt:
            return f"{expected} expected, {worst} if all work runs long, {best} if all runs short"
        return f"{expected} expected, {worst} at worst, {best} at best"


def advice_text(advice: Advice, money: Money, lead: str = "With --policy on_time") -> str:
    """Say in a sentence what the policy on_time would change."""
    present = advice.present
    better = advice.on_time
    gains = []
    if present.late_orders or better.late_orders:
        gains.append(f"{counted(better.late_orders, 'late order')} instead of {present.late_orders:,}")
    if present.changeover_hours or better.changeover_hours:
        gains.append(
            f"{figure(better.changeover_hours)} h of changeovers instead of {figure(present.changeover_hours)}"
        )
    change = better.profit - present.profit
    direction = "more" if (change > 0) == money.has_revenue else "less"
    price = (
        f"the same {money.name}" if amount(abs(change)) == "0" else f"{amount(abs(change))} {direction} {money.name}"
    )
    return f"{lead}: {' and '.join(gains)}, with {price}."
