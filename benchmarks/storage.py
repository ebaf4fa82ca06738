"""The server's bytes for an order at each stage of its life, and for a day's plans."""

import secrets
import time

from benchmarks import machine
from benchmarks.freshness import NAMES, OPEN_ORDERS
from benchmarks.instances import order
from benchmarks.throughput import fresh_server
from shopfleet.remote.streams import send
from shopfleet_shared.messages.commands import Done, Start
from shopfleet_shared.runtime.server import Server
from tests.support.deployment import Deployment
from tests.support.processes import wait_for

DAYS = 5


def stored_bytes(system: Deployment) -> int:
    """Once all is answered and the chores are done."""
    server = system.server.client
    wait_for(lambda: not server.xlen("shopfleet:orders"), 300)
    wait_for(lambda: not any(factory.inbox_lag for factory in system.client.status().factories), 300)
    time.sleep(2)
    return sum(server.memory_usage(key, samples=0) or 0 for key in server.scan_iter(count=5000))


def measure(steps: int) -> list[float]:
    book = [order(number, True, steps) for number in range(OPEN_ORDERS)]
    with fresh_server() as server, Deployment(server, server.folder) as system:
        client = system.launch(NAMES, "--clock", "manual", "--policy", "fifo").client
        empty = stored_bytes(system)
        client.submit(book)
        client.next_day()
        planned = stored_bytes(system)
        for _ in range(DAYS):
            client.next_day()
        days = stored_bytes(system) - planned

        reports: list[Start | Done] = []
        for id in (fields["id"] for fields in book for _ in range(steps or 1)):
            reports += [Start(id=id, key=secrets.token_hex(8)), Done(id=id)]
        send(Server(server.url, "shopfleet"), reports)
        stored_bytes(system)
        client.next_day()
        done = stored_bytes(system) - days

        system.kill("coordinator")
        system.settings["retention_days"] = 1e-6
        system.start("coordinator")
        wait_for(lambda: not client.orders(limit=1))
        stored_bytes(system)
        retired = server.client.memory_usage("shopfleet:ledger:retired", samples=0)
    return [size / OPEN_ORDERS for size in (planned - empty, days / DAYS, done - empty, retired)]


def main() -> None:
    machine.describe()
    machine.header("Order", "Open and planned", "More for each day open", "Done, with events", "Past retention")
    for name, steps in (("Plain", 0), ("4 steps", 4)):
        machine.row(name, *(f"{size:,.0f}" for size in measure(steps)))


if __name__ == "__main__":
    main()
