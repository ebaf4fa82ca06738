"""Deciding from the heartbeats which agents are alive.

Silence counts only while the coordinator is listening, and by the coordinator's own clock. So a stalled server, a long
decision or a jump of the server's clock never makes a factory silent.
"""

from collections.abc import Mapping

from shopfleet_coordinator.state import LedgerState
from shopfleet_shared.messages.heartbeats import Heartbeat

GRACE_SECONDS = 3.0
LONGEST_STEP = 0.5
"""At most this many seconds of silence are counted between two readings of the heartbeats."""


class Listener:
    """Tracks how long each agent has been silent. `ticks` are the seconds of a monotonic clock."""

    def __init__(self, silent_after: float, ticks: float) -> None:
        self._silent_after = silent_after
        self._looked = ticks
        self._beats: dict[str, Heartbeat] = {}
        self._silence: dict[str, float] = {}
        self._first_heard = ticks

    def heard(
        self, state: LedgerState, beats: Mapping[str, Heartbeat], now: float, ticks: float
    ) -> dict[str, Heartbeat]:
        step = min(ticks - self._looked, LONGEST_STEP)
        self._looked = ticks
        self._silence = {name: seconds + step for name, seconds in self._silence.items()}
        for name, beat in beats.items():
            if beat != self._beats.get(name):
                self._silence[name] = 0.0 if name in self._beats else self._age_at_first_sight(state, beat, now)
                self._beats[name] = beat
        were_up = [factory_state.factory for factory_state in state.factories.values() if not factory_state.silent]
        for factory in were_up:
            if factory.name not in self._beats:
                self._beats[factory.name] = Heartbeat(
                    factory=factory.name, speed=factory.speed, machines=factory.machines
                )
                self._silence[factory.name] = self._silent_after - GRACE_SECONDS
        heard = {name: beat for name, beat in self._beats.items() if self._silence[name] <= self._silent_after}

        # On a cold start, the agent that happens to be first must not get all the work. It waits for the others.
        more_to_come = state.factories.keys() - heard or (state.waiting and not state.factories)
        if were_up or not heard:
            self._first_heard = ticks
        elif more_to_come and ticks - self._first_heard < GRACE_SECONDS:
            return {}
        return heard

    def _age_at_first_sight(self, state: LedgerState, beat: Heartbeat, now: float) -> float:
        """Return the silence to count for an agent's first heartbeat.

        A factory that was up gets a grace period, because every heartbeat is old after an outage.
        """
        age = max(now - beat.at, 0.0)
        was_up = beat.factory in state.factories and not state.factories[beat.factory].silent
        return min(age, self._silent_after - GRACE_SECONDS) if was_up else age
