"""Prints the orders of some files in each form that a program may have kept. Usage: dump_orders.py FILE..."""

import json
import sys

from recording import read_json

import shopfleet


def orders_in(file):
    if file.endswith(".json"):
        return [shopfleet.Order(**fields) for fields in read_json(file)]
    return shopfleet.read_orders(file)


orders = [order for file in sys.argv[1:] for order in orders_in(file)]
dumps = {
    "whole": [order.model_dump(mode="json") for order in orders],
    "short": [json.loads(order.model_dump_json(exclude_defaults=True)) for order in orders],
    "labels": {order.id: order.labels for order in orders},
    "late_cost": {order.id: getattr(order, "late_cost", None) for order in orders},
}
print(json.dumps(dumps))
