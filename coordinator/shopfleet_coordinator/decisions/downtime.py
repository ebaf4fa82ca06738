"""Downtimes and absences that are reported while the system runs. Each is a numbered entry of its factory."""

import datetime as dt
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from shopfleet_coordinator.decisions.refusals import NoChange, Refused, known_factory
from shopfleet_coordinator.decisions.report_times import CLOCK_SKEW
from shopfleet_coordinator.decisions.staffing import listed_operator, unknown_operator
from shopfleet_coordinator.ledger import Ledger
from shopfleet_shared.domain.calendar import Absence, Downtime
from shopfleet_shared.domain.sites import Site
from shopfleet_shared.errors import brief
from shopfleet_shared.messages.commands import SetAbsence, SetDowntime
from shopfleet_shared.messages.events import AbsenceChanged, DowntimeChanged, OtherEntry

KEPT = dt.timedelta(days=60)
"""An entry is kept for this long after its end, because a backdated report may still fall into it."""
LONGEST = dt.timedelta(days=730)
MOST_AT_A_FACTORY = 1000

P = TypeVar("P", Downtime, Absence)
Subject = tuple[str | None, int | None]
"""A machine and its unit, or an operator and a member of that crew."""


def set_downtime(ledger: Ledger, command: SetDowntime, instant: float, request: str) -> None:
    factory_state = known_factory(ledger.state, command.factory)
    site = ledger.clocks.site(command.factory)
    if command.entry is None:
        _check_unit(site, command.machine, command.unit)
    entries = _Entries(ledger, command, instant, factory_state.downtime, (command.machine, command.unit))
    factory_state.downtime = entries.change(lambda **span: Downtime(machine=command.machine, unit=command.unit, **span))
    machine, unit = entries.subject
    held = ledger.workloads[site.name].tickets.values()
    orders = sum(machine is None or any(machine in step.machines for step in it.unfinished) for it in held)
    ledger.emit(DowntimeChanged(machine=machine, unit=unit, orders=orders, request=request, **entries.outcome()))


def set_absence(ledger: Ledger, command: SetAbsence, instant: float, request: str) -> None:
    factory_state = known_factory(ledger.state, command.factory)
    site = ledger.clocks.site(command.factory)
    operator, member = listed_operator(site.factory, command.operator, command.member)
    if command.entry is None and (fault := unknown_operator(site.factory, operator, member)):
        raise Refused(fault)
    listed = site.factory.operators.get(operator)
    count = listed.count if listed else 1
    member = None if count == member == 1 else member
    entries = _Entries(ledger, command, instant, factory_state.absences, (operator, member))
    factory_state.absences = entries.change(lambda **span: Absence(operator=operator, member=member, **span))
    _, member = entries.subject
    people = 1 if member else count
    ledger.emit(AbsenceChanged(operator=operator, member=member, people=people, request=request, **entries.outcome()))


def _check_unit(site: Site, machine: str | None, unit: int | None) -> None:
    if machine is None:
        if unit is not None:
            raise Refused(f"Name the machine whose unit {unit} is down.")
    elif not (units := site.factory.units(machine)):
        known = ", ".join(site.factory.machines or ())
        raise Refused(f"{site.name} has no machine {brief(machine)}. It has {known}.")
    elif unit is not None and unit > units:
        raise Refused(f"{site.name} has no unit {unit} of {machine}: it has {units}.")


def _subject_of(period: Downtime | Absence) -> Subject:
    return (period.machine, period.unit) if isinstance(period, Downtime) else (period.operator, period.member)


class _Entries(Generic[P]):
    """Applies one command to a factory's downtimes, or to its absences."""

    def __init__(
        self,
        ledger: Ledger,
        command: SetDowntime | SetAbsence,
        instant: float,
        periods: tuple[P, ...],
        subject: Subject,
    ) -> None:
        self.ledger = ledger
        self.command = command
        self.subject = subject
        self.site = ledger.clocks.site(command.factory)
        self.factory_state = ledger.state.factories[command.factory]
        self.now = dt.datetime.fromtimestamp(ledger.clocks.now_at(command.factory, instant), dt.UTC)
        self.since = command.since.astimezone(dt.UTC) if command.since else self.now
        self.until = command.until.astimezone(dt.UTC) if command.until else None
        self.is_ahead = (self.since - self.now).total_seconds() > CLOCK_SKEW
        self.before: dict[int | None, P] = {period.entry: period for period in periods}
        self.after: dict[int | None, P] = dict(self.before)
        self.entry = command.entry

    def change(self, new_period: Callable[..., P]) -> tuple[P, ...]:
        """Carry out the command, and return the entries that result."""
        command = self.command
        if command.add and (command.clear or command.entry):
            raise Refused("Give add only for a new entry, without clear and entry.")
        if command.entry:
            self._change_numbered(command.entry)
        elif command.clear:
            self._clear()
        else:
            self._report(new_period)
        if self.after == self.before:
            raise NoChange(self._why_unchanged())
        kept = [it for it in self.after.values() if it.entry == self.entry or it.until > self.now - KEPT]
        if len(kept) > MOST_AT_A_FACTORY:
            remedy = "regular stops as machine_hours" if command.type == "downtime" else "regular days off as hours"
            raise Refused(f"{self.site.name} has {MOST_AT_A_FACTORY:,} {command.type}s. Give {remedy}.")

        factory_state = self.factory_state
        planned = set(factory_state.planned_entries) - (self.before.keys() - {it.entry for it in kept})
        if self.entry and self.entry not in self.before:
            factory_state.last_entry = self.entry
            planned |= {self.entry} if self.is_ahead or command.add else set()
        factory_state.planned_entries = tuple(sorted(planned))
        self.ledger.must_plan.add(self.site.name)
        return tuple(sorted(kept, key=lambda period: period.since))

    def outcome(self) -> dict[str, Any]:
        """Return the fields that the events of downtimes and absences have in common."""
        until = None if self.command.clear else self.until
        free_from = until or self.since
        changed = ((old, self.after.get(number)) for number, old in self.before.items())
        name, part = self.subject
        covering = (it for it in self.after.values() if _subject_of(it) in ((name, None), (name, part)))
        return {
            "factory": self.site.name,
            "entry": self.entry,
            "from_at": until and self._stamp(self.since),
            "until_at": until and self._stamp(until),
            "shortened": [
                self._described(old, new)
                for old, new in changed
                if new is None or new.until < old.until or new.since > old.since
            ],
            "outlasted_by": [self._described(it, it) for it in covering if it.since <= free_from < it.until],
        }

    def _report(self, new_period: Callable[..., P]) -> None:
        until = self._checked_until()
        own = [period for period in self.before.values() if _subject_of(period) == self.subject]
        if repeated := next((period for period in own if self._is_repeated(period)), None):
            self.entry = repeated.entry
            own = [] if self.command.add else own
        elif self.command.add:
            own = []
        corrected = [period for period in own if period is not repeated and self._corrects(period, until)]
        if corrected and not repeated:
            first = corrected.pop(0)
            self.entry = first.entry
            self.after[first.entry] = first.model_copy(update={"since": min(first.since, self.since), "until": until})
        elif not repeated:
            self.entry = self.factory_state.last_entry + 1
            self.after[self.entry] = new_period(since=self.since, until=until, entry=self.entry)
        for period in corrected:
            self._end(period, min(period.until, until))

    def _is_repeated(self, period: P) -> bool:
        begins_alike = period.since == self.since if self.command.since else period.since <= self.since
        return begins_alike and period.until == self.until

    def _corrects(self, period: P, until: dt.datetime) -> bool:
        """Return whether the command reports an earlier entry again, and so corrects its end.

        Nobody foresees a breakdown. So a report of what has begun does not correct an entry that was made ahead of
        time, nor the other way round, unless the report states that entry's own beginning.
        """
        if self.command.since == period.since:
            return True
        if period.until <= self.since or until <= period.since or period.since > max(self.now, self.since):
            return False
        local_date = self.site.own.local_date
        is_today = local_date(self.since.timestamp()) == local_date(self.now.timestamp())
        if self.command.since and is_today and self.ledger.company.clock != "calendar":
            return True  # A manual clock does not know whether a time of today has come.
        return self.is_ahead == (period.entry in self.factory_state.planned_entries)

    def _clear(self) -> None:
        for period in self.before.values():
            if self._is_named(period) and (self.until is None or period.since < self.until):
                self._end(period, self.since)

    def _change_numbered(self, number: int) -> None:
        command = self.command
        if (period := self.before.get(number)) is None:
            others = (*self.factory_state.downtime, *self.factory_state.absences)
            is_gone = number <= self.factory_state.last_entry and all(it.entry != number for it in others)
            if is_gone and command.clear:
                return
            raise Refused(f"{self.site.name} has no {command.type} with the number {number}. {self._how_to_list()}")
        if self.subject != (None, None) and not self._is_named(period):
            name = " ".join(str(part) for part in _subject_of(period) if part) or "the whole factory"
            raise Refused(f"Entry {number} is the {command.type} of {name}. {self._how_to_list()}")
        self.subject = _subject_of(period)
        if command.clear:
            self._end(period, self.since)
        elif not (command.since or command.until):
            raise Refused("Give from, until or clear.")
        else:
            self.since = self.since if command.since else period.since
            self.until = self.until or period.until
            self.after[number] = period.model_copy(update={"since": self.since, "until": self._checked_until()})

    def _is_named(self, period: P) -> bool:
        """Return whether the command is about an entry. A machine includes its units, and a crew its members."""
        name, part = _subject_of(period)
        return self.subject in ((name, None), (name, part))

    def _end(self, period: P, moment: dt.datetime) -> None:
        if moment <= period.since:
            del self.after[period.entry]
        elif moment < period.until:
            self.after[period.entry] = period.model_copy(update={"until": moment})

    def _checked_until(self) -> dt.datetime:
        kind = self.command.type
        if self.until is None:
            raise Refused("Give until, or clear.")
        if self.until <= self.since:
            noun = "Downtime" if kind == "downtime" else "An absence"
            raise Refused(f"{noun} must end after it begins, {self._stamp(self.since)}. To end one now, clear it.")
        if self.until - self.since > LONGEST:
            remedy = "take the factory down" if kind == "downtime" else "remove the operator from the settings"
            raise Refused(f"That {kind} lasts over two years. Check its dates, or {remedy}.")
        return self.until

    def _why_unchanged(self) -> str:
        kind = self.command.type
        if not self.command.clear:
            return f"That {kind} is already known, as entry {self.entry}."
        if self.entry:
            return f"Entry {self.entry} has already ended."
        return f"No such {kind} has been reported."

    def _how_to_list(self) -> str:
        return f"`shopfleet {self.command.type}s {self.site.name}` lists the entries."

    def _described(self, old: P, new: P | None) -> OtherEntry:
        _, part = _subject_of(old)
        return OtherEntry(
            entry=old.entry or 0,
            unit=part if isinstance(old, Downtime) else None,
            member=part if isinstance(old, Absence) else None,
            from_at=self._stamp(old.since),
            until_at=self._stamp(old.until),
            ends_at=self._stamp(new.until) if new else None,
        )

    def _stamp(self, moment: dt.datetime) -> str | None:
        return self.site.stamp(moment.timestamp())
