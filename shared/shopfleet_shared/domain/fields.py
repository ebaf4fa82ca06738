"""The kinds of value that orders, commands and settings are made of, with their limits."""

import datetime as dt
from contextlib import suppress
from typing import Annotated

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    StringConstraints,
    WithJsonSchema,
)

FORMAT_VERSION = 3
"""The version of all stored data and messages. Raise it, with a migration, when an old reader would go wrong."""

TOLERANCE = 1e-6
"""Working hours closer than this (4 ms) are one moment, so that sums of decimals meet closing time exactly."""
SAME_MOMENT = TOLERANCE * 3600
"""This is `TOLERANCE` in seconds."""

MOST_HOURS = 100_000
MOST_WEIGHT = 1e12
MOST_AMOUNT = 1e15
LONGEST_NAME = 200


def _number(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("is not a number.")
    return value


def _measurable(value: float) -> float:
    if value < TOLERANCE:
        raise ValueError("is too small to plan with. The least is 0.000001.")
    return value


def _text(value: object) -> object:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


def _wall_time(value: object) -> dt.date:
    """Parse a date, or a date and a time, and keep the form in which it is written."""
    written = value
    if isinstance(value, str):
        with suppress(ValueError):
            written = dt.datetime.fromisoformat(value)
            written = dt.date.fromisoformat(value)
    if not isinstance(written, dt.date):
        raise ValueError("is not a date. Write it as YYYY-MM-DD.")
    if not 1970 <= written.year <= 2200:
        raise ValueError("is not between the years 1970 and 2200.")
    return written


def _moment(value: object) -> dt.date:
    """Parse a moment. Midnight with no offset becomes a bare date, because spreadsheets store dates that way."""
    moment = _wall_time(value)
    if not isinstance(moment, dt.datetime):
        return moment
    if (offset := moment.utcoffset()) is not None:
        return dt.datetime.combine(moment.date(), moment.time(), dt.timezone(offset))
    return moment.date() if moment.time() == dt.time() else dt.datetime.combine(moment.date(), moment.time())


def _date(value: object) -> dt.date:
    moment = _moment(value)
    if not isinstance(moment, dt.datetime):
        return moment
    if moment.time() != dt.time():
        raise ValueError("is a time, and only a date fits here. For part of a day, use [calendar.exceptions].")
    return moment.date()


def _factory_name(name: str) -> str:
    if "|" in name or "," in name or not name.isprintable():
        raise ValueError("is not a factory name: it may hold no comma, | or control character.")
    return name


Hours = Annotated[
    float, Field(gt=0, le=MOST_HOURS, allow_inf_nan=False), BeforeValidator(_number), AfterValidator(_measurable)
]
Weight = Annotated[
    float, Field(gt=0, le=MOST_WEIGHT, allow_inf_nan=False), BeforeValidator(_number), AfterValidator(_measurable)
]
Amount = Annotated[float, Field(ge=0, le=MOST_AMOUNT, allow_inf_nan=False), BeforeValidator(_number)]
Wait = Annotated[float, Field(ge=0, le=MOST_HOURS, allow_inf_nan=False), BeforeValidator(_number)]
Speed = Annotated[float, Field(ge=0.01, le=100, allow_inf_nan=False), BeforeValidator(_number)]
Step = Annotated[int, Field(ge=0, le=1_000_000_000), BeforeValidator(_number)]
Name = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=LONGEST_NAME), BeforeValidator(_text)
]
FactoryName = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=64),
    BeforeValidator(_text),
    AfterValidator(_factory_name),
]
Date = Annotated[dt.date, BeforeValidator(_date)]
WallTime = Annotated[dt.date, PlainValidator(_wall_time)]
Moment = Annotated[
    dt.date,
    PlainValidator(_moment),
    PlainSerializer(lambda moment: moment.isoformat(), when_used="json"),
    WithJsonSchema({"type": "string", "pattern": r"^\d{4}-?\d\d-?\d\d([T ].+)?$"}),
]
"""A `date`, or a `datetime` where a time of day is given."""
