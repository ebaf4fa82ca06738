"""The time of the morning's sync, from the command's start to its end, beside an update from the same file."""

import argparse
import random
import time
from pathlib import Path

from benchmarks import machine
from benchmarks.throughput import fresh_server, has_stored
from tests.support.deployment import Deployment
from tests.support.processes import wait_for

FACTORIES = ["north", "south", "east"]
MACHINES = [f"M{number}" for number in range(20)]


def export(path: Path, orders: int, steps: int, changed: int, seed: int) -> Path:
    """Write an export. Of the changed orders, a third each has a new date, a finished first step or is cancelled."""
    rng = random.Random(seed)
    changes = dict(zip(random.Random(seed).sample(range(orders), changed), "dfc" * changed, strict=False))
    lines = ["Order No.,Customer,Due date,Status,Planned hours" + (",Op no,Work centre" if steps else "")]
    for number in range(orders):
        change = changes.get(number)
        due = f"2027-{rng.randint(4, 9) + (change == 'd'):02}-{rng.randint(1, 28):02}"
        for step, name in enumerate(rng.sample(MACHINES, steps or 1), 1):
            status = "Cancelled" if change == "c" else "Complete" if (change, step) == ("f", 1) else "Released"
            cells = f"WO-{number},Customer {number % 50},{due},{status},{rng.randint(1, 40) / 10}"
            lines.append(cells + (f",{10 * step},{name}" if steps else ""))
    path.write_text("\n".join(lines))
    return path


def seconds(flag: str, orders: int, steps: int, changed: int, seed: int) -> float:
    with fresh_server() as server, Deployment(server, server.folder, silent_after=60) as system:
        system.launch(FACTORIES, "--clock", "manual", "--start", "2027-03-15")
        system.cli("submit", export(server.folder / "monday.csv", orders, steps, 0, seed), "--timeout", 600)
        wait_for(has_stored(server, orders), 600)
        tuesday = export(server.folder / "tuesday.csv", orders, steps, changed, seed)
        began = time.perf_counter()
        output = system.cli("submit", tuesday, flag, "--timeout", 600).stdout
        took = time.perf_counter() - began
        assert flag != "--sync" or f"{orders - changed:,} unchanged" in output, output
        return took


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, default=5000)
    parser.add_argument("--changed", type=int, default=100)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    machine.describe()
    machine.header("Orders", "Flag", "Mean seconds", "Worst")
    for steps in (0, 4):
        for flag in ("--sync", "--update"):
            times = [seconds(flag, options.orders, steps, options.changed, seed) for seed in range(options.seeds)]
            kind = f"With {steps} steps" if steps else "Plain"
            machine.row(kind, f"`{flag}`", f"{machine.mean(times):.1f}", f"{max(times):.1f}")


if __name__ == "__main__":
    main()
