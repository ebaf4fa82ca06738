"""How true the first day's plans prove for orders that wait for their release, and how long such plans take to make."""

import datetime as dt
import random
import time
from collections.abc import Callable
from statistics import mean

from benchmarks import machine
from shopfleet_coordinator.decisions.upcoming import foresee
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.messages.commands import OpenDay
from tests.support.following import MONDAY, follow
from tests.support.works import Works

SEEDS = 60
ORDERS_A_FACTORY = 16
RELEASE_DAYS = (0, 0, 0, 1, 2, 3, 4, 7, 8, 9)
LARGE_BOOK = 5000
LARGE_BOOK_DAYS = range(1, 421)


def book(seed: int, count: int, days: tuple[int, ...] | range, most_hours: float) -> list[Order]:
    rng = random.Random(seed)
    orders = []
    for number in range(count):
        hours = rng.uniform(1, most_hours)
        low, high = round(hours * 0.7, 2), round(hours * 1.3, 2)
        fields = {"min_hours": low, "max_hours": high, "actual_hours": round(rng.uniform(low, high), 2)}
        fields |= {"weight": rng.choice([1, 2, 3, 5]), "release": MONDAY + dt.timedelta(days=rng.choice(days))}
        orders.append(Order.model_validate({"id": f"O{number}", **fields}))
    return orders


def report_promises(policy: str, factories: str) -> None:
    released, upcoming, as_likely = [], [], []
    for seed in range(SEEDS):
        orders = book(seed, ORDERS_A_FACTORY * len(factories), RELEASE_DAYS, 8)
        works = Works("manual", factories, policy=policy)
        works.send(*orders)
        works.send(OpenDay())
        plans = dict(works.plans)
        made = follow(works, orders)
        for name, plan in plans.items():
            released += [made[row.id][2] <= row.promise_at for row in plan.orders]
            upcoming += [made[row.id][2] <= row.promise_at for row in plan.upcoming]
            as_likely += [made[row.id][0] == name for row in plan.upcoming]
    machine.row(policy, len(factories), *(f"{mean(own):.0%}" for own in (released, upcoming, as_likely)))


def report_time(name: str, work: Callable[[], object]) -> None:
    began = time.process_time()
    work()
    machine.row(name, f"{time.process_time() - began:.1f}")


def main() -> None:
    machine.describe()
    machine.header("Policy", "Factories", "Promises kept: released", "Promises kept: upcoming", "At the likely factory")
    for policy in ("efficient", "expected"):
        for factories in ("a", "abc"):
            report_promises(policy, factories)

    print()
    works = Works("manual", "abc")
    works.send(*book(0, LARGE_BOOK, LARGE_BOOK_DAYS, 2))
    machine.header(f"{LARGE_BOOK:,} plain orders over 300 release days", "CPU s")
    report_time("The first likely factories", lambda: foresee(works.ledger, works.instant))
    report_time("Their revision before a later plan", lambda: foresee(works.ledger, works.instant))
    report_time("An opening, with the plans of all three factories", lambda: works.send(OpenDay()))


if __name__ == "__main__":
    main()
