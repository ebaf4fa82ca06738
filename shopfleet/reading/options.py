"""How to read an order file, and what a reader hands back."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from typing import Any, Literal, NamedTuple, Self, get_args

from shopfleet.reading.diagnostics import Diagnostic, Place, Remedy
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.errors import InputError, brief

DecimalMark = Literal["point", "comma"]
DateOrder = Literal["dmy", "mdy"]
TimeUnit = Literal["hours", "minutes", "seconds"]
SameStep = Literal["either", "in-turn"]
Keepable = Literal["finished", "cancelled", "hidden", "summaries", "all"]
Filters = Mapping[str, Sequence[str]]
"""For each column, some values."""

CHOICES = {"decimal": DecimalMark, "dates": DateOrder, "unit": TimeUnit, "same_step": SameStep}


@dataclass(frozen=True)
class ReadOptions:
    """Its fields, but for the last two, are the keys of `[reading]`."""

    spread: str | float | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    decimal: DecimalMark | None = None
    dates: DateOrder | None = None
    encoding: str | None = None
    unit: TimeUnit | None = None
    force_unit: bool | None = None
    """Whether `unit` counts before the headers, if they all state one. It does for a flag, which is about one file."""
    per_piece: bool | None = None
    only: Filters = field(default_factory=dict)
    skip: Filters = field(default_factory=dict)
    keep: Collection[Keepable] = ()
    routings: str | None = None
    machine_columns: str | None = None
    same_step: SameStep | None = None
    standing: frozenset[str] = frozenset()
    """The headers and the sheet that only `[reading]` names. It is meant for many files, so one may lack them."""
    has_history: bool = False
    """Then hours may be left out, and the product and the quantity are labels under those very names."""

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
        values = {it.name: getattr(self, it.name) for it in fields(self) if it.name not in ("standing", "has_history")}
        return {name: value for name, value in values.items() if value or value in (False, "")}

    def over(self, settings: "ReadOptions") -> "ReadOptions":
        """Each option replaces its setting, but the columns add to theirs."""
        merged = replace(settings, **self.stated())
        return replace(merged, columns={**settings.columns, **self.columns}, standing=settings._names() - self._names())

    def without(self, headers: Collection[str]) -> "ReadOptions":
        return replace(
            self,
            columns={field: header for field, header in self.columns.items() if header not in headers},
            only={header: values for header, values in self.only.items() if header not in headers},
            skip={header: values for header, values in self.skip.items() if header not in headers},
        )

    def _names(self) -> frozenset[str]:
        return frozenset(filter(None, (*self.columns.values(), *self.only, *self.skip, self.sheet)))


class Column(NamedTuple):
    """What a field is taken from."""

    header: str
    unit: Fraction | None = None
    """The hours in a bare 1, if the header says."""
    per_piece: bool = False
    unit_column: str | None = None
    """The header of the column that gives each row's unit."""


Columns = dict[str, Column]
"""By field."""


@dataclass
class Book:
    """The orders of a file, with what its reader assumed."""

    name: str
    orders: list[Order] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[Diagnostic] = field(default_factory=list)
    columns: Columns = field(default_factory=dict)
    labels: list[str] = field(default_factory=list)
    left_out: dict[str, int] = field(default_factory=dict)
    """How many rows, for each reason."""
    is_reshaped: bool = False
    """Whether the columns are those of a join or of another layout, and so not the file's own."""

    def warn(self, code: str, place: Place, text: str, *remedies: Remedy) -> None:
        self.warnings.append(Diagnostic(code, place, text, *remedies))


def as_filters(given: Mapping[str, object]) -> Filters:
    """A column may have one value, or a list."""
    lists = {name: values if isinstance(values, list | tuple | set) else [values] for name, values in given.items()}
    return {name: [str(value) for value in values] for name, values in lists.items()}
