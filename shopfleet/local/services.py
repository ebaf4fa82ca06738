"""Starting the coordinator and the agents with the very commands that a deployment uses."""

import os
import sys
from collections.abc import Sequence

from shopfleet.local.supervisor import Supervisor
from shopfleet_shared.domain.company import Company
from shopfleet_shared.runtime.server import Server
from shopfleet_shared.runtime.settings import Settings

INHERITED = [f"SHOPFLEET_{name.upper()}" for name in (*Settings.model_fields, "cache")]


def start_services(supervisor: Supervisor, server: Server, company: Company, web: Sequence[str] = ()) -> None:
    """Start the coordinator, an agent for each factory and, if `web` has flags for it, the web service.

    The company must be stored on the server already, because the coordinator reads it from there.
    """
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith("SHOPFLEET_") or name in INHERITED
    }
    environment |= {
        "SHOPFLEET_REDIS_URL": server.url,
        "SHOPFLEET_NAMESPACE": server.namespace,
        "OPENBLAS_NUM_THREADS": "1",
    }
    command = [sys.executable, "-P", "-m", "shopfleet"]  # -P keeps a user's redis.py from hiding the library
    supervisor.start("coordinator", [*command, "coordinator"], environment)
    for factory in company.factories:
        supervisor.start(f"worker of {factory.name}", [*command, "agent", "--", factory.name], environment)
    if web:
        supervisor.start("web service", [*command, "web", *web], environment)
