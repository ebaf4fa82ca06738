"""Finishes what begin_work.py left, by the plans, and prints the orders. Usage: finish_work.py DATA"""

import json
import sys

import shopfleet

MOST_DAYS = 12
PLAIN_ORDERS_A_DAY = 2
PLAIN_HOURS = 2.75
OPERATION_HOURS = 0.75


def work_a_day(client, plan):
    """Little enough that every report falls before closing time."""
    rows = [*plan.in_progress, *plan.orders]
    plain = [row for row in rows if not row.operations]
    for row in plain[:PLAIN_ORDERS_A_DAY]:
        client.start(row.id, factory=plan.factory)
        client.done(row.id, PLAIN_HOURS)
    for row in rows:
        if row.operations:
            client.start(row.id, step=row.operations[0].step, factory=plan.factory)
            client.done(row.id, OPERATION_HOURS)


with shopfleet.Client(data=sys.argv[1]) as client:
    client.done("started", 2.25)
    client.done("route-running", 1.5)
    for _ in range(MOST_DAYS):
        if all(order.state in ("done", "cancelled") for order in client.orders()):
            break
        client.next_day()
        for schedule in client.schedule():
            work_a_day(client, schedule.plan)
    print(json.dumps([order.model_dump(mode="json") for order in client.orders()]))
