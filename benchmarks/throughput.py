"""Measure the orders validated and assigned each second, with 8 factories and `appendfsync always`.

The part `plain` has plain orders, with latency and memory. The part `kinds` compares orders with due dates and routes.
"""

import argparse
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil

from benchmarks import instances, machine
from benchmarks.task_per_order import FACTORIES
from shopfleet_coordinator.store.reader import LedgerReader
from shopfleet_shared.runtime.server import Server
from shopfleet_shared.runtime.tasks import celery_app
from shopfleet_shared.search.loading import load_kernel
from tests.support.deployment import Deployment
from tests.support.processes import environment, wait_for
from tests.support.servers import RedisProcess

NAMES = [f"f{number}" for number in range(FACTORIES)]
AT_A_TIME = 1000
TASK_QUEUE = "baseline:celery:orders"
KINDS = (
    ("Plain", "efficient", False, 0),
    ("With due dates", "efficient", True, 0),
    ("With due dates", "on_time", True, 0),
    ("With due dates and 4 steps", "efficient", True, 4),
    ("With due dates and 4 steps", "on_time", True, 4),
)
"""Each kind has a name, a policy, whether its orders have due dates, and their number of steps."""


def payloads(count: int) -> list[str]:
    rng = random.Random(0)
    bounds = (sorted(round(rng.uniform(0.5, 12), 2) for _ in range(2)) for _ in range(count))
    return [
        json.dumps(
            {"id": f"WO-{at}", "min_hours": low, "max_hours": high, "weight": rng.randint(1, 10), "revenue": 900}
        )
        for at, (low, high) in enumerate(bounds)
    ]


@contextmanager
def fresh_server() -> Iterator[RedisProcess]:
    with tempfile.TemporaryDirectory() as folder:
        server = RedisProcess(Path(folder) / "redis").start()
        try:
            yield server
        finally:
            server.kill()


def queue_orders(server: RedisProcess, orders: list[str]) -> None:
    for start in range(0, len(orders), AT_A_TIME):
        pipeline = server.client.pipeline(transaction=False)
        for payload in orders[start : start + AT_A_TIME]:
            pipeline.execute_command("XADD", "shopfleet:orders", "*", "order", payload)
        pipeline.execute()


def has_stored(server: RedisProcess, count: int) -> Callable[[], bool]:
    """A check that so many orders are in their agents' stored backlogs."""
    store = LedgerReader(Server(server.url, "shopfleet"))

    def check() -> bool:
        sites = store.state().factories
        answered = all(position == sites[name].sent for name, position in store.positions(sites).items())
        return answered and sum(site.backlog for site in sites.values()) == count

    return check


def batched(count: int) -> None:
    """From the first XADD until every order is assigned and in its agent's stored backlog."""
    orders = payloads(count)
    with fresh_server() as server, Deployment(server, server.folder, silent_after=60) as system:
        system.launch(NAMES, "--clock", "manual")
        is_finished = has_stored(server, count)

        def memory() -> np.ndarray:
            own = {name: psutil.Process(process.pid).memory_info().rss for name, process in system.processes.items()}
            return np.array([server.client.info()["used_memory"], own.pop("coordinator"), sum(own.values())])

        system.client.replan()
        before, began = memory(), time.perf_counter()
        queue_orders(server, orders)
        wait_for(is_finished, 600)
        rate = count / (time.perf_counter() - began)
        wait_for(lambda: not server.client.xlen("shopfleet:orders"))
        each = ((memory() - before) / count).round().astype(int)

        delays = []
        for at in range(300):
            time.sleep(0.02)
            began = time.perf_counter()
            (receipt,) = system.client.submit({"id": f"light-{at}", "hours": 2})
            delays.append(1000 * (time.perf_counter() - began))
            assert receipt.outcome == "assigned"
        p50, p99 = np.percentile(delays, [50, 99])
        machine.row(
            "shopfleet",
            f"{count:,}",
            f"{rate:,.0f}",
            f"{p50:.1f} / {p99:.1f}",
            " / ".join(f"{size:,}" for size in each),
        )


def intake_of_kind(name: str, policy: str, is_dated: bool, steps: int, count: int, cap: float) -> None:
    """Time the intake as `batched` does. After `cap` seconds, stop and count the orders assigned so far."""
    orders = [json.dumps(instances.order(number, is_dated, steps), default=str) for number in range(count)]
    with fresh_server() as server, Deployment(server, server.folder, silent_after=60) as system:
        system.launch(NAMES, "--clock", "manual", "--policy", policy)
        is_finished = has_stored(server, count)
        system.client.replan()
        cpu_before, began = machine.cpu_seconds(os.getpid()), time.perf_counter()
        queue_orders(server, orders)
        wait_for(lambda: is_finished() or time.perf_counter() - began > cap, cap + 60)
        seconds, cpu_seconds = time.perf_counter() - began, machine.cpu_seconds(os.getpid()) - cpu_before
        assigned = sum(factory.backlog for factory in system.client.status().factories)
    machine.row(
        name, f"`{policy}`", f"{assigned:,}", f"{assigned / seconds:,.0f}", f"{seconds:.1f}", f"{cpu_seconds:.1f}"
    )


def task_messages(server: RedisProcess, orders: list[str]) -> list[bytes]:
    """As Celery sends them. They are made before the clock starts, as shopfleet's own payloads are."""
    app = celery_app(Server(server.url, "baseline"))
    for payload in orders:
        app.send_task("assign", [payload], queue="orders")
    messages = server.client.lrange(TASK_QUEUE, 0, -1)
    server.client.delete(TASK_QUEUE)
    return messages


def task_per_order(count: int) -> None:
    with fresh_server() as server:
        first, *messages = task_messages(server, payloads(count + 1))
        command = [sys.executable, "-m", "benchmarks.task_per_order"]
        with subprocess.Popen(command, env=environment(redis_url=server.url)) as worker:
            try:
                server.client.lpush(TASK_QUEUE, first)
                wait_for(lambda: server.client.hlen("baseline:orders"))
                began = time.perf_counter()
                for start in range(0, count, AT_A_TIME):
                    server.client.lpush(TASK_QUEUE, *messages[start : start + AT_A_TIME])
                wait_for(lambda: server.client.hlen("baseline:orders") > count, 600)
                rate = count / (time.perf_counter() - began)
            finally:
                worker.kill()
    machine.row("a Celery task for each", f"{count:,}", f"{rate:,.0f}", "", "")


def compare_with_celery(sizes: list[int]) -> None:
    machine.header(
        "",
        "Orders",
        "Orders a second",
        "Then at light load, ms: p50 / p99",
        "Bytes an order: Redis / coordinator / agent",
    )
    task_per_order(sizes[0])
    for size in sizes:
        batched(size)
    print()


def compare_kinds(count: int, cap: float) -> None:
    load_kernel()  # Otherwise the coordinator might compile the search while it is timed.
    machine.header("Orders", "Policy", "Assigned", "Orders a second", "Seconds", "CPU seconds of all processes")
    for kind in KINDS:
        intake_of_kind(*kind, count, cap)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=["plain", "kinds"], default=["plain", "kinds"])
    parser.add_argument("--sizes", type=int, nargs="+", default=[10_000, 100_000], help="`kinds` takes the first")
    parser.add_argument("--cap", type=float, default=60, help="the most seconds for one kind of order")
    options = parser.parse_args()
    machine.describe()
    if "plain" in options.parts:
        compare_with_celery(options.sizes)
    if "kinds" in options.parts:
        compare_kinds(options.sizes[0], options.cap)


if __name__ == "__main__":
    main()
