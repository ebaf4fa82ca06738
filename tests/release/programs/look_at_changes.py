"""Prints the views that release 5588601 added, for all orders and factories. Usage: look_at_changes.py DATA"""

import json
import sys

from recording import document

import shopfleet

with shopfleet.Client(data=sys.argv[1]) as client:
    inquiry = {"weight": 30, "product": "Gear", "due": "2027-03-17", "operations": [{"machine": "mill", "hours": 3}]}
    views = {
        "history": {order.id: document(client.history(order.id)) for order in client.orders()},
        "next": {factory.factory: document(client.next(factory.factory)) for factory in client.status().factories},
        "quote": document(client.quote(inquiry)),
    }
print(json.dumps(views))
