"""Applying a company's settings to a new ledger, or to one that has run under other settings."""

from pydantic import BaseModel

from shopfleet_coordinator.decisions.factories import withdraw
from shopfleet_coordinator.decisions.placement import place_waiting
from shopfleet_coordinator.decisions.refusals import NoChange
from shopfleet_coordinator.decisions.upcoming import foresee
from shopfleet_coordinator.ledger import Ledger
from shopfleet_coordinator.state import Clocks, FactoryState
from shopfleet_shared.domain.company import Company, Factory
from shopfleet_shared.errors import InputError
from shopfleet_shared.messages.commands import SetPolicy
from shopfleet_shared.messages.events import SettingsChanged


def configure(ledger: Ledger, company: Company, instant: float, request: str | None = None) -> None:
    """Apply the settings. No order changes, because reported times are instants, which no calendar affects."""
    state = ledger.state
    before = state.company
    date = ledger.clocks.date
    if company.clock == "calendar" != before.clock:
        if state.day > ledger.clocks.days.opened_by(instant):
            raise InputError(
                f"The manual clock has reached {date}, ahead of the calendar. "
                "Keep --clock manual, or start afresh with other data."
            )
        state.last_opening = ledger.clocks.days.last_opening(state.day) if state.day else 0.0
    state.company = company
    state.has_learnt |= company.learning.from_reports
    ledger.clocks = Clocks(state)
    if changed := _changed_settings(before, company):
        ledger.emit(SettingsChanged(settings=changed, request=request))
    if state.day:
        state.day = ledger.clocks.days.last_by(date)

    listed = {factory.name: factory for factory in company.factories}
    for name, factory in listed.items():
        state.factories.setdefault(name, FactoryState(factory=factory, silent=company.clock != "replay"))
    all_change = (company.calendar, company.planning) != (before.calendar, before.planning)
    changed_factories = []
    restaffed = []
    for name, factory_state in state.factories.items():
        known = factory_state.factory
        # The agent can override speed and machines, so those two change only with its next heartbeat.
        equipment = {"speed": known.speed, "machines": known.machines}
        factory_state.factory = listed.get(name, Factory(name=name)).model_copy(update=equipment)
        if all_change or factory_state.factory != known:
            changed_factories.append(name)
        if factory_state.factory != known and (known.is_staffed or factory_state.factory.is_staffed):
            restaffed.append(factory_state)
    for factory_state in restaffed:
        withdraw(ledger, factory_state, instant)
    if restaffed:
        ledger.must_plan.update(place_waiting(ledger, instant))
    if changed_factories:
        foresee(ledger, instant, afresh=True)
    for name in changed_factories:
        ledger.request_plan(name, instant, None)


def set_policy(ledger: Ledger, command: SetPolicy, instant: float, request: str) -> None:
    company = ledger.company
    if company.planning.policy == command.policy:
        raise NoChange(f"The policy is {command.policy} already.")
    planning = company.planning.model_copy(update={"policy": command.policy})
    configure(ledger, company.model_copy(update={"planning": planning}), instant, request)


def _changed_settings(before: Company, after: Company) -> tuple[str, ...]:
    """Return the names of the settings that differ, roughly as company.toml spells them."""

    def settings(company: Company) -> dict[str, object]:
        sections: dict[str, BaseModel] = {"planning": company.planning, "calendar": company.calendar}
        sections["learning"] = company.learning
        sections |= {f"factories.{factory.name}": factory for factory in company.factories}
        found = {f"{section}.{name}": value for section, part in sections.items() for name, value in part}
        return found | {"clock": company.clock, "reading": company.reading}

    old = settings(before)
    new = settings(after)
    return tuple(name for name in old | new if old.get(name) != new.get(name))
