"""Sending messages to the coordinator, and waiting for its answers and for the plans that they promise."""

import time
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field

from shopfleet.remote.streams import EventReader, send
from shopfleet_coordinator.store.reader import LedgerReader
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.errors import InputError
from shopfleet_shared.messages import events
from shopfleet_shared.messages.commands import Command
from shopfleet_shared.messages.events import EVENT, Event
from shopfleet_shared.runtime.server import Server

PATIENCE_SECONDS = 2.0
"""How long a sender waits for its answers before it checks that there is reason to."""
FOR_SIDE_EFFECTS = 10.0
"""The most that a command waits for a plan that it has caused, but was not sent for."""
POLL_SECONDS = 0.01


class CommandRefused(InputError):
    """It is well formed, but does not fit how things stand."""


@dataclass(frozen=True)
class Response:
    event: Event
    is_repeat: bool = False
    """Whether it is the answer to an earlier attempt."""
    late: list[str] = field(default_factory=list)
    failed: list[str] = field(default_factory=list)
    """Sentences on the plans that it called for."""


class Inquiry:
    """Some messages that have been sent."""

    def __init__(
        self, server: Server, messages: Sequence[Order | Command], timeout: float, by: str | None = None
    ) -> None:
        self._server = server
        self._timeout = timeout
        self._events = EventReader(server)
        self.requests = send(server, messages, by)

    def answers(self, worth_waiting: Callable[[], bool] = lambda: True) -> Iterator[Event]:
        """Until all are answered, or the answers stop coming."""
        unanswered = set(self.requests)
        heard = time.monotonic()
        while unanswered and (silence := time.monotonic() - heard) < self._timeout:
            if silence > PATIENCE_SECONDS and not worth_waiting():
                return
            for event in self._events.read(min(0.5, self._timeout)):
                if event.request in unanswered:
                    unanswered.discard(event.request)
                    heard = time.monotonic()
                    yield event

    def response(self, answer: Event) -> Response:
        """To a command, once the factories that it concerns have planned. Raises InputError for a refusal."""
        first = answer.first_answer if isinstance(answer, events.MessageIgnored) else None
        event = EVENT.validate_python(first) if first else answer
        if isinstance(event, events.MessageRejected):
            raise CommandRefused(event.reason)
        is_for_plans = isinstance(event, events.DayOpened | events.ReplanRequested)
        seconds = self._timeout if is_for_plans else min(self._timeout, FOR_SIDE_EFFECTS)
        reader = LedgerReader(self._server)
        asked = _plans_called_for(reader, event)
        late = _still_planning(reader, asked, seconds)
        return Response(
            event,
            is_repeat=first is not None,
            late=[f"The plan of {name} is late: it has not come within {seconds:g} s." for name in late],
            failed=list(reader.failures(asked.keys() - late).values()),
        )


def _plans_called_for(reader: LedgerReader, event: Event) -> dict[str, int]:
    """For each factory that can answer, the number of the request."""
    names: Collection[str | None] | None
    if isinstance(event, events.DayOpened | events.ReplanRequested):
        names = event.factories
    elif isinstance(event, events.OrderAssigned):
        names = (event.factory, event.moved_from)
    elif isinstance(event, events.OrderPinned | events.OrderUnpinned | events.DowntimeChanged | events.ReportUndone):
        names = (event.factory,)
    elif isinstance(event, events.SettingsChanged) or (isinstance(event, events.Rebalanced) and event.moved):
        names = None
    else:
        return {}
    state = reader.state()
    factory_states = state.factories.items() if state else ()
    return {name: it.asked for name, it in factory_states if not it.silent and (names is None or name in names)}


def _still_planning(reader: LedgerReader, asked: dict[str, int], seconds: float) -> list[str]:
    deadline = time.monotonic() + seconds
    while late := [name for name, position in reader.positions(asked).items() if position < asked[name]]:
        if time.monotonic() > deadline:
            break
        time.sleep(POLL_SECONDS)
    return late
