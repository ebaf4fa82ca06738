"""The coordinator's state: the open orders and where they are. Changes collect in `Effects` until the commit."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from pydantic import JsonValue

from shopfleet_coordinator.assignment import Candidate
from shopfleet_coordinator.assignment.workload import Workload
from shopfleet_coordinator.history import HistoryEntry, Rollback
from shopfleet_coordinator.state import Clocks, LedgerState, PendingChanges
from shopfleet_shared.domain.company import Company
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routings import Routings
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.learning.accuracy import Outcome
from shopfleet_shared.learning.model import Model
from shopfleet_shared.messages.events import Event
from shopfleet_shared.messages.instructions import Instruction, PlanDay, UpdateBacklog
from shopfleet_shared.scheduling.plan import Plan
from shopfleet_shared.scheduling.problem import OperationKey


@dataclass(frozen=True)
class Rejection:
    request: str
    reason: str
    payload: str
    size: int


@dataclass(frozen=True)
class FirstAnswer:
    """The first answer to a command that has an idempotency key."""

    command: str
    """A digest of the command."""
    event: dict[str, JsonValue]


@dataclass
class Effects:
    instant: float = 0.0
    events: list[Event] = field(default_factory=list)
    tickets: dict[str, Ticket] = field(default_factory=dict)
    replaced: dict[str, Ticket] = field(default_factory=dict)
    """The previous versions of the `tickets` that were already stored."""
    entries: defaultdict[str, list[HistoryEntry]] = field(default_factory=lambda: defaultdict(list))
    answers: dict[str, FirstAnswer] = field(default_factory=dict)
    instructions: defaultdict[str, list[Instruction]] = field(default_factory=lambda: defaultdict(list))
    rejections: list[Rejection] = field(default_factory=list)
    outcomes: dict[OperationKey, Outcome | None] = field(default_factory=dict)
    """The actual durations to learn from. None stands for an operation whose report has been undone."""
    imported: defaultdict[str, dict[str, bool]] = field(default_factory=lambda: defaultdict(dict))
    """For each import, the orders that it has touched, and whether each was new."""
    forgotten_imports: list[str] = field(default_factory=list)


@dataclass
class Prefetched:
    """The stored data that is not kept in memory. It is fetched for the batch that needs it, and then dropped."""

    closed: dict[str, Ticket] = field(default_factory=dict)
    retired: dict[str, str] = field(default_factory=dict)
    """The fingerprints of orders past their retention. They are kept so that no order is ever made twice."""
    histories: defaultdict[str, list[HistoryEntry]] = field(default_factory=lambda: defaultdict(list))
    answers: dict[str, FirstAnswer] = field(default_factory=dict)
    plans: dict[str, Plan | None] = field(default_factory=dict)
    routings: Routings = field(default_factory=Routings)
    imported: defaultdict[str, dict[str, bool]] = field(default_factory=lambda: defaultdict(dict))


class Ledger:
    def __init__(self, state: LedgerState, open_tickets: Iterable[Ticket] = ()) -> None:
        self.state = state
        self.clocks = Clocks(state)
        self.open: dict[str, Ticket] = {}
        self.prefetched = Prefetched()
        self.waiting: dict[str, Ticket] = {}
        self.workloads: defaultdict[str, Workload] = defaultdict(Workload)
        self.upcoming: defaultdict[str, dict[str, Ticket]] = defaultdict(dict)
        """The waiting orders that each factory plans for."""
        for ticket in sorted(open_tickets, key=lambda ticket: ticket.arrival):
            self._file(ticket)
        self.sender: str | None = None
        """The sender of the message that is being decided on."""
        self.importing: str | None = None
        """The import to which that message belongs."""
        self.model: Model | None = None
        self.unrevised: list[str] = []
        """The ids of the open orders that the current model has yet to estimate, with the oldest order last."""
        self.effects = Effects()
        self.must_plan: set[str] = set()
        """The factories that are asked for a plan at the end of the batch, under any clock."""
        self._updates: defaultdict[str, dict[str, Ticket | None]] = defaultdict(dict)
        self._changed: set[str] = set()
        """The factories whose updates include a change that is not routine."""
        self.waiting_changes: PendingChanges | None = None
        """When the waiting orders first and last changed since their likely factories were worked out."""
        self._waiting_changed = any(not ticket.is_upcoming for ticket in self.waiting.values())

    @property
    def company(self) -> Company:
        return self.state.company

    def ticket(self, id: str) -> Ticket | None:
        return self.open.get(id) or self.prefetched.closed.get(id)

    def candidates(self, instant: float) -> list[Candidate]:
        """Return the factories that take orders."""
        return [
            Candidate(self.clocks.site(name), self.workloads[name], self.clocks.now_at(name, instant))
            for name, factory_state in self.state.factories.items()
            if factory_state.status == "up"
        ]

    def planned_by(self, name: str) -> list[Ticket]:
        """Return the orders that a factory holds, and its upcoming orders."""
        return [*self.workloads[name].tickets.values(), *self.upcoming[name].values()]

    def learn(self, model: Model | None) -> None:
        self.model = model
        self.unrevised = [id for id, ticket in reversed(self.open.items()) if model or ticket.learnt]

    def emit(self, event: Event) -> None:
        self.effects.events.append(event)

    def record(
        self,
        id: str,
        event: Event,
        instant: float,
        rollback: Rollback | None = None,
        replaced: tuple[str, ...] = (),
        before: Order | None = None,
    ) -> None:
        """Emit an event, and add it to an order's history. A replay never undoes anything, so it keeps no history."""
        self.emit(event)
        if self.company.clock != "replay":
            entry = HistoryEntry(instant, event, rollback, replaced, self.sender, self.importing, before)
            self.prefetched.histories[id].append(entry)
            self.effects.entries[id].append(entry)

    def put(self, ticket: Ticket, *, routine: bool = False) -> None:
        """Store a ticket, and queue updates for the factory that planned it and the factory that plans it now.

        A `routine` change is one that a plan foresees, such as a start or a finish.
        """
        id = ticket.order.id
        if old := self.ticket(id):
            self._unfile(old)
            if id not in self.effects.tickets:
                self.effects.replaced[id] = old
            if before := old.planned_by:
                self._update(before, id, None, routine)
                if ticket.closed is None and ticket.planned_by != before:
                    self.must_plan.add(before)
                if ticket.closed is None and old.holder not in (None, ticket.holder):
                    # The factory loses the order, so a plan that it is making must not be published.
                    self.state.factories[before].fence = self.state.factories[before].sent
                    self.must_plan.add(before)
        self._file(ticket)
        if after := ticket.planned_by:
            self._update(after, id, ticket, routine)
        elif ticket.reason:
            self._waiting_changed = True
        self.effects.tickets[id] = ticket

    def note_foreseen(self) -> None:
        """Record that the likely factories of the waiting orders are up to date."""
        self.waiting_changes = None
        self._waiting_changed = False

    def request_plan(
        self, name: str, instant: float, request: str | None, listed: int | None = None, only_if_outdated: bool = False
    ) -> None:
        factory_state = self.state.factories[name]
        self._send_updates(name, instant)
        self.must_plan.discard(name)
        factory_state.sent += 1
        factory_state.asked = factory_state.sent
        factory_state.pending = None
        date = self.clocks.planning_date(name, instant)
        plan = PlanDay(
            type="plan_day",
            number=factory_state.sent,
            day=self.clocks.days.first_from(date),
            date=date,
            **dict(self.clocks.snapshot(name, instant)),
            live=self.company.clock != "replay",
            down=factory_state.down,
            only_if_outdated=only_if_outdated,
            request=request,
            listed=listed if self.company.clock == "replay" else None,
        )
        self.effects.instructions[name].append(plan)

    def send_all(self, instant: float) -> None:
        for name in sorted(self.must_plan):
            self.request_plan(name, instant, None)
        for name in list(self._updates):
            self._send_updates(name, instant)
        if self._waiting_changed:
            first = self.waiting_changes.first if self.waiting_changes else instant
            self.waiting_changes = PendingChanges(first=first, last=instant, only_reports=False)
            self._waiting_changed = False

    def take_effects(self, instant: float) -> Effects:
        self.send_all(instant)
        self.state.waiting = len(self.waiting)
        effects = self.effects
        effects.instant = instant
        self.effects = Effects()
        return effects

    def _update(self, name: str, id: str, ticket: Ticket | None, routine: bool) -> None:
        self._updates[name][id] = ticket
        if not routine:
            self._changed.add(name)

    def _send_updates(self, name: str, instant: float) -> None:
        factory_state = self.state.factories[name]
        if updates := self._updates.pop(name, None):
            factory_state.sent += 1
            put = tuple(ticket for ticket in updates.values() if ticket)
            drop = tuple(id for id, ticket in updates.items() if not ticket)
            self.effects.instructions[name].append(
                UpdateBacklog(type="update_backlog", number=factory_state.sent, day=self.state.day, put=put, drop=drop)
            )
            pending = factory_state.pending or PendingChanges(first=instant, last=instant, only_reports=True)
            pending.last = instant
            pending.only_reports &= name not in self._changed
            factory_state.pending = pending
            if name in self._changed:
                hours = sum(ticket.expected_hours for ticket in self.upcoming[name].values())
                factory_state.upcoming = len(self.upcoming[name])
                factory_state.upcoming_hours = hours / factory_state.factory.speed
            self._changed.discard(name)
        workload = self.workloads[name]
        factory_state.started = len(workload.started)
        factory_state.backlog = len(workload.tickets) - factory_state.started
        factory_state.load_hours = workload.hours(self.clocks.site(name), self.clocks.opening_at(name, instant))

    def _file(self, ticket: Ticket) -> None:
        id = ticket.order.id
        if ticket.closed is not None:
            self.prefetched.closed[id] = ticket
            return
        self.open[id] = ticket
        if ticket.holder:
            self.workloads[ticket.holder].add(ticket)
        else:
            self.waiting[id] = ticket
            if ticket.likely_factory:
                self.upcoming[ticket.likely_factory][id] = ticket

    def _unfile(self, ticket: Ticket) -> None:
        for tickets in (self.open, self.prefetched.closed, self.waiting):
            tickets.pop(ticket.order.id, None)
        if ticket.holder:
            self.workloads[ticket.holder].remove(ticket)
        elif ticket.likely_factory:
            self.upcoming[ticket.likely_factory].pop(ticket.order.id, None)
