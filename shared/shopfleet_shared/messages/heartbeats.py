"""An agent's heartbeat. It also registers the factory, so a restored or emptied server soon knows every factory."""

from pydantic import BaseModel, ConfigDict

from shopfleet_shared.domain.company import Factory, Machines
from shopfleet_shared.domain.fields import FactoryName, Speed

BEAT_SECONDS = 1.0


class Heartbeat(BaseModel):
    model_config = ConfigDict(frozen=True)

    factory: FactoryName
    speed: Speed | None = None
    machines: Machines | None = None
    at: float = 0.0
    """When the heartbeat was sent, by the server's clock."""
    saw_other_ledger: bool = False
    """Whether the server has held a different ledger at any time since this agent started."""

    def describe(self, listed: Factory) -> Factory:
        """Return the factory as the company lists it, but with the speed and machines that the agent states."""
        stated = {"speed": self.speed or listed.speed, "machines": self.machines or listed.machines}
        return listed.model_copy(update=stated)
