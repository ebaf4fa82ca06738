"""Warnings about machines and families that the settings or the orders name, but that match nothing."""

from collections.abc import Collection, Iterable, Iterator

from shopfleet.config.factories import machines_with_own_hours
from shopfleet_shared.domain.changeovers import changeovers_of
from shopfleet_shared.domain.company import Factory, Planning
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.spelling import spelling_hint
from shopfleet_shared.errors import brief

NAMED = 5


def unmatched(planning: Planning, factories: Collection[Factory], orders: Collection[Order]) -> Iterator[str]:
    needed = {option.machine for order in orders for step in order.operations for option in step.options}
    yield from (
        f"{factory.name} has hours or downtime for {brief(machine)}, which no order uses."
        + (spelling_hint(machine, needed) or " Check its spelling.")
        for factory in factories
        for machine in machines_with_own_hours(factory)
        if orders and factory.machines is None and machine not in needed
    )
    listed = {machine for factory in factories for machine in factory.machines or ()}
    all_list_theirs = bool(factories) and all(factory.machines is not None for factory in factories)
    if all_list_theirs and (nowhere := needed - listed):
        yield f"No factory has {_some(nowhere)}, which the orders name as an alternative.{_hint(nowhere, listed)}"

    table = changeovers_of(planning.changeovers, planning.family)
    if (orders or all_list_theirs) and (unused := table.machines - needed - listed):
        hint = _hint(unused, needed | listed)
        yield f"The changeover table names the machine {_some(unused)}, which matches none.{hint}"
    if not table or not orders:
        return
    families = {family for order in orders for family in table.families_of(order)}
    if families == {""}:
        yield f"No order has the label {brief(table.label)}, which changeovers go by. Name another with --family."
        return
    if unused := table.families - families:
        yield f"The changeover table names the family {_some(unused)}, which no order has.{_hint(unused, families, '')}"
    if unnamed := {family for family in families if family and not table.covers(family)}:
        yield f"The family {_some(unnamed)} is in no row of the changeover table, so changing to it takes no time."
    if "" in families:
        yield f"Some orders have no {table.label}. For changeovers, they count as one family."


def _hint(names: Iterable[str], known: Collection[str], otherwise: str = " Check the spelling.") -> str:
    return "".join(spelling_hint(name, known) for name in sorted(names)[:NAMED]) or otherwise


def _some(names: Iterable[str]) -> str:
    ordered = sorted(names)
    more = f" and {len(ordered) - NAMED:,} more" if len(ordered) > NAMED else ""
    return ", ".join(map(brief, ordered[:NAMED])) + more
