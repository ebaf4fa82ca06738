"""Make the calls that `against_release` times. This script uses only the public interface, so any release can run it.

The script reads a JSON list of calls from the file that is named as its argument. It warms up, prints where shopfleet
is installed, and waits for a line on standard input. Then it makes the calls, prints their plans as one line of JSON,
and waits for another line. So the parent process can read the CPU time just before and just after the calls.
"""

import json
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import redis

import shopfleet

PLAN_KEYS = ("id", "factory", "step", "machine", "unit", "start", "finish", "changeover", "priority", "segment")
PATIENCE_SECONDS = 300

ANSWERS = ("order_assigned", "order_waiting")


def plan_of(value: Any) -> Any:
    """Keep only what says where and when work is done, since a later release may add other keys."""
    if isinstance(value, dict):
        return [plan_of(value.get(key)) for key in (*PLAN_KEYS, "operations")]
    if isinstance(value, list):
        return [plan_of(item) for item in value]
    return round(value, 6) if isinstance(value, float) else value


def plan(function: Callable[..., Any], orders: Any, **options: Any) -> Any:
    return plan_of(function(orders, **options).model_dump(mode="json")["orders"])


def wait_until(condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"The live system did not get there within {PATIENCE_SECONDS} s.")
        time.sleep(0.25)


@contextmanager
def live_system(factories: int, start: str) -> Iterator[tuple[shopfleet.Client, redis.Redis]]:
    """Start a server, a coordinator and the agents with `shopfleet up`, and stop them afterwards."""
    with tempfile.TemporaryDirectory() as folder:
        flags = ["--data", folder, "--factories", str(factories), "--clock", "manual", "--start", start, "--no-web"]
        command = [sys.executable, "-P", "-m", "shopfleet", "up", *flags]
        url_file = Path(folder) / "url"
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=sys.stderr) as up:
            try:
                wait_until(lambda: url_file.exists() or up.poll() is not None)
                url = url_file.read_text().strip()
                with shopfleet.Client(url) as client, redis.Redis.from_url(url, socket_timeout=None) as server:
                    wait_until(lambda: sum(own.status == "up" for own in client.status().factories) == factories)
                    client.replan()
                    yield client, server
            finally:
                up.terminate()


def intake(client: shopfleet.Client, server: redis.Redis, orders: list[dict[str, Any]]) -> list[tuple[str, str]]:
    """Queue the orders, wait until the agents have stored them all, and return each one's factory, if it has one.

    The assignment depends on how the coordinator divides the queue into batches. Queuing all orders in one transaction
    makes those batches the same in every run.
    """
    transaction = server.pipeline(transaction=True)
    for order in orders:
        transaction.xadd("shopfleet:orders", {"order": json.dumps(order)})
    transaction.execute()

    def is_stored() -> bool:
        status = client.status()
        taken = status.waiting + sum(own.backlog for own in status.factories)
        return taken == len(orders) and not any(own.inbox_lag for own in status.factories)

    wait_until(is_stored)
    events = (json.loads(fields[b"event"]) for _, fields in server.xrange("shopfleet:events"))
    assigned = [(event["id"], event.get("factory", "")) for event in events if event["type"] in ANSWERS]
    if len(assigned) != len(orders):
        raise RuntimeError(f"The events report {len(assigned)} assignments for {len(orders)} orders.")
    return sorted(assigned)


def warm_up() -> None:
    """Import the planners and load the compiled search, so that neither counts in the time of the first call."""
    routes = ([{"machine": name, "hours": 1 + at} for at, name in enumerate(names)] for names in ("ab", "ba", "ab"))
    shopfleet.sequence([{"id": f"J{at}", "operations": route} for at, route in enumerate(routes)], effort=0.01)
    shopfleet.sequence([{"id": f"J{at}", "min_hours": 1 + at, "max_hours": 3 + at} for at in range(5)])


def prepared(call: dict[str, Any], services: ExitStack) -> Callable[[], Any]:
    if call["function"] == "intake":
        return partial(intake, *services.enter_context(live_system(**call["options"])), call["orders"])
    return partial(plan, getattr(shopfleet, call["function"]), call["orders"], **call["options"])


def main() -> None:
    warnings.simplefilter("ignore")  # The public instances are unlike a real shop's orders, and draw warnings.
    warm_up()
    with ExitStack() as services:
        calls = [prepared(call, services) for call in json.loads(Path(sys.argv[1]).read_text())]
        print(Path(shopfleet.__file__).parent, flush=True)
        input()
        print(json.dumps([call() for call in calls]), flush=True)
        input()


if __name__ == "__main__":
    main()
