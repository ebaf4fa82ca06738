"""A simulated shop floor. It alone knows what the work really takes, and it reports as a real one would."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from shared.commands import Done, Start
from shared.company import Factory
from shared.fields import INSTANT
from shared.orders import LINE, Order
from shared.plans import Plan
from shared.tickets import Span
from shopfleet.schedule import Slot

Actuals = Mapping[str, Sequence[float]]
"""For each order, the hours that each operation really takes at speed 1."""


def recorded_actuals(orders: Sequence[Order]) -> Actuals:
    return {order.id: [op.actual_hours or op.expected_hours for op in order.operations or [order]] for order in orders}


@dataclass
class Floor:
    factory: Factory
    orders: Mapping[str, Order]
    actuals: Actuals
    released: Mapping[str, float]
    slots: list[Slot] = field(default_factory=list)
    _free: dict[tuple[str, int], float] = field(default_factory=dict)
    _made: dict[str, list[Slot]] = field(default_factory=dict)
    _running: list[Slot] = field(default_factory=list)

    def occupied(self, closing: float) -> bool:
        """Whether the line is taken until closing time."""
        return self._free.get((LINE, 1), 0.0) >= closing - INSTANT

    def work(self, plan: Plan, closing: float) -> tuple[list[Start | Done], list[str]]:
        """Work down the plan on each machine until closing time. Returns the reports, and the orders that began."""
        queues, begun = _queues(plan), []
        moving = True
        while moving:
            moving = False
            for resource, queue in queues.items():
                while queue and (slot := self._try(*queue[0], resource, plan.now, closing)):
                    queue.popleft()
                    begun.append(slot)
                    moving = True
        begun.sort(key=lambda slot: slot.start)
        self.slots += begun
        over = [slot for slot in self._running + begun if slot.finish <= closing + INSTANT]
        self._running = [slot for slot in self._running + begun if slot.finish > closing + INSTANT]
        name = self.factory.name
        reports: list[Start | Done] = [Done(id=s.order, step=s.step, factory=name, hour=s.finish) for s in over]
        reports += [Start(id=s.order, step=s.step, factory=name, hour=s.start, unit=s.unit) for s in begun]
        reports.sort(key=lambda report: report.hour or 0.0)  # stable, so a finish comes before the start that it allows
        return reports, [slot.order for slot in begun if slot is self._made[slot.order][0]]

    def _try(self, id: str, step: int | None, resource: tuple[str, int], opening: float, closing: float) -> Slot | None:
        made = self._made.get(id, [])
        work = self.orders[id].route[len(made)]
        start = max(opening, self._free.get(resource, 0.0), made[-1].finish if made else 0.0)
        if work.step != step or start >= closing - INSTANT:
            return None
        speed, actual = self.factory.speed, self.actuals[id][len(made)]
        finish = self._free[resource] = round(start + actual / speed, 10)
        hours = Span(work.low / speed, work.expected / speed, work.high / speed)
        outside = not work.low <= actual <= work.high
        slot = Slot(id, self.factory.name, *resource, step, start, finish, hours, self.released[id], "played", outside)
        self._made.setdefault(id, []).append(slot)
        return slot


def _queues(plan: Plan) -> dict[tuple[str, int], deque[tuple[str, int | None]]]:
    """What the plan has each machine do, in turn."""
    stays = [(row.start, LINE, 1, row.id, None) for row in plan.orders if not row.operations] + [
        (op.start, op.machine, op.unit, row.id, op.step)
        for row in (*plan.in_progress, *plan.orders)
        for op in row.operations
        if not op.running
    ]
    queues: dict[tuple[str, int], deque[tuple[str, int | None]]] = {}
    for _, machine, unit, id, step in sorted(stays, key=lambda stay: stay[0]):
        queues.setdefault((machine, unit), deque()).append((id, step))
    return queues
