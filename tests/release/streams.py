"""The public streams of a running data folder, as any Redis client sees them."""

import json
import time
from collections import defaultdict

import redis

AGENT_EVENTS = {"backlog_updated", "day_planned", "plan_changed", "plan_failed"}
ANSWER_SECONDS = 60


def connect(data):
    return redis.Redis.from_url((data / "url").read_text().strip(), decode_responses=True)


def read_events(data):
    """Every event, by the id of its entry, oldest first."""
    with connect(data) as server:
        return {entry: json.loads(fields["event"]) for entry, fields in server.xrange("shopfleet:events")}


def answer_to(server, request):
    """Waits for the coordinator's answer to a message, which comes before any plan."""
    deadline = time.monotonic() + ANSWER_SECONDS
    position = f"{int(request.partition('-')[0]) - 1}-0"
    while time.monotonic() < deadline:
        for _, entries in server.xread({"shopfleet:events": position}, block=500):
            position = entries[-1][0]
            for _, fields in entries:
                if (event := json.loads(fields["event"]))["request"] == request:
                    return event
    raise AssertionError(f"Message {request} was not answered in {ANSWER_SECONDS} s.")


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


def comparable(old, new):
    """Returns two lists of events, each by source. Later releases may add types, so those are left out."""
    types = {event["type"] for event in old}
    return by_source(old, types), by_source(new, types)
