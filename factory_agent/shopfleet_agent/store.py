"""A backlog in Redis. A commit is one transaction, made only if the inbox position is still the one that was read."""

from typing import Any

from pydantic import TypeAdapter

from shopfleet_agent.decisions import Backlog, Reply
from shopfleet_agent.planning.planner import WarmStarts
from shopfleet_shared.domain.fields import FORMAT_VERSION
from shopfleet_shared.domain.tickets import decode, encode
from shopfleet_shared.errors import ServiceError
from shopfleet_shared.messages.estimates import ESTIMATE, StoredEstimate
from shopfleet_shared.messages.events import DayPlanned, Event, PlanFailed
from shopfleet_shared.messages.instructions import INSTRUCTION, Instruction
from shopfleet_shared.runtime.keys import cursor_at, position_in
from shopfleet_shared.runtime.server import Server, Superseded
from shopfleet_shared.scheduling.plan import ROW_FIELDS, Plan

CHUNK = 200
WARM_STARTS = TypeAdapter(WarmStarts)

# The list tells the coordinator which events it may drop, once later plans have replaced them.
_PUBLISH_REPLAN = """#!lua flags=allow-oom
local id = redis.call('XADD', KEYS[1], '*', 'event', ARGV[1])
redis.call('RPUSH', KEYS[2], id .. ' ' .. #ARGV[1])
"""


class NotUpgraded(Exception):
    """The data has an older format, which only the coordinator may change."""


class BacklogStore:
    def __init__(self, server: Server, name: str) -> None:
        self.server = server
        self.redis = server.redis
        self.name = name
        self.keys = server.keys.factory(name)
        self.cursor: bytes | None = None
        self.fence: bytes | None = None

    def load(self) -> Backlog:
        if self.server.stored_format() < FORMAT_VERSION:
            raise NotUpgraded
        keys = self.keys
        read = self.redis.pipeline().get(keys.cursor).hvals(keys.backlog).mget(keys.warm_start, keys.plan)
        self.cursor, stored, (warm_starts, published) = read.execute()
        plan = Plan.model_validate_json(published) if published else None
        backlog = Backlog(self.name, position_in(self.cursor), warm_starts=_parse_warm_starts(warm_starts), plan=plan)
        for ticket in map(decode, stored):
            backlog.put(ticket)
        return backlog

    def warm_starts(self) -> WarmStarts:
        """Return the stored warm starts. Those of format 1 read as empty, which only slows the next plan."""
        return _parse_warm_starts(self.redis.get(self.keys.warm_start))

    def inbox(self, backlog: Backlog) -> tuple[list[Instruction], int]:
        """Return the next instructions and the fence.

        A plan asked for by an instruction up to the fence must not be published.
        """
        keys = self.keys
        read = self.redis.pipeline().mget(keys.cursor, keys.fence)
        read.xrange(keys.inbox, min=f"0-{backlog.position + 1}", count=CHUNK)
        (cursor, self.fence), entries = read.execute()
        if cursor != self.cursor:
            raise Superseded
        versions = {int(fields[b"version"]) for _, fields in entries}
        if any(version > FORMAT_VERSION for version in versions):
            raise ServiceError("The coordinator writes a newer format than this agent reads. Upgrade shopfleet here.")
        if any(version < FORMAT_VERSION for version in versions):
            raise NotUpgraded
        return [INSTRUCTION.validate_json(fields[b"instruction"]) for _, fields in entries], int(self.fence or 0)

    def commit(self, backlog: Backlog, reply: Reply) -> None:
        """Store the backlog, the position and the reply, and trim the inbox up to the position, in one transaction."""
        keys = self.keys
        cursor = cursor_at(backlog.position)
        with self.server.transaction(keys.cursor, keys.fence) as write:
            stored, fence = write.mget(keys.cursor, keys.fence)
            if stored != self.cursor or (reply.plan and fence != self.fence):
                raise Superseded
            write.multi()
            write.set(keys.cursor, cursor)
            if put := {id: encode(ticket) for id, ticket in reply.changed.items() if ticket}:
                write.hset(keys.backlog, mapping=put)
            if drop := [id for id, ticket in reply.changed.items() if not ticket]:
                write.hdel(keys.backlog, *drop)
            if reply.plan:
                self._write_plan(write, reply.plan, reply)
            for event in reply.events:
                self._publish(write, event, reply)
            write.xtrim(keys.inbox, minid=f"0-{backlog.position + 1}", approximate=False)
        self.cursor = cursor

    def _publish(self, write: Any, event: Event, reply: Reply) -> None:
        stream = self.server.keys.events
        if isinstance(event, DayPlanned) and reply.is_replan:
            write.eval(_PUBLISH_REPLAN, 2, stream, self.keys.replans, event.model_dump_json())
        else:
            write.xadd(stream, {"event": event.model_dump_json()})
        if isinstance(event, PlanFailed):
            write.set(self.keys.failure, event.message)

    def _write_plan(self, write: Any, plan: Plan, reply: Reply) -> None:
        values: dict[str, str | bytes] = {
            self.keys.plan: plan.model_dump_json(),
            self.keys.figures: plan.model_dump_json(exclude={*ROW_FIELDS, "changes"}),
        }
        if reply.warm_starts:
            values[self.keys.warm_start] = WARM_STARTS.dump_json(reply.warm_starts)
        write.mset(values)
        write.delete(self.keys.failure)
        estimates = {id: ESTIMATE.dump_json(StoredEstimate(self.name, own)) for id, own in reply.estimates.items()}
        if estimates:
            write.hset(self.server.keys.estimates, mapping=estimates)
        added = set(plan.changes.added if plan.changes else ())
        if promises := {row.id: row.promise_at for row in plan.rows if row.id in added and row.promise_at}:
            write.hset(self.server.keys.promises, mapping=promises)


def _parse_warm_starts(stored: bytes | None) -> WarmStarts:
    return WARM_STARTS.validate_json(stored) if stored else WarmStarts()
