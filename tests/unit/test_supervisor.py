"""What the supervisor says when something fails."""

import sys

import pytest

from shopfleet.local.supervisor import Supervisor
from shopfleet_shared.errors import ServiceError


@pytest.mark.parametrize(
    ("program", "message"),
    [
        ("import os, time; time.sleep(0.2); os._exit(3)", "The server stopped with status 3"),
        ("import time; time.sleep(60)", "Connection closed"),
    ],
    ids=["its exit shows after the failure", "it lives on"],
)
def test_a_lost_connection_is_blamed_on_the_server_only_if_it_dies(tmp_path, program, message):
    with (tmp_path / "log").open("wb") as log, Supervisor(log) as supervisor:
        supervisor.start("server", [sys.executable, "-S", "-c", program])
        with pytest.raises(ServiceError, match=message), supervisor.reporting_dead_children():
            raise ServiceError("Connection closed")


def test_a_dead_childs_last_output_is_its_very_last_line(tmp_path):
    program = "print('noise\\n' * 10_000 + 'No space left')"
    with (tmp_path / "log").open("wb") as log, Supervisor(log) as supervisor:
        child = supervisor.start("server", [sys.executable, "-S", "-c", program], logs_json=False)
        child.process.wait()
        assert child.last_output() == "No space left"
