"""A country's public holidays close the days that its factories close, or a warning says what is lacking."""

import datetime as dt

import pytest

from shopfleet.config.calendars import CalendarDraft

pytestmark = pytest.mark.filterwarnings("error")
EASTER_MONDAY = dt.date(2027, 3, 29)


def closed_in(region):
    warnings = []
    calendar = CalendarDraft("UTC", public_holidays=region).calendar(dt.date(2027, 3, 15), warnings)
    return calendar.holidays, warnings


def test_sweden_closes_on_midsummer_eve():
    closed, warnings = closed_in("SE")
    assert (dt.date(2027, 6, 25) in closed, EASTER_MONDAY in closed, warnings) == (True, True, [])


def test_a_country_whose_regions_have_more_holidays_names_them():
    _, (warning,) = closed_in("GB")
    assert "such as Easter Monday. The regions are GB-ENG, GB-NIR, GB-SCT and GB-WLS." in warning
    closed, warnings = closed_in("GB-ENG")
    assert (EASTER_MONDAY in closed, warnings) == (True, [])


def test_holidays_that_are_known_only_for_some_years_draw_a_plain_warning():
    _, warnings = closed_in("IN")
    (warning,) = set(warnings)
    assert warning.startswith("For public_holidays 'IN', some holidays are known only from 2001 to 20")
