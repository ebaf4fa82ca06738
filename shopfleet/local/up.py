"""`shopfleet up` runs the whole system on one machine, keeps its data in a folder, and restarts what dies."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NoReturn

import structlog

from shopfleet.local.board import WebAddress, sign_in_link
from shopfleet.local.embedded import free_port, server_program, start_embedded, write_private
from shopfleet.local.services import start_services
from shopfleet.local.supervisor import LEVELS, Supervisor
from shopfleet.queries.metrics import serve_metrics
from shopfleet_coordinator.store.learning import LearningStore, Seed
from shopfleet_coordinator.store.preparation import prepare_ledger
from shopfleet_coordinator.store.reader import LedgerReader
from shopfleet_shared.domain.company import Company
from shopfleet_shared.errors import InputError
from shopfleet_shared.runtime.server import Server
from shopfleet_shared.runtime.settings import Settings

LOCK_SECONDS = 5.0
RESTART_SECONDS = 1.0

log = structlog.get_logger()


@dataclass(frozen=True)
class Hosting:
    """Where `up` keeps its data, and what it listens on."""

    folder: Path
    port: int | None = None
    metrics: str | None = None
    web: WebAddress | None = None


def up(
    hosting: Hosting,
    settings: Settings,
    company_from: Callable[[Company | None], Company],
    seed: Seed | None,
    on_ready: Callable[[dict[str, object], str | None], None],
) -> NoReturn:
    """Run the system until it is interrupted.

    Once it is ready, `on_ready` gets details for the log and the sign-in link.
    """
    folder = hosting.folder
    server_program()
    levels = LEVELS[LEVELS.index(settings.log_level) :]
    with _locked(folder) as lock, Supervisor(sys.stderr.buffer, levels=levels) as supervisor:
        address = folder / "url"
        in_use = folder / f"in-use-by-{settings.namespace}"
        address.unlink(missing_ok=True)
        (folder / "web-url").unlink(missing_ok=True)
        port = _stable_port(folder / "port", hosting.port, "--port")
        server = Server(
            start_embedded(supervisor, folder, durable=True, port=port, keep_open=[lock]), settings.namespace
        )
        with supervisor.reporting_dead_children(), server.plain_errors():
            company = prepare_ledger(server, company_from, ledger_expected=in_use.exists())
            in_use.touch()
            LearningStore(server).store_seed(seed, company.learning)
            server.redis.delete(server.keys.lease, server.keys.heartbeats)  # these were left by the last run
            if hosting.metrics:
                serve_metrics(hosting.metrics, server, settings)
            if web := hosting.web:
                web = replace(web, port=_stable_port(folder / "web-port", web.port, "--web-port"))
            start_services(supervisor, server, company, web.arguments if web else ())
            while not _ready(server, company) or (web and not web.answers()):
                supervisor.check()
                time.sleep(0.05)
            link = sign_in_link(folder, server, web) if web else None
        try:
            write_private(address, server.url + "\n")
            names = [factory.name for factory in company.factories]
            on_ready({"data": str(folder), "port": port, "factories": names, "web_url": web and web.url}, link)
            _keep_alive(supervisor)
        finally:
            address.unlink(missing_ok=True)
            (folder / "web-url").unlink(missing_ok=True)


def _stable_port(port_file: Path, asked: int | None, flag: str) -> int:
    """Choose a port and note it in a file.

    By default the last run's port is used if it is free, so that URLs stay valid.
    """
    if asked is not None and free_port(asked) != asked:
        raise InputError(f"Port {asked} is in use. Choose another with {flag}.")
    before = port_file.read_text() if port_file.exists() else ""
    port = asked or free_port(int(before) % 65536 if before.isdecimal() else 0)
    write_private(port_file, str(port))
    return port


def _ready(server: Server, company: Company) -> bool:
    reader = LedgerReader(server)
    state = reader.state()
    heard = reader.heartbeats()
    names = [factory.name for factory in company.factories]
    known = state is not None and all(name in heard and not state.factories[name].silent for name in names)
    return known and bool(server.redis.exists(server.keys.lease))


def _keep_alive(supervisor: Supervisor) -> NoReturn:
    while True:
        for child in supervisor.dead():
            if time.monotonic() - child.started > RESTART_SECONDS:
                log.warning("process_restarted", process=child.name, status=child.process.returncode)
                supervisor.restart(child)
        time.sleep(0.1)


@contextmanager
def _locked(folder: Path) -> Iterator[int]:
    """Lock the data folder.

    The server inherits the lock, so two servers never write to one folder, even if this process is killed.
    """
    import fcntl  # not on Windows, where there is no embedded server either

    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        file = (folder / "lock").open("w")
    except OSError as error:
        raise InputError(f"Cannot use {folder} for data: {error.strerror}. Choose another with --data.") from None
    with file:
        deadline = time.monotonic() + LOCK_SECONDS
        while time.monotonic() < deadline:
            with suppress(BlockingIOError):
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            time.sleep(0.1)
        else:
            raise InputError(f"Another shopfleet is running in {folder}. Stop it, or choose another --data.")
        yield file.fileno()
