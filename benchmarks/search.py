"""The search on the public sets, at the default effort, beside their reference values and plain dispatch rules."""

import argparse
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from benchmarks import machine, public_sets
from benchmarks.public_sets import Aim, Instance, excess, solved, value_of
from shopfleet_shared.domain.durations import EXPECTED
from shopfleet_shared.scheduling.dispatch import dispatch
from shopfleet_shared.scheduling.forecast import Forecast
from shopfleet_shared.search.annealing_run import AnnealingRun
from shopfleet_shared.search.encoding import Encoding, ObjectiveWeights
from shopfleet_shared.search.loading import load_kernel
from shopfleet_shared.search.rules import Rules, balanced_modes

SETS: dict[str, tuple[Aim, Callable[[], Iterable[Instance]]]] = {
    "wt40": ("tardiness", lambda: public_sets.weighted_tardiness(40)),
    "wt100": ("tardiness", lambda: public_sets.weighted_tardiness(100)),
    "setups": ("tardiness", public_sets.with_setups),
    "taillard": ("makespan", lambda: public_sets.taillard("best_known_makespan")),
    "taillard-cost": ("profit", lambda: public_sets.taillard("annealed_cost")),
    "fjsp": ("makespan", public_sets.flexible),
    "large": ("makespan", lambda: [public_sets.large_shop()]),
    "large-cost": ("profit", lambda: [public_sets.large_shop()._replace(reference=0.0)]),
}


def dispatched(instance: Instance, aim: Aim) -> Iterator[Forecast]:
    """By arrival, and by the best of the rules from which the search starts."""
    problem = instance.problem()
    yield Forecast(problem, dispatch(problem, range(len(problem.jobs))).sequence)
    encoding = Encoding([problem], "profit")
    rules = Rules(encoding, balanced_modes(encoding, np.zeros(len(encoding.jobs), np.intp)))
    weights = ObjectiveWeights(cost=aim == "profit", tardiness=aim == "tardiness", makespan=aim == "makespan")
    run = AnnealingRun(encoding, encoding.hours_at(EXPECTED), [weights])
    run.try_rules({"profit": rules.for_cost, "tardiness": rules.for_dates, "makespan": rules.for_makespan}[aim]())
    yield Forecast(problem, encoding.sequences(run.best)[0])


def best_dispatch(instance: Instance, aim: Aim) -> Forecast:
    return min(dispatched(instance, aim), key=lambda forecast: value_of(forecast, aim))


def measure(name: str) -> None:
    aim, make = SETS[name]
    instances = list(make())
    ours, seconds = np.array([solved(instance, aim) for instance in instances]).T
    rules = np.array([value_of(best_dispatch(instance, aim), aim) for instance in instances])
    known = np.array([instance.reference or rule for instance, rule in zip(instances, rules, strict=True)])
    if aim == "tardiness":
        known = np.array([instance.reference for instance in instances])

    def above(values: np.ndarray) -> str:
        return f"{values.sum() / known.sum() - 1 if aim == 'tardiness' else (values / known).mean() - 1:+.2%}"

    reached = f"{(ours <= known + 1e-3).sum()} of {len(instances)}"
    share, hardest = max(zip(map(excess, ours, known), (instance.name for instance in instances), strict=True))
    worst = f"{share:+.2%} ({hardest})"
    machine.row(name, aim, above(ours), worst, reached, f"{seconds.mean():.1f} / {seconds.max():.1f}", above(rules))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=list(SETS))
    names = parser.parse_args().sets
    load_kernel()
    machine.describe()
    machine.header(
        "Set", "Aim", "Above the reference", "Worst instance", "At or below it", "s, mean / most", "Best dispatch rule"
    )
    for name in names:
        measure(name)
    print(f"\nPeak memory: {machine.peak_megabytes():,.0f} MB")


if __name__ == "__main__":
    main()
