"""Run the same work under a release and under the present code by turns, and compare the plans and the CPU times.

The exit status is 1 if any plan differs.
"""

import argparse
import csv
import datetime as dt
import json
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks import instances, machine, public_sets, real_routes, throughput
from benchmarks.instances import DATA
from benchmarks.makespans import HOURS_A_UNIT
from benchmarks.public_sets import Aim, Instance, OrderFields
from benchmarks.search import SETS
from benchmarks.shops import book_of, known_makespans, read_instance
from tests.support.processes import environment

CALLER = Path(__file__).with_name("public_caller.py")
CALENDAR = {"start": "2027-01-04", "timezone": "UTC"}
ALWAYS_OPEN = CALENDAR | {"shifts": {"mon-sun": "00:00-24:00"}}
NAMES_SHOWN = 3


class Call(NamedTuple):
    name: str
    function: str
    """One of "sequence", "run" and "intake"."""
    orders: list[OrderFields] | str
    """The orders, or the path of their file."""
    options: dict[str, Any]


class Side(NamedTuple):
    python: str
    environment: dict[str, str]


class Measurement(NamedTuple):
    location: str
    """The folder from which shopfleet was imported."""
    plans: list[Any]
    cpu_seconds: float


def write_csv(path: Path, rows: Iterable[Iterable[object]]) -> str:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    return str(path)


def plain_backlogs(size: int, count: int, _: Path) -> Iterator[Call]:
    for seed in range(count):
        jobs = instances.spread(size, 0.5, seed)
        orders = [{"id": job.id, "min_hours": job.low, "max_hours": job.high, "weight": job.weight} for job in jobs]
        yield Call(f"seed {seed}", "sequence", orders, CALENDAR)


def public_set(aim: Aim, read: Callable[[], Iterable[Instance]], folder: Path) -> Iterator[Call]:
    for instance in read():
        options = ALWAYS_OPEN | {"policy": "on_time", "criterion": "makespan" if aim == "makespan" else "profit"}
        if instance.changeovers:
            rows = [("from", "to", "hours"), *(changeover[:3] for changeover in instance.changeovers)]
            options["changeovers"] = write_csv(folder / f"{instance.name}.csv", rows)
        yield Call(instance.name, "sequence", instance.orders, options)


def distributed_flow_shops(_: Path) -> Iterator[Call]:
    for name, _makespan in known_makespans(DATA / "dpfsp" / "best_known.csv"):
        routes, factories = read_instance(DATA / "dpfsp" / f"{name}.txt")
        yield Call(
            name, "run", book_of(routes, HOURS_A_UNIT), CALENDAR | {"factories": factories, "criterion": "makespan"}
        )


def routes_of_a_real_shop(folder: Path) -> Iterator[Call]:
    rows = public_sets.rows_of(DATA / "machine_shop_routes.csv")
    ids = list(dict.fromkeys(row["id"] for row in rows))
    options = CALENDAR | {"factories": 2, "hours_per_day": real_routes.HOURS_A_DAY, "start": str(real_routes.START)}
    for count in (20, len(ids)):
        chosen = [row.values() for row in rows if row["id"] in ids[:count]]
        yield Call(f"{count} orders", "run", write_csv(folder / f"routes-{count}.csv", [rows[0], *chosen]), options)


def intake(_: Path, release_days: int = 0) -> Iterator[Call]:
    """With `release_days`, the orders are released over so many later days, and all of them wait."""
    orders = list(map(json.loads, throughput.payloads(10_000)))
    for at, order in enumerate(orders if release_days else ()):
        order["release"] = str(dt.date.fromisoformat(CALENDAR["start"]) + dt.timedelta(days=1 + at % release_days))
    yield Call("10,000 orders", "intake", orders, {"factories": len(throughput.NAMES), "start": CALENDAR["start"]})


GENERATED_WORK = {
    "dp-100": partial(plain_backlogs, 100, 10),
    "dp-1000": partial(plain_backlogs, 1000, 3),
    "intake": intake,
    "intake-ahead": partial(intake, release_days=300),
}
WORK: dict[str, Callable[[Path], Iterator[Call]]] = GENERATED_WORK | {
    **{name: partial(public_set, aim, read) for name, (aim, read) in SETS.items()},
    "jsplib": partial(public_set, "makespan", public_sets.classic),
    "dpfsp": distributed_flow_shops,
    "real-routes": routes_of_a_real_shop,
}
"""Each function yields the calls of one kind of work, and may write their files into the folder that it is given."""
QUICK = {
    "dp-100": slice(None),
    "wt40": slice(None, None, 12),
    "wt100": slice(None, None, 42),
    "jsplib": slice(3),
    "large-cost": slice(0),
}
"""The calls that `--quick` makes. Of any other kind of work, it makes the first call."""


def measure(side: Side, calls_file: Path) -> Measurement:
    """Make the calls in a new process, so that no round can reuse the results of an earlier round."""
    log = calls_file.with_suffix(".log")
    command = [side.python, "-P", CALLER, calls_file]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        log.open("w") as errors,
        subprocess.Popen(command, stderr=errors, env=side.environment, cwd=calls_file.parent, **pipes) as caller,
    ):

        def answer() -> str:
            if not (line := caller.stdout.readline()):
                raise SystemExit(f"The work failed under {side.python}:\n{log.read_text()[-3000:]}")
            return line.strip()

        location = answer()
        before = machine.cpu_seconds(caller.pid)
        print(file=caller.stdin, flush=True)
        plans = answer()
        seconds = machine.cpu_seconds(caller.pid) - before
        caller.communicate("\n")
    return Measurement(location, json.loads(plans), seconds)


def by_turns(release: Side, present: Side, calls_file: Path, rounds: int) -> Iterator[tuple[Measurement, Measurement]]:
    """Yield the release's and the present code's measurement in each round. The sides take turns at going first."""
    for number in range(rounds):
        if number % 2:
            new, old = measure(present, calls_file), measure(release, calls_file)
        else:
            old, new = measure(release, calls_file), measure(present, calls_file)
        yield old, new


def report(name: str, calls: Sequence[Call], pairs: Sequence[tuple[Measurement, Measurement]]) -> bool:
    """Print the row for one kind of work, and return whether its plans were identical in every round."""
    differing = [
        call.name for at, call in enumerate(calls) if any(old.plans[at] != new.plans[at] for old, new in pairs)
    ]
    verdict = f"{len(differing)} differ, such as {', '.join(differing[:NAMES_SHOWN])}" if differing else "identical"
    seconds = (statistics.median(own.cpu_seconds for own in side) for side in zip(*pairs, strict=True))
    ratios = [new.cpu_seconds / old.cpu_seconds for old, new in pairs]
    figures = " / ".join(f"{own:.1f}" for own in seconds), f"{statistics.median(ratios):.2f} / {max(ratios):.2f}"
    machine.row(name, len(calls), verdict, *figures)
    return not differing


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="the Python interpreter for which the release is installed")
    extent = parser.add_mutually_exclusive_group(required=True)
    extent.add_argument("--quick", action="store_true", help="a few instances of each kind of work")
    extent.add_argument("--all", action="store_true", help="every instance")
    parser.add_argument("--work", nargs="+", choices=list(WORK), default=list(WORK), help="only these kinds of work")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    if not shutil.which(options.python):
        parser.error(f"{options.python} is not a program that can be run.")
    if options.rounds < 1:
        parser.error("--rounds must be at least 1.")
    if not DATA.exists() and set(options.work) - set(GENERATED_WORK):
        parser.error(f"{DATA} is absent. Set SHOPFLEET_PUBLIC_DATA, or give --work {' '.join(GENERATED_WORK)}.")
    return options


def main() -> None:
    options = parse_options()
    present = Side(sys.executable, environment())
    # With the present code's PYTHONPATH, the release's interpreter would import the present code.
    release = Side(
        str(Path(shutil.which(options.python)).absolute()),
        {name: value for name, value in environment().items() if name != "PYTHONPATH"},
    )
    verdicts = []
    with tempfile.TemporaryDirectory() as folder:
        calls_file = Path(folder) / "calls.json"
        calls_file.write_text("[]")
        machine.describe()
        for label, side in (("The release", release), ("The present code", present)):
            print(f"{label} is in {measure(side, calls_file).location}.\n")
        machine.header("Work", "Instances", "Plans", "CPU s: release / present", "Present ÷ release: median / worst")
        for name in options.work:
            if calls := list(WORK[name](Path(folder)))[QUICK.get(name, slice(1)) if options.quick else slice(None)]:
                calls_file.write_text(json.dumps([call._asdict() for call in calls]))
                verdicts.append(report(name, calls, list(by_turns(release, present, calls_file, options.rounds))))
    sys.exit(0 if all(verdicts) else 1)


if __name__ == "__main__":
    main()
