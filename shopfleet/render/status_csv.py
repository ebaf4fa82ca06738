"""The status of each order as a CSV file for an ERP system. Users' text never becomes a formula."""

import csv
import io
import os
from collections.abc import Iterable
from pathlib import Path

from shopfleet.reading.formats.exports import escape_formulas
from shopfleet.reading.options import DecimalMark
from shopfleet.schedule.order_status import OrderStatus
from shopfleet_shared.errors import InputError, brief

STATUS_FILE = "order-status.csv"
SEPARATORS = {"point": ",", "comma": ";"}
OPTIONAL_COLUMNS = ("operators", "tools")


def status_csv(statuses: Iterable[OrderStatus], decimal: DecimalMark) -> str:
    if decimal not in SEPARATORS:
        raise InputError(f"csv_decimal must be point or comma, not {brief(decimal)}.")
    text = io.StringIO(newline="")
    writer = csv.writer(text, delimiter=SEPARATORS[decimal])
    rows = list(map(dict, statuses))
    absent = [name for name in OPTIONAL_COLUMNS if all(row[name] is None for row in rows)]
    columns = [name for name in OrderStatus.model_fields if name not in absent]
    writer.writerow(columns)
    writer.writerows([_cell(row[name], decimal) for name in columns] for row in rows)
    return text.getvalue()


def write_status_csv(statuses: Iterable[OrderStatus], path: str | os.PathLike[str], decimal: DecimalMark) -> None:
    try:
        Path(path).write_bytes(status_csv(statuses, decimal).encode("utf-8-sig"))  # The mark tells Excel the encoding.
    except OSError as error:
        raise InputError(
            f"Cannot write {error.filename}: {error.strerror}. Close it, or choose another --out."
        ) from None


def _cell(value: object, decimal: DecimalMark) -> str:
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:g}".replace(".", "," if decimal == "comma" else ".")
        case list():
            return _cell(", ".join(value), decimal)
        case str():
            return escape_formulas(value, SEPARATORS[decimal])
    return str(value)
