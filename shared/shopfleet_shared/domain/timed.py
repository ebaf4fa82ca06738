"""A duration as it is given: exact, or between bounds."""

from collections.abc import Iterable
from decimal import Decimal
from operator import not_
from typing import Any

from pydantic import BaseModel, Field, model_validator
from pydantic.json_schema import SkipJsonSchema

from shopfleet_shared.domain.durations import Duration
from shopfleet_shared.domain.fields import Hours

BOUNDS = ("min_hours", "expected_hours", "max_hours")
DURATIONS = ("hours", *BOUNDS, "actual_hours")
UNTIMED = "$untimed"
MISSING = "the duration is missing. Give min_hours and max_hours, or hours."


class Timed(BaseModel):
    """Something with a duration. Validation fills in the bounds and the expected hours, unless it is untimed."""

    hours: Hours | None = Field(None, exclude=True, description="The duration, when it is known exactly.")
    min_hours: Hours = Field(0.0, description="The least that it can take.")
    max_hours: Hours = Field(0.0, description="The most that it should take.")
    expected_hours: Hours = Field(0.0, description="Inside the bounds. The default is their mid-point.")
    actual_hours: Hours | None = Field(None, description="What it really took, for a replay. Planning never sees it.")
    may_be_untimed: SkipJsonSchema[bool] = Field(False, alias=UNTIMED, exclude_if=not_)
    """If this is true, the hours may be missing, because the caller has a history to learn them from."""

    @property
    def duration(self) -> Duration:
        return Duration(self.min_hours, self.expected_hours, self.max_hours)

    @model_validator(mode="before")
    @classmethod
    def _null_is_absent(cls, data: Any) -> Any:
        if isinstance(data, dict) and any(value is None for value in data.values()):
            return {key: value for key, value in data.items() if value is not None or key not in cls.model_fields}
        return data

    def _complete_duration(self) -> None:
        low = self.min_hours
        high = self.max_hours
        expected = self.expected_hours
        if self.hours is not None:
            if (low or high) and not low == high == self.hours:
                raise ValueError("hours is given beside min_hours or max_hours. Give one or the other.")
            low = high = self.hours
        if self.may_be_untimed and not (low or high or expected):
            return
        if not low and not high:
            raise ValueError(MISSING)
        if not low or not high:
            raise ValueError(f"{'max_hours' if low else 'min_hours'} is missing. Give both bounds, or hours alone.")
        if low > high:
            raise ValueError(f"min_hours {low:.10g} is above max_hours {high:.10g}. Swap or correct them.")
        if expected and not low <= expected <= high:
            raise ValueError(f"expected_hours {expected:.10g} is outside the bounds {low:.10g} to {high:.10g}.")
        expected = expected or decimal_sum((low, high)) / 2
        self.__dict__.update(hours=None, min_hours=low, max_hours=high, expected_hours=expected)


def with_hours_optional(given: dict[str, Any]) -> dict[str, Any]:
    """Return an order's fields, with every part that lacks hours marked as untimed.

    Malformed input is left as it is, for validation to report.
    """
    if not isinstance(given, dict) or given.get("max_hours") is not None:
        return given
    for name in ("operations", "alternatives"):
        if isinstance(parts := given.get(name), list | tuple) and parts:
            return {**given, name: [with_hours_optional(part) for part in parts]}
    is_timed = any(given.get(name) is not None for name in ("hours", *BOUNDS))
    return given if is_timed else {**given, UNTIMED: True}


def decimal_sum(values: Iterable[float]) -> float:
    """Return the decimal sum of the numbers as they were typed, so that 0.1 + 0.2 equals 0.3."""
    return float(sum(Decimal(repr(value)) for value in values))
