"""Opening working days, and asking for plans."""

from collections.abc import Mapping

from shopfleet_coordinator.decisions.placement import place_waiting
from shopfleet_coordinator.decisions.refusals import NoChange, Refused, known_factory
from shopfleet_coordinator.decisions.upcoming import foresee
from shopfleet_coordinator.ledger import Ledger
from shopfleet_shared.errors import InputError
from shopfleet_shared.messages.commands import OpenDay, Replan
from shopfleet_shared.messages.events import DayOpened, DayRewound, ReplanRequested

CLOCK_STEP = 300.0
"""The clock may be set back by this many seconds without any day being taken back."""


def follow_calendar(ledger: Ledger, instant: float) -> None:
    """Open a day when the first factory starts work on it, and ask each factory for a plan at its own opening.

    After an outage, the days that were missed are not replayed.
    """
    if ledger.company.clock != "calendar":
        return
    state = ledger.state
    _rewind(ledger, instant)
    day = max(ledger.clocks.days.opened_by(instant), state.day)
    opening = [name for name in state.factories if ledger.clocks.site(name).own.opens(state.last_opening, instant)]
    if opening or day > state.day:
        state.last_opening = instant
        _open(ledger, day, opening, instant, None, {})


def _rewind(ledger: Ledger, instant: float) -> None:
    """Take back the days that were opened while the server's clock was ahead."""
    state = ledger.state
    latest = instant + CLOCK_STEP
    if latest < state.last_opening and (day := ledger.clocks.days.opened_by(latest)) < state.day:
        ledger.emit(DayRewound(day=day, from_day=state.day))
        state.day = day
        state.last_opening = instant
        _request_plans(ledger, list(state.factories), instant, None, {})


def open_day(ledger: Ledger, command: OpenDay, instant: float, request: str) -> None:
    if ledger.company.clock == "calendar":
        raise Refused("Days open by the calendar here. To open them by command, start with --clock manual.")
    day = command.day or ledger.state.day + 1
    if day <= ledger.state.day:
        raise NoChange(f"Day {day} has already opened.")
    try:
        ledger.clocks.days.date(day)
    except InputError as error:
        raise Refused(str(error)) from None
    _open(ledger, day, list(ledger.state.factories), instant, request, command.listed)


def replan(ledger: Ledger, command: Replan, instant: float, request: str) -> None:
    names = list(ledger.state.factories)
    if command.factory:
        known_factory(ledger.state, command.factory)
        names = [command.factory]
    answering = _request_plans(ledger, names, instant, request, {})
    ledger.emit(ReplanRequested(day=ledger.state.day, factories=answering, request=request))


def _open(
    ledger: Ledger, day: int, names: list[str], instant: float, request: str | None, listed: Mapping[str, int]
) -> None:
    is_new = day > ledger.state.day
    ledger.state.day = day
    received = place_waiting(ledger, instant)
    # A factory that is in the middle of its day need not wait for tomorrow to plan what it has just been given.
    at_work = [name for name in sorted(received - set(names)) if _is_at_work(ledger, name, instant)]
    answering = _request_plans(ledger, [*names, *at_work], instant, request, listed)
    if is_new:
        ledger.emit(DayOpened(day=day, date=ledger.clocks.date, factories=answering, request=request))


def _is_at_work(ledger: Ledger, name: str, instant: float) -> bool:
    own = ledger.clocks.site(name).own
    return own.opening(own.span_from(instant).date) <= instant


def _request_plans(
    ledger: Ledger, names: list[str], instant: float, request: str | None, listed: Mapping[str, int]
) -> tuple[str, ...]:
    """Ask the factories for plans, and return the names of those that can answer at once.

    A silent factory that holds work is asked too, and plans when its agent returns.
    """
    foresee(ledger, instant)
    factory_states = ledger.state.factories
    for name in names:
        if not factory_states[name].silent or ledger.workloads[name].tickets:
            ledger.request_plan(name, instant, request, listed.get(name))
    return tuple(name for name in names if not factory_states[name].silent)
