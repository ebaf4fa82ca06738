"""Scenarios of actual durations, drawn at random from a seed."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeVar

import numpy as np

from shopfleet.results.comparison import ScenarioKind
from shopfleet.simulation.floor import Actuals
from shopfleet_shared.domain.durations import HIGH, LOW, Distribution
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routes import LINE, Operation
from shopfleet_shared.domain.timed import BOUNDS, Timed, decimal_sum
from shopfleet_shared.learning.model import Model, planned_route

Given = TypeVar("Given", bound=Timed)

SKEW = (2, 5)
"""These are the parameters of a beta distribution, under which most work is near its lower bound and a little runs
long.
"""


def sampled(
    orders: Sequence[Order], kind: ScenarioKind, count: int, seed: int, model: Model | None = None
) -> list[Actuals]:
    """Draw `count` scenarios.

    All modes of an operation share one draw, so an operation that runs long does so on any machine.
    """
    routes = {order.id: planned_route(order, model) for order in orders}
    operations = [operation for route in routes.values() for operation in route]
    distribution = Distribution(mode.duration for operation in operations for mode in operation.modes)
    owners = np.repeat(np.arange(len(operations)), [len(operation.modes) for operation in operations])
    low = distribution.bounds[:, LOW]
    high = distribution.bounds[:, HIGH]
    rng = np.random.default_rng([seed, kind == "skewed"])
    shape = (count, len(operations))
    if kind == "skewed":
        hours = low + (high - low) * rng.beta(*SKEW, shape)[:, owners]
    else:
        hours = distribution.quantiles(rng.random(shape)[:, owners].T).T
    if kind != "learnt":
        hours = np.clip(hours.round(4), low, high)
    return [_by_order(routes, iter(row)) for row in hours.tolist()]


def _by_order(routes: Mapping[str, Sequence[Operation]], hours: Iterator[float]) -> Actuals:
    return {id: [{name: next(hours) for name in step.machines} for step in route] for id, route in routes.items()}


def has_actuals(orders: Sequence[Order]) -> bool:
    return any(order.has_actuals for order in orders)


def with_known_hours(order: Order, hours: Sequence[Mapping[str, float]]) -> Order:
    """Return the order with its actual hours as exact durations, as if they had been known in advance."""
    if not order.operations:
        return _exactly(order, hours[0][LINE])
    steps = []
    for step, took in zip(order.operations, hours, strict=True):
        if step.alternatives:
            exact = tuple(_exactly(it, took[it.machine]) for it in step.alternatives)
            step = step.model_copy(update={"alternatives": exact})
        steps.append(_exactly(step, min(took.values())))
    whole = _exactly(order, decimal_sum(step.expected_hours for step in steps))
    return whole.model_copy(update={"operations": tuple(steps)})


def _exactly(timed: Given, hours: float) -> Given:
    return timed.model_copy(update=dict.fromkeys(BOUNDS, hours))
