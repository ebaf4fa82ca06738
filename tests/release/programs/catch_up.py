"""Waits until every message is handled, and prints the orders and the new plans. Usage: catch_up.py DATA"""

import json
import sys

from recording import Notes, settle

import shopfleet

with shopfleet.Client(data=sys.argv[1], timeout=60) as client:
    note = Notes(client)
    settle(client)
    note("replan", client.replan())
    note("orders", client.orders())
    note("schedule", client.schedule())
    note("rejected", client.rejected())
print(json.dumps(note))
