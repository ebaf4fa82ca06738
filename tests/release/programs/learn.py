"""Reports more measured work, and prints what the system has learnt once it has fitted it. Usage: learn.py DATA ID"""

import json
import sys
import time

from recording import Notes

import shopfleet

data, id = sys.argv[1:]
gear = {"product": "Gear", "quantity": 20, "factories": "north"}

with shopfleet.Client(data=data, timeout=60) as client:
    note = Notes(client)
    while not (records := client.status().learnt_from):
        time.sleep(0.1)
    note("submit", client.submit({"id": id, "operations": [{"machine": "lathe"}]} | gear))
    note("submit to keep", client.submit({"id": f"{id}-open", "operations": [{"machine": "mill"}]} | gear))
    note("next_day", client.next_day())
    note("done", client.done(id, 4))
    while client.status().learnt_from == records:
        time.sleep(0.1)
    note("replan", client.replan())
    note("quote", client.quote({"operations": [{"machine": "lathe"}]} | gear))
    note("status", client.status())
    note("schedule", client.schedule())
print(json.dumps(note))
