"""The kinds of constraint that a problem can have.

Each planner, assigner and fast path declares the features that it supports. A problem with any other feature goes to
dispatch on `Timetable`, so a new constraint is right everywhere before it is fast anywhere.
"""

from collections.abc import Mapping
from enum import StrEnum, auto

from shopfleet_shared.domain.sites import Site


class Feature(StrEnum):
    """A start rule may also name a feature of its own, by any other string."""

    ROUTES = auto()
    """Some order has several operations left."""
    SEVERAL_MACHINES = auto()
    PARALLEL_UNITS = auto()
    """Some machine has more than one unit."""
    ALTERNATIVES = auto()
    WAITS = auto()
    """Time must pass between some operation and its successor."""
    LINKS = auto()
    """Some operation waits for another order."""
    CHANGEOVERS = auto()
    OWN_HOURS = auto()
    """Some machine does not keep the company's working hours, because of a calendar or a downtime."""
    UNIT_DOWNTIME = auto()
    """One of a machine's several units is down while another is not."""
    OPERATORS = auto()
    """Some operation, or its changeover, needs a person."""
    TOOLS = auto()
    RELEASES = auto()
    PINS = auto()
    DUE_DATES = auto()
    LATE_COSTS = auto()


Features = frozenset[str]


def features_named(names: str) -> Features:
    return frozenset(map(Feature, names.split()))


def features_among(candidates: Mapping[Feature, object]) -> Features:
    """Return the features whose value is true."""
    return frozenset(feature for feature, is_used in candidates.items() if is_used)


def site_features(site: Site, now: float) -> Features:
    used = {
        Feature.CHANGEOVERS: site.changeovers,
        Feature.OWN_HOURS: not site.keeps_company_hours(now),
        Feature.UNIT_DOWNTIME: site.has_unit_down(now),
    }
    return features_among(used)
