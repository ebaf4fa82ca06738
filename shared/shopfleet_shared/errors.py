"""The two exceptions that shopfleet raises on purpose, and plain sentences for pydantic's validation errors."""

from collections.abc import Sequence
from datetime import date

from pydantic import ValidationError
from pydantic_core import ErrorDetails

MOST_FAULTS = 25


class InputError(ValueError):
    """Bad input or usage. Each fault names a place, a cause and, where there is one, the remedy."""

    def __init__(self, *faults: str) -> None:
        self.faults = faults
        super().__init__("\n".join(first_of(faults, MOST_FAULTS)))


class ServiceError(RuntimeError):
    """A server or a service is unreachable, has stopped, or holds data that this release cannot use."""


def first_of(sentences: Sequence[str], most: int) -> list[str]:
    """Return the first `most` sentences, followed by a count of the rest if there are more."""
    if len(sentences) <= most:
        return list(sentences)
    return [*sentences[:most], f"... and {len(sentences) - most:,} more."]


def brief(value: object) -> str:
    """Return a user's value, quoted and cut short enough for a message."""
    text = str(value) if isinstance(value, date) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def explain(error: ValidationError) -> list[str]:
    return [sentence(fault, field_path(fault["loc"])) for fault in error.errors(include_url=False)]


def sentence(fault: ErrorDetails, field: str) -> str:
    """Return a validation error as a sentence about `field`, which is empty for an error of the whole object."""
    kind = fault["type"]
    limits = fault.get("ctx", {})
    subject = f"{field} {brief(fault['input'])}"
    if kind == "value_error":
        return f"{subject} {limits['error']}" if str(limits["error"]).startswith("is ") else _of(field, limits["error"])
    if kind == "missing":
        return f"{field} is missing."
    if kind == "extra_forbidden":
        return f"{field} is not a known key. Check its spelling."
    if kind in ("float_parsing", "float_type", "finite_number"):
        return f"{subject} is not a finite number."
    if kind in ("greater_than", "greater_than_equal", "less_than_equal"):
        (limit,) = limits.values()
        relation = {"greater_than": "above", "greater_than_equal": "at least", "less_than_equal": "at most"}[kind]
        return f"{subject} must be {relation} {limit:,.10g}."
    message = fault["msg"].removeprefix("Input ")
    return f"{subject} {message}." if field and message.startswith("should") else _of(field, f"{message}.")


def _of(field: str, text: object) -> str:
    return f"{field}: {text}" if field else str(text)


def field_path(location: Sequence[int | str]) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")
