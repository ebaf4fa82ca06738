"""The commands that clients can send to the coordinator."""

from operator import not_
from typing import Annotated, Literal, Self

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, NonNegativeInt, TypeAdapter, model_validator
from pydantic.json_schema import SkipJsonSchema

from shopfleet_shared.domain.choices import Policy
from shopfleet_shared.domain.exports import ClosedOrder, FinishedStep
from shopfleet_shared.domain.fields import FactoryName, Hours, Name, Step
from shopfleet_shared.domain.operators import MOST_IN_A_CREW
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.messages.events import Undoable


class _Command(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", validate_by_name=True, serialize_by_alias=True)

    key: Name | None = Field(None, description="An idempotency key. A repeat with this key gets the first answer.")


class FloorReport(_Command):
    id: Name
    step: Step | None = Field(None, description="Which operation of a routed order. The default is the next one.")
    factory: FactoryName | None = Field(None, description="Refuse the report unless the order is this factory's.")
    machine: Name | None = Field(None, description="Which of the alternatives. The default is a free one.")
    at: AwareDatetime | None = Field(None, description="When it happened. The default is when Redis took the report.")
    hour: float | None = Field(
        None, ge=0, le=1e7, allow_inf_nan=False, description="When it happened, in the company's working hours."
    )
    instant: SkipJsonSchema[float | None] = Field(None, ge=0, le=1e11, allow_inf_nan=False)
    """In a replay, the time of the report in Unix seconds, which are more precise than `at`."""
    operator: Name | None = Field(None, exclude_if=not_, description="Who does the work.")
    member: int | None = Field(None, ge=1, le=MOST_IN_A_CREW, exclude_if=not_, description="Which member of that crew.")

    @model_validator(mode="after")
    def _member_has_a_crew(self) -> Self:
        if self.member and not self.operator:
            raise ValueError("give the operator together with the member.")
        return self


class Start(FloorReport):
    type: Literal["start"] = "start"
    unit: int | None = Field(None, ge=1, description="Which of several identical units. The default is a free one.")


class Done(FloorReport):
    type: Literal["done"] = "done"
    actual_hours: Hours | None = Field(None, description="The working hours that it took.")


class Pause(FloorReport):
    type: Literal["pause"] = "pause"


class Progress(FloorReport):
    type: Literal["progress"] = "progress"
    remaining_hours: Hours = Field(description="The working hours that are left.")


class Undo(_Command):
    type: Literal["undo"] = "undo"
    id: Name
    factory: FactoryName | None = Field(None, description="Refuse unless the order is this factory's.")
    report: Undoable | None = Field(None, description="Refuse unless the last report is of this kind.")
    step: Step | None = Field(None, description="Refuse unless the last report is on this step.")


class Update(_Command):
    type: Literal["update"] = "update"
    order: Order = Field(description="The whole order as it should be. One that is not known is taken as new.")
    as_of: AwareDatetime | None = Field(None, description="When this version was made. An older one never counts.")
    force: bool = Field(False, description="Take it even if it is an earlier version.")
    saved_at: SkipJsonSchema[float | None] = Field(None, allow_inf_nan=False)
    """When the order's file was saved. This can prove a version new but not old, because files get copied."""

    @property
    def id(self) -> str:
        return self.order.id


class Sync(_Command):
    """One order of an export, with which the system is brought in step. Give either `order` or `closed`."""

    type: Literal["sync"] = "sync"
    import_id: Name = Field(
        alias="import", description="The same for all orders of an export, which are undone as one."
    )
    source: Name | None = Field(None, description="The name of the export, for people.")
    order: Order | None = Field(None, description="The order with its open work. One that is not known is new.")
    closed: ClosedOrder | None = Field(None, description="An order that is finished or cancelled.")
    finished_steps: tuple[FinishedStep, ...] = Field((), description="The finished steps of an open order.")
    passed_over: tuple[Step, ...] = Field(
        (), description="Steps that the export leaves out, and that stay as they are."
    )
    columns: tuple[str, ...] | None = Field(
        None, description="The fields and labels that the export has. The default is those that the order gives."
    )
    lists_finished: bool = Field(
        False, description="Whether the export lists finished steps. If not, missing first steps count as finished."
    )
    as_of: AwareDatetime | None = Field(None, description="When the export was made. Later reports count before it.")
    force: bool = Field(False, description="Take it even if it is an earlier version.")
    saved_at: SkipJsonSchema[float | None] = Field(None, allow_inf_nan=False)
    is_last: SkipJsonSchema[bool] = False
    """Whether this completes the import. Until then, sending the same file again continues that import."""

    @model_validator(mode="after")
    def _has_one_subject(self) -> Self:
        if (self.order is None) == (self.closed is None):
            raise ValueError("give either order or closed.")
        return self

    @property
    def id(self) -> str:
        subject = self.order or self.closed
        return subject.id if subject else ""


class UndoImport(_Command):
    type: Literal["undo_import"] = "undo_import"
    import_id: Name | None = Field(None, alias="import", description="Refuse unless this is the last import.")


class SetPin(_Command):
    type: Literal["pin"] = "pin"
    id: Name
    at: AwareDatetime | None = Field(None, description="When its next operation starts. By default it goes next.")
    machine: Name | None = Field(None, description="Which of the alternatives. The default is the first to be free.")


class Unpin(_Command):
    type: Literal["unpin"] = "unpin"
    id: Name


class MoveOrder(_Command):
    type: Literal["move"] = "move"
    id: Name
    factory: FactoryName


class Rebalance(_Command):
    type: Literal["rebalance"] = "rebalance"


EntryNumber = Annotated[
    int | None, Field(ge=1, exclude_if=not_, description="Change or clear only the entry with this number.")
]
AsNewEntry = Annotated[bool, Field(exclude_if=not_, description="Make a new entry, and correct no earlier one.")]


class SetDowntime(_Command):
    type: Literal["downtime"] = "downtime"
    factory: FactoryName
    machine: Name | None = Field(None, description="The default is the whole factory.")
    since: AwareDatetime | None = Field(None, alias="from", description="The default is now.")
    until: AwareDatetime | None = None
    clear: bool = Field(
        False, description="End the current downtime and drop later ones: all, or those that begin before until."
    )
    unit: int | None = Field(None, ge=1, exclude_if=not_, description="The default is all units of the machine.")
    entry: EntryNumber = None
    add: AsNewEntry = False


class SetAbsence(_Command):
    type: Literal["absence"] = "absence"
    factory: FactoryName
    operator: Name
    member: int | None = Field(None, ge=1, description="The default is the whole crew.")
    since: AwareDatetime | None = Field(None, alias="from", description="The default is now.")
    until: AwareDatetime | None = None
    clear: bool = Field(
        False, description="End the current absence and drop later ones: all, or those that begin before until."
    )
    entry: EntryNumber = None
    add: AsNewEntry = False


class Confirm(_Command):
    type: Literal["confirm"] = "confirm"
    subject: Literal["clock", "ledger"]


class Cancel(_Command):
    type: Literal["cancel"] = "cancel"
    id: Name
    force: bool = Field(False, description="Cancel it even if work on it has started.")


class Replan(_Command):
    type: Literal["replan"] = "replan"
    factory: FactoryName | None = None


class SetPolicy(_Command):
    type: Literal["set_policy"] = "set_policy"
    policy: Policy


class OpenDay(_Command):
    type: Literal["open_day"] = "open_day"
    day: int | None = Field(None, ge=1, description="The default is the next. Naming it makes a repeat harmless.")
    listed: SkipJsonSchema[dict[str, NonNegativeInt]] = Field({}, exclude_if=lambda counts: not counts)
    """In a replay, the most orders that each factory can start today. Its plan need not list more."""


class SetFactory(_Command):
    type: Literal["factory_down", "factory_up"]
    factory: FactoryName


Command = (
    Start
    | Done
    | Pause
    | Progress
    | Undo
    | Update
    | Sync
    | UndoImport
    | SetPin
    | Unpin
    | MoveOrder
    | Rebalance
    | SetDowntime
    | SetAbsence
    | Confirm
    | Cancel
    | Replan
    | SetPolicy
    | OpenDay
    | SetFactory
)
COMMAND: TypeAdapter[Command] = TypeAdapter(Annotated[Command, Field(discriminator="type")])
