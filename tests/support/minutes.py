"""A slow oracle for times. It steps through real minutes, and asks the wall clock whether each one is open.

It is written from docs/model.md and docs/configuration.md, and must import nothing of the product.
A minute is a whole number, counted from the epoch. Settings are those of company.toml, as `tomllib` reads them.
"""

import datetime as dt
import itertools
from dataclasses import dataclass
from typing import NamedTuple
from zoneinfo import ZoneInfo

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
DAY = 24 * 60
ONE_DAY = dt.timedelta(days=1)
PATIENCE = 400 * DAY


def wall_clock(minute, zone):
    return dt.datetime.fromtimestamp(minute * 60, zone)


def minute_of(moment, zone=None):
    """The zone counts only for a time with no offset."""
    aware = moment if moment.tzinfo else moment.replace(tzinfo=zone)
    return round(aware.timestamp() / 60)


def midnight(date, zone):
    return minute_of(dt.datetime.combine(date, dt.time()), zone)


def has_time(value):
    return isinstance(value, dt.datetime)


def dates_from(first):
    return (first + ONE_DAY * count for count in range(PATIENCE // DAY))


def minutes_from(first):
    return range(first, first + PATIENCE)


def read_time(text):
    hours, minutes = text.split(":")
    return int(hours) * 60 + int(minutes)


def read_shift(text):
    """The wall clock's minutes since the midnight of the day on which the shift begins."""
    opens, closes = map(read_time, text.split("-"))
    return range(opens, closes if closes > opens else closes + DAY)


def read_shifts(text):
    return [read_shift(part) for part in text.split(",") if part]


def read_week(table):
    week = [[] for _ in WEEKDAYS]
    for days, text in table.items():
        named = [WEEKDAYS.index(name) for name in days.split("-")]
        for weekday in range(named[0], named[-1] + 1):
            week[weekday] += read_shifts(text)
    return week


def weekdays_and_dates(table):
    """Split a table of hours into its weekdays and its single dates."""
    dates = {key: text for key, text in table.items() if key[0].isdigit()}
    return {key: text for key, text in table.items() if key not in dates}, dates


class Hours:
    """When the company, a factory, a machine or a person works, before any downtime or absence."""

    def __init__(self, calendar):
        self.zone = ZoneInfo(calendar["timezone"])
        self.week = read_week(calendar.get("hours", {"mon-fri": "08:00-16:00"}))
        self.dated = {date: [] for date in calendar.get("holidays", [])}
        for date, text in calendar.get("exceptions", {}).items():
            self.dated[dt.date.fromisoformat(date)] = read_shifts(text)
        self.asked = {}

    def shifts(self, date):
        return self.dated.get(date, self.week[date.weekday()])

    def shift_date(self, minute):
        """The date whose shift this minute is in, if any. Where two dates' shifts overlap, it is the earlier."""
        if minute not in self.asked:
            self.asked[minute] = self.shift_date_at(wall_clock(minute, self.zone))
        return self.asked[minute]

    def shift_date_at(self, now):
        today = now.date()
        time = now.hour * 60 + now.minute
        for date, reading in ((today - ONE_DAY, time + DAY), (today, time)):
            for shift in self.shifts(date):
                if reading in shift:
                    return date
        return None

    def is_open(self, minute):
        return self.shift_date(minute) is not None

    def opening(self, date):
        """The first opening on or after a date. The rest of the night shift before it is no opening."""
        working = next(day for day in dates_from(date) if self.shifts(day))
        return next(m for m in minutes_from(midnight(working, self.zone)) if self.shift_date(m) == working)

    def closing(self, date):
        """The end of a working date's last shift."""
        opening = self.opening(date)
        return next(m + 1 for m in range(opening + 2 * DAY, opening - 1, -1) if self.shift_date(m) == date)


def own_hours(calendar, table):
    """Return the hours of a machine or a person, in which single dates count before all else.

    A week of its own is closed on the factory's holidays, and on dates that an exception closes.
    """
    week, dates = weekdays_and_dates(table)
    if not week:
        return Hours(calendar | {"exceptions": calendar.get("exceptions", {}) | dates})
    closed = [date for date, shifts in Hours(calendar).dated.items() if not shifts]
    return Hours({"timezone": calendar["timezone"], "hours": week, "holidays": closed, "exceptions": dates})


def stopped_minutes(downtime, zone):
    """A bare date counts whole."""
    since, until = downtime["from"], downtime["until"]
    first = minute_of(since, zone) if has_time(since) else midnight(since, zone)
    end = minute_of(until, zone) if has_time(until) else midnight(until + ONE_DAY, zone)
    return range(first, end)


@dataclass
class Resource:
    """A unit of a machine with its downtime, or a person with their absences."""

    hours: Hours
    stops: list

    def __post_init__(self):
        self.stopped = set().union(*self.stops)

    def is_down(self, minute):
        return minute in self.stopped

    def is_open(self, minute):
        return self.hours.is_open(minute) and not self.is_down(minute)

    def work(self, ready, duration):
        """The start and the finish of work that may begin at `ready`."""
        open_minutes = filter(self.is_open, minutes_from(ready))
        worked = list(itertools.islice(open_minutes, duration))
        assert len(worked) == duration, "The machine never opens again"
        return worked[0], worked[-1] + 1


class Needs(NamedTuple):
    skill: str | None
    attended: int
    """The minutes at the operation's start that need a person, apart from its changeover."""
    tool: str | None


class Factory:
    def __init__(self, settings, company_calendar):
        calendar = company_calendar | settings.get("calendar", {})
        self.hours = Hours(calendar)
        self.zone = self.hours.zone
        self.speed = settings.get("speed", 1)
        self.downtime = settings.get("downtime", [])
        self.own_hours = {name: own_hours(calendar, table) for name, table in settings.get("machine_hours", {}).items()}
        self.operators = settings.get("operators", {})
        self.attended = settings.get("attended", {})
        self.tools = settings.get("tools", {})
        self.units = {}
        self.people = {}
        """Each person's time at work, by the operator's name and the member's number."""
        for name, operator in self.operators.items():
            hours = own_hours(calendar, operator.get("hours", {}))
            for member in range(1, operator.get("count", 1) + 1):
                stops = self.stops(settings.get("absences", []), operator=name, member=member)
                self.people[name, member] = Resource(hours, stops)

    def stops(self, entries, **subject):
        """Return the minutes of the entries that name nothing but the subject. An entry that names less covers more."""
        own = [entry for entry in entries if all(entry.get(key, value) == value for key, value in subject.items())]
        return [stopped_minutes(entry, self.zone) for entry in own]

    def machine(self, name, unit=1):
        """The line of the plain orders has the name None."""
        if (name, unit) not in self.units:
            stops = self.stops(self.downtime, machine=name, unit=unit)
            self.units[name, unit] = Resource(self.own_hours.get(name, self.hours), stops)
        return self.units[name, unit]

    def qualified(self, skill):
        return [person for person in self.people if skill in self.operators[person[0]].get("skills", [skill])]

    def needs(self, order, operation, machine, duration):
        """Return what an operation needs on a machine, if it takes so many minutes there."""
        stated = order | operation
        tool = stated.get("tool") if self.tools else None
        skill = stated.get("skill", machine) if self.operators else None
        setting = self.attended.get(machine, "all")
        if skill is None:
            attended = 0
        elif "attended_hours" in stated:
            attended = self.duration(stated["attended_hours"])
        elif setting == "setup":
            attended = self.duration(operation.get("$setup", 0))
        else:
            attended = duration if setting == "all" else 0
        return Needs(skill, min(attended, duration), tool)

    def duration(self, hours):
        minutes = hours * 60 / self.speed
        assert abs(minutes - round(minutes)) < 1e-6, "The oracle knows only whole minutes"
        return round(minutes)

    def shown(self, minute):
        return wall_clock(minute, self.zone).isoformat()


class Company:
    def __init__(self, settings):
        calendar = settings["calendar"]
        self.hours = Hours(calendar)
        self.zone = self.hours.zone
        self.start = calendar["start"]
        self.first_opening = self.hours.opening(self.start)
        self.factories = {name: Factory(own, calendar) for name, own in settings["factories"].items()}
        self.counted = [0]

    def working_hours(self, minute):
        """Since the first opening, and negative before it."""
        if minute < self.first_opening:
            return -sum(map(self.hours.is_open, range(minute, self.first_opening))) / 60
        for later in range(self.first_opening + len(self.counted) - 1, minute):
            self.counted.append(self.counted[-1] + self.hours.is_open(later))
        return self.counted[minute - self.first_opening] / 60

    def released(self, release):
        """The minute from which work may start."""
        return minute_of(release, self.zone) if has_time(release) else midnight(release, self.zone)

    def release_date(self, release):
        """A time in a night shift belongs to the date on which the shift began."""
        if not has_time(release):
            return release
        minute = self.released(release)
        calendars = [self.hours, *(factory.hours for factory in self.factories.values())]
        shifts = (hours.shift_date(minute) for hours in calendars)
        return min([wall_clock(minute, self.zone).date(), *filter(None, shifts)])

    def ready(self, order, factory):
        """An order can start once it is released, and its factory has planned a day with it."""
        if "release" not in order:
            return factory.hours.opening(self.start)
        date = max(self.release_date(order["release"]), self.start)
        return max(self.released(order["release"]), factory.hours.opening(date))

    def cost_counts_from(self, release):
        if release is None:
            return self.first_opening
        since = minute_of(release, self.zone) if has_time(release) else self.hours.opening(release)
        return max(since, self.first_opening)

    def cost(self, order, finish):
        since = self.cost_counts_from(order.get("release"))
        waited = self.working_hours(finish) - self.working_hours(since)
        return order["weight"] * max(waited, 0)

    def deadline(self, due, factory):
        if has_time(due):
            return minute_of(due, self.zone)
        end_of_date = midnight(due + ONE_DAY, self.zone)
        worked = [date for date in (due - ONE_DAY, due) if factory.hours.shifts(date)]
        return max([end_of_date, *map(factory.hours.closing, worked)])

    def due_status(self, order, factory, soonest, latest):
        """`soonest` is the earliest finish in a plan, and the real finish in a run."""
        if "due" not in order:
            return None
        deadline = self.deadline(order["due"], factory)
        if soonest > deadline:
            return "late"
        return "safe" if latest <= deadline else "at_risk"


def operations_of(order):
    """A plain order is its own only operation."""
    return order.get("operations", [order])


@dataclass
class OperationKey:
    """An operation in a sequence."""

    order: dict
    place: int
    unit: int

    @property
    def key(self):
        return self.order["id"], self.place

    @property
    def operation(self):
        return operations_of(self.order)[self.place]

    @property
    def machine(self):
        return self.operation.get("machine")


def timetable(factory, turns, not_before, hours):
    """The start and the finish of each turn, by its key, with durations from the field that `hours` names.

    Each turn must come after all that it waits for.
    """
    free = {}
    times = {}
    for turn in turns:
        needs = (turn.order["id"], (turn.machine, turn.unit))
        ready = max([not_before[turn.key], *(free[need] for need in needs if need in free)])
        machine = factory.machine(turn.machine, turn.unit)
        start, finish = machine.work(ready, factory.duration(turn.operation[hours]))
        free |= dict.fromkeys(needs, finish)
        times[turn.key] = (start, finish)
    return times
