"""A connection finds a running system, sends it messages and waits for the answers.

`Client` and the commands share it.
"""

import copy
import datetime as dt
import os
import secrets
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from pydantic import ValidationError

from shopfleet.config.calendars import downtime_span
from shopfleet.config.file import ReadingTable
from shopfleet.queries.dry_run import decide_on_copy
from shopfleet.queries.next_work import planned_machine
from shopfleet.queries.status import Status, is_alive, read_status
from shopfleet.queries.view import View
from shopfleet.reading.options import ReadOptions
from shopfleet.remote.receipts import Receipt
from shopfleet.remote.responses import Response, SentMessages
from shopfleet.remote.unanswered import RETRY_WINDOWS, Attempt, InFolder, InMemory
from shopfleet_coordinator.store.migration import reader_of
from shopfleet_shared.domain.company import Company
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.staffing import counted_requirements
from shopfleet_shared.errors import InputError, ServiceError, explain
from shopfleet_shared.messages.commands import COMMAND, Command, Done, OpenDay, Start, UndoImport, Update
from shopfleet_shared.runtime.server import Server
from shopfleet_shared.runtime.settings import load_settings

DEFAULT_DATA = Path("shopfleet-data")


@dataclass(frozen=True)
class Updating:
    """The options of a submission that may change known orders."""

    force: bool = False
    as_of: dt.datetime | None = None
    source: object = None
    """The source of the orders. If it is a file, the time when it was saved is sent with each update."""

    def commands(self, orders: Sequence[Order]) -> list[Update]:
        as_of = self.as_of.astimezone() if self.as_of else None
        saved_at = saved_time(self.source)
        return [Update(order=order, force=self.force, as_of=as_of, saved_at=saved_at) for order in orders]


def saved_time(source: object) -> float | None:
    """Return when a file was saved, or None if the source is no file."""
    if isinstance(source, str | os.PathLike) and source != "-":
        with suppress(OSError):
            return Path(source).stat().st_mtime
    return None


class Unanswered(ServiceError):
    def __init__(self, command: Command, request: str, timeout: float) -> None:
        text = f"No coordinator answered within {timeout:g} s. "
        text += f"The command is queued as {request}, and takes effect when one runs."
        if command.key:
            text += " To hear its answer, repeat it here"
            text += (
                "." if isinstance(command, OpenDay | UndoImport) else f", or from elsewhere with --key {command.key}."
            )
        super().__init__(text)
        self.key = command.key
        self.request = request


class Connection:
    def __init__(
        self, url: str | None, data: str | os.PathLike[str] | None, timeout: float, memory: InFolder | None = None
    ) -> None:
        self.settings = load_settings()
        self.timeout = timeout
        self._memory = memory or InMemory()
        self._sender: str | None = None
        if url is None and data is None and self.settings.redis_url:
            url = self.settings.redis_url.get_secret_value()
        self._server = Server(url or _url_in(data), self.settings.namespace)

    def on_behalf_of(self, sender: str) -> "Connection":
        """Return a copy that sends in another caller's name, and does not share this connection's retry keys."""
        borrowed = copy.copy(self)
        borrowed._sender = sender
        borrowed._memory = InMemory()
        return borrowed

    def close(self) -> None:
        self._server.close()

    @contextmanager
    def server(self) -> Iterator[Server]:
        with self._server.plain_errors():
            self._server.stored_format()
            yield self._server

    @contextmanager
    def view(self) -> Iterator[View]:
        with self._server.plain_errors():
            yield View(self._server)

    def status(self) -> Status:
        with self.view() as view:
            return read_status(view, self.settings)

    def reading(self) -> ReadOptions:
        """Return the system's `[reading]` settings, or the defaults if no coordinator has run yet."""
        with self.server() as server:
            state = reader_of(server).state()
        if state is None:
            return ReadOptions()
        settings = ReadingTable.model_validate(state.company.reading)
        options = ReadOptions().over(settings.options(state.company.learning.is_on))
        return replace(options, counted_requirements=counted_requirements(state.company.factories))

    def company(self) -> Company | None:
        """Return the system's settings, with its factories as their agents have described them."""
        with self.server() as server:
            state = reader_of(server).state()
        if state is None:
            return None
        return state.company.model_copy(update={"factories": tuple(it.factory for it in state.factories.values())})

    def submit(
        self, orders: Sequence[Order], wait: bool, updating: Updating | None = None, dry_run: bool = False
    ) -> list[Receipt]:
        messages: Sequence[Order | Command] = updating.commands(orders) if updating else orders
        if dry_run:
            with self.view() as view:
                answers = zip(orders, decide_on_copy(view, messages).answers, strict=True)
            return [Receipt(id=order.id, request="").answered(event) for order, event in answers]
        return self.send_all([order.id for order in orders], messages, wait)

    def send_all(self, ids: Sequence[str], messages: Sequence[Order | Command], wait: bool) -> list[Receipt]:
        """Send one message about each of some orders, and return their receipts."""
        with self.server() as server:
            batch = SentMessages(server, messages, self.timeout, self._sender)
            receipts = {
                request: Receipt(id=id, request=request) for id, request in zip(ids, batch.requests, strict=True)
            }
            for event in batch.answers(lambda: is_alive(server, None, 0.0)) if wait else ():
                request = event.request or ""
                receipts[request] = receipts[request].answered(event)
        return list(receipts.values())

    def command(self, type: str, **fields: object) -> Response:
        """Validate a command, send it and wait for the answer. An `at` with no time zone is in the company's zone."""
        at = fields.get("at")
        if isinstance(at, dt.datetime) and at.tzinfo is None:
            with self.view() as view:
                fields["at"] = at.replace(tzinfo=view.clocks.company.zone)
        try:
            command = COMMAND.validate_python({"type": type, **fields})
        except ValidationError as error:
            raise InputError(*(text.removeprefix(f"{type}.") for text in explain(error))) from None
        return self.ask(command)

    def ask(self, command: Command) -> Response:
        with self._keyed(command) as keyed, self.server() as server:
            batch = SentMessages(server, [keyed], self.timeout, self._sender)
            if (answer := next(batch.answers(), None)) is None:
                raise Unanswered(keyed, batch.requests[0], self.timeout)
            return batch.response(answer)

    def period(
        self, type: str, factory: str, since: dt.date | None, until: dt.date | None, **fields: object
    ) -> Response:
        """Send a `downtime` or an `absence`.

        As in company.toml, a time with no zone is in the factory's zone, and a date stands for the whole day.
        """
        with self.view() as view:
            view.factories(factory)
            zone = view.clocks.site(factory).own.zone
        return self.command(type, factory=factory, **downtime_span(since, until, zone), **fields)

    def _completed(self, command: Command) -> Command:
        """Fill in what the caller left out: the machine that the plan has chosen, the next day, or the last import."""
        if isinstance(command, UndoImport) and command.import_id is None:
            with self.view() as view:
                imports = view.state.imports
            return command.model_copy(update={"import_id": imports[-1].id if imports else None})
        if isinstance(command, OpenDay):
            with self.view() as view:
                return command.model_copy(update={"day": view.state.day + 1})
        if isinstance(command, Start | Done) and command.machine is None:
            with self.view() as view:
                return command.model_copy(update={"machine": planned_machine(view, command.id, command.step)})
        return command

    @contextmanager
    def _keyed(self, command: Command) -> Iterator[Command]:
        """Yield the command with an idempotency key, if its type needs one.

        If the caller's last attempt at the same command got no answer, that attempt is yielded again. After any failure
        but a refusal, the attempt is kept for the next retry.
        """
        subject = f"{self._server.address} {self._server.namespace} {getattr(command, 'id', '')}"
        last = self._memory.take(subject) if hasattr(command, "id") or command.type in RETRY_WINDOWS else None
        if command.key or command.type not in RETRY_WINDOWS:
            yield self._completed(command)
            return
        intent = command.model_dump_json()
        if last is None or not last.is_retried_by(intent):
            keyed = self._completed(command).model_copy(update={"key": secrets.token_hex(8)})
            last = Attempt(intent, keyed.model_dump_json(), 0.0)
        try:
            yield COMMAND.validate_json(last.command)
        except InputError:
            raise
        except BaseException:
            self._memory.keep(subject, last._replace(expires=time.time() + RETRY_WINDOWS[command.type]))
            raise


def _url_in(data: str | os.PathLike[str] | None) -> str:
    path = Path(data or DEFAULT_DATA) / "url"
    try:
        return path.read_text().strip()
    except (FileNotFoundError, NotADirectoryError):
        if data is None:
            raise InputError(
                "No running system found. Start `shopfleet up`, give --data DIR, or set SHOPFLEET_REDIS_URL."
            ) from None
        raise ServiceError(f"Nothing is running in {data}. Start it with `shopfleet up --data {data}`.") from None
    except OSError as error:
        raise ServiceError(f"Cannot read {path}: {error.strerror}.") from None
