"""A preview shows what a command would change.

The plans are made with and without it, as the agents would make them.
"""

from collections.abc import Sequence

from pydantic import BaseModel

from shopfleet.queries.dry_run import decide_on_copy, plan_as_agent
from shopfleet.queries.view import View
from shopfleet_coordinator.decisions.upcoming import foresee
from shopfleet_coordinator.ledger import Ledger
from shopfleet_shared.domain.durations import EXPECTED
from shopfleet_shared.messages.commands import Command
from shopfleet_shared.messages.events import Event, MessageIgnored, MessageRejected


class Consequences(BaseModel):
    """The late orders and the expected profit of the factories that the command affects."""

    late: list[str]
    """The orders whose expected finish misses their date."""
    profit: float


class Preview(BaseModel):
    answer: Event
    factories: list[str] = []
    before: Consequences | None = None
    after: Consequences | None = None


def preview(view: View, command: Command) -> Preview:
    (answer,), after = decide_on_copy(view, [command])
    if isinstance(answer, MessageRejected | MessageIgnored):
        return Preview(answer=answer)
    before = decide_on_copy(view, []).ledger
    for ledger in (before, after):
        foresee(ledger, view.instant)
    touched = [name for name in before.state.factories if _situation(before, name) != _situation(after, name)]
    return Preview(
        answer=answer,
        factories=touched,
        before=_consequences(view, before, touched),
        after=_consequences(view, after, touched),
    )


def _situation(ledger: Ledger, name: str) -> object:
    return (
        ledger.company.planning,
        ledger.clocks.site(name).factory,
        {it.order.id: it for it in ledger.planned_by(name)},
    )


def _consequences(view: View, ledger: Ledger, names: Sequence[str]) -> Consequences:
    forecasts = [plan_as_agent(view, ledger, name).forecast for name in names]
    return Consequences(
        late=[forecast.problem.jobs[job].id for forecast in forecasts for job in forecast.late_jobs],
        profit=sum(float(forecast.profits[:, EXPECTED].sum()) for forecast in forecasts),
    )
