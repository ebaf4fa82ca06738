"""The result of reading an order file."""

from dataclasses import dataclass, field

from shopfleet.reading.diagnostics import Diagnostic, Place, Remedy
from shopfleet.reading.table import Columns
from shopfleet_shared.domain.exports import ClosedOrder
from shopfleet_shared.domain.orders import Order


@dataclass
class Book:
    """The orders that were read from a file, with a record of how the file was read."""

    name: str
    orders: list[Order] = field(default_factory=list)
    closed: list[ClosedOrder] = field(default_factory=list)
    """These orders are finished or cancelled. They are listed only if the file is read for a running system."""
    passed_over: dict[str, list[int]] = field(default_factory=dict)
    """Rows of these orders are hidden or filtered out. An order that has open rows too maps to the steps of those."""
    notes: list[str] = field(default_factory=list)
    warnings: list[Diagnostic] = field(default_factory=list)
    sheet: str | None = None
    """The sheet of the orders is named if the workbook has several."""
    headers: list[str] = field(default_factory=list)
    routing_headers: list[str] = field(default_factory=list)
    routings_key: str | None = None
    """If the routings were joined by product, this is the header of their column of products."""
    routed_products: set[str] = field(default_factory=set)
    routings_digest: str = ""
    """This digest of the routings' cells and columns shows whether another file has the same ones."""
    columns: Columns = field(default_factory=dict)
    requirements: Columns = field(default_factory=dict)
    """The columns of skill, tool and attended_hours. Those that count in the company are among `columns` too."""
    labels: list[str] = field(default_factory=list)
    left_out: dict[str, int] = field(default_factory=dict)
    """The number of rows that were left out is counted for each reason."""
    is_reshaped: bool = False
    """The table was joined, unpivoted or rebuilt from an export, so its headers are not all the file's own."""
    is_for_sync: bool = False

    def warn(self, code: str, place: Place, text: str, *remedies: Remedy) -> None:
        self.warnings.append(Diagnostic(code, place, text, *remedies))
