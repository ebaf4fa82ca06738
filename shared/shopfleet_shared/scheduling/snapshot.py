"""Everything but the orders that a factory's plan depends on."""

from collections.abc import Iterable

from pydantic import BaseModel, ConfigDict, Field

from shopfleet_shared.domain.calendar import Calendar
from shopfleet_shared.domain.company import Factory, Planning
from shopfleet_shared.domain.sites import LastFamilies, Site
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.scheduling.jobs import Job
from shopfleet_shared.scheduling.problem import Problem


class FactorySnapshot(BaseModel):
    """The ledger makes one for each plan that it asks of an agent, and for each quote, preview and schedule."""

    model_config = ConfigDict(frozen=True, validate_by_name=True, serialize_by_alias=True)

    now: float
    """The instant at which the plan begins."""
    factory: Factory
    planning: Planning
    calendar: Calendar
    last_families: LastFamilies = Field({}, alias="made")
    estimates_hold: bool = False

    def problem(self, tickets: Iterable[Ticket], cache: dict[str, Job] | None = None) -> Problem:
        site = Site(self.factory, self.calendar, self.planning, self.last_families, self.estimates_hold)
        return Problem.of(tickets, site, self.now, cache)
