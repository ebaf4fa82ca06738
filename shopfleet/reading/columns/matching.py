"""Decides which of a table's columns holds which field. All other columns become labels."""

import re
from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise

from shopfleet.reading.book import Book
from shopfleet.reading.cells import units
from shopfleet.reading.cells.headers import (
    Certainty,
    find_header,
    has_suffix,
    has_word,
    matches,
    names_work_time,
    normalise,
    recognise,
    says_per_piece,
    words_of,
)
from shopfleet.reading.cells.names import has_repeats
from shopfleet.reading.cells.numbers import is_duration
from shopfleet.reading.cells.vocabulary import AUXILIARY, FIXED_TIMES, ID_WORDS, TIMES, TOTAL_WORDS
from shopfleet.reading.columns.erp_systems import known_columns, system_with_minutes_in
from shopfleet.reading.diagnostics import Diagnostic, ReadError, Remedy
from shopfleet.reading.options import ReadOptions
from shopfleet.reading.table import SAMPLED_CELLS, SEARCHED_COLUMNS, Cells, Column, Columns, Table, as_text
from shopfleet_shared.errors import InputError, brief

WORK_TIMES = ("hours", "min_hours", "max_hours")
_CURRENCY = "([a-z]{3}|руб)?"
_PLAIN_MONEY = rf"(?!day$){_CURRENCY}((per)?(h|hr|hour|ч))?"
MONEY = {
    "late_cost": ("the cost of each day late", rf"{_CURRENCY}((per)?(d|day|tag))?"),
    "weight": ("the cost of each working hour", _PLAIN_MONEY),
    "revenue": ("an amount as it stands", _PLAIN_MONEY),
}
"""Each field of money has its meaning, and a pattern for the header suffixes that agree with that meaning."""
_ENDS_IN_MINUTES = re.compile(r"\w ?min( per \w+)?$")
_TEARDOWN = re.compile(r"clean|tear ?down|abrust|reinig|limp[ie]|nettoy|puliz|desmont|очист|清[理洗]")
CYCLE = re.compile(r"c[iy][ck]l|zykl|цикл|takt|shot|周期")
_PIECES = "pieces?|pcs|parts?|units|qty|stuck|teile|piezas|pecas|pezzi|шт"
_PIECES_IN_A_CYCLE = re.compile(rf"[ck]avi[td]|empreinte|穴|\b({_PIECES}) \w+ ({CYCLE.pattern})")
_FOR_ONE_PIECE = re.compile(rf"\b(per|pro|je|par|por) (?!{CYCLE.pattern})")
_UNIT_COLUMN = re.compile(r"\bunits?\b|\buom\b|einh|единиц|ед\. ?изм|^(un|me|vge\d+|unidad|unité)\b|\(=\w+\)")


def no_such_column(table: Table, name: str, use: str = "") -> InputError:
    """Make the error for a column that is not there. `use` says what it was wanted for, such as " to filter by"."""
    return InputError(f"{table.name} has no column {brief(name)}{use}. Its columns are {listed_headers(table)}.")


def listed_headers(table: Table) -> str:
    return ", ".join(map(brief, table.headers[:20])) + (", ..." if len(table.columns) > 20 else "")


def has_work_times(columns: Columns) -> bool:
    return not columns.keys().isdisjoint((*WORK_TIMES, "operations", "pieces_per_hour"))


def is_per_piece(columns: Columns, options: ReadOptions) -> bool:
    if options.per_piece is not None:
        return options.per_piece
    planned = (columns[field] for field in (*WORK_TIMES, "expected_hours") if field in columns)
    return "pieces_per_hour" in columns or any(column.per_piece for column in planned)


def unit_names_in(header: str, cells: Cells) -> set[str]:
    """Return the distinct names in a column whose header says that it holds units. Any other column has none."""
    is_about_units = _UNIT_COLUMN.search(header.casefold().replace("_", " "))
    return set(map(normalise, set(map(as_text, cells)))) if is_about_units else set()


class Matcher:
    """Chooses a column for each field: first by the user's options, then by known exports, then by the headers."""

    def __init__(self, table: Table, options: ReadOptions, book: Book) -> None:
        self.table = table
        self.options = options
        self.book = book
        known = {field: it for field, it in known_columns(table).items() if it not in options.columns.values()}
        given = {**known, **options.columns}
        found = {field: wanted and find_header(wanted, table.columns) for field, wanted in given.items()}
        self.chosen = {field: header for field, header in found.items() if header is not None}
        """Each field maps to its header. The empty header means that the field must get no column."""
        self.meanings = {header: recognise(header) for header in table.columns if header not in table.unnamed}
        self.maxima = [header for header, meaning in self.meanings.items() if meaning.field == "max_hours"]
        self.candidates: defaultdict[str, list[str]] = defaultdict(list)
        for header in self.meanings:
            if header not in self.chosen.values() and (field := self._field_of(header)):
                self.candidates[field].append(header)

    def columns(self) -> Columns:
        self._pair_minutes_with_hours()
        for field in list(self.candidates):
            self._choose(field, Certainty.COMMON)
        self._complete_durations()
        for field in ("id", "machine", "due", "factories", *AUXILIARY):
            self._choose(field, Certainty.LISTED)
        for field in ("setup_hours", "remaining_hours"):
            self._choose(field, Certainty.COMPOSED)
        self._choose_by_other_columns()
        self._take_first_column_as_id()
        self._choose_steps()
        if not self.chosen.get("machine") and "wait_hours" in self.candidates:
            self.chosen = {field: it for field, it in self.chosen.items() if it not in self.candidates["wait_hours"]}
        taken = {field: header for field, header in self.chosen.items() if header}
        return {field: self._column(field, header, taken) for field, header in taken.items()}

    def _field_of(self, header: str) -> str | None:
        field, suffix, _, _ = self.meanings[header]
        if field == "hours" and suffix == "min" and self._has_bracketed_max():
            return "min_hours"
        if field == "min_hours" and not self.maxima and _ENDS_IN_MINUTES.search(" ".join(words_of(header))):
            return "hours"
        if field == "weight" and "weight" not in self.chosen and self._is_mass(header):
            text = "looks like a mass, not a cost, and is kept as a label."
            remedy = Remedy("If it is the cost of an hour's wait", columns={"weight": header})
            self.book.warnings.append(self.table.column_diagnostic("weight_is_a_mass", header, text, remedy))
            return None
        if field == "status" and "%" in header:
            return None
        if field in (*FIXED_TIMES, "remaining_hours") and not self._holds_durations(header):
            return None
        return field

    def _has_bracketed_max(self) -> bool:
        """Say whether a header ends in "(max)", beside which "(min)" means minimum and not minutes."""
        return any(has_suffix(header) and not self.meanings[header].suffix for header in self.maxima)

    def _is_mass(self, header: str) -> bool:
        """Say whether a column named like weight holds a mass.

        The header "вес" is taken for a mass if the table also has products or quantities.
        """
        names_parts = any(meaning.field in ("product", "quantity") for meaning in self.meanings.values())
        return self.meanings[header].suffix in units.MASS or (normalise(header) == "вес" and names_parts)

    def _all_cells_match(self, header: str, pattern: str) -> bool:
        return all(re.fullmatch(pattern, text) for text in set(map(as_text, self.table.columns[header])))

    def _holds_durations(self, header: str) -> bool:
        """Say whether most of a column's cells are durations.

        A column named Setup may hold the names of tools instead.
        """
        filled = [cell for cell in self.table.columns[header][:SAMPLED_CELLS] if cell != ""]
        return 2 * sum(map(is_duration, filled)) >= len(filled)

    def _choose(self, field: str, certainty: Certainty) -> None:
        free = (header for header in self.candidates.get(field, ()) if header not in self.chosen.values())
        competing = [header for header in free if self.meanings[header].certainty == certainty]
        if field in self.chosen or not competing:
            return
        if certainty == Certainty.LISTED:
            competing = [min(competing, key=lambda header: self.meanings[header].preference)]
        if len(best := [header for header in competing if normalise(header) == normalise(field)] or competing) > 1:
            text = f"{self.table.name}: the columns {' and '.join(map(brief, best))} could each be {field}."
            remedies = (Remedy("To choose one", columns={field: header}) for header in best)
            raise ReadError(Diagnostic("ambiguous_column", self.table.place(header=best[0]), text, *remedies))
        self.chosen[field] = best[0]

    def _pair_minutes_with_hours(self) -> None:
        """Take the columns Hours and Minutes as one duration, unless Minutes repeats the whole duration in its unit."""
        headers = {units.unit_named(header): header for header in self.candidates.get("hours", ())}
        if units.HOUR not in headers or units.MINUTE not in headers:
            return
        minutes = headers[units.MINUTE]
        self.candidates["hours"].remove(minutes)
        if self._all_cells_match(headers[units.HOUR], r"\d*") and self._all_cells_match(minutes, r"[0-5]?\d|"):
            self.chosen.setdefault("minutes", minutes)

    def _complete_durations(self) -> None:
        """Try the less certain names for durations, but only if the common names have found no work time."""
        if self._is_timed():
            return
        for certainty in (Certainty.LISTED, Certainty.COMPOSED):
            for field in ("min_hours", "max_hours") if self.maxima else ():
                self._choose(field, certainty)
            for field in ("expected_hours", "actual_hours"):
                self._choose(field, certainty)
            if not self._is_timed() and not self.chosen.get("expected_hours"):
                self._choose("hours", certainty)
        if self.chosen.keys().isdisjoint(WORK_TIMES) and self.chosen.get("expected_hours"):
            self.chosen["hours"] = self.chosen.pop("expected_hours")

    def _is_timed(self) -> bool:
        chosen = {field for field, header in self.chosen.items() if header}
        return not chosen.isdisjoint(("hours", "operations")) or chosen >= {"min_hours", "max_hours"}

    def _choose_by_other_columns(self) -> None:
        """Take the columns whose meaning is clear only beside the columns that are already chosen."""
        free = [it for it in self.meanings if it not in self.chosen.values() and self.meanings[it].field is None]
        timed = [it for it in free[:SEARCHED_COLUMNS] if units.speaks_of_time(it) and self._holds_durations(it)]
        teardowns = [header for header in timed if matches(_TEARDOWN, header)]
        others = [header for header in timed if header not in teardowns]
        lacks_hours = self.chosen.keys().isdisjoint((*WORK_TIMES, "pieces_per_hour")) and not self.options.has_history
        if lacks_hours and len(others) == 1 and names_work_time(others[0]):
            self.chosen["hours"] = others[0]
        work = " ".join(self.chosen.get(field, "") for field in WORK_TIMES).strip()
        if work and len(teardowns) == 1 and not has_word(work, TOTAL_WORDS) and not says_per_piece(teardowns[0]):
            self.chosen.setdefault("teardown_hours", teardowns[0])
        counts = [it for it in free if matches(_PIECES_IN_A_CYCLE, it) and self._all_cells_match(it, r"\d{0,6}")]
        if len(counts) == 1 and matches(CYCLE, work) and not matches(_FOR_ONE_PIECE, work):
            self.chosen.setdefault("base_quantity", counts[0])

    def _take_first_column_as_id(self) -> None:
        """Take the first column as the id, if it is named like Nalog_ID or NUM_OF and none of its values repeats."""
        first = self.table.headers[0]
        is_free = "id" not in self.chosen and first not in self.chosen.values()
        if is_free and set(words_of(first)) & set(ID_WORDS.split()) and not has_repeats(self.table.columns[first]):
            self.chosen["id"] = first

    def _choose_steps(self) -> None:
        """Take a column such as Operation as the step, if it holds whole numbers and orders have several rows."""
        key = self.chosen.get("id", self.chosen.get("product"))
        if not self.chosen.get("machine") or (key and not has_repeats(self.table.columns[key])):
            return
        self.candidates["step"] = [it for it in self.candidates["step"] if self._all_cells_match(it, r"\d{0,9}")]
        self._choose("step", Certainty.LISTED)

    def _column(self, field: str, header: str, taken: Mapping[str, str]) -> Column:
        suffix = recognise(header).suffix
        if field in MONEY:
            self._check_money_unit(field, header, suffix)
        if field not in TIMES:
            return Column(header)
        unit = units.unit_in_header(header, min_is_a_bound=field == "min_hours")
        is_wait_in_days = field == "wait_hours" and not units.DAYS.isdisjoint(words_of(header))
        if suffix == "mmss" or (unit == units.DAY and not is_wait_in_days):
            text = "is not in hours, minutes or seconds, and working days differ in length. Convert it."
            remedy = Remedy("To leave it out", columns={field: ""})
            if field in WORK_TIMES:
                remedy = Remedy("To take another column", is_template=True, columns={field: "HEADER"})
            text = f"{self.table.name}: column {brief(header)} {text}"
            raise ReadError(Diagnostic("column_in_days", self.table.place(header=header), text, remedy))
        per_piece = says_per_piece(header) and field != "wait_hours"
        if field == "minutes":
            unit = units.MINUTE
        unit_column = self.chosen.get("time_unit") or (None if unit else self._unit_column(header, taken))
        is_explained = unit or self.options.unit or unit_column or per_piece or system_with_minutes_in(header)
        if suffix not in ("", "min") and not is_explained:
            text = "has a unit that is not known."
            remedies = (Remedy("To name it", unit=name) for name in units.NAMED)
            self.book.warnings.append(self.table.column_diagnostic("unknown_unit", header, text, *remedies))
        return Column(header, unit, per_piece, unit_column)

    def _unit_column(self, header: str, taken: Mapping[str, str]) -> str | None:
        """Find the column that gives the unit of each cell of the column `header`.

        The first choice is the column that SAP pairs with it, the second is the column just to its right, and the third
        is a unit column that does not follow another column of numbers.
        """
        if "time_unit" in self.chosen:
            return None
        headers = self.table.headers
        numeric = {taken[field] for field in taken if field in TIMES or field.endswith("quantity")}
        unit_columns = {it for it in headers if it not in taken.values() and self._holds_time_units(it)}
        found = {left: right for left, right in pairwise(["", *headers]) if right in unit_columns}
        _, _, sap_field = header.replace("VGW", "(VGE").rstrip(")").rpartition("(")
        if own := next((it for it in found.values() if it == sap_field or it.endswith(f"(={sap_field})")), None):
            return own
        shared = [right for left, right in found.items() if left not in numeric]
        only_one = [right for left, right in found.items() if len(found) == 1 and left != taken.get("quantity")]
        return found.get(header) or next(iter(shared or only_one), None)

    def _holds_time_units(self, header: str) -> bool:
        names = unit_names_in(header, self.table.columns[header])
        is_time = any(units.unit_named(name) for name in names - {"m"})
        return is_time and names.isdisjoint(units.PIECES | units.MASS)

    def _check_money_unit(self, field: str, header: str, suffix: str) -> None:
        meaning, usual_suffix = MONEY[field]
        if not re.fullmatch(usual_suffix, suffix):
            text = f"is taken as {meaning}. Its unit is not converted."
            self.book.warnings.append(self.table.column_diagnostic("unit_not_converted", header, text))
