"""Each remedy ends its warning or its fault, whether it is applied as data, as flags or as keyword arguments."""

import re
import shlex
import warnings
from pathlib import Path

import pytest
from typer.testing import CliRunner

from shopfleet import read_orders, reading
from shopfleet.cli import app
from shopfleet.reading import ReadOptions, read_book
from shopfleet.reading.diagnostics import Place, ReadError, Remedy
from shopfleet.reading.report import ReadingReport
from tests.support.processes import FILE_CASES
from tests.support.remedies import FAULTS, WARNINGS, diagnostics_of
from tests.support.workbooks import xlsx

each_case = pytest.mark.parametrize("case", [*WARNINGS, *FAULTS], ids=lambda case: case.code)
WITHOUT_REMEDY = {
    *("assumed_direction", "blank_weight", "days_among_times", "machine_list", "machine_spelt_twice", "multiline_cell"),
    *("no_orders", "only_finished_work", "placeholder_date", "routings_without_orders"),
    *("rows_not_learnt_from", "setting_not_applied", "text_among_numbers", "unit_not_converted", "unit_overridden"),
    *("unused_field", "unused_overlap", "unused_spread", "value_without_header", "assumed_finish", "text_among_dates"),
}
ABOUT_PEOPLE_AND_TOOLS = {"attended_per_piece", "unfit_requirement", "unused_requirement"}
"""These warnings need a company with operators or tools, so test_requirements.py has their cases."""


def options_of(case, write):
    routings = {"routings": str(write(case.routings, "routings.csv"))} if case.routings else {}
    return case.options | routings


def diagnostic_of(case, path, options):
    try:
        found, is_refused = read_book(path, ReadOptions(**options)).warnings, False
    except ReadError as error:
        found, is_refused = error.diagnostics, True
    assert is_refused == (case in FAULTS)
    (diagnostic,) = (it for it in found if it.code == case.code)
    return diagnostic


def applied(options):
    """The flag and the keyword argument for the unit both override the headers."""
    return ReadOptions(**options, force_unit=True)


@each_case
def test_each_remedy_ends_its_warning_or_fault(write, case):
    path = write(case.content)
    options = options_of(case, write)
    diagnostic = diagnostic_of(case, path, options)
    remedies = [it.options for it in diagnostic.remedies if not it.is_template]
    if case.typed:
        assert case.typed.keys() in [it.options.keys() for it in diagnostic.remedies if it.is_template]
        remedies.append(case.typed)
    assert remedies
    for remedy in remedies:
        book = read_book(path, applied(options | remedy))
        assert case.code not in [warning.code for warning in book.warnings], remedy


@each_case
def test_the_flags_and_the_keyword_arguments_do_what_the_remedy_says(write, case):
    path = write(case.content)
    options = options_of(case, write)
    diagnostic = diagnostic_of(case, path, options)
    for remedy in (it for it in diagnostic.remedies if not it.is_template):
        expected = read_book(path, applied(options | remedy.options))
        flags = shlex.split(f"{Remedy('', **options).as_flags()} {remedy.as_flags()}")
        result = CliRunner().invoke(app, ["check", str(path), "--json", *flags], catch_exceptions=False)
        report = ReadingReport.model_validate_json(result.stdout)
        assert (report.orders, report.warnings) == (expected.orders, list(map(str, expected.warnings)))

        with warnings.catch_warnings(record=True, action="always") as caught:
            orders = read_orders(path, **options | eval(f"dict({remedy.as_keywords()})"))
        assert orders == expected.orders
        assert [str(it.message) for it in caught] == [it.for_python() for it in expected.warnings]


@each_case
def test_only_the_terminals_wording_names_a_flag(write, case):
    diagnostic = diagnostic_of(case, write(case.content), options_of(case, write))
    assert "pass --" in str(diagnostic)
    assert not re.search(r"(?<!\S)--[a-z]", diagnostic.for_python())


def test_every_code_has_a_case_or_is_known_to_have_no_remedy():
    source = "".join(path.read_text() for path in Path(reading.__file__).parent.rglob("*.py"))
    codes = re.findall(r'(?:[dD]iagnostic\(|\.warn\(|_suggest\(|code=|code: str = )\s*"(\w+)"', source)
    assert set(codes) == {case.code for case in (*WARNINGS, *FAULTS)} | WITHOUT_REMEDY | ABOUT_PEOPLE_AND_TOOLS


@pytest.mark.parametrize("path", sorted(FILE_CASES.glob("*.csv")), ids=lambda path: path.name)
def test_the_remedies_for_the_sample_exports_end_their_warnings(path):
    for warning in diagnostics_of(path):
        for remedy in (it for it in warning.remedies if not it.is_template):
            assert warning not in read_book(path, applied(remedy.options)).warnings


def test_one_warning_in_the_words_of_the_terminal_and_of_python(write):
    path = write("id,hours,Pieces ordered\nA,1,5")
    (warning,) = read_book(path, ReadOptions()).warnings
    text = "Column 'Pieces ordered' does not multiply the hours, which are taken as the whole order's."
    assert (warning.code, warning.text) == ("unused_quantity", text)
    assert warning.place == Place(str(path), column="Pieces ordered")
    assert str(warning) == (
        f"{text} If they are for each piece, pass --per-piece --column quantity='Pieces ordered'. "
        "If not, pass --no-per-piece."
    )
    with pytest.warns(UserWarning, match="does not multiply") as caught:
        read_orders(path)
    assert caught[0].filename == __file__
    assert str(caught[0].message) == (
        f"{text} If they are for each piece, pass per_piece=True, columns={{'quantity': 'Pieces ordered'}} to "
        "read_orders. If not, pass per_piece=False to read_orders."
    )


def test_a_fault_in_a_joined_table_has_its_place_in_the_users_file(write):
    steps = [["id", "step", "machine", "Duration"], ["A", 1, "saw", 1], ["A", 2, "mill", "soon"]]
    path = write(xlsx({"Open": [["id", "due"], ["A", "2027-03-15"]], "Steps": steps}))
    with pytest.raises(ReadError) as refusal:
        read_book(path, ReadOptions())
    assert [fault.place for fault in refusal.value.diagnostics] == [Place(str(path), "Steps", 3, "Duration")]


def test_a_fault_in_routings_of_another_format_is_counted_as_that_format_does(write):
    routings = write('[{"product": "P", "machine": "saw", "hours": "soon"}]', "routings.json")
    with pytest.raises(ReadError, match=r"routings\.json, item 1"):
        read_book(write("id,product\nA,P"), ReadOptions(routings=str(routings)))
