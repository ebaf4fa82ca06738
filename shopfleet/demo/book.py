"""The made-up shop's orders. Their due dates count from the present day of the system that receives them."""

import datetime as dt
import random
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from shopfleet.queries.view import View
from shopfleet_shared.domain.company import Factory
from shopfleet_shared.domain.operators import NO_REQUIREMENTS
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.timeline import Timeline

ORDERS_FOR_EACH_FACTORY = 11
CUSTOMERS = ("Dairy plant", "Shipyard", "Brewery", "Quarry", "Paper mill", "Tram depot")


class Product(NamedTuple):
    name: str
    route: tuple[tuple[str, float], ...]
    """The machine of each step, with its hours for ten pieces."""
    tools: Mapping[str, str] = {}
    """The tool that the step on a machine holds."""


PRODUCTS = (
    Product("Shaft", (("saw", 0.7), ("lathe", 2.4), ("grinder", 1.2))),
    Product("Flange", (("saw", 0.6), ("mill", 2.0), ("paint", 0.8))),
    Product("Gear", (("lathe", 1.5), ("mill", 2.6), ("grinder", 1.4))),
    Product("Bracket", (("saw", 0.8), ("mill", 1.2), ("paint", 1.2))),
    Product("Roller", (("lathe", 2.0), ("grinder", 1.6), ("paint", 0.9))),
)
DEMO_PRODUCTS = (
    *PRODUCTS,
    Product("Pinion", (("lathe", 1.2), ("mill", 1.8), ("oven", 2.5)), {"mill": "dividing-head"}),
    Product("Splined shaft", (("saw", 0.6), ("oven", 2.0), ("grinder", 1.5)), {"grinder": "dividing-head"}),
)
"""The demo's own shop also has an oven and a fixture, which another company's settings would not know."""


def example_for(view: View, products: Sequence[Product] = PRODUCTS) -> list[Order]:
    """Make example orders for a running system.

    They have routes, unless a factory lists machines of its own or has nobody for one of the machines.
    """
    factories = [factory_state.factory for factory_state in view.state.factories.values()]
    machines = {machine for product in products for machine, _ in product.route}
    is_routed = all(_can_run(factory, machine) for factory in factories for machine in machines)
    book = OrderBook(view.clocks.company, products, is_routed)
    count = ORDERS_FOR_EACH_FACTORY * max(len(factories), 1)
    return [book.new_order(view.clocks.now(view.instant), soonest=1, latest=4) for _ in range(count)]


def _can_run(factory: Factory, machine: str) -> bool:
    skill, attended, _ = factory.needs(NO_REQUIREMENTS, machine)
    return factory.machines is None and not (skill and attended and not factory.qualified(skill, machine))


class OrderBook:
    def __init__(
        self, timeline: Timeline, products: Sequence[Product], is_routed: bool = True, first_number: int = 101
    ) -> None:
        self._timeline = timeline
        self._products = products
        self._is_routed = is_routed
        self._rng = random.Random(first_number)
        self._number = first_number - 1

    def new_order(self, now: float, soonest: int, latest: int) -> Order:
        """Make an order that is due between `soonest` and `latest` working days from now."""
        rng = self._rng
        self._number += 1
        product = rng.choice(self._products)
        quantity = rng.choice((8, 10, 12, 16, 20, 24))
        steps = [(machine, hours * quantity / 10) for machine, hours in product.route]
        work = sum(hours for _, hours in steps)
        tools = {machine: {"tool": tool} for machine, tool in product.tools.items()}
        route = [{"machine": name, **_range_around(hours, rng), **tools.get(name, {})} for name, hours in steps]
        fields = {
            "id": f"WO-{self._number}",
            "product": product.name,
            "customer": rng.choice(CUSTOMERS),
            "quantity": quantity,
            "weight": rng.choice((4, 6, 8, 12)),
            "revenue": round(work * rng.uniform(110, 150), -1),
            "due": self._working_date(now, rng.randint(soonest, latest)),
        }
        return Order.model_validate(
            fields | ({"operations": route} if self._is_routed else _range_around(work / 2, rng))
        )

    def _working_date(self, now: float, days: int) -> dt.date:
        date = self._timeline.span_from(now).date
        for _ in range(days):
            date = self._timeline.working_date_from(date + dt.timedelta(days=1))
        return date


def _range_around(hours: float, rng: random.Random) -> dict[str, float]:
    spread = rng.uniform(0.1, 0.35)
    return {"min_hours": round(hours * (1 - spread), 1), "max_hours": round(hours * (1 + spread), 1)}
