"""Breakdowns and maintenance that are reported while the system runs."""

import datetime as dt

from shopfleet_coordinator.decisions.refusals import NoChange, Refused, known_factory
from shopfleet_coordinator.ledger import Ledger
from shopfleet_shared.domain.calendar import Downtime
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.errors import brief
from shopfleet_shared.messages.commands import SetDowntime
from shopfleet_shared.messages.events import DowntimeChanged

KEPT = dt.timedelta(days=60)
"""A downtime is kept for this long after its end, because a backdated report may still fall into it."""
LONGEST = dt.timedelta(days=730)
MOST_AT_A_FACTORY = 1000


def set_downtime(ledger: Ledger, command: SetDowntime, instant: float, request: str) -> None:
    """Record or clear a downtime.

    If the new downtime overlaps an earlier one on the same machine, it replaces the earlier one from its own beginning
    on. So reporting a breakdown again makes it shorter or longer.
    """
    factory_state = known_factory(ledger.state, command.factory)
    site = ledger.clocks.site(command.factory)
    machine = command.machine
    if machine is not None and not site.factory.units(machine):
        known = ", ".join(site.factory.machines or ())
        raise Refused(f"{site.name} has no machine {brief(machine)}. It has {known}.")
    now = dt.datetime.fromtimestamp(ledger.clocks.now_at(site.name, instant), dt.UTC)
    since = command.since.astimezone(dt.UTC) if command.since else now
    new = _reported(command, since, site)

    kept = [new] if new else []
    for stop in factory_state.downtime:
        if stop.machine != machine or stop.until <= since or (command.until and command.until <= stop.since):
            kept.append(stop)
        elif stop.since < since:
            kept.append(stop.model_copy(update={"until": since}))
    if set(kept) == set(factory_state.downtime):
        raise NoChange("That downtime is already known." if new else "No such downtime has been reported.")
    kept = [stop for stop in kept if stop is new or stop.until > now - KEPT]
    if len(kept) > MOST_AT_A_FACTORY:
        raise Refused(f"{site.name} has {MOST_AT_A_FACTORY:,} downtimes. Give regular stops as machine_hours.")

    factory_state.downtime = tuple(sorted(kept, key=lambda stop: stop.since))
    ledger.must_plan.add(site.name)
    held = ledger.workloads[site.name].tickets.values()
    ledger.emit(
        DowntimeChanged(
            factory=site.name,
            machine=machine,
            from_at=site.stamp(new.since.timestamp()) if new else None,
            until_at=site.stamp(new.until.timestamp()) if new else None,
            orders=sum(machine is None or any(machine in step.machines for step in it.unfinished) for it in held),
            request=request,
        )
    )


def _reported(command: SetDowntime, since: dt.datetime, site: Site) -> Downtime | None:
    if command.clear:
        return None
    if command.until is None:
        raise Refused("Give until, or clear.")
    if command.until <= since:
        raise Refused(f"Downtime must end after it begins, {site.stamp(since.timestamp())}. To end one now, clear it.")
    if command.until - since > LONGEST:
        raise Refused("That downtime lasts over two years. Check its dates, or take the factory down.")
    return Downtime(machine=command.machine, since=since, until=command.until.astimezone(dt.UTC))
