"""Time, memory and gap against size. Each backlog is solved cold, in a process of its own."""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from benchmarks import instances, machine
from shopfleet_agent.planning.efficient import IntervalJob, permute
from shopfleet_shared.domain.choices import Measure

FAMILIES = {
    "the paper's kind": lambda size, seed: instances.papers_kind(size, size * 7 // 30, 4, seed),
    "up to ±20%": lambda size, seed: instances.spread(size, 0.2, seed),
    "up to ±50%": lambda size, seed: instances.spread(size, 0.5, seed),
    "all exactly ±50%": lambda size, seed: instances.spread(size, 0.5, seed, least=0.5),
}


def solve(jobs: list[IntervalJob], measure: Measure) -> tuple[float, float, float, float]:
    """Seconds, peak megabytes, the gap, and the share of this perimeter that the plain expected order has."""
    began = time.perf_counter()
    result = permute(jobs, measure=measure)
    seconds = time.perf_counter() - began
    peak = machine.peak_megabytes()
    baseline = permute(jobs, "expected", measure).perimeter
    return seconds, peak, 1 - result.perimeter / result.bound, baseline / result.perimeter


def report(pool: ProcessPoolExecutor, name: str, backlogs: list[list[IntervalJob]]) -> None:
    cells = []
    for measure in ("relative", "weighted"):
        seconds, peaks, gaps, shares = zip(*pool.map(solve, backlogs, [measure] * len(backlogs)), strict=True)
        gap = f"{max(gaps):.2%}" if max(gaps) else "proven"
        cells += [
            f"{machine.mean(seconds):.3g} / {max(seconds):.3g}",
            f"{max(peaks):.0f}",
            gap,
            f"{machine.mean(shares):.0%}",
        ]
    machine.row(name, f"{len(backlogs[0]):,}", *cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[10, 100, 300, 1000, 10_000])
    sizes = parser.parse_args().sizes
    machine.describe()
    columns = ("s, mean / most", "MB", "worst gap", "`expected` has")
    machine.header("Backlog", "Jobs", f"Relative: {columns[0]}", *columns[1:], f"Weighted: {columns[0]}", *columns[1:])
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for name, make in FAMILIES.items():
            for size in sizes:
                report(
                    pool, name, [make(size, seed) for seed in range(10 if size <= 100 else 3 if size <= 1000 else 1)]
                )
        if (real := instances.DATA / "machine_shop_orders.csv").exists():
            from shopfleet import read_orders

            jobs = [IntervalJob(o.id, o.min_hours, o.expected_hours, o.max_hours, o.weight) for o in read_orders(real)]
            for size in (10, 100, len(jobs)):
                report(pool, "machine-shop orders", [jobs[:size]])
        else:
            print(f"\nSkipped the machine-shop orders: {real} is absent. Set SHOPFLEET_PUBLIC_DATA.")


if __name__ == "__main__":
    main()
