"""The company's settings are built here from `company.toml` and the flags. A flag overrides the file."""

import datetime as dt
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from zoneinfo import ZoneInfo

import tzlocal

from shopfleet.config.calendars import CalendarDraft
from shopfleet.config.factories import FactoryChoice, chosen, factory_of
from shopfleet.config.file import CalendarTable, CompanyFile, LearningTable, ReadingTable, faults_at, read_file
from shopfleet.config.history import History
from shopfleet.config.matches import unmatched
from shopfleet.config.operators import operators_of
from shopfleet.config.shifts import as_text, is_dated, parse_week
from shopfleet.config.staffing import staffing_warnings
from shopfleet.reading.changeovers import read_changeovers
from shopfleet.reading.options import ReadOptions
from shopfleet_shared.domain.calendar import WEEKDAYS, Shifts
from shopfleet_shared.domain.changeovers import Changeover
from shopfleet_shared.domain.choices import Criterion, Measure, Policy
from shopfleet_shared.domain.company import Clock, Company, Factory, Learning, Planning
from shopfleet_shared.domain.moments import date_of
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.staffing import counted_requirements, steps_without_setup, unplanned_tools
from shopfleet_shared.errors import InputError, brief
from shopfleet_shared.learning.model import Model


@dataclass(frozen=True, kw_only=True)
class CompanyOptions:
    config: str | os.PathLike[str] | None = None
    factories: FactoryChoice = None
    policy: Policy | None = None
    measure: Measure | None = None
    criterion: Criterion | None = None
    effort: float | None = None
    changeovers: str | os.PathLike[str] | None = None
    family: str | None = None
    freeze_hours: float | None = None
    auto_replan: bool | None = None
    start: dt.date | str | None = None
    timezone: str | None = None
    hours_per_day: float | None = None
    shifts: Mapping[str, str] | Sequence[tuple[str, str]] = ()
    holidays: Sequence[dt.date | str] = ()
    history: str | os.PathLike[str] | None = None
    history_columns: Mapping[str, str] | None = None
    like: str | Sequence[str] | None = None
    learn: bool | None = None
    reading: ReadOptions | None = None
    """The flags for reading files."""


class Setup:
    """The validated settings of a company, complete but for the first day.

    If there is no config file, the `stored` company supplies every setting that no flag gives.
    """

    def __init__(self, options: CompanyOptions, default_factories: int, stored: Company | None = None) -> None:
        self._stored = stored
        self._place = "" if options.config is None else f"{os.fspath(options.config)}: "
        self._warnings: list[str] = []
        self._site_drafts: dict[str, CalendarDraft] = {}
        self._built: tuple[Factory, ...] = ()
        """The factories with their calendars, once the company has been built."""
        kept = stored if options.config is None else None
        file = CompanyFile() if options.config is None else read_file(Path(options.config))
        with faults_at(""):
            given = {name: getattr(options, name) for name in ("start", "timezone", "hours_per_day", "holidays")}
            self._flags = CalendarTable.model_validate(given | {"hours": dict(options.shifts) or None})
            flagged = {name: value for name in Planning.model_fields if (value := getattr(options, name)) is not None}
            table = {"changeovers": self._changeovers(options, file, kept)}
            self.planning = Planning(**dict((kept or file).planning) | flagged | table)
        self._start = self._flags.start or file.calendar.start
        self._reading_table = ReadingTable.model_validate(kept.reading) if kept else file.reading
        reading = (options.reading or ReadOptions()).over(self._reading_table.options())
        with faults_at(""):
            self._learning = _learning(options, file.learning, kept)
        path = options.history or file.learning.history
        columns = {**file.learning.columns, **(options.history_columns or {})}
        self.history = History(path, columns, self._learning.like, reading) if path else None

        blank = CalendarDraft(stored.calendar.timezone if stored else _local_zone())
        with faults_at(f"{self._place}calendar: "):
            if date := next(filter(is_dated, file.calendar.hours or ()), None):
                raise ValueError(
                    f"{brief(date)} is not a weekday. Put a date of the whole company under [calendar.exceptions], "
                    "or a factory's overtime under [factories.NAME.calendar.hours]."
                )
            unflagged = CalendarDraft.of(kept.calendar) if kept else blank.overridden_by(file.calendar, self._warnings)
        with faults_at(""):
            shifts = options.shifts.items() if isinstance(options.shifts, Mapping) else options.shifts
            self._draft = self._with_flags(unflagged, shifts, week_was_stated=bool(kept or file.calendar.hours))
        listed = self._kept_factories(kept, unflagged) if kept else self._listed_factories(file)
        with faults_at(""):
            self.factories = chosen(options.factories, listed, default_factories)
        self.stated_factories = self.factories if listed or options.factories is not None else None
        """The factories that the user has stated, or None if the default ones are used."""
        counted = counted_requirements(self.factories)
        self.reading = replace(reading, has_history=self.history is not None, counted_requirements=counted)

    def take_factories_from(self, orders: Collection[Order]) -> None:
        """Use the factories that the orders name, if none are stated and the default ones do not cover them."""
        named = dict.fromkeys(name for order in orders for name in order.factories)
        if self.stated_factories is None and not named.keys() <= {factory.name for factory in self.factories}:
            with faults_at("The orders name too many factories: "):
                self.factories = chosen(list(named), (), 0)

    def company(self, clock: Clock | None, orders: Collection[Order] = (), seed: str | None = None) -> Company:
        """Build the company.

        Unless a start is given or stored, it starts at the earliest release of `orders`, or else today. An order
        with no release counts with its booked date.
        """
        zone = ZoneInfo(self._draft.timezone)
        releases = (date_of(day, zone) for order in orders if (day := order.release or order.booked))
        start = self._start or min(releases, default=dt.datetime.now(zone).date())
        if self._stored:
            start = self._stored.calendar.start
            if self._start not in (None, start):
                raise InputError(f"The stored ledger began on {start}. Its start cannot change to {self._start}.")
            clock = clock or self._stored.clock
        with faults_at(self._place):
            calendar = self._draft.closed_on(self._flags.holidays).calendar(start, self._warnings)
        factories = []
        for factory in self.factories:
            own = calendar
            if draft := self._site_drafts.get(factory.name):
                with faults_at(f"{self._place}factories.{factory.name}.calendar: "):
                    own = draft.closed_on(self._flags.holidays).calendar(start, self._warnings)
            # A factory with operators holds its calendar, to tell whose hours meet those of a machine.
            is_needed = own != calendar or factory.operators
            factories.append(factory.model_copy(update={"calendar": own if is_needed else None}))
        self._built = tuple(factories)
        return Company(
            calendar=calendar,
            factories=self._built,
            planning=self.planning,
            clock=clock or "calendar",
            learning=self._learning.model_copy(update={"seed": seed}) if seed else self._learning,
            reading=self._reading_table.model_dump(exclude_defaults=True),
        )

    def model_for(self, orders: Collection[Order]) -> Model | None:
        """Fit a model of durations to the history, if there is one. Any warnings of the fit are added to `warnings`."""
        if self.history is None:
            return None
        model, warnings = self.history.model_for(orders)
        self._warnings += warnings
        return model

    def warnings(self, orders: Collection[Order] = ()) -> list[str]:
        """List the settings that may not be meant as they were read.

        With `orders`, the settings are also compared with them.
        """
        staffing = [warning for factory in self._built for warning in staffing_warnings(factory, orders)]
        staffing += steps_without_setup(orders, self._built, self.planning)
        staffing += unplanned_tools(orders, self._built)
        return [*dict.fromkeys(self._warnings), *unmatched(self.planning, self.factories, orders), *staffing]

    def _changeovers(self, options: CompanyOptions, file: CompanyFile, kept: Company | None) -> tuple[Changeover, ...]:
        path = options.changeovers
        if path is None and options.config is not None and file.planning.changeovers:
            path = Path(options.config).parent / file.planning.changeovers
        if path is None:
            return kept.planning.changeovers if kept else ()
        return read_changeovers(path, self._warnings)

    def _with_flags(
        self, draft: CalendarDraft, shifts: Collection[tuple[str, str]], week_was_stated: bool
    ) -> CalendarDraft:
        flags = self._flags
        if shifts:
            week = parse_week(shifts, self._warnings)
            self._warn_of_lost_days(draft.week, week, week_was_stated)
            draft = replace(draft, week=week)
        return replace(
            draft, timezone=flags.timezone or draft.timezone, hours_per_day=flags.hours_per_day or draft.hours_per_day
        )

    def _warn_of_lost_days(self, before: tuple[Shifts, ...], after: tuple[Shifts, ...], was_stated: bool) -> None:
        worked = [weekday for weekday, shifts in enumerate(before) if shifts]
        lost = [weekday for weekday in worked if not after[weekday]]
        if lost and (was_stated or lost == worked):
            names = ",".join(WEEKDAYS[weekday][:3] for weekday in lost)
            self._warnings.append(
                f"--shift replaces the whole week, so these days are now closed: {names}. To add a day, name the "
                f"others too, as in --shift {names}={as_text(before[lost[0]])}, or put it in [calendar.hours]. "
                "For a single date, use [calendar.exceptions]."
            )

    def _listed_factories(self, file: CompanyFile) -> list[Factory]:
        listed = []
        for name, table in file.factories.items():
            draft = self._draft
            if table.calendar:
                with faults_at(f"{self._place}factories.{name}.calendar: "):
                    draft = draft.overridden_by(table.calendar, self._warnings)
                self._site_drafts[name] = draft
            with faults_at(f"{self._place}factories.{name}: "):
                operators = operators_of(name, table, draft.week, file.factories, self._warnings)
                listed.append(factory_of(name, table, operators, draft.timezone, self._warnings))
        paths = {name: table.operators_file for name, table in file.factories.items() if table.operators_file}
        for one, other in combinations((factory for factory in listed if factory.name in paths), 2):
            if paths[one.name] == paths[other.name] and one.operators == other.operators:
                self._warnings.append(
                    f"{one.name} and {other.name} each get the same operators from {paths[one.name]}, as if those "
                    "were different people. To divide them, add a column named factory."
                )
        return listed

    def _kept_factories(self, kept: Company, unflagged: CalendarDraft) -> list[Factory]:
        """Return the stored factories.

        A calendar flag also changes a factory's own week or time zone, if that was the same as the company's.
        """
        for factory in kept.factories:
            if factory.calendar:
                own = CalendarDraft.of(factory.calendar)
                if own.week == unflagged.week:
                    own = replace(own, week=self._draft.week, hours_per_day=self._draft.hours_per_day)
                if own.timezone == unflagged.timezone:
                    own = replace(own, timezone=self._draft.timezone)
                self._site_drafts[factory.name] = own
        return list(kept.factories)


def _learning(options: CompanyOptions, table: LearningTable, kept: Company | None) -> Learning:
    before = kept.learning if kept else Learning(from_reports=table.from_reports)
    given = options.like or table.like or (Learning() if options.history else before).like
    like = tuple(dict.fromkeys([given] if isinstance(given, str) else given))
    if before.seed and like != before.like and not options.history:
        raise ValueError("The stored history lacks other labels. To change --like, give --history again.")
    from_reports = before.from_reports if options.learn is None else options.learn
    return Learning(from_reports=from_reports, like=like, seed=before.seed)


def _local_zone() -> str:
    try:
        return ZoneInfo(tzlocal.get_localzone_name() or "UTC").key
    except (KeyError, ValueError, OSError):
        return "UTC"
