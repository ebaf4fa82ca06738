"""Checking the server's clock against the coordinator's. A jump is accepted once it has lasted or is confirmed."""

from pydantic import BaseModel

from shopfleet_shared.domain.calendar import DAY, HOUR

JUMP = HOUR
LARGE_JUMP = 4 * DAY
HOLD_SECONDS = 15.0
LARGE_HOLD_SECONDS = 900.0
"""A jump is accepted after it has lasted this long.

A small jump is accepted sooner, because it usually comes from a machine that has slept, and can do little harm.
"""
LONGEST_OUTAGE = 30 * DAY
DRIFT = 60.0


class ClockReading(BaseModel):
    instant: float
    """The time that decisions and queries use."""
    believed: float
    """The present time if the server's clock had not jumped."""
    jump: float = 0.0
    """The seconds by which the server's clock is ahead of `believed`, or 0 if there is no unaccepted jump."""

    def now(self, server_time: float) -> float:
        """Return the time that a query should use, when it reads the server's clock shortly after this reading."""
        is_still_off = self.jump and abs(server_time - self.believed - self.jump) < DRIFT
        return self.instant if is_still_off else server_time


class ClockWatch:
    """Detects jumps of the server's clock. `ticks` are the seconds of a monotonic clock."""

    def __init__(self, stored: ClockReading | None, server_time: float, own_time: float, ticks: float) -> None:
        """Choose the time to believe at the start.

        No monotonic clock spans a restart, so the reference is this machine's own clock, provided that its time is
        plausible.
        """

        def is_likely(instant: float) -> bool:
            return stored is None or -JUMP <= instant - stored.believed <= LONGEST_OUTAGE

        is_continuous = stored is None or abs(server_time - stored.believed) <= JUMP
        self._has_reference = is_continuous or is_likely(own_time) or is_likely(server_time)
        if is_continuous or (is_likely(server_time) and not is_likely(own_time)):
            believed = server_time
        else:
            believed = own_time if is_likely(own_time) or stored is None else stored.believed
        self._origin = believed - ticks
        self._jump = 0.0
        self._jumped_at = ticks

    def read(self, server_time: float, ticks: float) -> ClockReading:
        believed = self._origin + ticks
        jump = server_time - believed
        if abs(jump - self._jump) > DRIFT:
            self._jumped_at = ticks
        self._jump = jump
        has_held = ticks - self._jumped_at >= (LARGE_HOLD_SECONDS if abs(jump) > LARGE_JUMP else HOLD_SECONDS)
        if abs(jump) > JUMP and not has_held:
            return ClockReading(instant=believed if self._has_reference else server_time, believed=believed, jump=jump)
        self.accept()
        return ClockReading(instant=server_time, believed=server_time)

    def accept(self) -> None:
        """Believe the server's clock as it was last read."""
        self._origin += self._jump
        self._jump = 0.0
        self._has_reference = True
