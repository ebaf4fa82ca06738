"""The options that say how to read an order file."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, Self, get_args

from shopfleet_shared.errors import InputError, brief

DecimalMark = Literal["point", "comma"]
DateOrder = Literal["dmy", "mdy"]
TimeUnit = Literal["hours", "minutes", "seconds"]
SameStep = Literal["either", "in-turn", "once"]
Keepable = Literal["finished", "cancelled", "hidden", "summaries", "all"]
Purpose = Literal["plan", "submit", "sync"]
Filters = Mapping[str, Sequence[str]]
"""A filter maps each header to the values that it matches."""

CHOICES = {"decimal": DecimalMark, "dates": DateOrder, "unit": TimeUnit, "same_step": SameStep}
NOT_SETTINGS = ("optional_names", "has_history", "purpose", "counted_requirements")


@dataclass(frozen=True)
class ReadOptions:
    """The options for reading a file. All but the last four are also the keys of `[reading]` in company.toml."""

    spread: str | float | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    decimal: DecimalMark | None = None
    dates: DateOrder | None = None
    encoding: str | None = None
    unit: TimeUnit | None = None
    force_unit: bool | None = None
    """If true, `unit` overrides the unit that the headers of the work times state.

    It is true when the unit is given as a flag or an argument, because those are about one particular file.
    """
    per_piece: bool | None = None
    only: Filters = field(default_factory=dict)
    skip: Filters = field(default_factory=dict)
    keep: Collection[Keepable] = ()
    routings: str | None = None
    machine_columns: str | None = None
    same_step: SameStep | None = None
    optional_names: frozenset[str] = frozenset()
    """These headers and this sheet are named only by `[reading]`, which serves many files. So a file may lack them."""
    has_history: bool = False
    """With a history, hours may be left out, and orders get the labels "product" and "quantity" whatever the headers.
    """
    purpose: Purpose = "plan"
    """A file for a running system is never taken for a history. A file for a sync needs no column of hours."""
    counted_requirements: frozenset[str] = frozenset()
    """Of skill, tool and attended_hours, these count in the company. Only their columns draw notes and warnings."""

    def __post_init__(self) -> None:
        given = [(name, getattr(self, name), kind) for name, kind in CHOICES.items()]
        for name, value, kind in [*given, *(("keep", value, Keepable) for value in self.keep)]:
            if value not in (None, *get_args(kind)):
                raise InputError(f"The option {name} must be {' or '.join(get_args(kind))}, not {brief(value)}.")

    @classmethod
    def from_arguments(cls, arguments: Mapping[str, Any]) -> Self:
        """Take the options among a user's flags or keyword arguments. A single value may stand for a list of one."""
        given = {it.name: value for it in fields(cls) if (value := arguments.get(it.name)) is not None}
        given |= {name: as_filters(given[name]) for name in ("only", "skip") if name in given}
        if isinstance(given.get("keep"), str):
            given["keep"] = [given["keep"]]
        if "routings" in given:
            given["routings"] = os.fspath(given["routings"])
        return cls(**given, force_unit=True if "unit" in given else None)

    def keeps(self, kind: str) -> bool:
        return kind in self.keep or "all" in self.keep

    def stated(self) -> dict[str, Any]:
        """Return the keys of `[reading]` that are set, with their values."""
        values = {name: value for name, value in vars(self).items() if name not in NOT_SETTINGS}
        return {name: value for name, value in values.items() if value or value in (False, "")}

    def over(self, settings: "ReadOptions") -> "ReadOptions":
        """Merge these options into `settings`. Each replaces its setting, but column mappings are added together."""
        merged: dict[str, Any] = self.stated() | {"columns": {**settings.columns, **self.columns}}
        return replace(settings, **merged, optional_names=settings._names() - self._names(), purpose=self.purpose)

    def without(self, headers: Collection[str]) -> "ReadOptions":
        return replace(
            self,
            columns={field: header for field, header in self.columns.items() if header not in headers},
            only={header: values for header, values in self.only.items() if header not in headers},
            skip={header: values for header, values in self.skip.items() if header not in headers},
        )

    def _names(self) -> frozenset[str]:
        return frozenset(filter(None, (*self.columns.values(), *self.only, *self.skip, self.sheet)))


def as_filters(given: Mapping[str, object]) -> Filters:
    """Turn each column's value, or list of values, into a list of texts."""
    lists = {name: values if isinstance(values, list | tuple | set) else [values] for name, values in given.items()}
    return {name: [str(value) for value in values] for name, values in lists.items()}
