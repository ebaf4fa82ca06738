"""The services' own decisions in this process, with the time given by the test."""

import datetime as dt

from shopfleet_agent.decisions import Backlog, work
from shopfleet_coordinator.decisions import configure, decide
from shopfleet_coordinator.intake import Message
from shopfleet_coordinator.ledger import Ledger
from shopfleet_coordinator.state import LedgerState
from shopfleet_shared.domain.calendar import Calendar
from shopfleet_shared.domain.company import Company, Planning
from shopfleet_shared.messages.commands import Replan
from shopfleet_shared.messages.heartbeats import Heartbeat

CALENDAR = Calendar(start="2027-03-22", timezone="Europe/Berlin")


class Works:
    def __init__(self, clock="calendar", agents=("a",), company=None, **planning):
        self.company = company or Company(calendar=CALENDAR, clock=clock, planning=Planning(**planning))
        self.ledger = Ledger(LedgerState(company=self.company))
        self.backlogs = {}
        self.plans = {}
        self.agents = {name: Heartbeat(factory=name) for name in agents}
        self.instant = self.ledger.clocks.company.first_opening
        configure(self.ledger, self.company, self.instant)
        self.send()

    def at(self, local_time):
        zone = self.ledger.clocks.company.zone
        self.instant = dt.datetime.fromisoformat(local_time).replace(tzinfo=zone).timestamp()
        return self

    def send(self, *bodies):
        """Returns the first event that answers the last message."""
        messages = [Message(f"0-{at}", self.instant, body) for at, body in enumerate(bodies)]
        effects = decide(self.ledger, messages, self.instant, self.agents)
        self.planned = []
        for name, inbox in effects.instructions.items():
            backlog = self.backlogs.setdefault(name, Backlog(name))
            reply = work(backlog, inbox, self.ledger.state.factories[name].fence)
            assert reply.failure is None
            if reply.plan:
                self.plans[name] = reply.plan
                self.planned.append(name)
        self.events = effects.events
        return next((event for event in effects.events if event.request == f"0-{len(bodies) - 1}"), None)

    def later(self, seconds):
        self.instant += seconds
        self.send()
        return self

    def times(self, factory="a"):
        """The start and the finish of each order in a fresh plan, in working hours."""
        self.send(Replan())
        return {row.id: (row.start, row.finish) for row in self.plans[factory].rows}

    def opened(self):
        self.send()
        return [(event.day, str(event.date)) for event in self.events if event.type == "day_opened"]
