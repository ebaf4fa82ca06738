"""Uses every public name and method of release 20adbcd, and prints results. Usage: public_names.py DATA FILE"""

import datetime as dt
import json
import sys
from pathlib import Path

from recording import Notes, document, refusal

import shopfleet

data, file = sys.argv[1:]
results = {}


def plan_without_a_system():
    order = shopfleet.Order(id="X", min_hours=1, max_hours=4, weight=3, due="2027-03-16", customer="Dairy")
    book = shopfleet.read_orders(file)[:6]
    calendar = {"start": "2027-03-15", "timezone": "Europe/Berlin", "shifts": {"mon-fri": "08:00-12:00,13:00-17:00"}}
    progress = []
    plan = shopfleet.sequence([order, {"id": "Y", "hours": 2}], measure="weighted", effort=2, **calendar)
    played = shopfleet.run(book, factories=1, progress=lambda *counts: progress.append(counts), **calendar)

    results["Order"] = document(order)
    results["Order attributes"] = [order.id, order.expected_hours, str(order.due), order.labels]
    results["read_orders"] = document(book)
    results["sequence"] = document(plan)
    results["sequence attributes"] = [plan.sequence, plan.proven, plan.profit.expected, plan.orders[0].finish_at]
    results["run"] = document(played)
    results["run attributes"] = [played.cost, played.orders[0].factory, played.orders[0].finish_at]
    results["run progress"] = progress
    results["bad order"] = refusal(lambda: shopfleet.Order(id="Z", min_hours=3, max_hours=1))
    results["no system"] = refusal(lambda: shopfleet.Client(data="nowhere").status())


def use_a_system(client):
    note = Notes(client)
    # One by one, because timing decides where a list is cut into batches.
    for order in shopfleet.read_orders(file)[:6]:
        note(f"submit {order.id}", client.submit(order))
    urgent = {"id": "urgent", "min_hours": 1, "max_hours": 2, "weight": 90, "factories": "north", "customer": "Dairy"}
    note("submit a dict", client.submit(urgent))
    note("submit again", client.submit([urgent]))
    note("next_day", client.next_day())
    inquiry = {"min_hours": 2, "max_hours": 5, "weight": 30, "due": "2027-03-16"}
    note("quote", client.quote(inquiry))
    note("submit for later", client.submit({"id": "later", "hours": 2, "release": "2027-03-16"}))
    note("quote before a release", client.quote(inquiry))
    note("start", client.start("urgent", factory="north", at=dt.datetime(2027, 3, 15, 8, 30)))
    note("start again", client.start("urgent"))
    note("done", client.done("urgent", actual_hours=2.5, factory="north"))
    note("cancel", client.cancel("WO-103"))
    results["unknown order"] = refusal(lambda: client.done("unknown"))
    note("factory_down", client.factory_down("south"))
    note("factory_up", client.factory_up("south"))
    note("second day", client.next_day())
    note("start to scrap", client.start("WO-102"))
    note("cancel by force", client.cancel("WO-102", force=True))
    note("replan one", client.replan("north"))
    note("replan", client.replan())
    note("schedule", client.schedule())
    note("schedule of one", client.schedule("south"))
    note("status", client.status())
    note("orders", client.orders(state="assigned"))
    note("orders of one", client.orders(state="assigned", factory="north"))
    note("rejected", client.rejected(limit=5))
    results["report"] = sorted(Path(path).name for path in client.report("report"))

    # Last, so that no plan has it: routed plans may change.
    route = [{"machine": "saw", "hours": 1}, {"machine": "mill", "hours": 2}]
    note("submit a route", client.submit({"id": "route", "factories": "south", "operations": route}))
    note("start a step", client.start("route", step=1, unit=1))
    note("step done", client.done("route", step=1, at=dt.datetime(2027, 3, 16, 9, 15)))
    note("route done", client.done("route", 2, step=2))
    results.update(note)


plan_without_a_system()
with shopfleet.Client(data=data, timeout=60) as client:
    use_a_system(client)

by_url = shopfleet.Client((Path(data) / "url").read_text().strip())
results["found by URL"] = by_url.status().day
by_url.close()
print(json.dumps(results))
