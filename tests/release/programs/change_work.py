"""Adds the changes of release 5588601 to what begin_work.py left. Usage: change_work.py DATA ORDERS FILE"""

import datetime as dt
import json
import sys

from recording import Notes, read_json

import shopfleet

data, file, csv_file = sys.argv[1:]
orders = {order["id"]: order for order in read_json(file)}


def march(day, hour, minute=0):
    return dt.datetime(2027, 3, day, hour, minute)


with shopfleet.Client(data=data, timeout=60) as client:
    note = Notes(client)
    for id, order in orders.items():
        note(f"submit {id}", client.submit(order | {"weight": 1} if id == "updated" else order))
    note("submit a file", client.submit(csv_file))
    note("update", client.submit(orders["updated"], update=True, as_of=dt.datetime(2020, 1, 2, tzinfo=dt.UTC)))
    note("policy", client.set_policy("on_time"))

    note("start", client.start("corrected", at=march(15, 8), key="start-key"))
    note("progress", client.progress("corrected", 1.25, at=march(15, 8, 30)))
    note("pause", client.pause("corrected", at=march(15, 9)))
    note("resume", client.start("corrected", at=march(15, 9, 15)))
    note("wrong done", client.done("corrected", at=march(15, 9, 30)))
    note("undo", client.undo("corrected", key="undo-key"))
    note("done", client.done("corrected", at=march(15, 10, 30), key="done-key"))

    note("start to interrupt", client.start("interrupted", at=march(15, 10, 30)))
    note("interrupt", client.start("paused", at=march(15, 11)))
    note("progress to keep", client.progress("paused", 3.25, at=march(15, 11, 30)))
    note("pause to keep", client.pause("paused", at=march(15, 11, 45)))

    note("before a wait", client.done("curing", 0.5))
    note("alternative", client.start("on-an-alternative", machine="lathe", unit=2, at=march(15, 9)))
    note("progress of a step", client.progress("on-an-alternative", 6, at=march(15, 10)))
    note("cancel", client.cancel("cancelled-by-mistake"))
    note("pin", client.pin("pinned"))
    note("pin at a time", client.pin("pinned-at", at=march(17, 9), machine="mill"))
    note("move", client.move("moved", "south"))
    note("move a waiting order", client.move("moved-early", "south"))
    note("breakdown", client.downtime("north", "mill", since=march(15, 14), until=march(16, 10)))
    note("maintenance", client.downtime("south", since=march(18, 13), until=march(18, 15)))
    note("replan", client.replan())
print(json.dumps(note))
