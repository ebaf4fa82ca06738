"""The commands with which the shop floor reports its work."""

from typing import Annotated

import typer

from shopfleet.cli.actions import show
from shopfleet.cli.flags import AsJson, OrderId, SystemFlags, time_of
from shopfleet_shared.errors import InputError

StepFlag = Annotated[int | None, typer.Option(help="Which operation of a routed order. Default: the next.")]
MachineFlag = Annotated[
    str | None, typer.Option(metavar="NAME", help="Which of its alternatives. Default: as planned.")
]
AtFactory = Annotated[
    str | None, typer.Option("--factory", metavar="NAME", help="Refuse unless the order is this factory's.")
]
At = Annotated[str | None, typer.Option(metavar="TIME", help="When, in the company's time: 2027-03-15T09:30.")]
Operator = Annotated[str | None, typer.Option(metavar="NAME", help="Who does the work.")]
Member = Annotated[int | None, typer.Option(metavar="N", help="Which member of that crew.")]
Key = Annotated[
    str | None,
    typer.Option("--key", metavar="KEY", help="An idempotency key. A retry with it gets the first answer."),
]


def start(
    id: OrderId,
    system: SystemFlags,
    step: StepFlag = None,
    unit: Annotated[int | None, typer.Option(help="Which of several identical machines.")] = None,
    machine: MachineFlag = None,
    factory: AtFactory = None,
    at: At = None,
    operator: Operator = None,
    member: Member = None,
    key: Key = None,
    as_json: AsJson = False,
) -> None:
    """Report that work on an order starts, or goes on after a pause. Exits with 0 only if it may begin."""
    report = {"id": id, "step": step, "machine": machine, "factory": factory, "at": time_of("--at", at), "key": key}
    response = system.connection().command("start", unit=unit, operator=operator, member=member, **report)
    if response.event.type == "message_ignored":
        raise InputError(f"{response.event.reason} Do not make it again.")
    show(response, as_json)


def done(
    id: OrderId,
    system: SystemFlags,
    hours: Annotated[
        float | None, typer.Option("--hours", "--actual-hours", help="The working hours that it took.")
    ] = None,
    step: StepFlag = None,
    machine: MachineFlag = None,
    factory: AtFactory = None,
    at: At = None,
    operator: Operator = None,
    member: Member = None,
    key: Key = None,
    as_json: AsJson = False,
) -> None:
    """Report that an order, or its running operation, is done."""
    report = {"id": id, "step": step, "machine": machine, "factory": factory, "at": time_of("--at", at), "key": key}
    show(system.connection().command("done", actual_hours=hours, operator=operator, member=member, **report), as_json)


def pause(
    id: OrderId,
    system: SystemFlags,
    factory: AtFactory = None,
    at: At = None,
    operator: Operator = None,
    member: Member = None,
    key: Key = None,
    as_json: AsJson = False,
) -> None:
    """Report that running work is interrupted. `start` resumes it."""
    report = {"id": id, "factory": factory, "at": time_of("--at", at), "key": key}
    show(system.connection().command("pause", operator=operator, member=member, **report), as_json)


def progress(
    id: OrderId,
    system: SystemFlags,
    remaining: Annotated[float, typer.Option(metavar="HOURS", help="The working hours that are left.")],
    factory: AtFactory = None,
    at: At = None,
    operator: Operator = None,
    member: Member = None,
    key: Key = None,
    as_json: AsJson = False,
) -> None:
    """Report how many working hours of the running operation are left."""
    report = {"id": id, "factory": factory, "at": time_of("--at", at), "key": key}
    show(
        system.connection().command("progress", remaining_hours=remaining, operator=operator, member=member, **report),
        as_json,
    )


def undo(id: OrderId, system: SystemFlags, factory: AtFactory = None, key: Key = None, as_json: AsJson = False) -> None:
    """Take back an order's last report or cancellation. Repeat the command to take back the one before."""
    show(system.connection().command("undo", id=id, factory=factory, key=key), as_json)
