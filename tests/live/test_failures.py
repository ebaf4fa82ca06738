"""Every failure shows, and no command claims what did not happen."""

import datetime as dt
import json
import signal
import sys
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import redis

from shopfleet.local.embedded import free_port, server_program
from tests.support.deployment import Deployment
from tests.support.processes import ROOT, log_lines, logged, wait_for
from tests.support.servers import PASSWORD, RedisProcess

pytestmark = pytest.mark.live
MANUAL = ("--clock", "manual", "--start", "2027-01-04")
FAKETIME = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)


@pytest.fixture
def system(server, tmp_path):
    with Deployment(server, tmp_path) as deployment:
        yield deployment


def with_broken_planner(system, *flags):
    switch = system.folder / "switch"
    switch.write_text("")
    program = [sys.executable, ROOT / "tests" / "support" / "broken_planner.py", switch]
    system.start("north", "agent", "north", program=program)
    system.launch([], *MANUAL, *flags).await_status({"north": "up"})
    system.client.submit([{"id": "long", "hours": 9}, {"id": "short", "hours": 1}])
    return switch


def raised_in_metrics(port):
    text = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"http://127.0.0.1:{port}/metrics").read()
    return [line for line in text.decode().splitlines() if line.startswith("shopfleet_alert") and line.endswith("1.0")]


def test_a_planner_that_raises_falls_back_and_shows_everywhere(system):
    port = free_port()
    switch = with_broken_planner(system, "--metrics", port)
    switch.write_text("raise")
    done = system.cli("replan", status=1)
    assert "The dispatch rule has planned in its place" in done.stderr and "Planned again" not in done.stdout
    (schedule,) = system.client.schedule()
    assert (schedule.plan.planner, system.planned()) == ("dispatch", {"north": ["short", "long"]})
    assert "a fault in the planner" in system.cli("schedule").stdout
    assert system.client.status().factories[0].plan_state == "failed"
    assert "failed" in system.cli("health", status=1).stderr + system.cli("health", "north", status=1).stderr
    system.cli("health", "--alive")
    assert raised_in_metrics(port) == ['shopfleet_alert{code="plan_failed",factory="north"} 1.0']
    wait_for(lambda: logged(system.log("coordinator"), "alert_raised", code="plan_failed", level="error"))

    switch.write_text("")
    system.client.replan()
    assert (system.alerts(), raised_in_metrics(port)) == (set(), [])
    wait_for(lambda: logged(system.log("coordinator"), "alert_cleared", code="plan_failed"))


@pytest.mark.slow
def test_a_planner_that_hangs_is_late_and_then_given_up(server, tmp_path):
    with Deployment(server, tmp_path, plan_late_after=1.5) as system:
        with_broken_planner(system).write_text("hang")
        assert "The plan of north is late" in system.cli("replan", "--timeout", 1.6, status=1).stderr
        assert "is late" in system.cli("health", status=1).stderr
        wait_for(lambda: logged(system.log("coordinator"), "alert_raised", code="plan_late"))
        wait_for(lambda: system.alerts() == {("plan_failed", "north")})
        assert system.planned() == {"north": ["short", "long"]}


def test_sigterm_stops_an_agent_that_is_planning(system):
    switch = with_broken_planner(system)
    switch.write_text("hang")
    system.server.client.xadd("shopfleet:orders", {"command": '{"type": "replan"}'})
    wait_for(switch.with_suffix(".reached").exists)
    system.processes["north"].terminate()
    assert system.processes["north"].wait(10) == 0
    assert log_lines(system.log("north"))[-1]["event"] == "service_stopped"


@pytest.mark.parametrize("coordinator_restarts", [False, True])
@pytest.mark.slow
def test_a_server_that_comes_back_empty_grants_nothing_until_that_is_confirmed(system, coordinator_restarts):
    client = system.launch(["north"], *MANUAL).client
    client.submit([{"id": "made", "hours": 1}, {"id": "open", "hours": 1}])
    client.done("made")
    time.sleep(0.6)  # a heartbeat, by which the agent has seen this ledger
    if coordinator_restarts:
        system.kill("coordinator")
    system.server.client.flushdb()
    if coordinator_restarts:
        system.start("coordinator")
    system.await_status({"north": "up"})
    assert ("ledger_lost", None) in system.alerts()
    wait_for(lambda: logged(system.log("coordinator"), "ledger_lost", level="error"))

    client.submit([{"id": "made", "hours": 1}, {"id": "open", "hours": 1}])
    with pytest.raises(ValueError, match="no start is granted"):
        client.start("made")
    with pytest.raises(RuntimeError, match="lost data"):
        client.next("north")
    client.done("made")
    system.cli("confirm", "ledger")
    assert [client.start(id).type for id in ("made", "open")] == ["message_ignored", "order_started"]
    assert system.alerts() == set()


def test_a_server_that_goes_back_to_older_data_is_noticed(system):
    client = system.launch(["north"], *MANUAL).client
    client.submit({"id": "A", "hours": 1})
    server = system.server.client
    backup = {key: server.dump(key) for key in server.keys("shopfleet:ledger:*")}
    client.start("A")
    restore = server.pipeline().delete(*server.keys("shopfleet:ledger:*"))
    for key, dump in backup.items():
        restore.restore(key, 0, dump)
    restore.execute()
    with pytest.raises(ValueError, match="no start is granted"):
        client.start("A")


def test_only_the_holder_of_the_lease_adopts_settings(system, write):
    client = system.launch(["north"], *MANUAL).client
    system.start("standby", "coordinator", "--config", write('[planning]\npolicy = "fifo"', "other.toml"))
    wait_for(lambda: logged(system.log("standby"), "coordinator_standby"))
    client.replan()
    assert client.schedule()[0].plan.policy == "efficient"
    system.processes["coordinator"].terminate()
    (line,) = wait_for(lambda: logged(system.log("standby"), "settings_changed"))
    assert line["settings"] == ["planning.policy"]
    wait_for(lambda: client.schedule()[0].plan.policy == "fifo")


@pytest.mark.parametrize(("rule", "forbidden"), [("-@dangerous", "INFO"), ("-config", "CONFIG")])
def test_a_restricted_user_works_and_hears_what_could_not_be_checked(server, tmp_path, rule, forbidden):
    server.client.execute_command("ACL", "SETUSER", "shop", "on", f">{PASSWORD}", "~*", "&*", "+@all", rule)
    with Deployment(server, tmp_path, server.url.replace("://:", "://shop:")) as system:
        client = system.launch(["north"], *MANUAL).client
        client.submit({"id": "A", "hours": 1})
        for _ in range(2):
            client.replan()
        assert system.planned() == {"north": ["A"]}
        (warning,) = client.status().warnings
        assert f"forbids {forbidden}, so shopfleet could not check" in warning
        assert [line["message"] for line in logged(system.log("coordinator"), "server_unsafe")] == [warning]


def test_an_event_of_an_unknown_type_is_skipped(system):
    system.launch(["north"], *MANUAL).processes["coordinator"].send_signal(signal.SIGSTOP)
    server = system.server.client

    def publish_once_it_waits():
        wait_for(lambda: server.xlen("shopfleet:orders"))
        server.xadd("shopfleet:events", {"event": json.dumps({"type": "from_the_future", "version": 3})})
        system.processes["coordinator"].send_signal(signal.SIGCONT)

    with ThreadPoolExecutor() as pool:
        pool.submit(publish_once_it_waits)
        assert system.client.submit({"id": "A", "hours": 1})[0].outcome == "assigned"


def test_another_groups_lag_is_not_the_coordinators(system):
    server = system.server.client
    client = system.launch([], *MANUAL).client
    system.kill("coordinator")
    server.xgroup_create("shopfleet:orders", "archive", id="0")
    fill = "for _ = 1, ARGV[1] do redis.call('XADD', KEYS[1], '*', 'order', '{}') end"
    server.eval(fill, 1, "shopfleet:orders", 60_000)
    server.xgroup_setid("shopfleet:orders", "coordinator", "$")
    lag = 0
    for more in (0, 3, 70_000):
        server.eval(fill, 1, "shopfleet:orders", more)
        lag += more
        assert client.status().queue_lag == lag


@pytest.mark.slow
def test_a_stall_of_the_server_silences_no_factory(system):
    client = system.launch(["north", "south"], *MANUAL).client
    system.server.process.send_signal(signal.SIGSTOP)
    time.sleep(12)
    system.server.process.send_signal(signal.SIGCONT)
    assert [factory.status for factory in client.status().factories] == ["up", "up"]
    client.replan()
    assert not logged(system.log("coordinator"), "factory_changed", status="silent")


@pytest.mark.slow
def test_a_long_decision_keeps_its_lease(system):
    slowly = (
        "import time, shopfleet_coordinator.decisions as d; d.HANDLERS[d.commands.Rebalance] = lambda *_: time.sleep(7)"
    )
    system.start(
        "coordinator", "coordinator", *MANUAL, program=[sys.executable, "-c", f"{slowly}\nimport shopfleet.__main__"]
    )
    wait_for(lambda: logged(system.log("coordinator"), "coordinator_active"))
    system.start("standby", "coordinator")
    wait_for(lambda: logged(system.log("standby"), "coordinator_standby"))
    system.server.client.xadd("shopfleet:orders", {"command": '{"type": "rebalance"}'})
    assert system.client.submit({"id": "A", "hours": 1})[0].outcome == "waiting"
    assert not logged(system.log("standby"), "coordinator_active")


def test_replans_with_nothing_changed_take_bounded_room(system):
    client = system.launch(["north"], *MANUAL, "--policy", "expected").client
    client.submit([{"id": f"J{at}", "hours": 1 + at % 7} for at in range(1500)])
    server = system.server.client

    def plans():
        return [id for id, fields in server.xrange("shopfleet:events") if b'"day_planned"' in fields[b"event"]]

    client.next_day()
    server.xgroup_create("shopfleet:events", "erp", id="$")
    for _ in range(6):
        client.replan()
    time.sleep(1.5)  # a round of the coordinator's chores
    opening, *replans = plans()
    assert len(replans) == 6
    server.xgroup_destroy("shopfleet:events", "erp")
    wait_for(lambda: plans() == [opening, replans[-1]])


@pytest.mark.slow
def test_a_full_server_can_be_read_and_trimmed(system):
    client = system.launch(["north"], *MANUAL).client
    ids = [f"J{at}" for at in range(200)]
    client.submit([{"id": id, "hours": 1, "note": "x" * 20_000} for id in ids])
    client.next_day()
    server = system.server.client
    for id in ids[1:]:
        server.xadd("shopfleet:orders", {"command": json.dumps({"type": "done", "id": id})})
    client.replan()
    server.config_set("maxmemory", 8_000_000)  # the 200 notes alone, in the ledger and in the events, take more
    with pytest.raises(redis.OutOfMemoryError):
        server.set("anything", "")
    assert system.alerts() == {("server_full", None)}
    assert (len(client.orders()), system.planned()) == (200, {"north": ["J0"]})
    assert "out of memory" in system.cli("health", status=1).stderr

    system.processes["coordinator"].terminate()
    system.processes["coordinator"].wait()
    system.settings["retention_days"] = 1e-6
    system.commands["coordinator"] = ("coordinator", "--policy", "fifo")  # a change, which it cannot yet store
    system.start("coordinator")
    wait_for(lambda: len(client.orders()) == 1 and not system.alerts())
    assert client.submit({"id": "new", "hours": 1})[0].outcome == "assigned"


@pytest.mark.skipif(FAKETIME is None, reason="libfaketime is not installed.")
@pytest.mark.slow
def test_a_jump_of_the_servers_clock_opens_and_purges_nothing_and_there_is_a_way_back(tmp_path):
    offset = tmp_path / "offset"

    def set_clock(text):
        offset.with_suffix(".new").write_text(text)
        offset.with_suffix(".new").replace(offset)

    set_clock("+0")
    faked = {"LD_PRELOAD": str(FAKETIME), "FAKETIME_TIMESTAMP_FILE": str(offset), "FAKETIME_NO_CACHE": "1"}
    faked["DONT_FAKE_MONOTONIC"] = "1"
    # Always the embedded server: Debian's is built with jemalloc, and hangs at start-up under libfaketime.
    server = RedisProcess(tmp_path / "redis", program=server_program(), environment=faked).start()
    try:
        with Deployment(server, tmp_path) as system:
            yesterday = dt.datetime.now(dt.UTC).date() - dt.timedelta(days=1)
            client = system.launch(["north"], "--shift", "mon-sun=00:00-24:00", "--start", yesterday).client
            client.submit([{"id": "made", "hours": 1}, {"id": "open", "hours": 1}])
            client.done("made")
            day = client.status().day

            set_clock("+120d")
            wait_for(lambda: logged(system.log("coordinator"), "alert_raised", code="clock_doubtful"))
            assert "120 days ahead" in system.cli("health", status=1).stderr
            assert wait_for(system.rows)["open"].finish < 100
            set_clock("+0")
            wait_for(lambda: not system.alerts())
            assert (client.status().day - day <= 1, len(client.orders())) == (True, 2)

            set_clock("+120d")
            wait_for(lambda: ("clock_doubtful", None) in system.alerts())
            client.confirm("clock")
            wait_for(lambda: client.status().day >= day + 120)
            set_clock("+0")
            client.submit({"id": "wakes the coordinator", "hours": 1})
            wait_for(lambda: ("clock_doubtful", None) in system.alerts())
            client.confirm("clock")
            wait_for(lambda: client.status().day - day <= 1)
            assert not logged(system.log("coordinator"), "factory_changed", status="silent")
    finally:
        server.kill()
