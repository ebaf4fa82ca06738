"""The hours in work that was reported to start or end while its machine was closed.

Nobody reports the evening's end or the morning's start of work that goes on the next day. So closed time counts as work
only next to a report, and only if it is short enough to have been worked through.
"""

from typing import NamedTuple

from shopfleet_shared.domain.calendar import HOUR
from shopfleet_shared.domain.fields import SAME_MOMENT
from shopfleet_shared.domain.timeline import DECIMALS, Timeline

LONGEST_OVERTIME = 8.0
"""At most this many hours directly before an opening or after a closing count as overtime."""
LONGEST_EXTRA_SHIFT = 16.0
"""Work that lies wholly in closed time counts for at most this many hours."""


class Worked(NamedTuple):
    hours: float
    certain: bool
    """This is False if the closed time next to a report was too long to tell how much of it was worked."""


def worked_between(timeline: Timeline, start: float, finish: float) -> Worked:
    """Return the hours worked between a reported start and a reported finish."""
    if finish <= timeline.next_open(start):
        hours = _hours(start, finish)
        return Worked(min(hours, LONGEST_EXTRA_SHIFT), hours <= LONGEST_EXTRA_SHIFT)
    before = 0.0 if _is_stopped_at_once(timeline, start) else _hours(start, timeline.next_open(start))
    after = 0.0 if _ends_no_overtime(timeline, finish) else _hours(timeline.last_open(finish), finish)
    overtime = sum(hours for hours in (before, after) if hours <= LONGEST_OVERTIME)
    return Worked(_open_hours(timeline, start, finish) + overtime, max(before, after) <= LONGEST_OVERTIME)


def worked_by(timeline: Timeline, start: float, now: float) -> float:
    """Return the hours worked so far on work that is still running."""
    opens = timeline.next_open(start)
    early = 0.0 if _is_stopped_at_once(timeline, start) else _hours(start, min(opens, now))
    return _open_hours(timeline, start, now) + (early if early <= LONGEST_OVERTIME else 0.0)


def finish_after(timeline: Timeline, start: float, hours: float) -> float:
    """Return when work of a known length ended, given its start."""
    closed = _hours(start, timeline.next_open(start))
    if hours <= min(closed, LONGEST_EXTRA_SHIFT):
        return start + hours * HOUR
    if closed <= LONGEST_OVERTIME and not _is_stopped_at_once(timeline, start):
        hours -= closed
    return max(timeline.finish_at(timeline.hours_at(start) + hours), start)


def start_before(timeline: Timeline, finish: float, hours: float) -> float:
    """Return when work of a known length began, given its finish."""
    closed = _hours(timeline.last_open(finish), finish)
    if closed <= LONGEST_OVERTIME and hours > closed:
        hours -= closed
    elif hours <= min(closed, LONGEST_EXTRA_SHIFT):
        return finish - hours * HOUR
    return min(timeline.start_at(timeline.hours_at(finish) - hours), finish)


def _is_stopped_at_once(timeline: Timeline, start: float) -> bool:
    """Return whether a downtime begins at the very start of some work. Such a downtime was not worked through."""
    return any(abs(since - start) <= SAME_MOMENT for since, _ in timeline.downtime)


def _ends_no_overtime(timeline: Timeline, finish: float) -> bool:
    """Return whether no overtime leads up to a finish, because the machine is open or down at that time.

    A report at the very opening says nothing about the night before.
    """
    return timeline.next_open(finish) <= finish or any(since < finish <= until for since, until in timeline.downtime)


def _open_hours(timeline: Timeline, since: float, until: float) -> float:
    return max(timeline.hours_at(until) - timeline.hours_at(since), 0.0)


def _hours(since: float, until: float) -> float:
    return round(max(until - since, 0.0) / HOUR, DECIMALS)
