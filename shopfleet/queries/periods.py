"""The downtimes and absences that have not ended."""

from collections.abc import Iterable, Iterator
from typing import Any, Literal, TypeVar

from pydantic import BaseModel

from shopfleet.queries.view import View
from shopfleet_shared.domain.calendar import Period

P = TypeVar("P", bound=Period)


class PeriodRecord(BaseModel):
    factory: str
    entry: int | None
    """The number by which a command changes or ends the period. A period from the config file has none."""
    source: Literal["reported", "config"]
    from_at: str | None
    until_at: str | None
    has_begun: bool


class DowntimeRecord(PeriodRecord):
    machine: str | None
    unit: int | None


class AbsenceRecord(PeriodRecord):
    operator: str
    member: int | None


def read_downtimes(view: View, factory: str | None) -> list[DowntimeRecord]:
    return [
        DowntimeRecord(machine=period.machine, unit=period.unit, **fields)
        for name in view.factories(factory)
        for period, fields in _unended(view, name, view.clocks.site(name).factory.downtime)
    ]


def read_absences(view: View, factory: str | None) -> list[AbsenceRecord]:
    return [
        AbsenceRecord(operator=period.operator, member=period.member, **fields)
        for name in view.factories(factory)
        for period, fields in _unended(view, name, view.clocks.site(name).factory.absences)
    ]


def _unended(view: View, factory: str, periods: Iterable[P]) -> Iterator[tuple[P, dict[str, Any]]]:
    """Yield the periods that have not ended, earliest first, each with the fields of a `PeriodRecord`."""
    site = view.clocks.site(factory)
    now = view.clocks.now_at(factory, view.instant)
    for period in sorted(periods, key=lambda period: period.since):
        since, until = period.since.timestamp(), period.until.timestamp()
        if until > now:
            origin = {"factory": factory, "entry": period.entry, "source": "reported" if period.entry else "config"}
            times = {"from_at": site.stamp(since), "until_at": site.stamp(until), "has_begun": since <= now}
            yield period, {**origin, **times}
