"""Moving unstarted orders between factories when a planner asks for it."""

from dataclasses import replace

from shopfleet_coordinator.assignment import Batch, assign
from shopfleet_coordinator.assignment.batch import also_holding
from shopfleet_coordinator.assignment.rebalancing import relocations
from shopfleet_coordinator.decisions.placement import assigned
from shopfleet_coordinator.decisions.refusals import NoChange, Refused, known_factory, open_ticket
from shopfleet_coordinator.decisions.upcoming import is_planned_ahead
from shopfleet_coordinator.ledger import Ledger
from shopfleet_shared.domain.company import Factory
from shopfleet_shared.domain.spelling import spelling_hint
from shopfleet_shared.domain.staffing import shortage
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.errors import brief
from shopfleet_shared.messages.commands import MoveOrder, Rebalance
from shopfleet_shared.messages.events import OrderAssigned, Rebalanced
from shopfleet_shared.scheduling.commitments import commitments
from shopfleet_shared.scheduling.problem import Problem


def move(ledger: Ledger, command: MoveOrder, instant: float, request: str) -> None:
    """Move an order to the factory named. This also works for an order that still waits for its release."""
    ticket = open_ticket(ledger, command.id)
    target = known_factory(ledger.state, command.factory)
    if ticket.factory == command.factory:
        raise NoChange(f"Order {command.id} is already at {command.factory}.")
    if ticket.logs:
        raise Refused(f"Order {command.id} has started at {ticket.factory}, and stays there.")
    if ticket.pin:
        raise Refused(f"Order {command.id} is pinned at {ticket.factory}. Unpin it first.")
    if target.status != "up":
        raise Refused(f"{command.factory} is {target.status}, and takes no orders.")
    check_able(target.factory, ticket)
    if reason := shortage(target.factory, command.id, ticket.route):
        raise Refused(reason)

    now = ledger.clocks.now(instant)
    (candidate,) = (it for it in ledger.candidates(instant) if it.site.name == command.factory)
    assignment = assign(Batch([replace(ticket, likely_factory=None)], [candidate], now, ledger.company.planning))
    event = assigned(ticket, [command.factory], assignment.added_cost[0].tolist(), 0, ticket.factory, request)
    _hand_over(ledger, ticket, event, instant)


def rebalance(ledger: Ledger, _: Rebalance, instant: float, request: str) -> None:
    """Move each order for which a move pays, among the factories that are up.

    An upcoming order that is planned ahead moves too, but only to another likely factory.
    """
    able = ledger.candidates(instant)
    planning = ledger.company.planning
    coming = [it for own in able for it in ledger.upcoming[own.site.name].values() if is_planned_ahead(it, planning)]
    movable = []
    for site, workload, now in able:
        own = [ticket for ticket in coming if ticket.likely_factory == site.name]
        problem = Problem.of([*workload.tickets.values(), *own], site, now)
        fixed = commitments(problem, ledger.prefetched.plans.get(site.name), planning.freeze_hours)
        frozen = set(problem.job_numbers[list(fixed)].tolist())
        unfrozen = (ledger.open[job.id] for at, job in enumerate(problem.jobs) if at not in frozen)
        movable += [ticket for ticket in unfrozen if not ticket.logs and not ticket.pin and ticket.share_left(0) == 1]

    batch = Batch(movable, able, ledger.clocks.now(instant), planning)
    with also_holding(able, coming):
        moves, saving = relocations(batch) if movable and len(able) > 1 else ([], 0.0)
    names = [candidate.site.name for candidate in able]
    for ticket, source, target, prices in moves:
        if ticket.is_upcoming:
            ledger.put(replace(ticket, likely_factory=names[target]))
            ledger.must_plan.add(names[target])
        else:
            _hand_over(ledger, ticket, assigned(ticket, names, prices, target, names[source], None), instant)
    ledger.emit(Rebalanced(moved=len(moves), saving=saving, request=request))


def check_able(factory: Factory, ticket: Ticket) -> None:
    order = ticket.order
    if order.factories and factory.name not in order.factories:
        raise Refused(f"Order {order.id} may be made only at {' or '.join(order.factories)}, not at {factory.name}.")
    if machine := factory.lacks(order):
        hint = spelling_hint(machine, factory.machines or ())
        raise Refused(f"Order {order.id} needs the machine {brief(machine)}, which {factory.name} does not have.{hint}")


def _hand_over(ledger: Ledger, ticket: Ticket, event: OrderAssigned, instant: float) -> None:
    ledger.put(ticket.assigned_to(event.factory))
    ledger.must_plan.add(event.factory)
    ledger.record(event.id, event, instant)
