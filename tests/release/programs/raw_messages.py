"""Sends every kind of message with XADD, and prints the answers. Usage: raw_messages.py DATA"""

import json
import sys
from pathlib import Path

import redis
from recording import settle

import shopfleet


def messages(prefix, day, date):
    first = {"id": f"{prefix}-1", "min_hours": 2, "max_hours": 5, "weight": 40, "factories": ["north"], "lot": 7}
    return [
        ("order", first),
        ("order", first),
        ("order", {"id": f"{prefix}-2", "hours": 3, "revenue": 400, "due": date}),
        ("order", {"id": f"{prefix}-3", "min_hours": 1, "max_hours": 4, "factories": "south"}),
        ("order", {"id": f"{prefix}-4", "min_hours": 1, "max_hours": 2, "release": date}),
        ("order", {"id": f"{prefix}-5", "min_hours": 9, "max_hours": 6}),
        ("command", {"type": "open_day", "day": day}),
        ("command", {"type": "open_day", "day": day}),
        ("command", {"type": "start", "id": f"{prefix}-1", "factory": "north", "at": f"{date}T09:00:00+01:00"}),
        ("command", {"type": "done", "id": f"{prefix}-1", "actual_hours": 3.5}),
        ("command", {"type": "done", "id": f"{prefix}-3", "hour": 8 * (day - 1) + 3}),
        ("command", {"type": "cancel", "id": f"{prefix}-2"}),
        ("command", {"type": "factory_down", "factory": "south"}),
        ("command", {"type": "factory_up", "factory": "south"}),
        ("command", {"type": "replan"}),
    ]


def answer_to(server, request):
    """The coordinator's, which comes before any plan."""
    events = (json.loads(fields["event"]) for _, fields in server.xrange("shopfleet:events"))
    return next(event for event in events if event["request"] == request)


url = (Path(sys.argv[1]) / "url").read_text().strip()
rounds = [({}, messages("bare", 3, "2027-03-17")), ({"version": 1}, messages("versioned", 4, "2027-03-18"))]
answers = []

with redis.Redis.from_url(url, decode_responses=True) as server, shopfleet.Client(url) as client:
    for version, batch in rounds:
        for field, body in batch:
            request = server.xadd("shopfleet:orders", {field: json.dumps(body), **version})
            settle(client)
            answers.append(answer_to(server, request))
print(json.dumps(answers))
