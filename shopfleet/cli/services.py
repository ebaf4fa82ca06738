"""The long-running commands. Every line of their logs is JSON."""

import gc
import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from shopfleet.cli.flags import AsJson, CompanyFlags, Factories, HistoryFlags, LiveFlags
from shopfleet_shared.errors import InputError, ServiceError, explain
from shopfleet_shared.runtime.stopping import stop_on_signals

if TYPE_CHECKING:
    from shopfleet.config import CompanyOptions
    from shopfleet_coordinator.store.learning import Seed
    from shopfleet_shared.domain.company import Company
    from shopfleet_shared.runtime.server import Server
    from shopfleet_shared.runtime.settings import Settings

ClockFlag = Annotated[
    Literal["calendar", "manual"] | None,
    typer.Option(envvar="SHOPFLEET_CLOCK", help="Days open by the calendar (the default), or by `day next`."),
]
Metrics = Annotated[
    str | None,
    typer.Option("--metrics", metavar="[HOST:]PORT", envvar="SHOPFLEET_METRICS", help="Serve Prometheus metrics."),
]
AllowedHosts = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", envvar="SHOPFLEET_ALLOW_HOSTS", help="A name that the board answers to. Repeatable."),
]
WebHost = Annotated[str, typer.Option(envvar="SHOPFLEET_WEB_HOST", help="The address that the board listens on.")]
Port = Annotated[int | None, typer.Option(min=1, max=65535, help="Default: the last one, or any free one.")]

ANSWER_SECONDS = 15.0


def up(
    company: CompanyFlags,
    live: LiveFlags,
    learning: HistoryFlags,
    factories: Factories = None,
    data: Annotated[Path, typer.Option(metavar="DIR", help="Where everything is kept.")] = Path("shopfleet-data"),
    port: Port = None,
    web: Annotated[bool, typer.Option(help="Serve the board and the HTTP API.")] = True,
    web_host: WebHost = "127.0.0.1",
    web_port: Port = None,
    allow_host: AllowedHosts = None,
    clock: ClockFlag = None,
    metrics: Metrics = None,
    as_json: AsJson = False,
) -> None:
    """Run the server, the coordinator, a worker for each factory and the board. DIR/url appears when ready."""
    from shopfleet.local import up
    from shopfleet.local.board import WebAddress

    address = WebAddress(web_host, web_port, tuple(allow_host or ())) if web else None
    with _service("up") as settings:
        company_from, seed = _company_maker(company.options(learning, factories=factories, **vars(live)), clock, 3)
        up.up(up.Hosting(data, port, metrics, address), settings, company_from, seed, partial(_announce, as_json))


def demo(
    web_port: Port = None,
    pause: Annotated[float, typer.Option(min=0, help="The seconds between two finishes.")] = 4.0,
    as_json: AsJson = False,
) -> None:
    """Run a made-up shop whose floor works by itself, and print the link to its board. Nothing is kept."""
    import tempfile
    import threading

    from shopfleet.config import CompanyOptions
    from shopfleet.demo import SETTINGS
    from shopfleet.demo.crew import Crew
    from shopfleet.local import up
    from shopfleet.local.board import WebAddress
    from shopfleet.remote.connection import Connection
    from shopfleet_shared.search.loading import load_kernel

    os.environ.setdefault("SHOPFLEET_LOG_LEVEL", "error")  # the link must not scroll away
    with _service("demo") as settings, tempfile.TemporaryDirectory(prefix="shopfleet-demo-") as folder:

        def on_ready(details: dict[str, object], link: str | None) -> None:
            crew = Crew(Connection(None, folder, ANSWER_SECONDS), pause)
            threading.Thread(target=crew.work, daemon=True).start()
            _announce(as_json, details, link)

        load_kernel()
        load_kernel(is_staffed=True)
        company_from, _ = _company_maker(CompanyOptions(config=SETTINGS), "manual", 0)
        up.up(up.Hosting(Path(folder), web=WebAddress(port=web_port)), settings, company_from, None, on_ready)


def web(
    host: WebHost = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535, envvar="SHOPFLEET_WEB_PORT")] = 8420,
    allow_host: AllowedHosts = None,
    as_json: AsJson = False,
) -> None:
    """Serve the board, the floor screen and the HTTP API against SHOPFLEET_REDIS_URL."""
    from shopfleet.remote.connection import Connection
    from shopfleet.web.serving import serve

    with _service("web") as settings:
        stop_on_signals()
        serve(Connection(_await_server(settings).url, None, ANSWER_SECONDS), host, port, allow_host or ())


def coordinator(
    company: CompanyFlags,
    live: LiveFlags,
    learning: HistoryFlags,
    factories: Factories = None,
    clock: ClockFlag = None,
    metrics: Metrics = None,
    as_json: AsJson = False,
) -> None:
    """Run the coordinator against SHOPFLEET_REDIS_URL."""
    from shopfleet_coordinator.service import Coordinator

    with _service("coordinator") as settings:
        company_from, seed = _company_maker(company.options(learning, factories=factories, **vars(live)), clock, 0)
        server = _await_server(settings)
        if metrics:
            from shopfleet.queries.metrics import serve_metrics

            serve_metrics(metrics, server, settings)
        service = Coordinator(server, settings, company_from, seed)
        stop_on_signals(service.lease.give_up)
        service.serve()


def agent(
    name: Annotated[str, typer.Argument(envvar="SHOPFLEET_FACTORY", help="The factory's name.")],
    speed: Annotated[float | None, typer.Option(envvar="SHOPFLEET_SPEED", help="2 takes half the hours.")] = None,
    machines: Annotated[
        str | None, typer.Option(metavar="NAME=N,...", envvar="SHOPFLEET_MACHINES", help="As in lathe=2,mill,saw.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run one factory's Celery worker against SHOPFLEET_REDIS_URL. The factory registers itself."""
    from pydantic import ValidationError

    from shopfleet_agent.worker import Agent
    from shopfleet_shared.messages.heartbeats import Heartbeat

    with _service("agent", factory=name) as settings:
        counts = {name: count or 1 for name, _, count in (part.partition("=") for part in (machines or "").split(","))}
        try:
            identity = Heartbeat.model_validate({"factory": name, "speed": speed, "machines": machines and counts})
        except ValidationError as error:
            raise InputError(*explain(error)) from None
        stop_on_signals()
        Agent(_await_server(settings), identity, settings.plan_late_after).serve()


def _announce(as_json: bool, details: dict[str, object], link: str | None) -> None:
    """Log that the system is ready. The sign-in link is printed on standard output, to keep it out of the log."""
    import structlog

    structlog.get_logger().info("system_ready", **details)
    if as_json:
        print(json.dumps(details | {"link": link}), flush=True)
    elif link and sys.stdout.isatty():
        print(f"\nThe board is at {link}\nThat link signs one browser in, within an hour.\n", flush=True)
    elif link:
        print(json.dumps({"event": "board_link", "link": link}), flush=True)


def _company_maker(
    options: "CompanyOptions", clock: Literal["calendar", "manual"] | None, default_factories: int
) -> "tuple[Callable[[Company | None], Company], Seed | None]":
    """Return a function that builds the company from the stored one, and the history to learn from, if there is one.

    The settings are checked at once, so that bad ones are refused before any service starts.
    """
    import structlog

    from shopfleet.config import Setup

    first = Setup(options, default_factories)
    first.company(clock)
    seed = first.history.seed() if first.history else None
    logged: set[str] = set()

    def company_from(stored: "Company | None") -> "Company":
        setup = Setup(options, default_factories, stored)
        company = setup.company(clock, seed=seed.digest if seed else None)
        for warning in (*setup.warnings(), *(first.history.past.warnings if first.history else ())):
            if warning not in logged:
                logged.add(warning)
                structlog.get_logger().warning("setting_doubtful", message=warning)
        return company

    return company_from, seed


@contextmanager
def _service(service: str, **context: str) -> Iterator["Settings"]:
    import structlog

    from shopfleet_shared.runtime.logs import configure_logging
    from shopfleet_shared.runtime.settings import load_settings

    gc.set_threshold(50_000)  # a ledger is many small objects without cycles, which the default scans over and over
    settings = load_settings()
    configure_logging(service, settings.log_level, **context)
    structlog.get_logger().info("service_started")
    with suppress(KeyboardInterrupt):  # an interrupt is the normal way to stop a service
        yield settings
    structlog.get_logger().info("service_stopped")


def _await_server(settings: "Settings") -> "Server":
    """Wait until the server answers, since a service may start before it.

    An error that waiting cannot cure is raised.
    """
    import redis
    import structlog

    from shopfleet_shared.runtime.server import Server

    if settings.redis_url is None:
        raise InputError("Set SHOPFLEET_REDIS_URL to the server's URL, such as redis://:PASSWORD@HOST:6379.")
    server = Server(settings.redis_url.get_secret_value(), settings.namespace)
    logged = False
    while True:
        try:
            server.stored_format()
        except redis.RedisError as error:
            passing = isinstance(error, redis.ConnectionError | redis.TimeoutError)
            if isinstance(error, redis.AuthenticationError) or "CERTIFICATE" in str(error) or not passing:
                raise ServiceError(server.explain(error)) from None
            if not logged:
                structlog.get_logger().warning("waiting_for_server", error=server.explain(error))
            logged = True
            time.sleep(0.5)
        else:
            return server
