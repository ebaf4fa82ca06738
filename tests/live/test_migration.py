"""The migration from each older format survives a kill at any point."""

import json
from itertools import count

import pytest
import redis

from shopfleet import Client
from shopfleet_coordinator.store.preparation import prepare_ledger
from shopfleet_shared.runtime.server import Server
from tests.support.deployment import Deployment
from tests.support.processes import logged, wait_for
from tests.support.stored import restore

pytestmark = pytest.mark.live


class Killed(BaseException):
    pass


def dying_server(url, sends):
    """It dies halfway through writing its request of that number, which is all that a server sees of a SIGKILL."""
    left = count(sends, -1)

    class Dying(redis.Connection):
        def send_packed_command(self, command, check_health=True):
            if next(left) > 0:
                return super().send_packed_command(command, check_health)
            whole = b"".join(command)
            super().send_packed_command([whole[: len(whole) // 2]], check_health)
            self.disconnect()
            raise Killed

    server = Server(url, "shopfleet")
    server.redis.connection_pool.connection_class = Dying
    return server


def seen_by_users(client):
    return client.orders(), client.schedule()


@pytest.mark.parametrize("version", [1, 2])
def test_a_kill_at_each_request_loses_nothing(server, version):
    client = Client(server.url)
    formats_left = set()
    for sends in count():
        server.client.flushdb()
        restore(server, version)
        before = seen_by_users(client)
        try:
            prepare_ledger(dying_server(server.url, sends), lambda stored: stored)
        except Killed:
            formats_left.add(server.client.get("shopfleet:version"))
        else:
            break
        assert seen_by_users(client) == before
        prepare_ledger(Server(server.url, "shopfleet"), lambda stored: stored)
        assert server.client.get("shopfleet:version") == b"3"
        assert seen_by_users(client) == before
    assert formats_left == {b"%d" % version, b"3"}


@pytest.mark.slow
def test_a_large_ledger_survives_sigkill_while_it_is_copied(server, tmp_path):
    restore(server, 1)
    model = json.loads(server.client.hget("shopfleet:ledger:tickets", "done"))
    copies = {
        f"J{at}": model | {"order": model["order"] | {"id": f"J{at}"}, "arrival": at} for at in range(100, 20_100)
    }
    server.client.hset("shopfleet:ledger:tickets", mapping={id: json.dumps(copy) for id, copy in copies.items()})
    with Deployment(server, tmp_path, retention_days=36_500) as system:
        system.start("north", "agent", "north")
        system.start("coordinator", "coordinator")
        wait_for(lambda: server.client.hlen("shopfleet:ledger:orders"))
        system.kill("coordinator")
        assert server.client.get("shopfleet:version") == b"1"
        system.start("coordinator")
        wait_for(lambda: logged(system.log("coordinator"), "migration_done"))
        assert {record.id for record in system.client.orders(state="done")} == {"done", *copies}
        system.await_status({"north": "up"})
        system.client.replan()
        assert "in the inbox" in system.planned()["north"]
