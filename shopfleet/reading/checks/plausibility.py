"""Warnings about results that are possible, but are seldom what the user meant."""

import datetime as dt
import re
import statistics
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from shopfleet.reading.cells import dates, units
from shopfleet.reading.cells.headers import normalise, words_of
from shopfleet.reading.columns.erp_systems import system_with_minutes_in
from shopfleet.reading.columns.matching import WORK_TIMES
from shopfleet.reading.diagnostics import Diagnostic, Remedy
from shopfleet.reading.options import ReadOptions
from shopfleet.reading.table import Columns, Table, as_text
from shopfleet_shared.domain.labels import NUMBER_FIELDS
from shopfleet_shared.domain.orders import Order
from shopfleet_shared.domain.spelling import unused_fields
from shopfleet_shared.domain.staffing import unfit_requirements
from shopfleet_shared.errors import brief
from shopfleet_shared.words import figure

HOURS_A_YEAR = 2000
MAX_YEARS = 3
MAX_TYPICAL_HOURS = 40
"""If a column states no unit and its median is above this many hours, the column may be in minutes."""
MAX_TYPICAL_STEP_HOURS = 8
"""For the steps of routes, this lower limit applies if all the durations are whole numbers."""

_START = re.compile(r"start|begin|inicio|début|anfang|начал")
_END = re.compile(r"\b(end|ende|finish\w*|fin|complet\w*|stop)\b|оконч")


def unit_warning(
    table: Table, columns: Columns, options: ReadOptions, orders: Sequence[Order], hours: Mapping[int, float]
) -> Diagnostic | None:
    """Return a warning for the strongest sign that the durations were read in the wrong unit, if there is any sign.

    `hours` holds the expected hours of a sample of rows, by row index.
    """
    work = next((columns[field] for field in WORK_TIMES if field in columns), None)
    if work is None or not orders:
        return None
    place = table.place(header=work.header)
    smaller = "seconds" if work.unit == units.MINUTE else "minutes"
    if contradiction := _exceeds_elapsed_time(table, hours):
        text, times = contradiction
        if times <= 5:
            return Diagnostic("longer_than_elapsed", place, f"{text} Check the column of hours.")
        return Diagnostic("longer_than_elapsed", place, text, _in_unit("seconds" if times > 600 else smaller))
    if options.unit is None and work.unit is None and work.unit_column is None:
        named = (units.unit_named(word) for title in table.titles for word in words_of(title) if len(word) > 3)
        if stated := next((unit for unit in named if unit in (units.MINUTE, units.SECOND)), None):
            text = f"The title speaks of {units.NAMES[stated]}, but {brief(work.header)} is read as hours."
            return Diagnostic("unit_in_title", place, text, _in_unit(units.NAMES[stated]))
        if system := system_with_minutes_in(work.header):
            text = f"is read as hours, but {system} exports minutes."
            return table.column_diagnostic("unit_of_erp_system", work.header, text, _in_unit("minutes"))
        are_whole_steps = "machine" in columns and all(float(it).is_integer() for it in hours.values())
        limit = MAX_TYPICAL_STEP_HOURS if are_whole_steps and not work.per_piece else MAX_TYPICAL_HOURS
        if hours and (typical := statistics.median(hours.values())) > limit:
            text = f"A typical {brief(work.header)} is read as {figure(typical)} hours."
            return Diagnostic("long_durations", place, text, _in_unit("minutes"), _in_unit("seconds"))
    if options.unit is None and (years := _busiest_load(orders) / HOURS_A_YEAR) > MAX_YEARS:
        text = f"The orders add up to {figure(round(years, 1))} years of 8-hour days on one machine."
        skip = Remedy("To leave out rows that are not open work", is_template=True, skip={"COLUMN": ["VALUE"]})
        return Diagnostic("years_of_work", place, text, _in_unit(smaller), skip)
    return None


def _in_unit(name: str) -> Remedy:
    return Remedy(f"If the durations are {name}", unit=name)


def _exceeds_elapsed_time(table: Table, hours: Mapping[int, float]) -> tuple[str, float] | None:
    """Compare the durations with the time between the file's own start and end columns, which they cannot exceed.

    If they typically do, return a sentence that says so, and the ratio.
    """
    names = {header: " ".join(words_of(header)) for header in table.headers[:200]}
    starts = [header for header, name in names.items() if _START.search(name)]
    ends = [header for header, name in names.items() if _END.search(name)]
    for start, end in zip(starts, ends, strict=False):
        spans = {index: _hours_between(table.columns[start][index], table.columns[end][index]) for index in hours}
        ratios = [hours[index] / span for index, span in spans.items() if span]
        if ratios and (times := statistics.median(ratios)) > 2:
            columns = f"{brief(start)} to {brief(end)}"
            return f"The durations, as they are read, are {times:,.0f} times as long as the time from {columns}.", times
    return None


def _hours_between(start: object, end: object) -> float | None:
    """Return the longest time that can lie between two date cells, with either the day or the month first."""
    if not (dates.is_date(start) and dates.is_date(end)):
        return None
    starts = dates.date(start)
    ends = dates.date(end)
    spans = []
    for order in starts.keys() & ends.keys():
        with suppress(TypeError):
            spans.append((ends[order] - starts[order]) / dt.timedelta(hours=1) + (0 if _has_time(ends[order]) else 24))
    return max((span for span in spans if span > 0), default=None)


def _has_time(moment: dt.date) -> bool:
    return isinstance(moment, dt.datetime) and moment.time() != dt.time()


def _busiest_load(orders: Sequence[Order]) -> float:
    loads: defaultdict[str, float] = defaultdict(float)
    for step in (step for order in orders for step in order.operations):
        loads[step.machine] += step.expected_hours
    return max([sum(order.expected_hours for order in orders if not order.operations), *loads.values()])


def result_warnings(table: Table, columns: Columns, options: ReadOptions, orders: list[Order]) -> Iterator[Diagnostic]:
    has_weights = "weight" in columns and not table.typed
    if has_weights and (blank := sum("weight" not in order.model_fields_set for order in orders)):
        text = f"The weight is blank for {blank:,} of the orders. It counts as 1."
        yield Diagnostic("blank_weight", table.place(header=columns["weight"].header), text)
    if options.spread and columns.keys().isdisjoint(("hours", "operations", "pieces_per_hour")):
        text = "A spread widens only the column hours, which this file does not have."
        yield Diagnostic("unused_spread", table.source, text)
    yield from _days_among_times(table, columns)
    names = {*columns, *table.columns}
    if "operations" in columns or not names.isdisjoint((*NUMBER_FIELDS, "alternatives")):
        first_orders = {text: order.id for order in reversed(orders) for text in unused_fields(order)}
        for text, id in first_orders.items():
            yield Diagnostic("unused_field", table.source, f"In order {id}, {text}")
    if "operations" in columns:
        for text in unfit_requirements((it for it in orders if it.operations), options.counted_requirements):
            yield Diagnostic("unused_field", table.source, text)
    yield from _machine_names(table, orders)


def _machine_names(table: Table, orders: Sequence[Order]) -> Iterator[Diagnostic]:
    """Warn of two spellings of one machine, and of a list of machines that was read as one name."""
    spellings: dict[str, str] = {}
    machines = {option.machine: None for order in orders for step in order.operations for option in step.options}
    for machine in machines:
        if (first := spellings.setdefault(normalise(machine), machine)) != machine:
            text = f"{brief(first)} and {brief(machine)} count as two machines. If they are one, spell them alike."
            yield Diagnostic("machine_spelt_twice", table.source, text)
    heads = {name: re.split("[,;/]", name)[0].strip(" [('\"") for name in machines if re.search("[,;/]", name)}
    if machine_list := next((name for name, head in heads.items() if head in machines), None):
        text = f"{brief(machine_list)} counts as one machine. For a choice of machines, write mill1|mill2."
        yield Diagnostic("machine_list", table.source, text)


def _days_among_times(table: Table, columns: Columns) -> Iterator[Diagnostic]:
    """Warn of a bare number among clock times, because frePPLe writes a day or more as a bare number of days."""
    for column in (columns[field] for field in ("hours", "setup_hours") if field in columns):
        cells = [as_text(cell) for cell in table.columns[column.header][:2000]]
        bare = next((cell for cell in cells if re.fullmatch(r"[1-9][\d.,]*", cell)), None)
        if bare and column.unit is None and any(re.fullmatch(r"\d\d:\d\d:\d\d", cell) for cell in cells):
            text = f"has {bare} among times like 01:30:00. It is read as hours, not as days."
            yield table.column_diagnostic("days_among_times", column.header, text)
