"""What an earlier release stored opens whole."""

import pytest

from shopfleet_shared.domain.fields import FORMAT_VERSION
from shopfleet_shared.messages.events import EVENT
from tests.support.deployment import Deployment
from tests.support.processes import wait_for
from tests.support.stored import restore


@pytest.mark.live
@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_the_services_go_on_from_each_format(server, tmp_path, version):
    book = restore(server, version)
    assert [EVENT.validate_json(fields[b"event"]) for _, fields in server.client.xrange("shopfleet:events")]
    with Deployment(server, tmp_path, retention_days=36_500) as system:
        assert system.planned() == {"north": ["assigned"]}
        client = system.launch(["north"]).client
        wait_for(lambda: system.states().get("in the queue") == ("assigned", "north"))
        assert {receipt.outcome for receipt in client.submit(book)} == {"repeated"}
        states = {id: state for id, (state, _) in system.states().items()}
        assert [states[name] for name in ("waiting", "assigned", "started", "done", "cancelled", "routed")] == [
            *("waiting", "assigned", "started", "done", "cancelled"),
            "started",
        ]
        assert client.next_day().day == 2
        assert set(system.planned()["north"]) == {"assigned", "waiting", "in the inbox", "in the queue"}
        assert (client.status().factories[0].realised_profit, len(client.rejected())) == (18.5, 1)
        assert client.done("started", 3).labels == {"colour": "red"}
        if version >= 3:
            assert [(it.operator, it.member) for it in client.absences()] == [("fitters", 3)]
            assert {(it.machine, it.unit) for it in client.downtimes()} == {("oven", None), ("lathe", 2)}
            (work,) = (it for it in client.next("north", "lathe") if it.id == "staffed")
            assert (work.action, work.operator, work.member, work.tool) == ("busy", "fitters", 2, "jig")
