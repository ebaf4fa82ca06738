"""What an order's last plan expected it to earn. Agents store it, and it is kept for as long as the order is."""

from typing import NamedTuple

from pydantic import TypeAdapter

from shopfleet_shared.scheduling.plan import Profit


class StoredEstimate(NamedTuple):
    factory: str
    """It is void once the order has moved to another."""
    profit: Profit


ESTIMATE = TypeAdapter(StoredEstimate)
