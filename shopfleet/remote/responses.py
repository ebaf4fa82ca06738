"""Messages are sent to the coordinator here, and the sender waits for the answers and for the plans that follow."""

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

LIVENESS_CHECK_SECONDS = 2.0
"""After this many seconds without an answer, a sender checks whether it is worth waiting any longer."""
SIDE_EFFECT_WAIT_SECONDS = 10.0
"""A command that causes a replan only as a side effect waits at most this many seconds for the new plan."""
POLL_SECONDS = 0.01
_REPLANNED = events.OrderPinned | events.OrderUnpinned | events.EntryChanged | events.ReportUndone
_REPORTED = events.OrderStarted | events.OperationDone | events.ProgressReported


class CommandRefused(InputError):
    """The command is well formed, but the present state of the system does not allow it."""


@dataclass(frozen=True)
class Response:
    event: Event
    is_repeat: bool = False
    """Whether the event is the stored answer to an earlier attempt with the same key."""
    late: list[str] = field(default_factory=list)
    failed: list[str] = field(default_factory=list)
    """`late` and `failed` hold a sentence for each plan that the command asked for and that is late or has failed."""


class SentMessages:
    """A batch of messages, which is sent when the object is made, and whose answers can then be awaited."""

    def __init__(
        self, server: Server, messages: Sequence[Order | Command], timeout: float, by: str | None = None
    ) -> None:
        self._server = server
        self._timeout = timeout
        self._events = EventReader(server)
        self.requests = send(server, messages, by)

    def answers(self, worth_waiting: Callable[[], bool] = lambda: True) -> Iterator[Event]:
        """Yield the answers until every message has one, or until none has come within the timeout."""
        unanswered = set(self.requests)
        heard = time.monotonic()
        while unanswered and (silence := time.monotonic() - heard) < self._timeout:
            if silence > LIVENESS_CHECK_SECONDS and not worth_waiting():
                return
            for event in self._events.read(min(0.5, self._timeout)):
                if event.request in unanswered:
                    unanswered.discard(event.request)
                    heard = time.monotonic()
                    yield event

    def response(self, answer: Event) -> Response:
        """Build the response to a command, after waiting for the plans of the factories that it affects.

        A refusal raises `CommandRefused`.
        """
        first = answer.first_answer if isinstance(answer, events.MessageIgnored) else None
        event = EVENT.validate_python(first) if first else answer
        if isinstance(event, events.MessageRejected):
            raise CommandRefused(event.reason)
        is_for_plans = isinstance(event, events.DayOpened | events.ReplanRequested)
        seconds = self._timeout if is_for_plans else min(self._timeout, SIDE_EFFECT_WAIT_SECONDS)
        reader = LedgerReader(self._server)
        asked = _requested_plans(reader, event)
        late = _still_planning(reader, asked, seconds)
        return Response(
            event,
            is_repeat=first is not None,
            late=[f"The plan of {name} is late: it has not come within {seconds:g} s." for name in late],
            failed=list(reader.failures(asked.keys() - late).values()),
        )


def _requested_plans(reader: LedgerReader, event: Event) -> dict[str, int]:
    """Return the inbox position that each affected factory must reach for its plan to be current.

    Silent factories are left out.
    """
    names: Collection[str | None] | None
    if isinstance(event, events.DayOpened | events.ReplanRequested):
        names = event.factories
    elif isinstance(event, events.OrderAssigned):
        names = (event.factory, event.moved_from)
    elif isinstance(event, _REPLANNED) or (isinstance(event, _REPORTED) and event.conflicts):
        names = (event.factory,)
    elif isinstance(event, events.Rebalanced):
        names = None if event.moved else ()
    elif isinstance(event, events.SettingsChanged | events.ImportUndone):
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
