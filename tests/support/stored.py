"""A stopped system of each format, as the Redis commands that rebuild it.

`python -m tests.support.stored` writes the file of the present format. That of a released format never changes.
"""

import datetime as dt
import json
import tempfile
from pathlib import Path

from shopfleet_shared.domain.fields import FORMAT_VERSION
from tests.support.deployment import Deployment
from tests.support.processes import ROOT, wait_for
from tests.support.servers import RedisProcess

PASSING_KEYS = ("shopfleet:celery:", "shopfleet:lease", "shopfleet:heartbeats", "shopfleet:clock")
COMPANY = """
[factories.north]
machines = { saw = 1, mill = 1, oven = 1, lathe = 2 }
tools = { jig = 1 }
operators.fitters.count = 3
"""


def path_of(version):
    return ROOT / "tests" / "stored" / f"format-{version}.json"


def restore(server, version):
    """Returns the orders that had been submitted."""
    stored = json.loads(path_of(version).read_text())
    for command in stored["commands"]:
        server.client.execute_command(*command)
    return stored["book"]


def _work_a_day(system, book):
    config = system.folder / "company.toml"
    config.write_text(COMPANY)
    client = system.launch(["north"], "--clock", "manual", "--start", "2027-01-04", "--config", config).client
    client.submit(book)
    client.next_day()
    client.done("done", 1.5)
    client.start("started")
    client.start("routed")
    client.cancel("cancelled")
    client.pause("started")
    client.undo("started")
    client.progress("started", 1)
    client.pin("assigned")
    client.downtime("north", "oven", until=dt.date(2027, 1, 8))
    client.downtime("north", "lathe", unit=2, until=dt.date(2027, 1, 8))
    client.absence("north", "fitters", member=3, until=dt.date(2027, 1, 8))
    client.submit({"id": "staffed", "operations": [{"machine": "lathe", "hours": 2, "tool": "jig"}]})
    client.start("staffed", operator="fitters", member=2)
    system.server.client.xadd("shopfleet:orders", {"order": "{"})
    client.replan()
    system.kill("north")
    client.submit({"id": "in the inbox", "hours": 2})
    wait_for(lambda: not system.server.client.xlen("shopfleet:orders"))
    system.kill("coordinator")
    client.submit({"id": "in the queue", "hours": 2}, wait=False)


def _commands(client, key):
    kind = client.type(key)
    if kind == b"string":
        return [["SET", key, client.get(key)]]
    if kind == b"hash":
        return [["HSET", key, *field] for field in sorted(client.hgetall(key).items())]
    if kind == b"list":
        return [["RPUSH", key, entry] for entry in client.lrange(key, 0, -1)]
    if kind == b"zset":
        return [["ZADD", key, score, id] for id, score in client.zrange(key, 0, -1, withscores=True)]
    return [
        ["XADD", key, id, *(part for field in fields.items() for part in field)] for id, fields in client.xrange(key)
    ]


def _record(folder):
    book = json.loads(path_of(1).read_text())["book"]
    server = RedisProcess(folder / "redis").start()
    try:
        with Deployment(server, folder) as system:
            _work_a_day(system, book)
        keys = [key for key in sorted(server.client.keys()) if not key.decode().startswith(PASSING_KEYS)]
        lines = [json.dumps(command, default=bytes.decode) for key in keys for command in _commands(server.client, key)]
    finally:
        server.kill()
    commands = ",\n".join(lines)
    path_of(FORMAT_VERSION).write_text(f'{{"book": {json.dumps(book)},\n"commands": [\n{commands}\n]}}\n')


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        _record(Path(scratch))
