"""Planning a factory in this process, exactly as its agent would."""

from collections.abc import Iterable

from shopfleet.queries.view import View
from shopfleet_agent.planning import plan_problem
from shopfleet_agent.store import BacklogStore
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.scheduling.plan_rows import PlanRows
from shopfleet_shared.scheduling.snapshot import FactorySnapshot


def plan_as_agent(view: View, snapshot: FactorySnapshot, tickets: Iterable[Ticket]) -> PlanRows:
    """The published plan's freeze counts, unless the snapshot is of a later time."""
    name = snapshot.factory.name
    is_frozen = snapshot.planning.freeze_hours and snapshot.now <= view.clocks.now_at(name, view.instant)
    last = view.reader.plan(name) if is_frozen else None
    warm_starts = BacklogStore(view.server, name).warm_starts()
    return plan_problem(snapshot.problem(tickets), snapshot.planning, warm_starts, last).rows
