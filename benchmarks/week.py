"""A scripted week on the real routes, through 200 SIGKILLs, and an independent audit of its events."""

import argparse
import sys
import tempfile
import time
from collections import Counter, defaultdict
from pathlib import Path

from benchmarks import machine
from benchmarks.instances import DATA
from benchmarks.public_sets import rows_of
from benchmarks.real_routes import HOURS_A_DAY
from tests.support.audit import CHECKS, Staff, audit
from tests.support.servers import RedisProcess
from tests.support.week import Outcome, Shop, play_week

FAULTS_SHOWN = 5


def real_shop() -> Shop:
    """Without the releases, which span months. North has two of the busiest machine, and south no oven.

    The crews and the tools at north are made up.
    """
    rows = rows_of(DATA / "machine_shop_routes.csv")
    routes: dict[str, list[dict[str, object]]] = defaultdict(list)
    for row in rows:
        hours = {name: float(row[name]) for name in ("min_hours", "max_hours", "actual_hours")}
        routes[row["id"]].append({"step": int(row["step"]), "machine": row["machine"], **hours})
    machines = sorted({row["machine"] for row in rows})
    units = {
        "north": dict.fromkeys(machines, 1) | {"Quality Check 1": 2},
        "south": {name: 1 for name in machines if name != "Oven"},
    }
    book = [{"id": id, "operations": operations} for id, operations in routes.items()]
    checks = [name for name in machines if "Quality" in name]
    staff = {
        "north": Staff({"machinists": (6, machines), "inspectors": (2, checks)}, {"jig": 2, "clamp": 3, "pallet": 4})
    }
    return Shop(book, units, HOURS_A_DAY, incidents_per_day=4, staff=staff)


def print_counts(outcome: Outcome) -> None:
    evidence = outcome.evidence
    machine.header("What", "Count")
    for action, times in sorted(outcome.actions.items()):
        machine.row(action.capitalize(), times)
    for state, orders in sorted(Counter(record["state"] for record in evidence.orders).items()):
        machine.row(f"Orders {state} at the end", orders)
    machine.row("Messages", len(evidence.requests))
    machine.row("Events", len(evidence.events))
    machine.row("Commands that were retried", sum(call.attempts > 1 for call in evidence.journal.calls))
    for victim, kills in sorted(outcome.kills.items()):
        machine.row(f"SIGKILLs of {victim}", kills)
    machine.row("SIGKILLs with a command in flight", outcome.kills_in_flight)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    machine.describe()
    began = time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        server = RedisProcess(Path(folder) / "redis").start()
        try:
            outcome = play_week(server, Path(folder), real_shop(), options.kills, options.seed)
        finally:
            server.kill()
    print_counts(outcome)
    faults = audit(outcome.evidence)
    print(
        f"\nThe week took {time.monotonic() - began:.0f} s. {len(CHECKS) - len(faults)} of {len(CHECKS)} checks pass."
    )
    for check, found in faults.items():
        print(f"\n{check}: {len(found)}", *found[:FAULTS_SHOWN], sep="\n  ")
    if faults:
        sys.exit(1)
    print("Nothing was lost, made twice or stranded.")


if __name__ == "__main__":
    main()
