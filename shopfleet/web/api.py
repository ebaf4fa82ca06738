"""The public routes. Their documents are those that the commands print with --json."""

import datetime as dt
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Header, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse

from shopfleet.queries.history import HistoryRecord, read_history
from shopfleet.queries.next_work import NextWork, read_next
from shopfleet.queries.order_status import read_order_statuses
from shopfleet.queries.orders import OrderRecord, read_orders_page
from shopfleet.queries.periods import AbsenceRecord, DowntimeRecord, read_absences, read_downtimes
from shopfleet.queries.quotes import Quote, quote_each
from shopfleet.queries.schedules import FactorySchedule, read_schedules
from shopfleet.queries.status import Status
from shopfleet.reading.exported import Export
from shopfleet.reading.options import DecimalMark
from shopfleet.remote.connection import Updating
from shopfleet.remote.receipts import Receipt
from shopfleet.remote.routings import list_routings
from shopfleet.remote.syncing import Missing, Syncing, SyncOptions
from shopfleet.render.status_csv import STATUS_FILE, status_csv
from shopfleet.schedule.order_status import OrderStatus
from shopfleet.web.bodies import LARGEST_BATCH, as_command, as_json, as_orders, read_json
from shopfleet.web.callers import Anyone, Caller, Office, OnlyPlanner, Reporter, holder_of
from shopfleet.web.commands import execute_command
from shopfleet.web.errors import ErrorBody, HttpError
from shopfleet.web.feed import POSITION, EventStream
from shopfleet.web.openapi import COMMAND_BODY, ORDERS_BODY
from shopfleet.web.parameters import StrictRoute
from shopfleet_shared.domain.labels import REQUIREMENT_FIELDS
from shopfleet_shared.domain.routings import Routing
from shopfleet_shared.domain.spelling import label_warnings
from shopfleet_shared.domain.staffing import unfit_requirements
from shopfleet_shared.domain.tickets import OrderState
from shopfleet_shared.messages.events import Event
from shopfleet_shared.messages.payloads import LARGEST_MESSAGE

MOST_QUOTES = 20

router = APIRouter(
    prefix="/api/v1", route_class=StrictRoute, responses={"4XX": {"model": ErrorBody}, "5XX": {"model": ErrorBody}}
)


@router.post("/orders", response_model=list[Receipt], openapi_extra=ORDERS_BODY)
async def submit(
    caller: OnlyPlanner,
    request: Request,
    update: Annotated[bool, Query(description="Change known orders to match.")] = False,
    force: Annotated[bool, Query(description="With update or sync: go back to an earlier version too.")] = False,
    sync: Annotated[bool, Query(description="Bring the system in step with this whole order book.")] = False,
    missing: Annotated[Missing, Query(description="With sync: what becomes of open orders that it lacks.")] = "keep",
    as_of: Annotated[dt.datetime | None, Query(description="With sync: when the order book was exported.")] = None,
    confirm: Annotated[bool, Query(description="With sync: even if most open orders would be closed.")] = False,
    dry_run: bool = False,
    wait: Annotated[bool, Query(description="Wait to hear where each order went.")] = True,
) -> Response:
    """Queue an order or a list of orders. If any is invalid, none is queued.

    Once the answer has come, the orders are stored durably. If no answer comes, send them again.
    """
    data = await read_json(request, LARGEST_BATCH)

    if (missing != "keep" or as_of) and not sync:
        raise HttpError(400, "missing and as_of apply only with sync=true.")

    def synchronise() -> Response:
        export = Export.of_orders(as_orders(data, caller.connection, hours_may_stay=True))
        with caller.resources.heavy_requests:
            syncing = Syncing(caller.connection, export, SyncOptions(missing, force, as_of))
        if syncing.doubt and not (dry_run or confirm):
            raise HttpError(409, f"{syncing.doubt} Nothing has changed. If that is right, send confirm=true.")
        return as_json(syncing.preview if dry_run else syncing.carry_out(wait))

    def send() -> Response:
        connection = caller.connection
        orders = as_orders(data, connection)
        receipts = connection.submit(orders, wait, Updating(force) if update else None, dry_run)
        counted = connection.reading().counted_requirements if unfit_requirements(orders, REQUIREMENT_FIELDS) else ()
        for order, receipt in zip(orders, receipts, strict=True):
            if order.labels or order.operations:
                receipt.warnings = (*label_warnings([order]), *unfit_requirements([order], counted))
        return as_json(receipts)

    return await run_in_threadpool(synchronise if sync else send)


@router.get("/orders", response_model=list[OrderRecord])
def orders(
    caller: Anyone,
    request: Request,
    state: OrderState | None = None,
    factory: str | None = None,
    limit: Annotated[int, Query(ge=1, le=5000)] = 500,
    after: Annotated[int, Query(ge=0, le=10**15, description="The arrival at which the page before ended.")] = 0,
) -> Response:
    """List the orders by arrival. A Link header leads to the next page."""
    with caller.connection.view() as view:
        records = read_orders_page(view, state, caller.factory(factory), after, limit + 1)
    page = records[:limit]
    return as_json(page, _next_page(request, page[-1].arrival) if len(records) > limit else None)


@router.get("/schedule", response_model=list[FactorySchedule])
def schedule(
    caller: Anyone,
    request: Request,
    factory: str | None = None,
    limit: Annotated[int, Query(ge=1, le=100, description="Factories on a page.")] = 10,
    after: Annotated[int, Query(ge=0, description="How many factories the pages before had.")] = 0,
) -> Response:
    """Get each factory's plan, timed from now. A Link header leads to the next page.

    A routed order's `finish` is the mean over sampled durations, while its operations are timed on their expected
    hours.
    """
    connection = caller.connection
    with connection.view() as view:
        names = view.factories(caller.factory(factory))
        page = [it for name in names[after : after + limit] for it in read_schedules(view, name, connection.settings)]
    return as_json(page, _next_page(request, after + limit) if len(names) > after + limit else None)


@router.get("/export", response_model=list[OrderStatus], responses={200: {"content": {"text/csv": {}}}})
def export(
    caller: Office,
    format: Literal["csv", "json"] = "csv",
    csv_decimal: Annotated[DecimalMark, Query(description="With comma, cells have ; between them.")] = "point",
) -> Response:
    """Get a row for each order, waiting and closed ones too, with its state and its dates in the company's time."""
    with caller.resources.heavy_requests, caller.connection.view() as view:
        statuses = read_order_statuses(view)
    if format == "json":
        return as_json(statuses)
    headers = {"Content-Disposition": f'attachment; filename="{STATUS_FILE}"'}
    return Response(status_csv(statuses, csv_decimal), headers=headers, media_type="text/csv")


@router.get("/status", response_model=Status)
def status(caller: Office) -> Response:
    """Get the alerts, loads, profit, heartbeats, queue lag and accuracy of the estimates."""
    return as_json(caller.connection.status())


@router.get("/next", response_model=list[NextWork])
def next_work(caller: Anyone, factory: str, machine: str | None = None, operator: str | None = None) -> Response:
    """Ask what each free machine should take now, or what an operator or each member of a crew should do."""
    caller.factory(factory)
    with caller.connection.view() as view:
        return as_json(read_next(view, factory, machine, operator))


@router.get("/downtimes", response_model=list[DowntimeRecord])
def downtimes(caller: Anyone, factory: str | None = None) -> Response:
    """List the downtimes that have not ended. The command `downtime` changes or ends one by its `entry`."""
    with caller.connection.view() as view:
        return as_json(read_downtimes(view, caller.factory(factory)))


@router.get("/absences", response_model=list[AbsenceRecord])
def absences(caller: Anyone, factory: str | None = None) -> Response:
    """List the absences that have not ended. The command `absence` changes or ends one by its `entry`."""
    with caller.connection.view() as view:
        return as_json(read_absences(view, caller.factory(factory)))


@router.get("/history", response_model=list[HistoryRecord])
def history(caller: Office, id: str) -> Response:
    """List an order's reports, changes and undos, each with the token that sent it."""
    with caller.connection.view() as view:
        return as_json(read_history(view, id))


@router.get("/routings", response_model=list[Routing])
def routings(caller: Office, product: str | None = None) -> Response:
    """List the routings from which an order that states only a product and a quantity gets its steps."""
    return as_json(list_routings(caller.connection, product))


@router.post("/quotes", response_model=list[Quote], openapi_extra=ORDERS_BODY)
async def quotes(caller: Office, request: Request) -> Response:
    """Quote the factory and the finish that each order would get if it alone were added.

    An order needs no id. Nothing is reserved, and a quote holds only if no other order arrives.
    """
    return as_json(await quotes_for(caller, request))


async def quotes_for(caller: Caller, request: Request) -> list[Quote]:
    """Quote the order, or the list of orders, in the request's body."""
    data = await read_json(request, LARGEST_MESSAGE)
    if isinstance(data, list) and len(data) > MOST_QUOTES:
        raise HttpError(413, f"A request may have {MOST_QUOTES} quotes. Send them in several.")

    def answer() -> list[Quote]:
        connection = caller.connection
        named = (
            [_named(it, f"New order {at}") for at, it in enumerate(data, 1)] if isinstance(data, list) else _named(data)
        )
        book = as_orders(named, connection)
        with caller.resources.heavy_requests, connection.view() as view:
            return quote_each(view, book)

    return await run_in_threadpool(answer)


@router.post("/commands", response_model=Event, openapi_extra=COMMAND_BODY)
async def commands(caller: Reporter, request: Request) -> Response:
    """Send any command of the queue. The answer is its event, or 409 for a refusal.

    A command that has a key is safe to retry.
    """
    command = as_command(await read_json(request, LARGEST_MESSAGE))
    response = await run_in_threadpool(execute_command, caller, command)
    return as_json(response.event)


@router.get("/events", response_class=StreamingResponse, responses={200: {"content": {"text/event-stream": {}}}})
async def events(
    caller: Anyone,
    after: Annotated[str | None, Query(pattern=POSITION, description="An event's id, or 0. Default: now.")] = None,
    last_event_id: Annotated[str | None, Header(pattern=POSITION)] = None,
) -> Response:
    """Stream the events as server-sent events.

    An event named `gap` says that some events since the given id may have passed their retention.
    """
    resources = caller.resources
    position, has_gap = await run_in_threadpool(resources.feed.start_position, last_event_id or after)
    chunks = resources.feed.chunks(
        position, has_gap, caller.token.factory, lambda: holder_of(caller.secret, resources) is not None
    )
    return EventStream(chunks, resources.streams)


def _named(order: Any, id: str = "New order") -> Any:
    return {"id": id, **order} if isinstance(order, dict) else order


def _next_page(request: Request, after: int) -> dict[str, str]:
    return {"Link": f'<{request.url.include_query_params(after=after)}>; rel="next"'}
