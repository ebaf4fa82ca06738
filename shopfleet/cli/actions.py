"""The commands with which planners and engineers change a running system."""

import datetime as dt
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from shopfleet.cli.flags import AsJson, OneFactory, OrderId, SystemFlags, date_or_time, time_of
from shopfleet_shared.domain.choices import Policy
from shopfleet_shared.errors import InputError, ServiceError

if TYPE_CHECKING:
    from shopfleet.remote.responses import Response

FactoryName = Annotated[str, typer.Argument(metavar="FACTORY")]
Until = Annotated[str | None, typer.Option(metavar="TIME", help="In the factory's time. A date includes that day.")]
Since = Annotated[str | None, typer.Option("--from", metavar="TIME", help="Default: now.")]
Clear = Annotated[bool, typer.Option("--clear", help="End or drop what begins before --until, or all.")]
Entry = Annotated[int | None, typer.Option(metavar="N", help="Change or clear only the entry with this number.")]
Add = Annotated[bool, typer.Option("--add", help="Make a new entry, and correct no earlier one.")]


def show(response: "Response", as_json: bool) -> None:
    """Print the answer to a command, and warn of any plan that is late or has failed."""
    from shopfleet.render.text import answers, terminal

    (terminal.print_json if as_json else answers.show_answer)(response.event)
    if response.is_repeat:
        terminal.note("That is the answer to your earlier attempt. Nothing was done twice.")
    terminal.warn(*response.late, *response.failed)


def cancel(
    id: OrderId,
    system: SystemFlags,
    force: Annotated[bool, typer.Option("--force", help="Even if it has started.")] = False,
    as_json: AsJson = False,
) -> None:
    """Withdraw an order."""
    show(system.connection().command("cancel", id=id, force=force), as_json)


def pin(
    id: OrderId,
    system: SystemFlags,
    at: Annotated[str | None, typer.Option(metavar="TIME", help="Its start, as in 2027-03-15T09:30.")] = None,
    machine: Annotated[str | None, typer.Option(metavar="NAME", help="Which of its alternatives.")] = None,
    as_json: AsJson = False,
) -> None:
    """Make an order's next operation the next on its machine, or fix its start."""
    show(system.connection().command("pin", id=id, at=time_of("--at", at), machine=machine), as_json)


def unpin(id: OrderId, system: SystemFlags, as_json: AsJson = False) -> None:
    """Remove an order's pin, so that it is planned freely again."""
    show(system.connection().command("unpin", id=id), as_json)


def move(id: OrderId, factory: FactoryName, system: SystemFlags, as_json: AsJson = False) -> None:
    """Give an unstarted order to another factory."""
    show(system.connection().command("move", id=id, factory=factory), as_json)


def rebalance(system: SystemFlags, as_json: AsJson = False) -> None:
    """Move orders to other factories where that pays. Started, pinned and frozen orders stay."""
    show(system.connection().command("rebalance"), as_json)


def downtime(
    factory: FactoryName,
    system: SystemFlags,
    machine: Annotated[str | None, typer.Argument(metavar="[MACHINE]", help="Default: the whole factory.")] = None,
    until: Until = None,
    since: Since = None,
    unit: Annotated[int | None, typer.Option(metavar="N", help="Only this unit of the machine.")] = None,
    clear: Clear = False,
    entry: Entry = None,
    add: Add = False,
    as_json: AsJson = False,
) -> None:
    """Report a breakdown or maintenance. To correct its end, report it again."""
    fields = {"machine": machine, "unit": unit, "clear": clear, "entry": entry, "add": add}
    begins, ends = _span(since, until, clear, entry)
    show(system.connection().period("downtime", factory, begins, ends, **fields), as_json)


def absence(
    factory: FactoryName,
    operator: Annotated[str, typer.Argument(metavar="OPERATOR", help="A person or a crew.")],
    system: SystemFlags,
    until: Until = None,
    since: Since = None,
    member: Annotated[int | None, typer.Option(metavar="N", help="Only this member of the crew.")] = None,
    clear: Clear = False,
    entry: Entry = None,
    add: Add = False,
    as_json: AsJson = False,
) -> None:
    """Report that somebody is away. To correct the end, report the absence again."""
    fields = {"operator": operator, "member": member, "clear": clear, "entry": entry, "add": add}
    begins, ends = _span(since, until, clear, entry)
    show(system.connection().period("absence", factory, begins, ends, **fields), as_json)


def _span(
    since: str | None, until: str | None, clear: bool, entry: int | None
) -> tuple[dt.date | None, dt.date | None]:
    if not (clear or until or (entry and since)):
        raise InputError("Give --until TIME, or --clear.")
    return date_or_time("--from", since), date_or_time("--until", until)


def policy(
    name: Annotated[Policy, typer.Argument(metavar="POLICY")], system: SystemFlags, as_json: AsJson = False
) -> None:
    """Plan by another policy, until a coordinator starts with a config file or a flag that says otherwise."""
    show(system.connection().command("set_policy", policy=name), as_json)


def replan(system: SystemFlags, factory: OneFactory = None, as_json: AsJson = False) -> None:
    """Have the factories plan again now, with all that has been assigned and reported."""
    response = system.connection().command("replan", factory=factory)
    if troubles := response.late + response.failed:
        raise ServiceError("\n".join(troubles))
    show(response, as_json)


def day_next(system: SystemFlags, as_json: AsJson = False) -> None:
    """Open the next working day, under --clock manual."""
    response = system.connection().command("open_day")
    if response.failed:
        raise ServiceError("\n".join(["The day is open.", *response.failed]))
    show(response, as_json)


def factory_down(name: FactoryName, system: SystemFlags, as_json: AsJson = False) -> None:
    """Give a factory no new orders, and move its unstarted ones elsewhere, unless they are pinned."""
    show(system.connection().command("factory_down", factory=name), as_json)


def factory_up(name: FactoryName, system: SystemFlags, as_json: AsJson = False) -> None:
    """Let a factory take orders again."""
    show(system.connection().command("factory_up", factory=name), as_json)


def confirm(
    subject: Annotated[Literal["clock", "ledger"], typer.Argument()], system: SystemFlags, as_json: AsJson = False
) -> None:
    """Say that the server's clock is right, or that starts may be granted again after data was lost."""
    show(system.connection().command("confirm", subject=subject), as_json)
