"""Changes north's orders while its agent is suspended, and so fills its inbox. Usage: leave_unread.py DATA ORDERS"""

import json
import sys

from recording import read_json

import shopfleet

data, file = sys.argv[1:]
orders = read_json(file)

with shopfleet.Client(data=data) as client:
    for order in orders:
        client.submit(order)
    client.cancel(orders[0]["id"])
    client.done("started", 2.25)
    client.done("route-running", 1.5)
    client.start(orders[1]["id"])
    if hasattr(client, "pause"):
        client.progress(orders[1]["id"], 0.75)
        client.pause(orders[1]["id"])
        client.submit(orders[2] | {"weight": 77}, update=True)
    print(json.dumps({factory.factory: factory.inbox_lag for factory in client.status().factories}))
