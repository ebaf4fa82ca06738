"""The public instances as order books, on a calendar that never closes."""

import csv
import datetime as dt
import math
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

from benchmarks.instances import DATA
from shopfleet_agent.planning import plan_problem
from shopfleet_shared.domain.calendar import DAY, Calendar
from shopfleet_shared.domain.changeovers import Changeover
from shopfleet_shared.domain.choices import Criterion, Policy
from shopfleet_shared.domain.company import Factory, Planning
from shopfleet_shared.domain.durations import EXPECTED
from shopfleet_shared.domain.operators import Operator
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.domain.tickets import Ticket
from shopfleet_shared.scheduling.forecast import Forecast
from shopfleet_shared.scheduling.problem import Problem

START = dt.datetime(2027, 1, 4)
ALWAYS_OPEN = Calendar(start=START, week=(((0, DAY),),) * 7)
HOURS_A_UNIT = 1 / 60
"""The instances' times are taken for minutes."""

Aim = Literal["profit", "makespan", "tardiness"]
OrderFields = dict[str, Any]
"""An order as the public interface takes it, so that any release can read it."""


class Instance(NamedTuple):
    name: str
    orders: list[OrderFields]
    reference: float
    """The best known value, in the instance's own units."""
    changeovers: tuple[Changeover, ...] = ()
    operators: Mapping[str, Operator] = MappingProxyType({})

    def tickets(self) -> list[Ticket]:
        return [Ticket(Order(**fields), at, START.date()) for at, fields in enumerate(self.orders)]

    def problem(self) -> Problem:
        factory = Factory(name="shop", operators=dict(self.operators))
        site = Site(factory, ALWAYS_OPEN, Planning(changeovers=self.changeovers))
        return Problem.of(self.tickets(), site, site.own.first_opening)

    def plan(self, policy: Policy, criterion: Criterion) -> tuple[Forecast, float]:
        """An agent's first plan at the default effort, and its seconds."""
        site = self.problem().site
        planning = Planning(policy=policy, criterion=criterion, changeovers=self.changeovers)
        tickets = self.tickets()
        began = time.perf_counter()
        planned = plan_problem(Problem.of(tickets, site, site.own.first_opening), planning)
        return planned.rows.forecast, time.perf_counter() - began


def value_of(forecast: Forecast, aim: Aim) -> float:
    """On expected durations, in the instance's own units."""
    completions = forecast.windows.completions[:, [EXPECTED]]
    objective = forecast.objective
    value = objective.missed_dates(completions, "profit") if aim == "tardiness" else objective.value(completions, aim)
    return round(value.item() / HOURS_A_UNIT, 3)


def solved(instance: Instance, aim: Aim) -> tuple[float, float]:
    """Our value, and the seconds."""
    forecast, seconds = instance.plan("on_time", "makespan" if aim == "makespan" else "profit")
    return value_of(forecast, aim), seconds


def excess(value: float, reference: float) -> float:
    """Return the share by which a value lies above a reference. Any value above a reference of 0 is infinitely so."""
    if not reference:
        return math.inf if value else 0.0
    return value / reference - 1


def rows_of(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines()))


def due_after(units: float) -> str:
    return (START + dt.timedelta(hours=units * HOURS_A_UNIT)).replace(tzinfo=dt.UTC).isoformat()


def numbers_in(path: Path) -> list[list[float]]:
    return [list(map(float, line.split())) for line in path.read_text().splitlines() if line.strip()[:1] not in "#"]


def _dated(hours: list[int], weights: list[int], dues: list[int]) -> list[OrderFields]:
    """A weight of 0 becomes an order with no date."""
    return [
        {
            "id": f"J{at}",
            "hours": own * HOURS_A_UNIT,
            "weight": weight or 1,
            "due": due_after(due) if weight else None,
            "family": at,
        }
        for at, (own, weight, due) in enumerate(zip(hours, weights, dues, strict=True))
    ]


def weighted_tardiness(size: int) -> Iterator[Instance]:
    numbers = list(map(int, (DATA / "orlib" / f"wt{size}.txt").read_text().split()))
    known = [row for row in rows_of(DATA / "orlib" / "best_known.csv") if row["set"] == f"wt{size}"]
    for at, row in enumerate(known):
        columns = (numbers[(3 * at + part) * size : (3 * at + part + 1) * size] for part in range(3))
        yield Instance(f"wt{size}-{row['instance']}", _dated(*columns), float(row["weighted_tardiness"]))


def with_setups() -> Iterator[Instance]:
    for row in rows_of(DATA / "setups" / "reference.csv"):
        lines = (DATA / "setups" / f"{row['instance']}.instance").read_text().splitlines()
        size = lines.index("Weights:") - lines.index("Process Times:") - 1
        firsts = (lines.index(heading) + 1 for heading in ("Process Times:", "Weights:", "Duedates:"))
        orders = _dated(*(list(map(int, lines[first : first + size])) for first in firsts))
        setups = (line.split() for line in lines[lines.index("Setup Times:") + 1 : -1])
        table = tuple(Changeover(None if a == "-1" else a, b, int(units) * HOURS_A_UNIT) for a, b, units in setups)
        yield Instance(row["instance"], orders, float(row["weighted_tardiness"]), table)


def job_shop(path: Path, weights: list[int] | None = None) -> list[OrderFields]:
    routes = [line for line in numbers_in(path)[1:] if len(line) > 1]
    return [
        {
            "id": f"J{at:03}",
            "weight": weights[at] if weights else 1,
            "operations": [
                {"machine": f"M{machine:.0f}", "hours": units * HOURS_A_UNIT}
                for machine, units in zip(route[::2], route[1::2], strict=True)
                if units
            ],
        }
        for at, route in enumerate(routes)
    ]


def taillard(column: str) -> Iterator[Instance]:
    for row in rows_of(DATA / "taillard" / "reference.csv"):
        orders = job_shop(DATA / "taillard" / row["instance"], list(map(int, row["weights"].split())))
        yield Instance(row["instance"], orders, float(row[column]))


def classic() -> Iterator[Instance]:
    for row in rows_of(DATA / "jsplib" / "optima.csv"):
        yield Instance(row["instance"], job_shop(DATA / "jsplib" / row["instance"]), float(row["makespan"]))


def with_operators() -> Iterator[Instance]:
    """Every operation also needs one of so many operators, who all have every skill."""
    for row in rows_of(DATA / "operators.csv"):
        name = f"{Path(row['instance']).name}/{row['operators']}"
        crew = {"crew": Operator(count=int(row["operators"]))}
        yield Instance(name, job_shop(DATA / row["instance"]), float(row["optimum"]), operators=crew)


def large_shop() -> Instance:
    return Instance("large_shop", job_shop(DATA / "large_shop.txt"), 766_329)


def _flexible_route(numbers: Iterator[float]) -> Iterator[dict[str, object]]:
    for _ in range(int(next(numbers))):
        options = [(next(numbers), next(numbers)) for _ in range(int(next(numbers)))]
        yield {"alternatives": [{"machine": f"M{at:.0f}", "hours": units * HOURS_A_UNIT} for at, units in options]}


def flexible() -> Iterator[Instance]:
    for row in rows_of(DATA / "fjsp" / "best_known.csv"):
        lines = numbers_in(DATA / "fjsp" / f"{row['instance']}.txt")[1:]
        orders = [{"id": f"J{at}", "operations": list(_flexible_route(iter(line)))} for at, line in enumerate(lines)]
        yield Instance(row["instance"], orders, float(row["makespan"]))
