"""Requests' bodies are read and validated here, once the caller is known, and responses' bodies are written."""

import asyncio
from collections.abc import Mapping
from typing import Any, TypeVar

from fastapi import Request, Response
from pydantic import BaseModel, ValidationError
from pydantic_core import from_json, to_json
from starlette.requests import ClientDisconnect

from shopfleet.remote.connection import Connection
from shopfleet.remote.routings import check_products, has_routings
from shopfleet.web.errors import Fault, HttpError, faults_of
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routings import with_routing_allowed
from shopfleet_shared.domain.timed import with_hours_optional
from shopfleet_shared.messages import payloads
from shopfleet_shared.messages.commands import COMMAND, Command

LARGEST_BATCH = 10 * 2**20
MOST_ORDERS = 10_000
BODY_TIMEOUT_SECONDS = 60

Body = TypeVar("Body", bound=BaseModel)


async def read_json(request: Request, most_bytes: int) -> Any:
    too_large = HttpError(413, f"The body may have {most_bytes:,} bytes here. Send less at a time.")
    if int(request.headers.get("content-length", 0)) > most_bytes:
        raise too_large
    body = bytearray()
    try:
        async with asyncio.timeout(BODY_TIMEOUT_SECONDS):
            async for chunk in request.stream():
                body += chunk
                if len(body) > most_bytes:
                    raise too_large
    except (TimeoutError, ClientDisconnect):
        raise HttpError(408, f"The body did not arrive within {BODY_TIMEOUT_SECONDS} s.") from None
    try:
        return from_json(body.removeprefix(b"\xef\xbb\xbf"), allow_inf_nan=False)
    except ValueError as error:
        raise HttpError(400, f"The body is not JSON: {error}.") from None


def as_model(kind: type[Body], data: Any) -> Body:
    try:
        return kind.model_validate(data)
    except ValidationError as error:
        raise HttpError.invalid(faults_of(error)) from None


def as_orders(data: Any, connection: Connection, hours_may_stay: bool = False) -> list[Order]:
    """Validate one order or a list of orders, and report all faults together. In a sync, known orders need no hours."""
    items = {f"[{at}]": item for at, item in enumerate(data)} if isinstance(data, list) else {"": data}
    if len(items) > MOST_ORDERS:
        raise HttpError(413, f"A request may have {MOST_ORDERS:,} orders. Send them in several.")
    has_history = hours_may_stay or connection.reading().has_history
    may_use_routings = has_routings(connection)
    orders: dict[str, Order] = {}
    places: dict[str, str] = {}
    faults = []
    for place, item in items.items():
        try:
            fields = with_routing_allowed(item) if may_use_routings else item
            order = Order.model_validate(with_hours_optional(fields) if has_history else fields)
            payloads.check(order.model_dump_json(exclude_defaults=True).encode())
        except ValidationError as error:
            faults += faults_of(error, place)
        except ValueError as error:
            faults.append(Fault(field=place, cause=str(error)))
        else:
            places.setdefault(order.id, place)
            if orders.setdefault(order.id, order) is not order:
                faults.append(Fault(field=f"{place}.id", cause=f"The id {order.id} is repeated. Give each its own."))
    for unrouted in check_products(connection, list(orders.values()), has_history)[0]:
        faults.append(Fault(field=f"{places[unrouted.id]}.{unrouted.field}".lstrip("."), cause=str(unrouted)))
    if faults:
        raise HttpError.invalid(faults)
    return list(orders.values())


def as_command(data: Any) -> Command:
    if isinstance(data, dict) and data.get("order"):
        data = {**data, "order": with_hours_optional(data["order"])}
    try:
        return COMMAND.validate_python(data)
    except ValidationError as error:
        faults = faults_of(error, skipped=1)
        raise HttpError.invalid([it if it.field else Fault(field="type", cause=it.cause) for it in faults]) from None


def as_json(document: Any, headers: Mapping[str, str] | None = None) -> Response:
    return Response(to_json(document, inf_nan_mode="null"), headers=headers, media_type="application/json")
