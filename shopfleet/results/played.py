"""The outcome of playing an order book on the simulated shop floor."""

from dataclasses import dataclass

from shopfleet.results import AssignedBatch, FactoryDay, MadeOrder, RunResult
from shopfleet.schedule import OrderSchedule, Schedule
from shopfleet_shared.domain.fields import SAME_MOMENT
from shopfleet_shared.learning.accuracy import Accuracy, Outcome
from shopfleet_shared.learning.records import Record, traits_from
from shopfleet_shared.messages.events import OrderDone
from shopfleet_shared.scheduling.plan import PlanMetrics
from shopfleet_shared.scheduling.publishing import published


@dataclass
class Played:
    schedule: Schedule
    days: list[FactoryDay]
    batches: list[AssignedBatch]
    done: list[OrderDone]
    """Each order's `order_done` event, in the order of the book."""

    @property
    def cost(self) -> float:
        return sum(event.cost for event in self.done)

    @property
    def profit(self) -> float:
        return sum(event.profit for event in self.done)

    @property
    def makespan(self) -> float:
        return max(event.finish for event in self.done)

    @property
    def late(self) -> int:
        return sum(event.due_status == "late" for event in self.done)

    @property
    def lateness(self) -> float:
        """The clock hours by which the orders missed their due dates, summed."""
        return sum(entry.hours_late for entry in self.schedule.entries)

    @property
    def metrics(self) -> PlanMetrics:
        hours = sum(operation.changeover for entry in self.schedule.entries for operation in entry.slots)
        return PlanMetrics(self.late, hours, self.profit)

    def result(self) -> RunResult:
        company = self.schedule.company
        done = {event.id: event for event in self.done}
        return RunResult(
            cost=self.cost,
            profit=self.profit,
            makespan=self.makespan,
            estimate=self.schedule.estimate,
            **company.planning.model_dump(include={"policy", "measure", "criterion"}),
            factories=[factory.name for factory in company.factories],
            orders=[_made(entry, done[entry.order.id]) for entry in self.schedule.entries],
            advice=self.schedule.advice,
            learnt=self.schedule.is_learnt,
            accuracy=self.schedule.accuracy,
            days=self.days,
            assignments=self.batches,
            unplanned=dict(self.schedule.unplanned),
        )


def accuracy_of(schedule: Schedule) -> Accuracy | None:
    """Measure how well the estimates held, over the orders that came with actual hours."""
    replayed = [entry for entry in schedule.entries if entry.order.has_actuals]
    outcomes = []
    for entry in replayed:
        for operation in entry.slots:
            traits = traits_from(operation.resource.machine, entry.labels(operation), (), None)
            record = Record(entry.order.id, operation.step, traits, operation.took or 0.0)
            outcomes.append(Outcome(record, operation.hours.bounds))
    return Accuracy.of(outcomes, [entry.finish <= entry.promise + SAME_MOMENT for entry in replayed])


def _made(entry: OrderSchedule, done: OrderDone) -> MadeOrder:
    """Combine the order's row of the schedule with the finish and the money that the coordinator settled."""
    settled = done.model_dump(include={"id", "factory", "finish", "finish_at", "cost", "profit", "labels"})
    row = published(entry)
    fields = {name: getattr(row, name) for name in MadeOrder.model_fields if hasattr(row, name)}
    return MadeOrder.model_validate(fields | settled | {"outside_bounds": entry.outside_bounds}, from_attributes=True)
