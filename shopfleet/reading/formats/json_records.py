"""Reads JSON and JSON Lines into a table."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from shopfleet.reading.book import Book
from shopfleet.reading.cells.headers import recognise, score
from shopfleet.reading.diagnostics import Diagnostic, Place, ReadError, Remedy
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


def read_records(text: str, name: str, lists: Sequence[str | None], book: Book) -> list[Table]:
    """Read a list of orders, an object that holds such a list, or a file with an order on each line.

    A table is returned for each of `lists`, which are keys of that object. None stands for the list of orders.
    """
    if text.count("{") + text.count("[") > MAX_CONTAINERS:
        too_many = f"more than {MAX_CONTAINERS:,} objects and lists"
        raise InputError(f"{name} has {too_many}, which is the limit. Split the file.")
    lines = _filled_lines(text)
    top = list(islice(lines, 2))
    if not top:
        return [Table(Place(name))]
    number, first = top[0]
    is_json_lines = first.rstrip().endswith("}") or name.lower().endswith((".jsonl", ".ndjson"))
    if len(top) > 1 and first.lstrip().startswith("{") and is_json_lines:
        return [_table(Place(name, row_name="line"), _each_line([*top, *islice(lines, MAX_ROWS)], name))]
    document = _parse(text, name, 1)
    if isinstance(document, list):
        return [_table_of_list(document, name)]
    if not isinstance(document, dict) or not (key := lists[0] or _key_of_orders(document, lists[1:], name, book)):
        return [_table(Place(name, row_name="line"), {number: document})]
    keys = [key, *filter(None, lists[1:])]
    if missing := [key for key in keys if not isinstance(document.get(key), list)]:
        raise InputError(f"{name} has no list {brief(missing[0])}.")
    return [_table_of_list(document[key], f"{name}, list {brief(key)}" if len(keys) > 1 else name) for key in keys]


def _table_of_list(items: list[Any], name: str) -> Table:
    check_size(name, len(items), 0)
    return _table(Place(name, row_name="item"), dict(enumerate(items, 1)))


def _key_of_orders(document: dict[str, Any], taken: Sequence[str | None], name: str, book: Book) -> str | None:
    """Return the key of the list of orders in a JSON object, or None if the object is itself a single order."""
    lists = {key: value for key, value in document.items() if isinstance(value, list) and key not in taken}
    if "orders" in lists:
        return "orders"
    fields = {recognise(key).field for key in document if key not in taken}
    if not lists or not fields.isdisjoint(("id", "operations")):
        return None
    named = [key for key in lists if re.search("(orders|jobs)$", key.casefold())] or list(lists)
    if len(named) == 1:
        return named[0]
    firsts = {key: _unwrapped(item) for key in named for item in lists[key][:1] if isinstance(item, dict)}
    timed = [key for key, item in firsts.items() if "operations" in item or score(list(item), {}).is_complete]
    text = f"{name} has the lists {listed([brief(key) for key in named[:5]])}."
    remedies = [Remedy(f"If the orders are in {brief(key)}", sheet=key) for key in (timed or named)[:5]]
    if len(timed) != 1:
        raise ReadError(Diagnostic("ambiguous_list", Place(name), text, *remedies))
    book.warn("assumed_list", Place(name), f"{text} Only the one with ids and durations is read.", *remedies)
    return timed[0]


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


def _table(source: Place, items: dict[int, Any]) -> Table:
    if unmatched := [number for number, item in items.items() if not isinstance(item, dict)]:
        raise InputError(*(f"{source._replace(row=number)}: an order must be a JSON object." for number in unmatched))
    items = {number: _unwrapped(item) for number, item in items.items()}
    keys = dict.fromkeys(key for item in items.values() for key in item)
    check_size(source.file, len(items), len(keys))
    columns = {key: ["" if (value := it.get(key)) is None else value for it in items.values()] for key in keys}
    table = Table(source, columns, list(items), typed=True)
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
