"""The OpenAPI document. The routes parse their bodies themselves, so the bodies' schemas are added here."""

import json
from functools import cache
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi

from shopfleet.render.schemas import schema_of

_ORDER = {"$ref": "#/components/schemas/order"}


def _body(schema: dict[str, Any]) -> dict[str, Any]:
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}


ORDERS_BODY = _body({"anyOf": [_ORDER, {"type": "array", "items": _ORDER}]})
COMMAND_BODY = _body({"$ref": "#/components/schemas/command"})


def describe(app: FastAPI) -> None:
    @cache
    def document() -> dict[str, Any]:
        found = get_openapi(title="shopfleet", version=version("shopfleet"), routes=app.routes)
        for subject in ("order", "command"):
            text = json.dumps(schema_of(subject)).replace("#/$defs/", f"#/components/schemas/{subject}.")
            schema = json.loads(text)
            parts = {f"{subject}.{name}": part for name, part in schema.pop("$defs").items()}
            del schema["$schema"]
            found["components"]["schemas"] |= {subject: schema, **parts}
        return found

    app.add_api_route("/openapi.json", document, include_in_schema=False)
