"""The limits on a message from outside. Messages are JSON, and nothing else is ever decoded."""

from typing import Any

from pydantic_core import from_json

LARGEST_MESSAGE = 64 * 1024
DEEPEST = 16


def decode(payload: bytes) -> dict[str, Any]:
    """Return the JSON object in a message, or raise a ValueError that says what is wrong with it."""
    try:
        data = from_json(payload.removeprefix(b"\xef\xbb\xbf"))
    except ValueError as error:
        too_deep = "recursion" in str(error)
        raise ValueError(_TOO_DEEP if too_deep else f"The message is not JSON: {error}.") from None
    if not isinstance(data, dict):
        raise ValueError("The message must be one JSON object.")
    if payload.count(b"{") + payload.count(b"[") > DEEPEST and _depth(data) > DEEPEST:
        raise ValueError(_TOO_DEEP)
    return data


def check(payload: bytes) -> None:
    """Raise the ValueError with which the coordinator would reject a message for its size or shape."""
    if len(payload) > LARGEST_MESSAGE - 16:  # the version field counts too
        raise ValueError(f"The order has {len(payload):,} bytes as JSON. The limit is 64 KiB: shorten its labels.")
    decode(payload)


_TOO_DEEP = f"The message is nested more than {DEEPEST} levels deep."


def _depth(value: object) -> int:
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else None
    return 0 if inner is None else 1 + max(map(_depth, inner), default=0)
