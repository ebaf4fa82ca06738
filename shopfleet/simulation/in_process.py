"""The coordinator's and the agents' own decisions, wired together without Redis or Celery."""

from collections.abc import Sequence

from shopfleet_agent.decisions import Backlog, work
from shopfleet_coordinator.decisions import configure, decide
from shopfleet_coordinator.intake import Message
from shopfleet_coordinator.ledger import Ledger
from shopfleet_coordinator.state import LedgerState
from shopfleet_shared.domain.company import Company
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.errors import ServiceError
from shopfleet_shared.learning.model import Model
from shopfleet_shared.messages.commands import Command
from shopfleet_shared.messages.events import Event


class InProcess:
    def __init__(self, company: Company, model: Model | None = None) -> None:
        self.ledger = Ledger(LedgerState(company=company))
        self.ledger.learn(model)
        configure(self.ledger, company, 0.0)
        self.backlogs = {factory.name: Backlog(factory.name) for factory in company.factories}
        self.events: list[Event] = []

    def send(self, messages: Sequence[Order | Command]) -> None:
        effects = decide(self.ledger, [Message("0-0", 0.0, body) for body in messages], 0.0)
        self.events += effects.events
        for name, inbox in effects.instructions.items():
            self.events += work(self.backlogs[name], inbox).events

    def receive(self) -> list[Event]:
        events = self.events
        self.events = []
        if not events:
            raise ServiceError("The play is waiting for an event that nothing will send.")
        return events
