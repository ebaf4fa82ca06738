"""The `shopfleet` command."""

import atexit
import gc
import math
import signal
import sys
import time
from types import FrameType
from typing import Annotated, NoReturn

import typer

from shopfleet.cli import actions, floor, planning, queries, routings, services, submitting, tokens
from shopfleet.cli.groups import Handler, with_groups
from shopfleet_shared.errors import InputError, ServiceError

CLEANUP_SECONDS = 5.0
SERVICES = ("up", "coordinator", "agent", "web", "demo")

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
PANELS: dict[str, tuple[Handler, ...]] = {
    "Plan a file": (planning.check, planning.estimate, planning.sequence, planning.run, planning.compare),
    "Run the services": (services.demo, services.up, services.coordinator, services.agent, services.web),
    "Report from the floor": (floor.start, floor.done, floor.pause, floor.progress, floor.undo),
    "Change a running system": (
        submitting.submit,
        submitting.undo_import,
        actions.cancel,
        actions.pin,
        actions.unpin,
        actions.move,
        actions.rebalance,
        actions.downtime,
        actions.absence,
        actions.replan,
        actions.policy,
        actions.confirm,
    ),
    "Look into a running system": (
        queries.status,
        queries.orders,
        queries.history,
        queries.schedule,
        queries.next,
        queries.downtimes,
        queries.absences,
        queries.quote,
        queries.report,
        queries.export,
        queries.rejected,
        queries.health,
        queries.schema,
    ),
}
for panel, commands in PANELS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(with_groups(command))
GROUPS: dict[str, tuple[str, dict[str, Handler]]] = {
    "day": ("Open a working day by command.", {"next": actions.day_next}),
    "factory": ("Take a factory down, or bring it up.", {"down": actions.factory_down, "up": actions.factory_up}),
    "routings": (
        "The steps of each product, for orders that state only a product and a quantity.",
        {"list": routings.list_all, "load": routings.load, "remove": routings.remove},
    ),
    "token": ("Who may use the board.", {"create": tokens.create, "list": tokens.list_all, "revoke": tokens.revoke}),
}
for name, (purpose, members) in GROUPS.items():
    app.add_typer(
        group := typer.Typer(no_args_is_help=True, help=purpose), name=name, rich_help_panel="Change a running system"
    )
    for verb, member in members.items():
        group.command(verb)(with_groups(member))


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"shopfleet {version('shopfleet')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """Schedule production across factories when durations are known only as ranges."""


def main() -> NoReturn:
    """Exit with 0, with 2 for bad input or usage, and with 1 for any other failure."""
    _interrupt_on_signals()
    is_service = len(sys.argv) > 1 and sys.argv[1] in SERVICES
    if not is_service:
        gc.set_threshold(50_000)  # Importing makes many objects and little garbage.
        atexit.register(gc.freeze)  # The last collection would only walk what the exit frees anyway.
    try:
        status = app(prog_name="shopfleet", standalone_mode=False)
    except KeyboardInterrupt:
        status = 130
    except typer.TyperException as error:
        usage = getattr(error, "format_message", error.__str__)()
        context = getattr(error, "ctx", None)
        _fail(usage and f"{usage} See `{context.command_path if context else 'shopfleet'} --help`.", 2, is_service)
    except InputError as error:
        _fail(str(error), 2, is_service)
    except (ServiceError, OSError) as error:
        _fail(str(error), 1, is_service)
    if status == 130:
        _fail("Interrupted.", 1, is_service)
    sys.exit(status)


def _interrupt_on_signals() -> None:
    """Treat SIGTERM and SIGHUP like Ctrl-C. A signal soon after another is ignored, so that the clean-up can finish."""
    last = -math.inf

    def interrupt(_: int, __: FrameType | None) -> None:
        nonlocal last
        if time.monotonic() - last > CLEANUP_SECONDS:
            last = time.monotonic()
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    signal.signal(signal.SIGTERM, interrupt)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup is respected
        signal.signal(signal.SIGHUP, interrupt)


def _fail(message: str, status: int, is_service: bool) -> NoReturn:
    if is_service:
        import structlog

        from shopfleet_shared.runtime.logs import configure_logging

        if not structlog.is_configured():
            configure_logging(sys.argv[1], "info")
        structlog.get_logger().error("service_failed", error=message)
    elif message:
        from shopfleet.render.text.terminal import complain

        complain(message)
    sys.exit(status)
