"""A shop that works by itself for some days, and an ERP system that exports its order book in random layouts.

It shares no code with shopfleet, so its open work is what a sync must arrive at.
"""

import csv
import datetime as dt
import io
from dataclasses import dataclass, field

from tests.support.workbooks import xlsx

MACHINES = ("saw", "lathe", "mill")
HEADERS = {
    "id": ("id", "Order No.", "Auftrag"),
    "step": ("step", "Op no", "Vorgang"),
    "machine": ("machine", "Work centre", "Arbeitsplatz"),
    "due": ("due", "Due date", "Liefertermin"),
}
WORDS = (("Released", "Complete", "Cancelled"), ("offen", "erledigt", "storniert"), ("REL", "REL CNF", "DLFL"))


@dataclass
class Step:
    number: int
    machine: str
    hours: int
    left: int
    finish: dt.datetime | None = None


@dataclass
class Job:
    id: str
    due: dt.date
    steps: list
    customer: str
    cancelled: bool = False

    @property
    def open_steps(self):
        return [] if self.cancelled else [step for step in self.steps if step.left]


@dataclass
class Shop:
    """Its machines work from 08:00 to 16:00, in whole hours. Each hour of a step makes ten pieces."""

    rng: object
    jobs: list = field(default_factory=list)

    def open_work(self):
        open_jobs = (job for job in self.jobs if job.open_steps)
        return {job.id: (job.due, [(it.machine, it.left) for it in job.open_steps]) for job in open_jobs}

    def take_orders(self, date):
        rng = self.rng
        for job in (job for job in self.jobs if job.open_steps):
            luck = rng.random()
            job.cancelled = luck < 0.04
            job.due += dt.timedelta(days=0.1 < luck < 0.25)
            job.customer = f"Customer {rng.randrange(9)}" if luck > 0.8 else job.customer
        for _ in range(rng.randint(2, 4)):
            route = [(machine, rng.randint(1, 7)) for machine in rng.sample(MACHINES, rng.randint(1, 3))]
            steps = [Step(10 * at, machine, hours, hours) for at, (machine, hours) in enumerate(route, 1)]
            self.jobs.append(Job(f"WO-{len(self.jobs) + 1}", date + dt.timedelta(rng.randint(2, 9)), steps, "Dairy"))

    def work(self, date):
        """Work for a day, and yield what the floor could report, as the kind, the order's id and the time."""
        running = {}
        for hour in range(8, 16):
            now = dt.datetime.combine(date, dt.time(hour))
            for machine in MACHINES:
                if machine in running and self.rng.random() < 0.1:
                    yield "pause", running.pop(machine).id, now
                waiting = [it for it in self.jobs if it.open_steps and it.open_steps[0].machine == machine]
                if machine not in running and waiting:
                    running[machine] = self.rng.choice(waiting)
                    yield "start", running[machine].id, now
            for machine, job in list(running.items()):
                step = job.open_steps[0]
                step.left -= 1
                if not step.left:
                    step.finish = now + dt.timedelta(hours=1)
                    yield "done", running.pop(machine).id, step.finish
        for job in running.values():
            yield "pause", job.id, dt.datetime.combine(date, dt.time(16))

    def export(self, folder, name):
        """Write the order book in a random layout. Return the path, and whether the file lists only open work."""
        rng = self.rng
        only_open = rng.random() < 0.35
        is_numbered = rng.random() < 0.8
        progress = rng.choice(["hours", "minutes", "pieces"])
        has_finishes = rng.random() < 0.5
        released, complete, cancelled = rng.choice(WORDS)
        names = {name: rng.choice(spellings) for name, spellings in HEADERS.items()}
        rows = []
        for job in self.jobs:
            for step in job.open_steps if only_open else job.steps:
                row = {names["id"]: job.id, names["machine"]: step.machine, names["due"]: str(job.due)}
                row |= {names["step"]: step.number} if is_numbered else {}
                row |= _hours_cells(step, progress) | {"Customer": job.customer}
                row["Status"] = complete if not step.left else cancelled if job.cancelled else released
                row |= {"Actual finish": str(step.finish or "")} if has_finishes else {}
                rows.append(row)
        if is_numbered:
            rng.shuffle(rows)
        headers = rng.sample(list(rows[0]), len(rows[0]))
        table = [headers, *([row[header] for header in headers] for row in rows)]
        path = folder / name
        if rng.random() < 0.2:
            path.write_bytes(xlsx({"Orders": table}))
        else:
            text = io.StringIO()
            csv.writer(text, delimiter=rng.choice(",;\t")).writerows(table)
            path.write_text(text.getvalue())
        return path, only_open


def _hours_cells(step, progress):
    if progress == "hours":
        return {"Planned hours": step.hours, "Remaining hours": step.left}
    if progress == "minutes":
        return {"Duration (min)": 60 * step.hours, "Remaining time (min)": 60 * step.left}
    return {"Minutes per piece": 6, "Qty": 10 * step.hours, "Open qty": 10 * step.left}
