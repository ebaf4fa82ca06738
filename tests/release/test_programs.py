"""Programs that were written for the first release get each release's results and events."""

import copy
import json
from functools import cache

from tests.release.books import EXAMPLES
from tests.release.comparing import VARYING, assert_kept
from tests.release.streams import comparable, read_events
from tests.release.versions import FIRST

PLAN_EVENTS = ("day_planned", "plan_changed")
SETTINGS = ["--factories", "north,south", "--clock", "manual", "--start", "2027-03-15", "--timezone", "Europe/Berlin"]


@cache
def use(version):
    data = version.folder / "fresh"
    with version.up(data, *SETTINGS):
        return {
            "results": version.program("public_names", data, EXAMPLES / "orders.csv"),
            "answers": version.program("raw_messages", data),
            "events": list(read_events(data).values()),
        }


def unpack_payloads(rejected):
    """A payload is the client's own message, which may gain fields like any other."""
    for entry in rejected:
        assert entry.pop("size") == len(entry["payload"])
        entry["payload"] = json.loads(entry["payload"])
        if "key" in entry["payload"]:
            entry["payload"]["key"] = "chosen at random"


def without_plans_for_later(events):
    """While the order "later" waits for its release, it is in the plans, and a change of its factory causes one."""
    since, until, *_ = (at for at, event in enumerate(events) if event.get("id") == "later")
    is_plan = (since < at < until and event["type"] in PLAN_EVENTS for at, event in enumerate(events))
    return [event for event, is_left_out in zip(events, is_plan, strict=True) if not is_left_out]


def test_results_and_events_are_as_in_the_release(release, current):
    old = copy.deepcopy(use(release))
    new = copy.deepcopy(use(current))
    old["events"], new["events"] = comparable(*(without_plans_for_later(own["events"]) for own in (old, new)))
    unpack_payloads(old["results"]["rejected"])
    unpack_payloads(new["results"]["rejected"])
    if release.name == FIRST:
        # This release overlooked the order that waits for its day, which weighs 1 and is delayed by 3.5 hours.
        old["results"]["quote before a release"]["cost_to_others"] += 3.5
    assert_kept(old, new, free=VARYING)
