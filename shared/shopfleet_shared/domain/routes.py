"""The steps of a route: as they are given, and as planning sees them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, NamedTuple, Self

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError, WrapValidator, model_validator
from pydantic.json_schema import SkipJsonSchema

from shopfleet_shared.domain.durations import Duration
from shopfleet_shared.domain.fields import LONGEST_NAME, Name, Step, Wait
from shopfleet_shared.domain.labels import (
    DUMP_GIVEN,
    LABELS,
    NO_LABEL,
    NUMBER_FIELDS,
    REQUIREMENT_FIELDS,
    GivenList,
    Labelled,
    NumberLabel,
    as_json,
    is_none,
)
from shopfleet_shared.domain.operators import NO_REQUIREMENTS, Requirements
from shopfleet_shared.domain.timed import DURATIONS, UNTIMED, Timed
from shopfleet_shared.errors import brief, explain

LINE = ""
"""The machine of a plain order: the one production line that every factory has."""

OWN_FIELDS = ("weight", "revenue", "release", "due", "factories")
"""The fields that belong to a routed order as a whole."""
MOST_ALTERNATIVES = 100


class Mode(NamedTuple):
    """One way of making an operation."""

    machine: str
    duration: Duration
    """The hours at a factory of speed 1."""


class Operation(NamedTuple):
    """One piece of work on one machine. A plain order is a route of one operation, which has no step number."""

    step: int | None
    modes: tuple[Mode, ...]
    wait: float = 0.0
    """The hours on the clock that must pass before the next step."""
    family: str = ""
    """The family by which its changeovers are looked up."""
    after: tuple[str, ...] = ()
    """The ids of other orders that must be finished before it starts."""
    requirements: Requirements = NO_REQUIREMENTS

    @property
    def machines(self) -> list[str]:
        return [mode.machine for mode in self.modes]

    @property
    def only(self) -> Mode:
        """The mode of an operation that leaves no choice, such as one that has started."""
        (mode,) = self.modes
        return mode

    def on(self, machine: str) -> "Operation":
        return self._replace(modes=tuple(mode for mode in self.modes if mode.machine == machine))


class Alternative(Timed):
    """A machine that can make an operation, with its hours there."""

    model_config = ConfigDict(frozen=True, extra="forbid", serialize_by_alias=True)

    machine: Name

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self._complete_duration()
        return self


_Alternatives = Annotated[tuple[Alternative, ...] | None, WrapValidator(lambda checked, _: checked), DUMP_GIVEN]
"""They are validated before the step is, because its own hours follow from theirs."""


class RouteStep(Labelled):
    """One operation of a routed order, as it is given."""

    LABEL_FIELDS = {  # noqa: RUF012
        "wait_hours": NUMBER_FIELDS["wait_hours"],
        "alternatives": TypeAdapter(list[Alternative]),
        **REQUIREMENT_FIELDS,
    }

    step: Step | None = Field(None, description="Its place in the route. The default is its place in the list.")
    machine: Name = Field(description="With | between several, any one of them.")
    wait_hours: NumberLabel[Wait] = Field(None, exclude_if=is_none)
    alternatives: SkipJsonSchema[_Alternatives] = Field(None, exclude_if=is_none)
    """The step's own machine and hours sum these up. With an empty list, a | in the machine is part of its name."""

    @property
    def wait(self) -> float:
        return float(self.wait_hours or 0.0)

    @property
    def options(self) -> "tuple[Alternative | RouteStep, ...]":
        """Each machine that can make the step, with its hours there."""
        return self.alternatives or (self,)

    @property
    def operation(self) -> Operation:
        return self.operation_within(NO_REQUIREMENTS)

    def operation_within(self, of_order: Requirements) -> Operation:
        """Return the step as planning sees it. Its order's requirements count where it states none."""
        modes = tuple(Mode(it.machine, it.duration) for it in self.options)
        return Operation(self.step, modes, self.wait, requirements=self.open_requirements(of_order))

    def waiting_longer(self, hours: float) -> Self:
        labels = {**(self.separate_labels or {}), "wait_hours": self.labels.get("wait_hours", NO_LABEL)}
        return self.model_copy(update={"wait_hours": self.wait + hours, "separate_labels": labels})

    def without_actuals(self) -> Self:
        update: dict[str, object] = {"actual_hours": None}
        if self.alternatives and any(it.actual_hours for it in self.alternatives):
            update["alternatives"] = tuple(it.model_copy(update=update) for it in self.alternatives)
            update["separate_labels"] = {"alternatives": NO_LABEL, **(self.separate_labels or {})}
        return self.model_copy(update=update)

    @classmethod
    def _fits(cls, name: str, data: Mapping[str, Any]) -> bool:
        """A step that names a machine has alternatives only as a dump does, where that name joins theirs."""
        if name != "alternatives" or data[name] is None:
            return super()._fits(name, data)
        if (machine := data.get("machine")) is None:
            return True
        listed = cls.field_value(name, data[name])
        return bool(listed) and "hours" not in data and ("|" in str(machine) or machine == _name_of(listed))

    @classmethod
    def _with_fields_checked(cls, data: dict[str, Any]) -> dict[str, Any]:
        step = super()._with_fields_checked(data)
        machine = step.get("machine")
        if (listed := step.get("alternatives")) == [] and machine is not None:
            return {**step, "alternatives": ()}
        if listed is not None:
            return _with_listed_alternatives(step)
        if isinstance(machine, str) and "|" in machine:
            alternatives = _validated(list(_side_by_side(machine.split("|"), step)))
            labels = {"alternatives": NO_LABEL, **step.get(LABELS, {})}
            others = {key: value for key, value in step.items() if key not in DURATIONS}
            return others | _summary(alternatives) | {"alternatives": alternatives, LABELS: labels}
        return step

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if misplaced := [name for name in OWN_FIELDS if name in self.__pydantic_extra__]:
            raise ValueError(f"{misplaced[0]} belongs to the order, not to one of its operations.")
        self._complete_duration()
        return self


def _with_listed_alternatives(step: dict[str, Any]) -> dict[str, Any]:
    given = step["alternatives"]
    if not isinstance(given, list | tuple) or not given:
        raise ValueError('alternatives must be a list such as [{"machine": "mill", "hours": 4}].')
    alternatives = GivenList(_validated(given))
    alternatives.given = as_json(given)
    summary = _summary(alternatives)
    if own := [name for name in (*DURATIONS, "machine") if step.get(name) and step[name] != summary.get(name)]:
        raise ValueError(
            f"{own[0]} is given beside alternatives. Give each alternative its own, and leave the step's machine and "
            "hours out, as they follow from the alternatives."
        )
    return (
        {key: value for key, value in step.items() if key not in DURATIONS} | summary | {"alternatives": alternatives}
    )


def _validated(given: Sequence[Any]) -> tuple[Alternative, ...]:
    alternatives = tuple(_checked(number, one) for number, one in enumerate(given, 1))
    names = [it.machine for it in alternatives]
    if len(names) > MOST_ALTERNATIVES:
        raise ValueError(f"an operation may have at most {MOST_ALTERNATIVES} alternatives.")
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"the machine {brief(repeated[0])} stands twice among the alternatives.")
    return alternatives


def _side_by_side(machines: list[str], step: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield the alternatives of a machine such as mill1|mill2. Its hours are one value, or one for each machine."""
    columns = {name: _for_each(name, step[name], len(machines)) for name in DURATIONS if step.get(name) is not None}
    for at, machine in enumerate(machines):
        if not machine.strip():
            raise ValueError("machine has an empty name beside a |. Write it as mill1|mill2.")
        hours = {name: values[at] for name, values in columns.items()}
        yield {"machine": machine, UNTIMED: step.get(UNTIMED, False), **hours}


def _for_each(name: str, given: object, count: int) -> list[object]:
    values = given.split("|") if isinstance(given, str) else given if isinstance(given, list) else [given]
    if len(values) not in (1, count):
        raise ValueError(f"{name} has {len(values)} values for {count} machines. Give one, or one for each.")
    return [values[at % len(values)] for at in range(count)]


def _checked(number: int, alternative: object) -> Alternative:
    try:
        return Alternative.model_validate(alternative)
    except ValidationError as error:
        raise ValueError(f"alternative {number}: {' '.join(explain(error))}") from None


def _name_of(alternatives: Sequence[Alternative]) -> str:
    return "|".join(it.machine for it in alternatives)[:LONGEST_NAME].strip()


def _summary(alternatives: Sequence[Alternative]) -> dict[str, Any]:
    """Return the step's own fields: bounds that hold on any of the machines, and the hours expected on the quickest."""
    if not all(it.max_hours for it in alternatives):
        return {"machine": _name_of(alternatives), UNTIMED: True}
    return {
        "machine": _name_of(alternatives),
        "min_hours": min(it.min_hours for it in alternatives),
        "expected_hours": min(it.expected_hours for it in alternatives),
        "max_hours": max(it.max_hours for it in alternatives),
    }
