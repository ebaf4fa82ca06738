"""What has happened, as published on the events stream."""

import datetime as dt
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, JsonValue, TypeAdapter

from shopfleet_shared.domain.choices import Criterion, DueStatus
from shopfleet_shared.domain.fields import FORMAT_VERSION
from shopfleet_shared.scheduling.plan import Plan

FactoryStatus = Literal["up", "silent", "down"]


class _Event(BaseModel):
    model_config = ConfigDict(frozen=True, json_schema_serialization_defaults_required=True)

    version: int = FORMAT_VERSION
    request: str | None = Field(None, description="The id, in the orders stream, of the message that this answers.")


@dataclass(frozen=True, slots=True)
class RunnerUp:
    factory: str
    added_cost: float


class OrderAssigned(_Event):
    type: Literal["order_assigned"] = "order_assigned"
    id: str
    factory: str
    added_cost: float = Field(description="The expected cost of this order there, and of the delay to the others.")
    runner_up: RunnerUp | None = Field(description="The cheapest of the other factories that could have taken it.")
    moved_from: str | None = None


class OrderWaiting(_Event):
    type: Literal["order_waiting"] = "order_waiting"
    id: str
    reason: str


class Reported(_Event):
    """The answer to a report from the floor."""

    operator: str | None = Field(None, description="Who does the work, if a report has said so.")
    member: int | None = Field(None, description="Which member, if the operator is a crew.")
    conflicts: tuple[str, ...] = Field((), description="Where the report goes against the plan for people and tools.")


class OrderStarted(Reported):
    """An order, or one operation of a routed order, has started."""

    type: Literal["order_started"] = "order_started"
    id: str
    factory: str
    step: int | None
    start: float
    start_at: str | None
    overlaps: bool = Field(description="Whether the machine has other work that is not reported done.")
    machine: str | None = None
    unit: int = 1
    early: bool = Field(False, description="Whether the wait after the step before it had not yet passed.")
    resumed: bool = Field(False, description="Whether it had started before, and goes on after a pause.")
    interrupts: str | None = Field(None, description="The order that was running on the machine, and is now paused.")


class OrderPaused(Reported):
    type: Literal["order_paused"] = "order_paused"
    id: str
    factory: str
    step: int | None
    paused_at: str | None
    remaining_hours: float = Field(description="The working hours that the operation is still expected to need.")
    by: str | None = Field(None, description="The order whose start interrupted it.")


class ProgressReported(Reported):
    type: Literal["progress_reported"] = "progress_reported"
    id: str
    factory: str
    step: int | None
    remaining_hours: float


Undoable = Literal["start", "done", "pause", "progress", "cancel", "interruption"]
WorkState = Literal["unstarted", "running", "paused"]


class ReportUndone(_Event):
    """A report or a cancellation has been undone. Undoing a start also undoes the interruption that it caused."""

    type: Literal["report_undone"] = "report_undone"
    id: str
    factory: str | None
    undone: Undoable
    step: int | None = Field(description="The first operation that is not done, as things now stand.")
    work: WorkState = Field(description="The state of that operation.")


@dataclass(frozen=True, slots=True)
class FieldChange:
    """One change to an order.

    A value of `hours` is a number, or a list of the least, the expected and the most hours. A step that was added or
    removed appears as the field `step`.
    """

    field: str
    before: JsonValue
    after: JsonValue
    step: int | None = None


class OrderChanged(_Event):
    type: Literal["order_changed"] = "order_changed"
    id: str
    factory: str | None
    changes: tuple[FieldChange, ...]


class OrderSynced(_Event):
    """What an export has done to a known order. Each finish, cancellation and change has an event of its own too."""

    type: Literal["order_synced"] = "order_synced"
    id: str
    factory: str | None
    closed: Literal["done", "cancelled"] | None = Field(None, description="Set if the export has closed the order.")
    finished_steps: tuple[int | None, ...] = ()
    assumed: bool = Field(False, description="Whether the time of some finish was assumed.")
    changes: tuple[FieldChange, ...] = Field((), description="The changes that bear on the plan.")
    other_changes: int = Field(0, description="The number of other changes, such as to a customer's name.")
    conflicts: tuple[str, ...] = Field((), description="What the export says and was not taken, with the reason.")


class ImportUndone(_Event):
    type: Literal["import_undone"] = "import_undone"
    source: str | None
    imported_at: str | None
    withdrawn: tuple[str, ...] = Field(description="The orders that the import had added. They are cancelled.")
    restored: tuple[str, ...] = Field(description="The orders that it had changed or closed.")
    kept: dict[str, str] = Field(description="For each order that is not wholly taken back, the reason.")


class OrderPinned(_Event):
    type: Literal["order_pinned"] = "order_pinned"
    id: str
    factory: str
    step: int | None
    machine: str | None
    unit: int
    pinned_at: str | None = Field(description="The pinned start, or null if the operation is next on its machine.")


class OrderUnpinned(_Event):
    type: Literal["order_unpinned"] = "order_unpinned"
    id: str
    factory: str


class Rebalanced(_Event):
    """A rebalancing has finished. Each order that moved has an `order_assigned` event of its own."""

    type: Literal["rebalanced"] = "rebalanced"
    moved: int
    saving: float = Field(description="The expected cost saved under a dispatch rule. Keeping dates may cost more.")


@dataclass(frozen=True, slots=True)
class OtherEntry:
    """A downtime or an absence as it was before a command. `ends_at` is its end since then, or null if it is gone."""

    entry: int
    unit: int | None
    member: int | None
    from_at: str | None
    until_at: str | None
    ends_at: str | None


class EntryChanged(_Event):
    factory: str
    from_at: str | None
    until_at: str | None = Field(description="This and from_at are null if the command cleared entries.")
    entry: int | None = Field(None, description="The number of the entry that was made, changed or ended.")
    shortened: tuple[OtherEntry, ...] = Field((), description="The entries that were shortened, ended or dropped.")
    outlasted_by: tuple[OtherEntry, ...] = Field((), description="The entries that still hold at this one's end.")


class DowntimeChanged(EntryChanged):
    type: Literal["downtime_changed"] = "downtime_changed"
    machine: str | None
    unit: int | None = None
    orders: int = Field(description="How many of the factory's orders need what is down.")


class AbsenceChanged(EntryChanged):
    type: Literal["absence_changed"] = "absence_changed"
    operator: str
    member: int | None
    people: int = Field(description="How many people that is.")


class LedgerLost(_Event):
    type: Literal["ledger_lost"] = "ledger_lost"
    reason: str


class Confirmed(_Event):
    type: Literal["confirmed"] = "confirmed"
    subject: Literal["clock", "ledger"]


class SettingsChanged(_Event):
    type: Literal["settings_changed"] = "settings_changed"
    settings: tuple[str, ...]


class OperationDone(Reported):
    """An operation of a routed order is done, and others are left."""

    type: Literal["operation_done"] = "operation_done"
    id: str
    factory: str
    step: int | None
    finish: float
    finish_at: str | None
    actual_hours: float
    outside_bounds: bool
    measured: bool | None = Field(None, description="Whether the hours were stated or clocked, and not just assumed.")


class OrderDone(OperationDone):
    """An order is done. `step`, `actual_hours` and `outside_bounds` are those of its last operation."""

    type: Literal["order_done"] = "order_done"  # type: ignore[assignment]
    cost: float
    profit: float
    due_status: DueStatus | None = None
    labels: dict[str, JsonValue]


class OrderCancelled(_Event):
    type: Literal["order_cancelled"] = "order_cancelled"
    id: str
    factory: str | None


class MessageIgnored(_Event):
    """A message changed nothing, for example because it asked for what was already the case."""

    type: Literal["message_ignored"] = "message_ignored"
    id: str | None = None
    reason: str
    differs: bool = Field(False, description="Whether it was an update that came too late to change its order.")
    first_answer: dict[str, JsonValue] | None = Field(None, description="The first answer to a repeated command.")


class MessageRejected(_Event):
    type: Literal["message_rejected"] = "message_rejected"
    id: str | None = None
    reason: str


class BatchAssigned(_Event):
    type: Literal["batch_assigned"] = "batch_assigned"
    day: int
    orders: int
    criterion: Criterion
    value: float = Field(description="The expected cost added, or the working hours until the latest expected finish.")
    bound: float = Field(description="No assignment of this batch has a lower value.")


class DayOpened(_Event):
    type: Literal["day_opened"] = "day_opened"
    day: int
    date: dt.date
    factories: tuple[str, ...] = Field(description="The factories that are asked for a plan and can answer.")


class DayRewound(_Event):
    """The server's clock was ahead, and the days that it opened have been taken back."""

    type: Literal["day_rewound"] = "day_rewound"
    day: int
    from_day: int


class ReplanRequested(_Event):
    type: Literal["replan_requested"] = "replan_requested"
    day: int
    factories: tuple[str, ...]


class FactoryChanged(_Event):
    type: Literal["factory_changed"] = "factory_changed"
    factory: str
    status: FactoryStatus


class BacklogUpdated(_Event):
    type: Literal["backlog_updated"] = "backlog_updated"
    factory: str
    backlog: int


class DayPlanned(_Event):
    type: Literal["day_planned"] = "day_planned"
    factory: str
    plan: Plan
    also_answers: tuple[str, ...] = Field((), description="Earlier requests that were overtaken by this one.")


class PlanChanged(_Event):
    """A summary of what a plan changed. This event is kept for longer than most plans are."""

    type: Literal["plan_changed"] = "plan_changed"
    factory: str
    added: int
    moved: int
    became_late: tuple[str, ...]


class PlanFailed(_Event):
    type: Literal["plan_failed"] = "plan_failed"
    factory: str
    day: int
    reason: str
    fell_back: bool = Field(False, description="Whether a plan by the dispatch rule follows in its place.")

    @property
    def message(self) -> str:
        outcome = "The dispatch rule has planned in its place." if self.fell_back else "Its last plan still stands."
        return f"The planner of {self.factory} failed: {self.reason}. {outcome}"


Event = (
    OrderAssigned
    | OrderWaiting
    | OrderStarted
    | OperationDone
    | OrderDone
    | OrderCancelled
    | MessageIgnored
    | MessageRejected
    | BatchAssigned
    | DayOpened
    | ReplanRequested
    | FactoryChanged
    | BacklogUpdated
    | DayPlanned
    | PlanChanged
    | PlanFailed
    | OrderChanged
    | OrderSynced
    | ImportUndone
    | OrderPaused
    | ProgressReported
    | ReportUndone
    | OrderPinned
    | OrderUnpinned
    | Rebalanced
    | DowntimeChanged
    | AbsenceChanged
    | DayRewound
    | LedgerLost
    | Confirmed
    | SettingsChanged
)
EVENT: TypeAdapter[Event] = TypeAdapter(Annotated[Event, Field(discriminator="type")])
