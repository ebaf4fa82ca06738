"""Queues orders and a command while the coordinator is suspended. Usage: queue_orders.py DATA ORDERS"""

import json
import sys

from recording import read_json, refusal

import shopfleet

data, file = sys.argv[1:]
orders = read_json(file)

with shopfleet.Client(data=data, timeout=1) as client:
    receipts = client.submit(orders, wait=False)
    assert refusal(lambda: client.start(orders[0]["id"])) == "RuntimeError"
    print(json.dumps([receipt.outcome for receipt in receipts]))
