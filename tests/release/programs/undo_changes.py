"""Retries and takes back what change_work.py did, and prints the answers. Usage: undo_changes.py DATA ORDERS"""

import datetime as dt
import json
import sys

from recording import Notes, read_json, refusal, settle

import shopfleet

data, file = sys.argv[1:]
updated = next(order for order in read_json(file) if order["id"] == "updated")
UNDOS = {
    "paused": 3,
    "corrected": 5,
    "curing": 1,
    "on-an-alternative": 1,
    "route-done": 2,
    "done": 1,
    "cancelled-by-mistake": 1,
}

with shopfleet.Client(data=data, timeout=60) as client:
    note = Notes(client)
    note("retry of done", client.done("corrected", at=dt.datetime(2027, 3, 15, 10, 30), key="done-key"))
    note("retry of undo", client.undo("corrected", key="undo-key"))
    note("earlier version", client.submit(updated | {"weight": 1}, update=True))
    stale = dt.datetime(2020, 1, 1, tzinfo=dt.UTC)
    note("stale version", client.submit(updated | {"weight": 2}, update=True, as_of=stale))
    note("same versions", client.submit(read_json(file), update=True))

    for id, times in UNDOS.items():
        for number in range(1, times + 1):
            note(f"undo {number} of {id}", client.undo(id))
    note["nothing to undo"] = refusal(lambda: client.undo("corrected"))
    settle(client)
    note("unpin", client.unpin("pinned"))
    note("clear", client.downtime("north", "mill", clear=True))
    note("orders", client.orders())
    note("status", client.status())
    note("schedule", client.schedule())
print(json.dumps(note))
