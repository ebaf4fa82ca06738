"""What the floor screen shows of one factory: each machine's work now, and what follows."""

from typing import Any

from shopfleet.queries.next_work import LiveFloor
from shopfleet.queries.view import View
from shopfleet.render.labels import order_labels
from shopfleet.render.next_text import staffing_text
from shopfleet.wording import due_moment, hours_range, moment, unit_name
from shopfleet_shared.scheduling.jobs import Resource
from shopfleet_shared.scheduling.problem import OperationKey
from shopfleet_shared.words import figure

FOLLOWING = 3
MOST_LABELS = 3
LONGEST_LABEL = 60


def floor_data(view: View, factory: str | None) -> dict[str, Any]:
    """Build the floor screen's document for a factory. The default is the first factory."""
    name = next(iter(view.factories(factory)), None)
    stations = _FloorScreen(LiveFloor(view, name)).stations() if name else []
    return {"factory": name, "factories": view.factories(), "stations": stations}


class _FloorScreen:
    def __init__(self, floor: LiveFloor) -> None:
        self.floor = floor
        self.problem = problem = floor.problem
        self.year = problem.site.own.local_date(problem.now).year

    def stations(self) -> list[dict[str, Any]]:
        return [self._station(unit) for machine in self.floor.machines() for unit in self.problem.resources(machine)]

    def _station(self, unit: Resource) -> dict[str, Any]:
        answer = self.floor.answer(unit)
        present = None if answer.id is None else self.problem.numbers[OperationKey(answer.id, answer.step)]
        following = [it for it in self.floor.released(unit) if it != present][:FOLLOWING]
        downtime = self.problem.site.machine(*unit).downtime
        return {
            "machine": answer.machine,
            "unit": unit.unit,
            "name": unit_name(unit.machine or "Line", unit.unit, len(self.problem.resources(unit.machine)) > 1),
            "action": answer.action,
            "isDown": self.floor.is_down or any(since <= self.problem.now < until for since, until in downtime),
            "opens": answer.opens_at and moment(answer.opens_at, self.year),
            "waitUntil": answer.wait_until and moment(answer.wait_until, self.year),
            "keptFor": answer.kept_for,
            "changeover": figure(answer.changeover) if answer.changeover else None,
            "staffing": staffing_text(answer),
            "waitsFor": answer.waits_for,
            "work": None if present is None else self._work(present),
            "following": list(map(self._work, following)),
        }

    def _work(self, operation: int) -> dict[str, Any]:
        problem = self.problem
        number = problem.job_numbers.item(operation)
        job = problem.jobs[number]
        order = job.order
        low, _, high = self.floor.retimed.rows.forecast.durations[operation].tolist()
        running = problem.running.get(operation)
        is_first = operation == problem.route(number).start
        labels = [_label(name, text) for name, text in order_labels(order, problem.site.factory)]
        return {
            "id": job.id,
            "step": problem.operations[operation].step,
            "labels": labels[:MOST_LABELS],
            "hours": hours_range(low, high),
            "due": due_moment(order.due, problem.site, self.year),
            "since": running and moment(problem.site.stamp(running.since), self.year),
            "isPaused": job.paused and is_first,
            "mayStart": is_first and not running,
        }


def _label(name: str, text: str) -> str:
    """Shorten a label for the screen. A value without letters, such as a quantity, is shown with the label's name."""
    has_words = any(character.isalpha() for character in text)
    return (text if has_words else f"{name} {text}")[:LONGEST_LABEL]
