"""With 2,000 open orders on 4 factories: how soon a new order is on a schedule, and what idle replans alter or add."""

import argparse
import statistics
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from benchmarks import machine
from benchmarks.instances import order
from benchmarks.throughput import fresh_server
from tests.support.deployment import Deployment
from tests.support.processes import wait_for

NAMES = ("a", "b", "c", "d")
OPEN_ORDERS = 2000
NEW_ORDERS = 7
BOOKS = {
    "plain": ("efficient", False, 0),
    "dated": ("efficient", True, 0),
    "on_time": ("on_time", True, 0),
    "routed": ("on_time", True, 4),
}
"""The policy, whether orders have dates, and their steps."""


@contextmanager
def busy_system(policy: str, is_dated: bool, steps: int) -> Iterator[Deployment]:
    """Under the calendar's clock, and always open."""
    with fresh_server() as server, Deployment(server, server.folder) as system:
        system.launch(NAMES, "--policy", policy, "--shift", "mon-sun=00:00-24:00")
        system.client.submit([order(number, is_dated, steps) for number in range(OPEN_ORDERS)], wait=False)
        wait_for(lambda: sum(factory.backlog for factory in system.client.status().factories) == OPEN_ORDERS, 600)
        time.sleep(3)
        wait_for(lambda: not any(factory.inbox_lag for factory in system.client.status().factories), 900)
        yield system


def seconds_until_scheduled(system: Deployment, new: dict[str, Any]) -> float:
    began = time.perf_counter()
    (receipt,) = system.client.submit(new)
    plan_key = f"shopfleet:factory:{receipt.factory}:plan"
    wait_for(lambda: f'"{receipt.id}"'.encode() in system.server.client.get(plan_key), 300)
    (schedule,) = system.client.schedule(receipt.factory)
    assert schedule.plan and receipt.id in {row.id for row in schedule.plan.orders}
    return time.perf_counter() - began


def idle_replans(system: Deployment, times: int) -> tuple[int, float]:
    """How many plans altered a sequence, and the megabytes that the server has gained."""

    def orders_of_work() -> list[object]:
        return [schedule.plan and schedule.plan.lists() for schedule in system.client.schedule()]

    def used() -> int:
        time.sleep(3)  # for the coordinator's chores, and for the server to shrink its clients' buffers
        return int(system.server.client.info()["used_memory"])

    system.client.replan()
    before = orders_of_work()
    memory = used()
    server = system.server.client
    (last_id, _), *_ = server.xrevrange("shopfleet:events", count=1)
    for _ in range(times):
        system.client.replan()
    gained = used() - memory
    altered = sum(
        b'"plan_changed"' in fields[b"event"] for _, fields in server.xrange("shopfleet:events", b"(" + last_id)
    )
    assert altered or orders_of_work() == before
    return altered, gained / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--books", nargs="+", choices=list(BOOKS), default=list(BOOKS))
    parser.add_argument("--replans", type=int, default=1000, help="for the plain book; the others get a fiftieth")
    options = parser.parse_args()
    machine.describe()
    machine.header("Book", "s until scheduled, median / most", "Idle replans", "Plans altered", "MB added")
    for name in options.books:
        policy, is_dated, steps = BOOKS[name]
        with busy_system(policy, is_dated, steps) as system:
            new = (order(OPEN_ORDERS + number, is_dated, steps) for number in range(NEW_ORDERS))
            seconds = [seconds_until_scheduled(system, fields) for fields in new]
            replans = options.replans if name == "plain" else options.replans // 50
            altered, megabytes = idle_replans(system, replans)
        waits = f"{statistics.median(seconds):.1f} / {max(seconds):.1f}"
        machine.row(name, waits, f"{replans:,}", altered, f"{megabytes:.1f}")


if __name__ == "__main__":
    main()
