"""Reads and plans files with every argument of release 5588601. Usage: later_arguments.py EXAMPLES"""

import csv
import json
import sys
from pathlib import Path

from recording import refusal, with_warnings

import shopfleet

examples = Path(sys.argv[1])

READINGS = {
    "units": (
        "Ticket,Time,Qty\nA,1.5,40\nB,3,10\n",
        {"columns": {"id": "Ticket", "hours": "Time"}, "unit": "minutes", "per_piece": True, "spread": "20%"},
    ),
    "local forms": (
        "id;hours;due;customer\nA;1,250;03/04/2027;Молоко\n",
        {"decimal": "comma", "dates": "dmy", "encoding": "cp1251"},
    ),
    "filters": (
        "id,hours,Site,Kind,Status\nA,1,1,x,Open\nB,2,2,x,Open\nC,3,1,y,Open\nD,4,1,x,Finished\nE,5,1,x,Cancelled\n",
        {"only": {"Site": ["1"]}, "skip": {"Kind": "y"}, "keep": "finished"},
    ),
    "routings": ("id,product\nA,gear\nB,shaft\n", {"routings": "routings.csv"}),
    "machine columns": ("id,Saw,Lathe,Mill\nA,1,2,\nB,,3,4\n", {"machine_columns": "Saw..Mill"}),
    "either": ("id,step,machine,hours\nA,10,mill,1\nA,10,lathe,2\nA,20,saw,3\n", {"same_step": "either"}),
    "in turn": ("id,step,machine,hours\nA,10,mill,1\nA,10,lathe,2\nA,20,saw,3\n", {"same_step": "in-turn"}),
    "no hours": ("id,product,quantity\nA,Gear,5\n", {"has_history": True}),
    "near miss": ("id,hours,wieght\nA,1,5\n", {}),
}
SETTINGS = {
    "policy": "on_time",
    "measure": "weighted",
    "criterion": "makespan",
    "effort": 0.05,
    "changeovers": "changeovers.csv",
    "family": "product",
    "history": examples / "history.csv",
    "like": ["product", "quantity"],
    "config": "company.toml",
    "start": "2027-04-23",
    "timezone": "America/Chicago",
    "hours_per_day": 10,
    "shifts": {"mon-sat": "06:00-14:00"},
    "holidays": ["2027-04-27"],
}

Path("routings.csv").write_text("product,step,machine,hours\ngear,10,saw,1\ngear,20,mill,2\nshaft,10,lathe,3\n")
Path("company.toml").write_text("[factories.north]\nspeed = 1.1\n\n[factories.south]\nspeed = 0.8\n")
Path("changeovers.csv").write_text("from,to,hours\n*,*,0.25\nShaft,Gear,1\n")
results = {}
for name, (text, arguments) in READINGS.items():
    Path("orders.csv").write_text(text, encoding=arguments.get("encoding", "utf-8"))
    results[name] = with_warnings(shopfleet.read_orders, "orders.csv", **arguments)

untimed = {"id": "U", "product": "Gear", "quantity": 10, "operations": [{"machine": "lathe"}, {"machine": "mill"}]}
results["no hours and no history"] = refusal(lambda: shopfleet.sequence([untimed]))
results["sequence"] = with_warnings(shopfleet.sequence, [untimed], factory="south", **SETTINGS)
outputs = {"out": "out", "csv_decimal": "comma", "log": "run.jsonl"}
book = examples / "next-orders.csv"
results["run"] = with_warnings(shopfleet.run, book, factories=["north"], **outputs, **SETTINGS)
results["files"] = {path.name: True for path in [*Path("out").iterdir(), *Path().glob("run.jsonl")]}
with Path("out/schedule.csv").open(encoding="utf-8-sig", newline="") as export:
    results["export"] = list(csv.DictReader(export, delimiter=";"))
results["sheet"] = with_warnings(shopfleet.read_orders, "out/schedule.xlsx", sheet="north")
print(json.dumps(results))
