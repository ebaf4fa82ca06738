"""Labels, and the fields that are also returned among them.

Any unknown key of an order or a step is a label. So a field that a later release adds, such as `late_cost`, has a name
that producers may already use for a label. Such a field holds the only copy of its value, and `labels` returns that
value as it was given. Where the label of that name is something else, it is kept under the key `$labels`, which
planning never reads.
"""

import datetime as dt
from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import (
    ConfigDict,
    Field,
    JsonValue,
    TypeAdapter,
    ValidationError,
    WrapSerializer,
    WrapValidator,
    model_validator,
)
from pydantic.json_schema import SkipJsonSchema

from shopfleet_shared.domain.fields import Amount, Date, Name, Wait
from shopfleet_shared.domain.operators import NO_REQUIREMENTS, Requirements
from shopfleet_shared.domain.timed import Timed

NUMBER_FIELDS: dict[str, TypeAdapter[float]] = {"late_cost": TypeAdapter(Amount), "wait_hours": TypeAdapter(Wait)}
"""The numbers that are both a field and a label, of an order or of a step."""
REQUIREMENT_FIELDS: dict[str, TypeAdapter[Any]] = {
    "skill": TypeAdapter(Name),
    "tool": TypeAdapter(Name),
    "attended_hours": TypeAdapter(Wait),
}
"""The fields, of an order or of a step, that say which people and tools it needs. They are labels too."""
LABELS = "$labels"
NO_LABEL = "$none"
"""Under `$labels`, this value says that the field of that name is not among the labels."""
TERMS = "$terms"
"""Format 2 kept the values of such fields under this key."""
SHARE_LEFT = "$left"
FINISHED_STEPS = "$finished"
"""Under these two keys, an order that was read from an export says how far it has come."""
SETUP_HOURS = "$setup"
"""Under this key, an order that was read from a file says how many of its hours came from a set-up column."""
_ANY: TypeAdapter[Any] = TypeAdapter(Any)


class _GivenNumber(float):
    given: JsonValue


class GivenList(tuple[Any, ...]):
    given: JsonValue


def _remember_given(value: object, validate: Callable[[object], Any]) -> object:
    number = validate(value)
    if isinstance(value, int | str):
        number = _GivenNumber(number)
        number.given = value
    return number


DUMP_GIVEN = WrapSerializer(lambda value, dump: value.given if hasattr(value, "given") else dump(value))
Number = TypeVar("Number")
NumberLabel = Annotated[Number | None, WrapValidator(_remember_given), DUMP_GIVEN]
"""A field of this type that was given as "50" is the number 50.0, and is dumped as it was given."""


class _GivenText(str):
    given: JsonValue


def _remember_text(value: Any, validate: Callable[[object], str]) -> str:
    text = validate(value)
    if text != value:
        text = _GivenText(text)
        text.given = value
    return text


NameLabel = Annotated[Annotated[Name, WrapValidator(_remember_text)] | None, DUMP_GIVEN]
"""A field of this type that was given as 7 or as " 7" is the name "7", and is dumped as it was given."""


class _GivenDate(dt.date):
    given: JsonValue

    def __reduce_ex__(self, _: object) -> tuple[Any, ...]:
        return _GivenDate, (self.year, self.month, self.day), vars(self)


def _remember_date(value: object, validate: Callable[[object], dt.date]) -> dt.date:
    day = validate(value)
    date = _GivenDate(day.year, day.month, day.day)
    date.given = value if isinstance(value, str) else day.isoformat()
    return date


DateLabel = Annotated[Annotated[Date, WrapValidator(_remember_date)] | None, DUMP_GIVEN]
"""A field of this type is a date, and is dumped as the text that was given."""


def as_json(value: object) -> Any:
    return _ANY.dump_python(value, mode="json", exclude_defaults=True)


def is_none(value: object) -> bool:
    return value is None


class Labelled(Timed):
    """An order or a step, which keeps every unknown key as a label."""

    model_config = ConfigDict(frozen=True, extra="allow", serialize_by_alias=True)
    __pydantic_extra__: dict[str, JsonValue] = Field(init=False)

    LABEL_FIELDS: ClassVar[Mapping[str, TypeAdapter[Any]]]
    """The fields that are also labels, each with the type that a value must have to count as that field."""

    separate_labels: SkipJsonSchema[dict[str, JsonValue] | None] = Field(None, alias=LABELS, exclude_if=is_none)
    share_left: SkipJsonSchema[float | None] = Field(
        None, alias=SHARE_LEFT, exclude_if=is_none, ge=1e-6, le=1e6, allow_inf_nan=False
    )
    """This is set if the hours are those that remain, and is their share of the whole work, or 1 if that is unknown."""
    skill: NameLabel = Field(None, exclude_if=is_none, description="Who may do it. The default is its machine's name.")
    tool: NameLabel = Field(None, exclude_if=is_none, description="A tool or fixture that it holds throughout.")
    attended_hours: NumberLabel[Wait] = Field(
        None, exclude_if=is_none, description="The hours at its start that need an operator. The default is all."
    )
    setup_part: SkipJsonSchema[Wait | None] = Field(None, alias=SETUP_HOURS, exclude_if=is_none)

    def requirements(self, default: Requirements = NO_REQUIREMENTS) -> Requirements:
        """Return what this says about people and tools. `default` is what a step's order says."""
        if self.skill is None and self.tool is None and self.attended_hours is None and self.setup_part is None:
            return default
        return Requirements(
            skill=str(self.skill) if self.skill else default.skill,
            tool=str(self.tool) if self.tool else default.tool,
            attended_hours=default.attended_hours if self.attended_hours is None else float(self.attended_hours),
            setup_hours=self.setup_part or 0.0,
        )

    def open_requirements(self, default: Requirements = NO_REQUIREMENTS) -> Requirements:
        """Return the `requirements` of the work that remains, if the hours are only a share of the whole."""
        whole = self.requirements(default)
        if self.share_left is None or self.share_left >= 1:
            return whole
        return whole.after(round(self.expected_hours * (1 / self.share_left - 1), 6))

    @property
    def requirement_fields(self) -> dict[str, Any]:
        """The fields about people and tools that are set, under the keys by which they are given."""
        fields = {name: getattr(self, name) for name in REQUIREMENT_FIELDS} | {SETUP_HOURS: self.setup_part}
        return {name: value for name, value in fields.items() if value is not None}

    @property
    def labels(self) -> dict[str, JsonValue]:
        values = self.__dict__
        given = {name: getattr(it, "given", it) for name in self.LABEL_FIELDS if (it := values[name]) is not None}
        if not (given or self.separate_labels):
            return dict(self.__pydantic_extra__)
        given.update(self.separate_labels or ())
        return self.__pydantic_extra__ | {name: value for name, value in given.items() if value != NO_LABEL}

    @classmethod
    def field_value(cls, name: str, value: object) -> Any:
        """Return what a value means as one of the `LABEL_FIELDS`, or None if it does not fit."""
        try:
            return cls.LABEL_FIELDS[name].validate_python(value)
        except ValidationError:
            return None

    @classmethod
    def joined(cls, labels: Mapping[str, Any], fields: Mapping[str, Any]) -> dict[str, Any]:
        """Return one input from labels and fields that may share names. No label is taken for a field."""
        data = {**labels, **fields}
        for name in cls.LABEL_FIELDS:
            meaning = cls.field_value(name, labels[name]) if name in labels else None
            if meaning is not None and meaning == cls.field_value(name, fields.get(name)):
                data[name] = labels[name]
            elif name in labels or fields.get(name) is not None:
                data[name] = fields.get(name)
                data[LABELS] = {**data.get(LABELS, {}), name: labels.get(name, NO_LABEL)}
            else:
                data.pop(name, None)
        return data

    @classmethod
    def from_older_format(cls, stored: Mapping[str, Any]) -> dict[str, Any]:
        """Translate what format 1 or 2 stored. Its labels stay labels, and its `$terms` become fields."""
        labels = {name: value for name, value in stored.items() if name != TERMS}
        return cls.joined(labels, {name: it for name, it in stored.get(TERMS, {}).items() if it is not None})

    @model_validator(mode="before")
    @classmethod
    def _tell_fields_from_labels(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        if not isinstance(data.get(TERMS) or {}, dict) or not isinstance(data.get(LABELS, {}), dict):
            raise ValueError(f"{TERMS} and {LABELS} are reserved keys. Give that label another name.")
        if TERMS in data:
            # In a dump of format 2, a visible number counts before the hidden one. Text is a cell as a file had it.
            terms = dict(data[TERMS] or {})
            for name in cls.LABEL_FIELDS:
                if name not in terms:
                    terms[name] = data[name] if name in data and cls._fits(name, data) else None
                elif terms[name] and isinstance(data.get(name), int | float | list):
                    terms[name] = data[name]
            data = cls.from_older_format({**data, TERMS: terms})
        return cls._with_fields_checked(data)

    @classmethod
    def _with_fields_checked(cls, data: dict[str, Any]) -> dict[str, Any]:
        """A value that does not fit its field becomes a mere label, unless that name already has a label of its own."""
        for name in cls.LABEL_FIELDS:
            if name in data and name not in data.get(LABELS, ()) and not cls._fits(name, data):
                data = {**data, name: None, LABELS: {**data.get(LABELS, {}), name: data[name]}}
        return data

    @classmethod
    def _fits(cls, name: str, data: Mapping[str, Any]) -> bool:
        return cls.field_value(name, data[name]) is not None
