"""The reader of order files, which every command uses. docs/order-files.md lists the forms that it accepts.

A file passes through the packages `formats`, `columns`, `rows`, `orders` and `checks`, in that order, and all of them
use `cells`. The module `pipeline` runs the stages.
"""

import os
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from shopfleet.reading.diagnostics import ReadError
from shopfleet.reading.options import DateOrder, DecimalMark, Keepable, ReadOptions, SameStep, TimeUnit
from shopfleet.reading.orders.assembly import why_infeasible
from shopfleet.reading.pipeline import read_book
from shopfleet_shared.domain.company import Factory
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.spelling import label_warnings
from shopfleet_shared.domain.staffing import unfit_requirements
from shopfleet_shared.domain.timed import with_hours_optional
from shopfleet_shared.errors import InputError, brief, explain
from shopfleet_shared.messages import payloads

__all__ = ["Orders", "ReadOptions", "checked", "read_book", "read_orders", "validated"]

Orders = str | os.PathLike[str] | Iterable[Order | Mapping[str, Any]]


def read_orders(
    path: str | os.PathLike[str],
    *,
    spread: str | float | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    dates: DateOrder | None = None,
    encoding: str | None = None,
    unit: TimeUnit | None = None,
    per_piece: bool | None = None,
    only: Mapping[str, str | Sequence[str]] | None = None,
    skip: Mapping[str, str | Sequence[str]] | None = None,
    keep: Keepable | Sequence[Keepable] = (),
    routings: str | os.PathLike[str] | None = None,
    machine_columns: str | None = None,
    same_step: SameStep | None = None,
    has_history: bool = False,
) -> list[Order]:
    """Read a CSV or TSV file, a workbook, JSON or JSON Lines, and issue as a warning whatever had to be assumed.

    Args:
        path: The file, or "-" for standard input.
        spread: Widen a single column of hours both ways, as in "20%".
        columns: The header to take for a field, as in {"id": "Ticket"}. An empty header leaves the field unmapped.
        sheet: A workbook's sheet, by name or number.
        decimal: The decimal mark, "point" or "comma", where the file leaves it open.
        dates: "dmy" or "mdy", where the file leaves it open.
        encoding: That of a text file, such as "cp1251".
        unit: "hours", "minutes" or "seconds", for durations whose header does not say.
        per_piece: Whether the durations are for each piece of the quantity. The default is what their header says.
        only: Take only the rows with such a value in such a column, as in {"Plant": ["north", "south"]}.
        skip: Leave out such rows.
        keep: Rows to read though they are "finished", "cancelled", "hidden" or "summaries", or "all" of those.
        routings: A file, or a sheet, with the steps of each order or of each product.
        machine_columns: The columns that each hold a machine's hours, as "Saw,Lathe,Mill" or "Saw..Mill".
        same_step: Whether rows with one step number are a choice of machines ("either"), all needed ("in-turn"), or
            one operation that is listed several times ("once").
        has_history: Whether the orders will be planned with a history, and so need no hours.

    Raises:
        ValueError: With every fault found, each by its row and column.
    """
    options = ReadOptions.from_arguments(locals())
    return _read_and_warn(path, options, None, stacklevel=3)


def checked(
    orders: Orders | Order | Mapping[str, Any],
    factories: Sequence[Factory] | None = None,
    settings: ReadOptions | None = None,
) -> list[Order]:
    """Read or validate the orders that a Python caller gave as a path, as `Order`s or as mappings."""
    if isinstance(orders, str | os.PathLike):
        return _read_and_warn(orders, settings or ReadOptions(), factories, stacklevel=4)
    found = validated([orders] if isinstance(orders, Order | Mapping) else orders, factories, settings)
    counted = settings.counted_requirements if settings else ()
    for text in (*label_warnings(found), *unfit_requirements(found, counted)):
        warnings.warn(text, stacklevel=3)
    return found


def validated(
    orders: Iterable[Order | Mapping[str, Any]],
    factories: Sequence[Factory] | None,
    settings: ReadOptions | None = None,
) -> list[Order]:
    as_fields = with_hours_optional if settings and settings.has_history else dict
    found = []
    faults = []
    for number, item in enumerate(orders, 1):
        if not isinstance(item, Order | Mapping):
            raise InputError(f"Order {number} is {brief(item)}, not an Order or a mapping of its fields.")
        try:
            order = item if isinstance(item, Order) else Order.model_validate(as_fields(dict(item)))
            payloads.check(order.model_dump_json(exclude_defaults=True).encode())
        except ValidationError as error:
            faults += [f"Order {number}: {text}" for text in explain(error)]
        except ValueError as error:
            faults.append(f"Order {number}: {error}")
        else:
            found.append(order)
            if fault := factories and why_infeasible(order, factories):
                faults.append(f"Order {number} ({order.id}): {fault}")
    repeated = [id for id, times in Counter(order.id for order in found).items() if times > 1]
    if faults := faults + [f"The id {id} is repeated. Give each order its own." for id in repeated]:
        raise InputError(*faults)
    return found


def _read_and_warn(
    path: str | os.PathLike[str], options: ReadOptions, factories: Sequence[Factory] | None, stacklevel: int
) -> list[Order]:
    """Read a file for a Python caller, to whom remedies are offered as keyword arguments."""
    try:
        book = read_book(path, options, factories)
    except ReadError as error:
        raise InputError(*(fault.for_python() for fault in error.diagnostics)) from None
    for warning in book.warnings:
        warnings.warn(warning.for_python(), stacklevel=stacklevel)
    return book.orders
