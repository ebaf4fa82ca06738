"""Sentences about orders that a factory has no person or tool for, or that say less about those than was meant."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from shopfleet_shared.domain.changeovers import changeovers_of
from shopfleet_shared.domain.company import Factory, Planning
from shopfleet_shared.domain.labels import Labelled
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.routes import Operation
from shopfleet_shared.domain.spelling import spelling_hint
from shopfleet_shared.errors import brief, first_of

MOST_NAMED = 10
NOT_FITTING = {"skill": "a name", "tool": "a name", "attended_hours": "a number of hours"}


def counted_requirements(factories: Iterable[Factory]) -> frozenset[str]:
    """Return those of the fields `skill`, `attended_hours` and `tool` that count at any of the factories."""
    counted: set[str] = set()
    for factory in factories:
        counted.update(("skill", "attended_hours") if factory.operators else (), ("tool",) if factory.tools else ())
    return frozenset(counted)


def unstaffed_orders(orders: Sequence[Order], factories: Sequence[Factory]) -> dict[str, str]:
    """Give the reason, by id, for each order that lacks a person or a tool wherever it could be made."""
    if not any(factory.is_staffed for factory in factories):
        return {}
    stuck = (order for order in orders if not any(factory.can_make(order) for factory in factories))
    return {order.id: reason for order in stuck if (reason := why_unstaffed(order, factories))}


def unplanned_warnings(unplanned: Mapping[str, str]) -> list[str]:
    return first_of([f"Order {id} cannot be planned. {reason}" for id, reason in unplanned.items()], MOST_NAMED)


def why_unstaffed(order: Order, factories: Iterable[Factory]) -> str | None:
    """Say which step lacks its person or its tool at each factory that could otherwise make an order."""
    allowed = (it for it in factories if it.is_staffed and (not order.factories or it.name in order.factories))
    reasons = (shortage(factory, order.id, order.route) for factory in allowed if not factory.lacks(order))
    return " ".join(filter(None, reasons)) or None


def shortage(factory: Factory, id: str, operations: Iterable[Operation]) -> str | None:
    """Name the first of an order's operations for which a factory has a machine, but not the person or the tool."""
    if not factory.is_staffed or (operation := factory.unstaffed_step(operations)) is None:
        return None
    machine = next(filter(factory.units, operation.machines))
    return f"{_subject(id, operation)} needs {_lacking(factory, operation, machine)}"


def requirement_warnings(orders: Sequence[Order], factories: Collection[Factory], planning: Planning) -> list[str]:
    counted = counted_requirements(factories)
    without_setup = steps_without_setup(orders, factories, planning)
    return [*unfit_requirements(orders, counted), *without_setup, *unplanned_tools(orders, factories)]


def unfit_requirements(orders: Iterable[Order], counted: Collection[str]) -> list[str]:
    """Warn of the labels that are named like one of the `counted` fields, but whose values do not fit that field."""
    first: dict[str, str] = {}
    for order in orders if counted else ():
        for name in sorted(counted):
            is_on_steps = any(getattr(step, name) is not None for step in order.operations)
            if any(_is_unfit(part, name) for part in (*order.operations, *([] if is_on_steps else [order]))):
                first.setdefault(name, order.id)
    return [f"In order {id}, {name} is not {NOT_FITTING[name]}, and is kept as a label." for name, id in first.items()]


def steps_without_setup(orders: Iterable[Order], factories: Iterable[Factory], planning: Planning) -> Iterator[str]:
    """Warn of the machines that need an operator only for a set-up, if some step on them states none."""
    changeovers = changeovers_of(planning.changeovers, planning.family)
    has_general_rows = any(row.machine is None for row in planning.changeovers)
    attended = (pair for factory in factories if factory.operators for pair in factory.attended.items())
    machines = {machine for machine, part in attended if part == "setup"} - changeovers.machines
    for order in orders if machines and not has_general_rows else ():
        default = order.requirements()
        for step in order.operations:
            _, _, attended_hours, setup_hours = step.requirements(default)
            if attended_hours is not None or setup_hours:
                continue
            for machine in sorted(machines.intersection(option.machine for option in step.options)):
                machines.remove(machine)
                yield (
                    f"{brief(machine)} needs an operator only for the set-up, but step {step.step} of order {order.id} "
                    "has no set-up hours, attended_hours or changeover. Such steps need nobody."
                )


def unplanned_tools(orders: Iterable[Order], factories: Collection[Factory]) -> Iterator[str]:
    """Warn of the factories that list no tools although others do, if an order that needs a tool may go there."""
    unlisted = [factory for factory in factories if not factory.tools]
    for order in orders if 0 < len(unlisted) < len(factories) else ():
        tool = order.tool or next((step.tool for step in order.operations if step.tool), None)
        for factory in [it for it in unlisted if tool and it.can_make(order)]:
            unlisted.remove(factory)
            yield (
                f"Order {order.id} needs the tool {brief(tool)}, and may go to {factory.name}, which lists no tools "
                f"and so is taken to have every tool. List the tools of {factory.name}, or name the order's factories."
            )


def _is_unfit(part: Labelled, name: str) -> bool:
    label = part.labels.get(name) if part.separate_labels and getattr(part, name) is None else None
    return label not in (None, "") and part.field_value(name, label) is None


def _subject(id: str, operation: Operation) -> str:
    return f"Order {id}" if operation.step is None else f"Step {operation.step} of order {id}"


def _lacking(factory: Factory, operation: Operation, machine: str) -> str:
    skill, _, tool = factory.needs(operation.requirements, machine)
    if tool is not None and tool not in factory.tools:
        return f"the tool {brief(tool)}, which {factory.name} does not have.{spelling_hint(tool, factory.tools)}"
    operators = factory.operators.values()
    if any(operator.has(skill or "") for operator in operators):
        place = brief(machine) if machine else "the factory"
        return f"the skill {brief(skill)}, and nobody at {factory.name} who has it works while {place} is open."
    hint = spelling_hint(skill or "", (name for operator in operators for name in operator.skills or ()))
    return f"the skill {brief(skill)}, which nobody at {factory.name} has.{hint}"
