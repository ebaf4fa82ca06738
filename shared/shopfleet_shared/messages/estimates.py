"""The profit that an order's last plan expected. Agents store it, and it is kept for as long as the order is."""

from typing import NamedTuple

from pydantic import TypeAdapter

from shopfleet_shared.scheduling.plan import Profit


class StoredEstimate(NamedTuple):
    factory: str
    """The factory that made the estimate. The estimate is void once the order has moved to another factory."""
    profit: Profit


ESTIMATE = TypeAdapter(StoredEstimate)
