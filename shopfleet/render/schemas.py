"""The JSON Schemas of the messages. docs/schemas holds copies, which a test compares with these."""

from typing import Any, Literal

from shopfleet_shared.domain.fields import FORMAT_VERSION
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.timed import BOUNDS
from shopfleet_shared.messages.commands import COMMAND
from shopfleet_shared.messages.events import EVENT

Subject = Literal["order", "command", "event"]

_DURATION = [{"required": ["min_hours", "max_hours"]}, {"required": ["hours"]}]


def schema_of(subject: Subject) -> dict[str, Any]:
    if subject == "event":
        schema = EVENT.json_schema(mode="serialization")
    elif subject == "command":
        schema = COMMAND.json_schema()
        commands = {option["$ref"].rpartition("/")[2] for option in schema["oneOf"]}
        schema["$defs"] = {name: part for name, part in schema["$defs"].items() if name in commands}
        for command in schema["$defs"].values():
            command["required"] = sorted({"type", *command.get("required", ())})
        order = schema["$defs"]["Update"]["properties"]["order"]
        del order["$ref"]
        order.update(type="object", description=f"{order['description']} Its schema is that of an order.")
    else:
        schema = Order.model_json_schema()
        operation = schema["$defs"].pop("RouteStep") | {"title": "Operation", "anyOf": _DURATION}
        schema["$defs"]["Operation"] = operation
        schema["properties"]["operations"]["items"] = {"$ref": "#/$defs/Operation"}
        schema["description"], _, _ = schema["description"].partition("\n")
        schema["anyOf"] = [*_DURATION, {"required": ["operations"]}]
        schema["description"] += " A system that learns durations also takes one with no hours."
        _add_label_fields(schema, operation)
        for timed in (schema, operation):
            for name in BOUNDS:
                del timed["properties"][name]["default"]  # 0 only stands for "not given"
    title = f"shopfleet {subject}, format version {FORMAT_VERSION}"
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema, "title": title}


def _add_label_fields(order: dict[str, Any], operation: dict[str, Any]) -> None:
    """Describe the fields that may also be labels. A value of another type is a mere label, so no type is forbidden."""
    order["properties"]["late_cost"] = {"description": "A number: what each calendar day late costs, pro rata."}
    operation["properties"]["wait_hours"] = {"description": "A number: the clock hours that must pass after it."}
    operation["properties"]["alternatives"] = {"description": "In place of machine and hours: a list of those."}
    operation["anyOf"] = [{"allOf": [{"required": ["machine"]}, one]} for one in _DURATION]
    operation["anyOf"].append({"required": ["alternatives"]})
    del operation["required"]
