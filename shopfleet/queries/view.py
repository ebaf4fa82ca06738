"""Every query starts from a view, which holds the ledger's state, the present time, and a reader for the other data."""

from collections.abc import Iterable

from shopfleet_coordinator.decisions.refusals import Refused, known_factory
from shopfleet_coordinator.state import Clocks
from shopfleet_coordinator.store.migration import reader_of
from shopfleet_coordinator.store.reader import Selection
from shopfleet_shared.domain.tickets import OrderState, Ticket
from shopfleet_shared.errors import InputError, ServiceError
from shopfleet_shared.runtime.server import Server


class View:
    def __init__(self, server: Server) -> None:
        self.server = server
        self.reader = reader_of(server)
        if (state := self.reader.state()) is None:
            raise ServiceError(
                f"No coordinator has ever run at {server.address}. Start `shopfleet up` or `shopfleet coordinator`."
            )
        self.state = state
        self.clocks = Clocks(state)
        clock = self.reader.clock()
        self.instant = clock.now(server.now()) if clock else server.now()

    def factories(self, only: str | None = None) -> list[str]:
        if only is None:
            return list(self.state.factories)
        try:
            known_factory(self.state, only)
        except Refused as reason:
            raise InputError(str(reason)) from None
        return [only]

    def select(self, states: Iterable[OrderState], factory: str | None = None) -> Selection:
        self.factories(factory)
        return Selection(tuple(states), factory)

    def tickets(self, states: Iterable[OrderState], factory: str | None = None) -> list[Ticket]:
        """Return the tickets in these states, in order of arrival."""
        return self.reader.page(self.select(states, factory))
