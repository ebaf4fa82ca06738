"""Programs that were written for the release get the same results and the same events."""

import copy
import json
from collections import defaultdict
from functools import cache

from tests.release.books import EXAMPLES
from tests.release.comparing import assert_kept
from tests.release.streams import read_events
from tests.release.versions import FIRST

SETTINGS = ["--factories", "north,south", "--clock", "manual", "--start", "2027-03-15", "--timezone", "Europe/Berlin"]
VARYING = {"request", "also_answers", "at", "heartbeat_age", "queue_lag_seconds"}
AGENT_EVENTS = {"backlog_updated", "day_planned", "plan_failed"}


@cache
def use(version):
    data = version.folder / "fresh"
    with version.up(data, *SETTINGS):
        return {
            "results": version.program("public_names", data, EXAMPLES / "orders.csv"),
            "answers": version.program("raw_messages", data),
            "events": list(read_events(data).values()),
        }


def by_source(events, types):
    """The events of each process, in turn. How processes interleave is a matter of timing."""
    sources = defaultdict(list)
    for event in events:
        if event["type"] not in types:
            continue
        if event["type"] in AGENT_EVENTS:
            sources[f"agent of {event['factory']}"].append(event)
        elif event["type"] == "factory_changed" and event["request"] is None:
            sources[f"heartbeat of {event['factory']}"].append(event)
        else:
            sources["coordinator"].append(event)
    return sources


def unpack_payloads(rejected):
    """A payload is the client's own message, which may gain fields like any other."""
    for entry in rejected:
        assert entry.pop("size") == len(entry["payload"])
        entry["payload"] = json.loads(entry["payload"])


def test_results_and_events_are_as_in_the_release(release, current):
    old = copy.deepcopy(use(release))
    new = copy.deepcopy(use(current))
    types = {event["type"] for event in old["events"]}  # later releases may add types
    old["events"] = by_source(old["events"], types)
    new["events"] = by_source(new["events"], types)
    unpack_payloads(old["results"]["rejected"])
    unpack_payloads(new["results"]["rejected"])
    if release.name == FIRST:
        # This release overlooked the order that waits for its day, which weighs 1 and is delayed by 3.5 hours.
        old["results"]["quote before a release"]["cost_to_others"] += 3.5
    assert_kept(old, new, free=VARYING)
