"""The record of what happened to one operation. Times are instants, so no change of calendar affects them.

`work` is in hours at speed 1, as an order's durations are. A stint is a period in which the operation runs without a
pause.
"""

from dataclasses import dataclass, replace
from typing import Annotated, Self

from pydantic import Field, with_config

from shopfleet_shared.domain.durations import Duration
from shopfleet_shared.domain.fields import TOLERANCE
from shopfleet_shared.domain.operators import Person


@dataclass(frozen=True, slots=True)
class Interruption:
    since: float
    work: float
    """The work done in the stint that this interruption ended."""
    until: float | None = None
    assumed: bool = False
    """Whether the pause or the resumption was assumed, or the stint lay too far in closed hours to be measured."""


@dataclass(frozen=True, slots=True)
class ProgressReport:
    """The work that had been done at the time of a report, and the work that was said to be left."""

    work_done: float
    work_left: float
    bounds: tuple[float, float] | None = None
    """The least and the most work that is left, if an export gave a range."""


@with_config(serialize_by_alias=True)
@dataclass(frozen=True, slots=True)
class WorkLog:
    start: float
    unit: int = 1
    machine: str | None = None
    """The machine that was used, if the operation has alternatives."""
    start_assumed: bool = False
    """Whether the start was assumed, because it was neither stated nor clocked."""
    finish: float | None = None
    actual_hours: float | None = None
    measured: bool | None = None
    """Whether `actual_hours` were stated or clocked, and not just assumed. Format 1 did not record it."""
    outside_bounds: bool = False
    interruptions: tuple[Interruption, ...] = ()
    progress: Annotated[ProgressReport | None, Field(alias="reckoning")] = None
    exported: float | None = None
    """The work that was left according to the last export that was taken."""
    operator: Person | None = None
    """Who does the work, if a report has said so."""

    @property
    def is_paused(self) -> bool:
        return bool(self.interruptions) and self.interruptions[-1].until is None

    @property
    def since(self) -> float:
        """The instant at which the operation last started, paused or resumed."""
        if not self.interruptions:
            return self.start
        last = self.interruptions[-1]
        return last.since if last.until is None else last.until

    @property
    def earlier_work(self) -> float:
        """The work done in all the stints that ended in an interruption."""
        return sum(interruption.work for interruption in self.interruptions)

    @property
    def is_clocked(self) -> bool:
        return not self.start_assumed and not any(interruption.assumed for interruption in self.interruptions)

    def remaining(self, stated: Duration, stint: float = 0.0) -> Duration:
        """Return the duration that remains, after `stint` hours of work in the present stint."""
        return self._whole(stated).after(self.earlier_work + stint)

    def has_overrun(self, stated: Duration, stint: float) -> bool:
        return self.earlier_work + stint > self._whole(stated).high + TOLERANCE

    def paused(self, interruption: Interruption) -> Self:
        return replace(self, interruptions=(*self.interruptions, interruption))

    def resumed(self, instant: float, assumed: bool) -> Self:
        last = self.interruptions[-1]
        return self.unpaused().paused(replace(last, until=instant, assumed=last.assumed or assumed))

    def unpaused(self) -> Self:
        """Return the log without its last interruption."""
        return replace(self, interruptions=self.interruptions[:-1])

    def _whole(self, stated: Duration) -> Duration:
        if self.progress is None:
            return stated
        done, left = self.progress.work_done, self.progress.work_left
        least, most = self.progress.bounds or (left, left)
        return Duration(done + least, done + left, done + most)
