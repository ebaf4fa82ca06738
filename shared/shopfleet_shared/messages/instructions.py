"""What the coordinator puts in a factory's inbox. Instructions are numbered from 1, and take effect in that order."""

import datetime as dt
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.scheduling.snapshot import FactorySnapshot


class UpdateBacklog(BaseModel):
    model_config = ConfigDict(frozen=True)

    type: Literal["update_backlog"]
    number: int
    day: int
    put: tuple[Ticket, ...] = ()
    drop: tuple[str, ...] = ()


class PlanDay(FactorySnapshot):
    type: Literal["plan_day"]
    number: int
    day: int
    date: dt.date
    live: bool = False
    """This is true outside a replay.

    A live plan obeys the freeze, lists what it moved, and says which lateness the policy `on_time` would avoid.
    """
    down: bool = False
    only_if_outdated: bool = Field(False, alias="only_if_upset")
    """If this is true, only reports have come in, and the last plan stays unless they depart from it."""
    request: str | None = None
    listed: int | None = None
    """In a replay, the number of orders that the plan lists.

    Such a request is answered even if a later request has overtaken it.
    """


Instruction = UpdateBacklog | PlanDay
INSTRUCTION: TypeAdapter[Instruction] = TypeAdapter(Annotated[Instruction, Field(discriminator="type")])
