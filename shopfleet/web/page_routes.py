"""The routes that only the board and the floor screen use. They are not public, and answer with ready-made text."""

import datetime as dt
from contextlib import suppress
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel

from shopfleet.demo.book import example_for
from shopfleet.queries.previews import preview
from shopfleet.remote.responses import CommandRefused
from shopfleet.render.event_text import describe_event
from shopfleet.render.verdicts import verdict_sentence
from shopfleet.web.api import quotes_for
from shopfleet.web.board import board_data, health_data, order_data
from shopfleet.web.bodies import as_command, as_json, as_model, read_json
from shopfleet.web.callers import (
    Anyone,
    AnyScreen,
    Caller,
    Office,
    OfficeScreen,
    OnlyPlanner,
    Reporter,
    address_of,
    resources_of,
    with_tokens,
)
from shopfleet.web.commands import execute_command
from shopfleet.web.errors import HttpError
from shopfleet.web.floor_screen import floor_data
from shopfleet.web.uploads import LARGEST_UPLOAD, Upload, take_upload
from shopfleet.wording import Money
from shopfleet_coordinator.store.routings import RoutingStore
from shopfleet_shared.messages.commands import Command
from shopfleet_shared.messages.events import MessageIgnored
from shopfleet_shared.messages.payloads import LARGEST_MESSAGE

BOARD_MAX_AGE = 60.0
FLOOR_MAX_AGE = 15.0
HEALTH_MAX_AGE = 1.0

router = APIRouter(prefix="/page", include_in_schema=False)


class SignIn(BaseModel):
    code: str


@router.post("/sign-in")
async def sign_in(request: Request) -> Response:
    resources = resources_of(request)
    resources.anonymous_requests.count(address_of(request))
    code = as_model(SignIn, await read_json(request, 1000)).code
    return as_json({"token": await run_in_threadpool(with_tokens, resources, lambda tokens: tokens.redeem(code))})


@router.get("/me")
def me(caller: Anyone) -> Response:
    return as_json(caller.token)


@router.get("/board")
def board(caller: OfficeScreen, request: Request) -> Response:
    snapshots, schedules = caller.resources.snapshots, caller.resources.schedules
    return snapshots.get("board", lambda view: board_data(view, schedules), BOARD_MAX_AGE).response(request)


@router.get("/health")
def health(caller: OfficeScreen, request: Request) -> Response:
    settings = caller.resources.connection.settings
    snapshot = caller.resources.snapshots.get("health", lambda view: health_data(view, settings), HEALTH_MAX_AGE)
    return snapshot.response(request)


@router.get("/floor")
def floor(caller: AnyScreen, request: Request, factory: str | None = None) -> Response:
    name = caller.factory(factory)
    snapshot = caller.resources.snapshots.get(("floor", name), lambda view: floor_data(view, name), FLOOR_MAX_AGE)
    return snapshot.response(request)


@router.get("/order")
def order(caller: Office, id: str) -> Response:
    with caller.connection.view() as view:
        return as_json(order_data(view, id))


@router.get("/products")
def products(caller: Office) -> Response:
    with caller.connection.server() as server:
        return as_json(RoutingStore(server).products())


@router.post("/commands")
async def commands(caller: Reporter, request: Request) -> Response:
    data = await read_json(request, LARGEST_MESSAGE)

    def answer() -> dict[str, Any]:
        try:
            response = execute_command(caller, _in_local_time(caller, data))
        except CommandRefused as refusal:
            return {"tookEffect": False, "message": str(refusal)}
        message = " ".join([describe_event(response.event), *response.late, *response.failed])
        return {"tookEffect": not isinstance(response.event, MessageIgnored), "message": message}

    return as_json(await run_in_threadpool(answer))


@router.post("/previews")
async def previews(caller: OnlyPlanner, request: Request) -> Response:
    data = await read_json(request, LARGEST_MESSAGE)

    def answer() -> dict[str, Any]:
        command = _in_local_time(caller, data)
        with caller.resources.heavy_requests, caller.connection.view() as view:
            found = preview(view, command)
        if found.before is None or found.after is None:
            return {"refusal": describe_event(found.answer)}
        money = Money(view.state.has_revenue)
        return {
            "outcome": describe_event(found.answer),
            "factories": found.factories,
            "late": {"before": found.before.late, "after": found.after.late},
            "money": {"name": money.name, "before": money(found.before.profit), "after": money(found.after.profit)},
            "gain": found.after.profit - found.before.profit,
        }

    return as_json(await run_in_threadpool(answer))


@router.post("/quotes")
async def quotes(caller: Office, request: Request) -> Response:
    found = await quotes_for(caller, request)
    return as_json([dict(it, verdict=None if it.on_time is None else verdict_sentence(it, it.learnt)) for it in found])


@router.post("/files")
async def files(caller: OnlyPlanner, request: Request) -> Response:
    with caller.resources.heavy_requests:
        upload = as_model(Upload, await read_json(request, LARGEST_UPLOAD))
        return as_json(await run_in_threadpool(take_upload, caller.connection, upload))


@router.post("/example")
def example(caller: OnlyPlanner) -> Response:
    connection = caller.connection
    with connection.view() as view:
        if view.state.arrivals:
            raise HttpError(409, "The example is only for a system that has never had an order.")
        orders = example_for(view)
    return as_json({"count": len(connection.submit(orders, wait=True))})


def _in_local_time(caller: Caller, data: Any) -> Command:
    """Parse a command from a page. A time with no offset is in the factory's zone, in which the pages show times."""
    if not isinstance(data, dict) or data.keys().isdisjoint(("at", "from", "until")):
        return as_command(data)
    with caller.connection.view() as view:
        holders = (ticket.factory for ticket in view.reader.tickets([str(data.get("id"))]))
        name = str(data.get("factory") or next(holders, None))
        zone = view.clocks.site(name).own.zone if name in view.state.factories else view.clocks.company.zone
    local = dict(data)
    for field in data.keys() & {"at", "from", "until"}:
        with suppress(ValueError, TypeError):
            moment = dt.datetime.fromisoformat(data[field])
            local[field] = moment if moment.tzinfo else moment.replace(tzinfo=zone)
    return as_command(local)
