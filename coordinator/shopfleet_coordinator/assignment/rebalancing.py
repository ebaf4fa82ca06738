"""Finding the orders that would be better made at another factory.

The costs that assignment estimates propose each move. These estimates know little of sequences, so a move is kept only
if it improves the factories' timetables under a dispatch rule. In a large book, several moves are judged together.
"""

from dataclasses import replace
from typing import NamedTuple

from shopfleet_coordinator.assignment import Batch, Candidate, assign
from shopfleet_coordinator.assignment.by_dispatch import Outcome, group_size, outcome_of
from shopfleet_coordinator.assignment.workload import Workload
from shopfleet_shared.domain.tickets import Ticket

PASSES = 3
WORTH_MOVING = 0.01
"""The share of an order's price that a move must save."""


class Relocation(NamedTuple):
    ticket: Ticket
    source: int
    target: int
    prices: list[float]
    """The cost that the order would add at each candidate."""


def relocations(batch: Batch) -> tuple[list[Relocation], float]:
    """Return the moves that pay, and the cost that they save.

    The batch's tickets are the orders that may move, and a candidate holds each of them.
    """
    balancer = _Balancer(batch)
    before = balancer.total()
    for _ in range(PASSES):
        if not balancer.make_pass():
            break
    moves = [move for move in balancer.moves.values() if move.source != move.target]
    return moves, before.cost - balancer.total().cost


class _Balancer:
    def __init__(self, batch: Batch) -> None:
        self.candidates = [it._replace(workload=Workload(it.workload.tickets.values())) for it in batch.candidates]
        self.batch = replace(batch, candidates=self.candidates, may_search=False)
        places = {candidate.site.name: at for at, candidate in enumerate(self.candidates)}
        self.homes = {ticket.order.id: places[ticket.planned_by or ""] for ticket in batch.tickets}
        self.moves: dict[str, Relocation] = {}
        self.outcomes = [self._outcome(candidate) for candidate in self.candidates]
        self.at_a_time = group_size(batch)

    def make_pass(self) -> bool:
        """Try to move each order once, and return whether any move was kept."""
        paid = False
        trial: list[Relocation] = []
        for ticket in sorted(self.batch.tickets, key=lambda it: it.expected_hours / it.order.weight):
            if move := self._try(ticket):
                trial.append(move)
            if len(trial) == self.at_a_time:
                paid |= self._keep_if_better(trial)
                trial = []
        return self._keep_if_better(trial) or paid

    def total(self) -> Outcome:
        return Outcome.together(self.outcomes)

    def _try(self, ticket: Ticket) -> Relocation | None:
        """Move an order to the factory where it adds least. Return the move, or None if the order stays."""
        home = self.homes[ticket.order.id]
        if not self.candidates[home].site.factory.can_make(ticket.order):
            return None
        self.candidates[home].workload.remove(ticket)
        assignment = assign(replace(self.batch, tickets=[ticket]))
        best = assignment.choice.item(0)
        prices = assignment.added_cost[0].tolist()
        by_price_alone = self.batch.planning.criterion == "profit" and not self.batch.heeds_dates
        if by_price_alone and prices[best] > prices[home] * (1 - WORTH_MOVING):
            best = home
        self.candidates[best].workload.add(ticket)
        return None if best == home else Relocation(ticket, home, best, prices)

    def _keep_if_better(self, trial: list[Relocation]) -> bool:
        """Keep the moves if together they improve the outcome, or else undo them. Return whether they were kept."""
        before = self.total()
        kept = list(self.outcomes)
        for at in {place for move in trial for place in (move.source, move.target)}:
            self.outcomes[at] = self._outcome(self.candidates[at])
        if self.total() < before:
            for move in trial:
                id = move.ticket.order.id
                self.homes[id] = move.target
                self.moves[id] = move._replace(source=self.moves.get(id, move).source)
            return True
        self.outcomes = kept
        for move in trial:
            self.candidates[move.target].workload.remove(move.ticket)
            self.candidates[move.source].workload.add(move.ticket)
        return False

    def _outcome(self, candidate: Candidate) -> Outcome:
        return outcome_of(self.batch, candidate, candidate.workload.tickets.values())
