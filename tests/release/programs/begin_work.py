"""Leaves orders in every state, in the middle of a working day. Usage: begin_work.py DATA PLANNED UNPLANNED"""

import sys

from recording import read_json, settle

import shopfleet

data, planned, unplanned = sys.argv[1:]

with shopfleet.Client(data=data) as client:
    client.submit(read_json(planned))
    client.next_day()

    client.start("done")
    client.done("done", 2.5)
    client.start("started")
    for step in (10, 20, 30):
        client.done("route-done", 0.75, step=step)
    client.done("route-between-steps", 0.5, step=10)
    client.done("route-running", 0.75, step=10)
    client.replan()

    # The stored plans do not know of these.
    client.start("route-running", step=20)
    client.cancel("cancelled")
    client.submit(read_json(unplanned))

    settle(client)
    print(client.status().model_dump_json())
