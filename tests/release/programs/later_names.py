"""Uses the methods and arguments of `Client` that release 5588601 added. Usage: later_names.py DATA ORDERS"""

import csv
import datetime as dt
import json
import sys
from pathlib import Path

from recording import Notes, read_json, refusal, settle

import shopfleet

data, file = sys.argv[1:]
line, route, spare = read_json(file)
LINE, ROUTE, SPARE = line["id"], route["id"], spare["id"]


def monday(hour, minute=0):
    return dt.datetime(2027, 3, 15, hour, minute)


def version_time(day):
    return dt.datetime(2020, 1, day, tzinfo=dt.UTC)


def submit_and_update(client, note):
    note("dry run", client.submit([line, route], dry_run=True))
    note("submit without waiting", client.submit(line, wait=False))
    note("submit a route", client.submit(shopfleet.Order(**route)))
    Path("spare.json").write_text(json.dumps([spare]))
    note("submit a file", client.submit("spare.json"))
    note("next_day", client.next_day())
    note("update", client.submit(line | {"late_cost": 200, "customer": "Mill"}, update=True, as_of=version_time(2)))
    note("stale update", client.submit(line | {"weight": 2}, update=True, as_of=version_time(1)))
    note("forced update", client.submit(line, update=True, force=True))
    first, *others = route["operations"]
    note("update a wait", client.submit(route | {"operations": [first | {"wait_hours": 2}, *others]}, update=True))
    note("quote a route", client.quote({name: value for name, value in route.items() if name != "id"}))
    note("quote an Order", client.quote(shopfleet.Order(id="Q", hours=9, due="2027-03-15", late_cost=90)))


def change_the_plan(client, note):
    note("move", client.move(SPARE, "south"))
    note("pin", client.pin(SPARE))
    note("unpin", client.unpin(SPARE))
    note("pin at a time", client.pin(SPARE, at=monday(14)))
    note("downtime", client.downtime("north", "mill", since=monday(13), until=dt.date(2027, 3, 16)))
    note("factory downtime", client.downtime("south", since=dt.date(2027, 3, 16), until=dt.date(2027, 3, 16)))
    note("schedule with downtime", client.schedule())
    note("clear", client.downtime("south", clear=True))
    note("rebalance", client.rebalance())
    note("set_policy", client.set_policy("on_time"))
    note("next", client.next("north"))
    note("next on a machine", client.next("north", "saw"))


def report_work(client, note):
    note("start", client.start(LINE, key="python-start"))
    note("start again", client.start(LINE, key="python-start"))
    note("progress", client.progress(LINE, 4, factory="north", at=monday(9), key="python-progress"))
    note("pause", client.pause(LINE, factory="north", at=monday(10), key="python-pause"))
    note("schedule with a pause", client.schedule("north"))
    note("resume", client.start(LINE, at=monday(10, 30)))
    note("done", client.done(LINE, at=monday(15), key="python-done"))
    note("undo", client.undo(LINE, factory="north", key="python-undo"))
    note("done at last", client.done(LINE, 5))
    note("step done", client.done(ROUTE, 1))
    note("pin an alternative", client.pin(ROUTE, machine="lathe"))
    note("start an alternative", client.start(ROUTE, step=20, machine="lathe", unit=2))
    note("alternative done", client.done(ROUTE, 2, step=20, machine="lathe"))
    note("history", client.history(LINE))
    note("history of a route", client.history(ROUTE))
    note("page", client.orders(after=1, limit=1))
    note("status", client.status())
    note("confirm", client.confirm("clock"))
    note["undo of nothing"] = refusal(lambda: client.undo(SPARE))
    settle(client)


with shopfleet.Client(data=data, timeout=60) as client:
    note = Notes(client)
    submit_and_update(client, note)
    change_the_plan(client, note)
    report_work(client, note)
    client.report("report", csv_decimal="comma")
with Path("report/schedule.csv").open(encoding="utf-8-sig", newline="") as export:
    note["export"] = list(csv.DictReader(export, delimiter=";"))
print(json.dumps(note))
