"""`Client` is the Python interface to a running system."""

import datetime as dt
import inspect
import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, Self

from shopfleet.queries.history import HistoryRecord, read_history
from shopfleet.queries.next_work import NextWork, read_next
from shopfleet.queries.order_status import read_order_statuses
from shopfleet.queries.orders import OrderRecord, read_orders_page
from shopfleet.queries.periods import AbsenceRecord, DowntimeRecord, read_absences, read_downtimes
from shopfleet.queries.quotes import Quote, quote_each
from shopfleet.queries.rejected import Rejected, read_rejected
from shopfleet.queries.schedules import FactorySchedule, company_schedule, read_schedules
from shopfleet.queries.status import Status
from shopfleet.reading import Orders, ReadOptions, checked, read_orders, validated
from shopfleet.reading.diagnostics import ReadError
from shopfleet.reading.exported import Export
from shopfleet.reading.options import DecimalMark
from shopfleet.remote.connection import Connection, Updating, saved_time
from shopfleet.remote.order_files import python_faults, read_for_python, remember
from shopfleet.remote.receipts import Receipt, any_taken
from shopfleet.remote.responses import Response
from shopfleet.remote.routings import has_routings, list_routings, load_routings, require_products
from shopfleet.remote.syncing import Missing, Syncing, SyncOptions, undo_last_import
from shopfleet.render.status_csv import STATUS_FILE, write_status_csv
from shopfleet.schedule.order_status import OrderStatus
from shopfleet_shared.domain.choices import Policy
from shopfleet_shared.domain.labels import REQUIREMENT_FIELDS
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routings import Routing, with_routing_allowed
from shopfleet_shared.domain.staffing import unfit_requirements
from shopfleet_shared.domain.tickets import OrderState
from shopfleet_shared.domain.timed import MISSING
from shopfleet_shared.errors import InputError, ServiceError
from shopfleet_shared.messages.events import Event


class Client:
    """A client of a running system.

    A method raises ValueError if its request is bad or refused, and RuntimeError if the system cannot be reached or
    stays silent. Commands return the event that answered them.

    Args:
        url: The Redis URL. With neither this nor `data`, SHOPFLEET_REDIS_URL is used, or else ./shopfleet-data.
        data: The folder of `shopfleet up`.
        timeout: The seconds to wait for an answer.
    """

    def __init__(
        self, url: str | None = None, *, data: str | os.PathLike[str] | None = None, timeout: float = 30
    ) -> None:
        self._connection = Connection(url, data, timeout)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Drop the connection to the server."""
        self._connection.close()

    def submit(
        self,
        orders: Orders | Order | Mapping[str, Any],
        *,
        wait: bool = True,
        update: bool = False,
        dry_run: bool = False,
        force: bool = False,
        as_of: dt.datetime | None = None,
        afresh: bool = False,
        sync: bool = False,
        missing: Missing = "keep",
        confirm: bool = False,
    ) -> list[Receipt]:
        """Queue orders. If any is invalid, none is queued.

        Once this method returns, the orders are stored durably. If it fails, send them again.

        Args:
            orders: A file's path, or one or more `Order`s or mappings of their fields.
            wait: Whether to wait for each order's assignment. If not, every outcome is `queued`.
            update: Change known orders to match. An order that equals one of its earlier versions is taken for a
                delayed repeat, unless `as_of` or its file is newer than the last change.
            dry_run: Only say what would happen.
            force: With `update` or `sync`: also accept a return to an earlier version.
            as_of: With `update` or `sync`: when these versions were made. An older version never replaces a newer one.
            afresh: Forget how the system read earlier files with this file's headers.
            sync: Bring the system in step with these orders, which are the whole order book. Work that they mark as
                finished or cancelled is booked as that, and fields that none of them has stay as they are.
            missing: With `sync`: whether open orders that are not among these stay ("keep"), or are booked as "done",
                or are cancelled ("cancel").
            confirm: With `sync`: go ahead even if most of the open orders would be closed.
        """
        if (force or as_of) and not (update or sync):
            raise InputError("force and as_of apply only to an update or a sync.")
        if missing != "keep" and not sync:
            raise InputError("missing applies only to a sync.")
        connection = self._connection
        read = None
        if isinstance(orders, str | os.PathLike):
            read = read_for_python(connection, orders, sync=sync, afresh=afresh)
            book = read.book.orders
        else:
            book = self._checked(orders, hours_may_stay=sync)
        if sync or (read and not book):
            export = Export.of_book(read.book) if read else Export.of_orders(book)
            options = SyncOptions(missing, force, as_of, saved_time(orders), read.book.name if read else None)
            syncing = Syncing(connection, export, options)
            if syncing.doubt and not (dry_run or confirm):
                raise InputError(f"{syncing.doubt} Nothing has changed. If that is right, pass confirm=True.")
            receipts = syncing.preview if dry_run else syncing.carry_out(wait)
            for text in export.warnings.values():
                warnings.warn(text, stacklevel=2)
        else:
            receipts = connection.submit(book, wait, Updating(force, as_of, orders) if update else None, dry_run)
        for text in remember(connection, read) if read and not dry_run and any_taken(receipts) else ():
            warnings.warn(text, stacklevel=2)
        return receipts

    def undo_import(self, *, dry_run: bool = False) -> Event:
        """Take back the last sync, but for what has happened since. Each further call takes back the one before.

        Args:
            dry_run: Only say what would happen.
        """
        return _event_of(undo_last_import(self._connection, dry_run))

    def quote(self, order: Order | Mapping[str, Any]) -> Quote:
        """Forecast an order's factory, its finish and its cost to the other orders. Nothing is reserved.

        Args:
            order: An `Order`, or a mapping of its fields, which needs no id.
        """
        book = self._checked(order if isinstance(order, Order) else {"id": "quote", **order})
        with self._connection.view() as view:
            return quote_each(view, book)[0]

    def start(
        self,
        id: str,
        *,
        step: int | None = None,
        unit: int | None = None,
        machine: str | None = None,
        factory: str | None = None,
        at: dt.datetime | None = None,
        key: str | None = None,
        operator: str | None = None,
        member: int | None = None,
    ) -> Event:
        """Report that work starts, or goes on after a pause. Begin it only if the answer's type is "order_started".

        Work that is running on the machine is paused. After a time-out, the same call on this client is a retry.

        Args:
            id: The order's id.
            step: Which operation of a routed order. The default is the next.
            unit: Which of several identical machines. The default is a free one.
            machine: Which of the operation's alternatives. The default is the one in the plan.
            factory: Refuse the report unless the order is this factory's.
            at: When it happened, if not now. A time with no zone is in the company's zone.
            key: An idempotency key. A command that is sent again with the same key gets its first answer.
            operator: Who does the work.
            member: Which member, if the operator is a crew.
        """
        report = {"id": id, "step": step, "machine": machine, "factory": factory, "at": at, "key": key}
        return self._command("start", unit=unit, operator=operator, member=member, **report)

    def done(
        self,
        id: str,
        actual_hours: float | None = None,
        *,
        step: int | None = None,
        machine: str | None = None,
        factory: str | None = None,
        at: dt.datetime | None = None,
        key: str | None = None,
        operator: str | None = None,
        member: int | None = None,
    ) -> Event:
        """Report that an order, or one of its operations, is done.

        Args:
            id: The order's id.
            actual_hours: The hours worked on it. The default follows from its start and finish.
            step: Which operation of a routed order. The default is the running one.
            machine: Which of the operation's alternatives. The default is the one in the plan.
            factory: Refuse the report unless the order is this factory's.
            at: When it happened, if not now. A time with no zone is in the company's zone.
            key: An idempotency key. A command that is sent again with the same key gets its first answer.
            operator: Who does the work.
            member: Which member, if the operator is a crew.
        """
        report = {"id": id, "step": step, "machine": machine, "factory": factory, "at": at, "key": key}
        return self._command("done", actual_hours=actual_hours, operator=operator, member=member, **report)

    def pause(
        self,
        id: str,
        *,
        factory: str | None = None,
        at: dt.datetime | None = None,
        key: str | None = None,
        operator: str | None = None,
        member: int | None = None,
    ) -> Event:
        """Report that running work is interrupted. `start` resumes it.

        Args:
            id: The order's id.
            factory: Refuse the report unless the order is this factory's.
            at: When it happened, if not now. A time with no zone is in the company's zone.
            key: An idempotency key. A command that is sent again with the same key gets its first answer.
            operator: Who does the work.
            member: Which member, if the operator is a crew.
        """
        return self._command("pause", id=id, factory=factory, at=at, key=key, operator=operator, member=member)

    def progress(
        self,
        id: str,
        remaining: float,
        *,
        factory: str | None = None,
        at: dt.datetime | None = None,
        key: str | None = None,
        operator: str | None = None,
        member: int | None = None,
    ) -> Event:
        """Report how much of the running operation is left.

        Args:
            id: The order's id.
            remaining: The working hours that are left.
            factory: Refuse the report unless the order is this factory's.
            at: When it happened, if not now. A time with no zone is in the company's zone.
            key: An idempotency key. A command that is sent again with the same key gets its first answer.
            operator: Who does the work.
            member: Which member, if the operator is a crew.
        """
        report = {"id": id, "factory": factory, "at": at, "key": key, "operator": operator, "member": member}
        return self._command("progress", remaining_hours=remaining, **report)

    def undo(self, id: str, *, factory: str | None = None, key: str | None = None) -> Event:
        """Take back an order's last report or cancellation. Each further call takes back the one before.

        Args:
            id: The order's id.
            factory: Refuse unless the order is this factory's.
            key: An idempotency key. A command that is sent again with the same key gets its first answer.
        """
        return self._command("undo", id=id, factory=factory, key=key)

    def pin(self, id: str, *, at: dt.datetime | None = None, machine: str | None = None) -> Event:
        """Make an order's next operation the next on its machine, or fix its start.

        Args:
            id: The order's id.
            at: The fixed start. A time with no zone is in the company's zone.
            machine: Which of the operation's alternatives. The default is the first to be free.
        """
        return self._command("pin", id=id, at=at, machine=machine)

    def unpin(self, id: str) -> Event:
        """Remove an order's pin, so that it is planned freely again.

        Args:
            id: The order's id.
        """
        return self._command("unpin", id=id)

    def move(self, id: str, factory: str) -> Event:
        """Give an unstarted order to another factory.

        Args:
            id: The order's id.
            factory: The factory that is to make the order.
        """
        return self._command("move", id=id, factory=factory)

    def rebalance(self) -> Event:
        """Move orders to other factories where that pays. Started, pinned and frozen orders stay."""
        return self._command("rebalance")

    def downtime(
        self,
        factory: str,
        machine: str | None = None,
        *,
        until: dt.date | None = None,
        since: dt.date | None = None,
        clear: bool = False,
        unit: int | None = None,
        entry: int | None = None,
        add: bool = False,
    ) -> Event:
        """Report a breakdown or maintenance. To correct its end, report it again.

        Args:
            factory: The factory.
            machine: The machine that is down. The default is the whole factory.
            until: The end. A time with no zone is in the factory's zone, and a date includes that whole day.
            since: The beginning. The default is now.
            clear: End present downtime and drop future downtime. With `until`, only what begins before that time.
            unit: Only this unit of the machine.
            entry: Change or clear only the entry with this number.
            add: Make a new entry, and correct no earlier one.
        """
        fields = {"machine": machine, "unit": unit, "clear": clear, "entry": entry, "add": add}
        return _event_of(self._connection.period("downtime", factory, since, until, **fields))

    def absence(
        self,
        factory: str,
        operator: str,
        *,
        until: dt.date | None = None,
        since: dt.date | None = None,
        clear: bool = False,
        member: int | None = None,
        entry: int | None = None,
        add: bool = False,
    ) -> Event:
        """Report that somebody is away. To correct the end, report the absence again.

        Args:
            factory: The factory.
            operator: A person or a crew.
            until: The end. A time with no zone is in the factory's zone, and a date includes that whole day.
            since: The beginning. The default is now.
            clear: End a present absence and drop future ones. With `until`, only those that begin before that time.
            member: Only this member of the crew.
            entry: Change or clear only the entry with this number.
            add: Make a new entry, and correct no earlier one.
        """
        fields = {"operator": operator, "member": member, "clear": clear, "entry": entry, "add": add}
        return _event_of(self._connection.period("absence", factory, since, until, **fields))

    def downtimes(self, factory: str | None = None) -> list[DowntimeRecord]:
        """List the downtimes that have not ended, those of the config file included.

        Args:
            factory: Only this factory. The default is all of them.
        """
        with self._connection.view() as view:
            return read_downtimes(view, factory)

    def absences(self, factory: str | None = None) -> list[AbsenceRecord]:
        """List the absences that have not ended, those of the config file included.

        Args:
            factory: Only this factory. The default is all of them.
        """
        with self._connection.view() as view:
            return read_absences(view, factory)

    def confirm(self, subject: Literal["clock", "ledger"]) -> Event:
        """Go on after an alert that only a person can settle.

        Args:
            subject: "clock" if the server's time is right, or "ledger" to grant starts again after data was lost.
        """
        return self._command("confirm", subject=subject)

    def cancel(self, id: str, *, force: bool = False) -> Event:
        """Withdraw an order.

        Args:
            id: The order's id.
            force: Cancel it even if work on it has started.
        """
        return self._command("cancel", id=id, force=force)

    def replan(self, factory: str | None = None) -> Event:
        """Plan again now. Returns once every factory that is not silent has published its plan.

        Raises RuntimeError if a plan is late, or its planner failed.

        Args:
            factory: Only this factory. The default is all of them.
        """
        response = self._connection.command("replan", factory=factory)
        if troubles := response.late + response.failed:
            raise ServiceError(" ".join(troubles))
        return response.event

    def set_policy(self, policy: Policy) -> Event:
        """Plan by another policy, until a coordinator starts with a config file or a flag that says otherwise.

        Args:
            policy: "efficient", "expected", "cautious", "fifo" or "on_time".
        """
        return self._command("set_policy", policy=policy)

    def next_day(self) -> Event:
        """Open the next day, under the manual clock. Returns once every factory that is not silent has planned."""
        response = self._connection.command("open_day")
        if response.failed:
            raise ServiceError(" ".join(["The day is open.", *response.failed]))
        return _event_of(response)

    def factory_down(self, name: str) -> Event:
        """Give a factory no new orders, and move its unstarted ones elsewhere, unless they are pinned.

        Args:
            name: The factory.
        """
        return self._command("factory_down", factory=name)

    def factory_up(self, name: str) -> Event:
        """Let a factory take orders again.

        Args:
            name: The factory.
        """
        return self._command("factory_up", factory=name)

    def status(self) -> Status:
        """Return the day, the state of the queue, the alerts, and each factory's backlog, load and heartbeat."""
        return self._connection.status()

    def orders(
        self, *, state: OrderState | None = None, factory: str | None = None, after: int = 0, limit: int | None = None
    ) -> list[OrderRecord]:
        """List the orders that are within their retention period, in order of arrival.

        Args:
            state: Only the orders in this state.
            factory: Only this factory's orders.
            after: Only the orders with a higher `arrival`. For the next page, give the last order's `arrival`.
            limit: The largest number to return. The default is all.
        """
        with self._connection.view() as view:
            return read_orders_page(view, state, factory, after, limit)

    def history(self, id: str) -> list[HistoryRecord]:
        """List an order's reports, changes and undos, oldest first.

        Args:
            id: The order's id.
        """
        with self._connection.view() as view:
            return read_history(view, str(id))

    def schedule(self, factory: str | None = None) -> list[FactorySchedule]:
        """Return each factory's planned sequence, timed from now and from what has been reported.

        Args:
            factory: Only this factory. The default is all of them.
        """
        with self._connection.view() as view:
            return read_schedules(view, factory, self._connection.settings)

    def next(self, factory: str, machine: str | None = None, *, operator: str | None = None) -> list[NextWork]:
        """Say what each unit of a factory's machines should do now, or what an operator should.

        Args:
            factory: The factory.
            machine: Only this machine. The default is all of them.
            operator: Answer for this person, or for each member of this crew. "turners 2" is one member.
        """
        with self._connection.view() as view:
            return read_next(view, factory, machine, operator)

    def rejected(self, limit: int = 100) -> list[Rejected]:
        """List the latest rejected messages, oldest first.

        Args:
            limit: The largest number to return.
        """
        with self._connection.server() as server:
            return read_rejected(server, limit)

    def routings(self, product: str | None = None) -> list[Routing]:
        """List the routings from which an order that states only a product and a quantity gets its steps.

        Args:
            product: Only this product's routing. The default is all of them.
        """
        return list_routings(self._connection, product)

    def load_routings(self, path: str | os.PathLike[str], **options: Any) -> list[Routing]:
        """Keep a file's routings by product, and return them. Each replaces its product's earlier one, for new orders.

        Args:
            path: A file with a row for each step of each product.
            options: How to read the file, with the keywords of `read_orders`.
        """
        if unknown := options.keys() - inspect.signature(read_orders).parameters.keys():
            raise TypeError(f"load_routings() got an unexpected keyword argument {min(unknown)!r}")
        try:
            routings, book = load_routings(self._connection, path, ReadOptions.from_arguments(options))
        except ReadError as error:
            raise InputError(*python_faults(error)) from None
        for warning in book.warnings:
            warnings.warn(warning.for_python(), stacklevel=2)
        return routings

    def report(self, out: str | os.PathLike[str], *, csv_decimal: DecimalMark = "point") -> list[Path]:
        """Write report.html, schedule.xlsx and schedule.csv, and return their paths. Write order-status.csv too.

        Args:
            out: The folder, which is made if need be.
            csv_decimal: With "comma", the CSV files have decimal commas, and semicolons between their cells.
        """
        from shopfleet.render.files import write_outputs  # slow to import, and few callers need it

        with self._connection.view() as view:
            schedule = company_schedule(view)
            statuses = read_order_statuses(view, schedule)
        paths = write_outputs(schedule, out, csv_decimal)
        write_status_csv(statuses, Path(out) / STATUS_FILE, csv_decimal)
        return paths

    def export(
        self, out: str | os.PathLike[str] | None = None, *, csv_decimal: DecimalMark = "point"
    ) -> list[OrderStatus]:
        """Return each order's state, factory and dates for an ERP system, with waiting and closed orders included.

        Args:
            out: Write the rows to this CSV file too.
            csv_decimal: With "comma", the file has decimal commas, and semicolons between its cells.
        """
        with self._connection.view() as view:
            statuses = read_order_statuses(view)
        if out is not None:
            write_status_csv(statuses, out, csv_decimal)
        return statuses

    def _checked(
        self, given: Iterable[Order | Mapping[str, Any]] | Order | Mapping[str, Any], hours_may_stay: bool = False
    ) -> list[Order]:
        """Validate the orders. The system's settings are fetched only for an order without hours, or in doubt."""
        orders = [given] if isinstance(given, Order | Mapping) else list(given)
        if hours_may_stay:
            return validated(orders, None, ReadOptions(has_history=True))
        try:
            book = checked(orders)
        except InputError as error:
            if MISSING not in str(error):
                raise
        else:
            if unfit_requirements(book, REQUIREMENT_FIELDS):
                for text in unfit_requirements(book, self._connection.reading().counted_requirements):
                    warnings.warn(text, stacklevel=3)
            return book
        settings = self._connection.reading()
        if has_routings(self._connection):
            orders = list(map(with_routing_allowed, orders))
        book = checked(orders, None, settings)
        for text in require_products(self._connection, book, settings.has_history):
            warnings.warn(text, stacklevel=3)
        return book

    def _command(self, type: str, **fields: object) -> Event:
        return _event_of(self._connection.command(type, **fields))


def _event_of(response: Response) -> Event:
    """Return the event, and warn of any late or failed plan. The command has taken effect, so those are not errors."""
    for trouble in response.late + response.failed:
        warnings.warn(trouble, stacklevel=2)
    return response.event
