"""Reads JSON and JSON Lines into a table."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

from shopfleet.reading.cells.headers import recognise
from shopfleet.reading.diagnostics import Place
from shopfleet.reading.table import MAX_ROWS, Table, check_size
from shopfleet_shared.errors import InputError, brief
from shopfleet_shared.messages.payloads import DEEPEST
from shopfleet_shared.words import listed

MAX_CONTAINERS = 8 * MAX_ROWS
"""JSON objects and lists are limited in number, because each takes far more memory than its two bytes of text."""

_LINE = re.compile(r"([\r\n]*+)([^\r\n]*+)")
_OPENING = re.compile(r'\s*(\{\s*["}\']|\[\s*([\[{\]]|$))')


def is_json(text: str, name: str) -> bool:
    return bool(_OPENING.match(text)) or name.lower().endswith((".json", ".jsonl", ".ndjson"))


def read_records(text: str, name: str) -> Table:
    """Read a list of orders, an object that holds such a list, or a file with an order on each line."""
    if text.count("{") + text.count("[") > MAX_CONTAINERS:
        too_many = f"more than {MAX_CONTAINERS:,} objects and lists"
        raise InputError(f"{name} has {too_many}, which is the limit. Split the file.")
    lines = _filled_lines(text)
    top = list(islice(lines, 2))
    if not top:
        return Table(Place(name))
    number, first = top[0]
    is_whole = first.rstrip().endswith("}") or name.lower().endswith(("l", "ndjson"))
    if len(top) > 1 and first.lstrip().startswith("{") and is_whole:
        return _table(name, "line", _each_line([*top, *islice(lines, MAX_ROWS)], name))
    document = _parse(text, name, 1)
    if isinstance(document, dict):
        document = _orders_in(document, name)
    if not isinstance(document, list):
        return _table(name, "line", {number: document})
    check_size(name, len(document), 0)
    return _table(name, "item", dict(enumerate(document, 1)))


def _orders_in(document: dict[str, Any], name: str) -> Any:
    """Return the list of orders in a JSON object, or the object itself if it is a single order."""
    if isinstance(document.get("orders"), list):
        return document["orders"]
    fields = {recognise(key).field for key in document}
    lists = [key for key, value in document.items() if isinstance(value, list)]
    if not lists or not fields.isdisjoint(("id", "operations")):
        return document
    named = [key for key in lists if re.search("(orders|jobs)$", key.casefold())] or lists
    if len(named) > 1:
        keys = listed([brief(key) for key in named[:5]])
        raise InputError(f'{name} has the lists {keys}. Call the right one "orders".')
    return document[named[0]]


def _unwrapped(item: dict[str, Any]) -> dict[str, Any]:
    """Lift the fields out of an item's "data" object, where a document store may keep them."""
    inner = item.get("data")
    if isinstance(inner, dict) and all(recognise(key).field is None for key in item):
        return {**{key: value for key, value in item.items() if key != "data"}, **inner}
    return item


def _filled_lines(text: str) -> Iterator[tuple[int, str]]:
    number = 1
    for match in _LINE.finditer(text):
        gap, line = match.groups()
        number += gap.count("\n") + gap.count("\r") - gap.count("\r\n")
        if line.strip():
            yield number, line


def _each_line(lines: list[tuple[int, str]], name: str) -> dict[int, Any]:
    check_size(name, len(lines), 0)
    items = {}
    faults: list[str] = []
    for number, line in lines:
        try:
            items[number] = _parse(line, name, number)
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults)
    return items


def _table(name: str, unit: str, items: dict[int, Any]) -> Table:
    if unmatched := [number for number, item in items.items() if not isinstance(item, dict)]:
        raise InputError(*(f"{name}, {unit} {number}: an order must be a JSON object." for number in unmatched))
    items = {number: _unwrapped(item) for number, item in items.items()}
    keys = dict.fromkeys(key for item in items.values() for key in item)
    check_size(name, len(items), len(keys))
    columns = {key: ["" if (value := it.get(key)) is None else value for it in items.values()] for key in keys}
    table = Table(Place(name, row_name=unit), columns, list(items), typed=True)
    for cells in columns.values():
        for index, cell in enumerate(cells):
            if isinstance(cell, list | dict) and _is_deeper(cell, DEEPEST - 1):
                raise InputError(f"{table.place(index)}: it is nested more than {DEEPEST} levels deep.")
    return table


def _is_deeper(value: list[Any] | dict[str, Any], levels: int) -> bool:
    parts = value.values() if isinstance(value, dict) else value
    return not levels or any(_is_deeper(part, levels - 1) for part in parts if isinstance(part, list | dict))


def _parse(text: str, name: str, line: int) -> Any:
    try:
        return _DECODER.decode(text)
    except json.JSONDecodeError as error:
        place = f"line {line + error.lineno - 1}, column {error.colno}"
        raise InputError(f"{name}, {place}: this is not JSON. {error.msg}.") from None
    except RecursionError:
        raise InputError(f"{name}, line {line}: the JSON is nested too deeply.") from None
    except ValueError as error:
        raise InputError(f"{name}, from line {line}: {error}") from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        key, _ = Counter(key for key, _ in pairs).most_common(1)[0]
        raise ValueError(f"the key {brief(key)} stands twice in the object with id {brief(found.get('id'))}.")
    return found


_DECODER = json.JSONDecoder(object_pairs_hook=_object)
