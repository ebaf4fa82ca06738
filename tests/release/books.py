"""Order books and companies that use only what the releases know."""

import csv
import datetime as dt
import random
from dataclasses import dataclass
from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples"
UNSTAFFED = Path(__file__).parent / "examples"
"""The example shop without its people and tools, whose settings the releases would refuse."""

LUNCH_BREAKS = """
[calendar]
timezone = "Europe/Berlin"
holidays = [2027-03-26, 2027-03-29]

[calendar.hours]
mon-thu = "07:30-12:00, 12:30-16:30"
fri = "07:30-13:30"

[factories.north]
speed = 1.3

[factories.south]
"""

# In Berlin, the clocks change in the nights after Saturday 27 March and Saturday 30 October 2027.
NIGHT_SHIFTS = """
[calendar]
timezone = "Europe/Berlin"

[calendar.hours]
mon-sat = "22:00-01:00, 01:30-06:00"

[factories.north]
speed = 1.3

[factories.south]
speed = 0.9
"""

SHOPS_FIRST_DAY = dt.date(2027, 3, 24)
SHOPS = """
[calendar]
timezone = "Europe/Berlin"
holidays = [2027-03-26]

[calendar.hours]
mon-fri = "07:30-12:00, 12:30-16:30"

[factories.north]
machines = { saw = 1, lathe = 2, mill = 1, oven = 1 }

[factories.south]
speed = 1.2
machines = { saw = 1, lathe = 1, mill = 1, oven = 1 }
"""
SHOP_SETTINGS = {
    "changeovers": """
[planning]
changeovers = "changeovers.csv"
""",
    "machine_hours": """
[factories.north.machine_hours.oven]
mon-sun = "00:00-24:00"

[factories.north.machine_hours.saw]
mon-thu = "06:00-11:00"

[factories.south.calendar]
timezone = "America/Chicago"
exceptions = { 2027-03-27 = "08:00-12:00" }
""",
    "downtime": """
[[factories.north.downtime]]
machine = "mill"
from = 2027-03-24T10:00:00
until = 2027-03-25T11:00:00

[[factories.south.downtime]]
from = 2027-03-25T09:00:00
until = 2027-03-25T14:00:00
""",
}
CHANGEOVERS = """from,to,hours,machine
*,*,0.25,
,*,0.5,mill
steel,brass,1.5,
brass,plastic,1,lathe
"""


@dataclass(frozen=True)
class Example:
    orders: str
    settings: str
    flag: str = "--config"
    source: Path = EXAMPLES

    def arguments(self, folder):
        return [self.source / self.orders, self.flag, self.source / self.settings]


@dataclass(frozen=True)
class Seeded:
    seed: int
    size: int
    first_day: dt.date
    company: str

    def arguments(self, folder):
        draw = random.Random(self.seed)
        rows = [self._row(number, draw) for number in range(self.size)]
        company = folder / "company.toml"
        company.write_text(self.company)
        return [write_csv(folder / "orders.csv", rows), "--config", company]

    def _row(self, number, draw):
        low = round(draw.uniform(0.5, 6), 1)
        high = round(low * draw.choice([1, 1.2, 1.6, 2.5]), 1)
        inside = draw.uniform(low, high)
        delay = draw.choice([0, 0, 1, 2, 3, 6]) if number else 0
        release = self.first_day + dt.timedelta(days=delay)
        due = release + dt.timedelta(days=draw.randint(0, 7))
        return {
            "id": f"J-{number:02}",
            "min_hours": low,
            "max_hours": high,
            "expected_hours": draw.choice(["", "", round(low + (high - low) / 4, 3)]),
            "actual_hours": round(draw.choice([inside, inside, inside, low * 0.6, high * 1.5]), 2),
            "weight": draw.randint(1, 30),
            "revenue": 50 * draw.randint(4, 60),
            "release": release,
            "due": draw.choice([due, due, due, ""]),
            "factories": draw.choice(["", "", "", "north", "south", "north|south"]),
            "customer": draw.choice(["Dairy", "Paper mill", ""]),
        }


@dataclass(frozen=True)
class SeededShop:
    """A book of routed orders for two factories, with the features that it names. It needs release 5588601."""

    seed: int
    size: int
    features: str
    spread: float = 1.4
    """The largest ratio of an upper bound to its lower bound."""

    def arguments(self, folder):
        draw = random.Random(self.seed)
        rows = [row for number in range(self.size) for row in self._rows(number, draw)]
        company = folder / "company.toml"
        company.write_text(SHOPS + "".join(text for name, text in SHOP_SETTINGS.items() if self._has(name)))
        (folder / "changeovers.csv").write_text(CHANGEOVERS)
        return [write_csv(folder / "orders.csv", rows), "--config", company]

    def _has(self, feature):
        return feature in self.features.split()

    def _rows(self, number, draw):
        release = SHOPS_FIRST_DAY
        if self._has("releases") and number:
            release += dt.timedelta(days=draw.choice([0, 0, 1, 2]))
        order = {"id": f"R-{number:02}", "weight": draw.randint(1, 20), "revenue": 100 * draw.randint(5, 30)}
        order["release"] = f"{release}{draw.choice(['', 'T10:30']) if self._has('releases') else ''}"
        if self._has("dates"):
            due = release + dt.timedelta(days=draw.randint(0, 6))
            order["due"] = draw.choice([due, due, f"{due}T14:00", ""])
        if self._has("late_costs"):
            order["late_cost"] = draw.choice(["", 40, 300]) if order["due"] else ""
        if self._has("changeovers"):
            order["family"] = draw.choice(["steel", "brass", "plastic"])
        if self._has("plain"):
            return [order | self._hours(1, draw)]
        machines = [draw.choice(["saw", "lathe", "mill", "oven"]) for _ in range(draw.randint(2, 4))]
        return [order | self._step(at, machine, at == len(machines), draw) for at, machine in enumerate(machines, 1)]

    def _step(self, number, machine, is_last, draw):
        if self._has("alternatives") and machine in ("lathe", "mill") and draw.random() < 0.6:
            machine = "lathe|mill"
        step = {"step": 10 * number, "machine": machine} | self._hours(len(machine.split("|")), draw)
        if self._has("waits") and not is_last:
            step["wait_hours"] = draw.choice(["", "", 1.5, 20])
        return step

    def _hours(self, machines, draw):
        lows = [round(draw.uniform(0.5, 4), 1) for _ in range(machines)]
        highs = [round(low * draw.uniform((1 + self.spread) / 2, self.spread), 1) for low in lows]
        actuals = [round(draw.uniform(0.9 * low, 1.1 * high), 2) for low, high in zip(lows, highs, strict=True)]
        columns = {"min_hours": lows, "max_hours": highs, "actual_hours": actuals}
        return {name: "|".join(map(str, values)) for name, values in columns.items()}


def write_csv(path, rows):
    columns = dict.fromkeys(column for row in rows for column in row)
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, columns)
        writer.writeheader()
        writer.writerows(rows)
    return path


PLAIN = {
    "example": Example("orders.csv", "company.toml"),
    "easter": Seeded(1, 24, dt.date(2027, 3, 24), LUNCH_BREAKS),
    "spring-nights": Seeded(2, 20, dt.date(2027, 3, 25), NIGHT_SHIFTS),
    "autumn-nights": Seeded(3, 20, dt.date(2027, 10, 28), NIGHT_SHIFTS),
}
ROUTED = Example("routes.csv", "routes.toml")

ALL_EXAMPLES = {
    "orders": PLAIN["example"],
    "routes": ROUTED,
    "shop": Example("shop.csv", "shop.toml", source=UNSTAFFED),
    "next-orders": Example("next-orders.csv", "history.csv", "--history"),
}
SEEDED_SHOPS = {
    "bare-routes": SeededShop(11, 6, ""),
    "wide-ranges": SeededShop(12, 14, "", spread=6),
    "waits-and-alternatives": SeededShop(13, 10, "waits alternatives dates"),
    "changeovers": SeededShop(14, 10, "changeovers dates late_costs"),
    "calendars": SeededShop(15, 10, "machine_hours downtime releases dates"),
    "one-line": SeededShop(16, 14, "plain changeovers releases downtime dates late_costs"),
    "everything": SeededShop(17, 12, "waits alternatives changeovers releases machine_hours downtime dates late_costs"),
}
