"""Digests of an order's content. They tell a repeat from a change, even after the order itself has been dropped."""

import hashlib
import json
from collections.abc import Iterator
from typing import Any

from shopfleet_shared.domain.labels import FINISHED_STEPS, LABELS, SETUP_HOURS, SHARE_LEFT, TERMS, as_json
from shopfleet_shared.domain.orders import Order

MARK = "2:"
"""A fingerprint without this prefix was made in format 1."""
TERMS_OF_FORMAT_2 = ("late_cost", "wait_hours", "alternatives")
_SORTED = json.JSONEncoder(sort_keys=True)


def fingerprint(order: Order) -> str:
    return MARK + _digest(_content(order))


def fingerprints(order: Order) -> Iterator[str]:
    """Yield each fingerprint that this or an earlier release could have given the order."""
    yield fingerprint(order)
    yield MARK + _digest(_content(order, zeros=True))
    yield _digest(_as_in_format_1(order))


def is_same(order: Order, known: str) -> bool:
    return known in fingerprints(order)


def _content(order: Order, zeros: bool = False) -> dict[str, Any]:
    """Return an order's content in the layout of format 2, because stored fingerprints are kept for ever.

    Format 2 stored the fields that are also labels under `$terms`. It stored a zero there only for an order from a
    file. A later field counts as the label that it was then, and what a file says of finished work and of set-up
    hours does not count.
    """
    content = order.model_dump(mode="json", exclude_defaults=True)
    content.pop(FINISHED_STEPS, None)
    for part, dumped in zip((order, *order.operations), (content, *content.get("operations", ())), strict=True):
        dumped.pop(SHARE_LEFT, None)
        dumped.pop(SETUP_HOURS, None)
        fields = {name: getattr(part, name) for name in part.LABEL_FIELDS if dumped.pop(name, None) is not None}
        if dumped.pop(LABELS, None) or fields:
            dumped.update(part.labels)
            if terms := {name: it for name, it in fields.items() if name in TERMS_OF_FORMAT_2 and (it or zeros)}:
                dumped[TERMS] = as_json(terms)
    return content


def _as_in_format_1(order: Order) -> dict[str, Any]:
    """Return an order's content as in format 1, which had no times of day and no fields that are also labels."""
    content = _content(order)
    for part in (content, *content.get("operations", ())):
        part.pop(TERMS, None)
    for field in content.keys() & {"release", "due"}:
        content[field], _, _ = content[field].partition("T")
    return content


def _digest(content: dict[str, Any]) -> str:
    return hashlib.blake2b(_SORTED.encode(content).encode(), digest_size=12).hexdigest()
