"""An agent's heartbeat. It runs on a thread of its own, because a solo worker answers nothing while it solves."""

import time
from contextlib import suppress
from typing import NoReturn

import redis
import structlog
from pydantic import ValidationError

from shopfleet_shared.messages.heartbeats import BEAT_SECONDS, Heartbeat
from shopfleet_shared.runtime.keys import Revision
from shopfleet_shared.runtime.scripts import write_even_if_full
from shopfleet_shared.runtime.server import Server

YIELD_SECONDS = 2 * BEAT_SECONDS

log = structlog.get_logger()


def send_heartbeats(server: Server, identity: Heartbeat) -> NoReturn:
    """Send heartbeats for ever, except while another agent of the same name states another speed or other machines.

    If both agents wrote, the factory's equipment would change with every heartbeat.
    """
    before = None
    warned = False
    first_ledger = b""
    while True:
        with suppress(redis.RedisError):  # the worker reports the outage
            ledger = Revision.of(server.redis.get(server.keys.revision)).ledger
            first_ledger = first_ledger or ledger
            beat = identity.model_copy(update={"at": server.now(), "saw_other_ledger": ledger != first_ledger})
            if (rival := _rival(server, beat)) is None:
                write_even_if_full(server, [("HSET", server.keys.heartbeats, beat.factory, beat.model_dump_json())])
                warned = False
            # A stopped agent's last heartbeat would not have changed.
            elif before and rival.at != before.at and not warned:
                text = "Another agent of this name states another speed or other machines. Those count until it stops."
                log.warning("agent_overruled", message=text)
                warned = True
            before = rival
        time.sleep(BEAT_SECONDS / 2)


def _rival(server: Server, own: Heartbeat) -> Heartbeat | None:
    try:
        last = Heartbeat.model_validate_json(server.redis.hget(server.keys.heartbeats, own.factory) or b"")
    except ValidationError:
        return None
    differs = (last.speed, last.machines) != (own.speed, own.machines)
    return last if differs and abs(own.at - last.at) < YIELD_SECONDS else None
