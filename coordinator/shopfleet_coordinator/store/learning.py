"""The history in Redis: the records that it began with, the outcomes since, and the model that is fitted to both."""

import json
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from shopfleet_shared.domain.company import Learning
from shopfleet_shared.learning.accuracy import Outcome
from shopfleet_shared.learning.fitting import fit
from shopfleet_shared.learning.model import Model
from shopfleet_shared.learning.records import Record
from shopfleet_shared.runtime.scripts import write_even_if_full
from shopfleet_shared.runtime.server import Server
from shopfleet_shared.scheduling.problem import OperationKey

MOST_OUTCOMES = 100_000
RECENT_OUTCOMES = 1000
"""Those by which accuracy is told. A system that has never learnt keeps no more."""
CHUNK = 2000
OUTCOME = TypeAdapter(Outcome)
RECORDS = TypeAdapter(list[Record])


class Seed(NamedTuple):
    """The history that a system is to begin with."""

    digest: str
    records: list[Record]
    like: tuple[str, ...]


class LearningStore:
    def __init__(self, server: Server) -> None:
        self.server = server
        self.redis = server.redis
        self.keys = server.keys

    def write_outcomes(self, write: Any, outcomes: Mapping[OperationKey, Outcome | None], instant: float) -> None:
        """Within the ledger's transaction."""
        new = {json.dumps(turn): OUTCOME.dump_json(outcome) for turn, outcome in outcomes.items() if outcome}
        if new:
            write.hset(self.keys.outcomes, mapping=new)
            write.zadd(self.keys.outcome_times, dict.fromkeys(new, instant))
        if undone := [json.dumps(turn) for turn, outcome in outcomes.items() if not outcome]:
            write.hdel(self.keys.outcomes, *undone)
            write.zrem(self.keys.outcome_times, *undone)
        if outcomes:
            write.incr(self.keys.outcome_changes)

    def outcomes(self, most: int) -> list[Outcome]:
        """The latest to have been reported, in that order."""
        names = iter(self.redis.zrange(self.keys.outcome_times, -most, -1))
        found: list[Outcome] = []
        while chunk := list(islice(names, CHUNK)):
            found += map(OUTCOME.validate_json, filter(None, self.redis.hmget(self.keys.outcomes, chunk)))
        return found

    def drop_outcomes(self, kept: int) -> None:
        if names := self.redis.zrevrange(self.keys.outcome_times, kept, kept + CHUNK):
            calls = [("HDEL", self.keys.outcomes, *names), ("ZREM", self.keys.outcome_times, *names)]
            write_even_if_full(self.server, calls)

    def sow(self, seed: Seed | None, learning: Learning) -> None:
        """With its model, so that orders with no hours are taken from the first moment."""
        if seed is None or self.redis.hget(self.keys.seed, "digest") == seed.digest.encode():
            return
        self.put_model(fit(seed.records, seed.like), _stamp(learning, changes=0))
        self.redis.hset(self.keys.seed, mapping={"digest": seed.digest, "records": RECORDS.dump_json(seed.records)})

    def records(self, learning: Learning) -> list[Record]:
        """In the order of time. Where the seed has an operation that was also reported, the report counts."""
        stored = self.redis.hget(self.keys.seed, "records") if learning.seed else None
        reported = [outcome.record for outcome in self.outcomes(MOST_OUTCOMES)] if learning.from_reports else []
        turns = {(record.id, record.step) for record in reported}
        seeded = (it for it in RECORDS.validate_json(stored or "[]") if (it.id, it.step) not in turns)
        return [*seeded, *reported]

    def wanted_stamp(self, learning: Learning) -> str:
        """That of a model which has all that there is to learn."""
        return _stamp(learning, int(self.redis.get(self.keys.outcome_changes) or 0))

    def stamp(self) -> str | None:
        stored = self.redis.hget(self.keys.model, "stamp")
        return stored.decode() if stored else None

    def model(self, learning: Learning) -> Model | None:
        stored = self.redis.hget(self.keys.model, "model") if learning.is_on else None
        return Model.model_validate_json(stored) if stored else None

    def model_records(self, learning: Learning) -> int | None:
        """How many it was fitted to, or None if the system does not learn."""
        return int(self.redis.hget(self.keys.model, "records") or 0) if learning.is_on else None

    def put_model(self, model: Model, stamp: str) -> None:
        fields = {"stamp": stamp, "records": model.records, "model": model.model_dump_json()}
        self.redis.hset(self.keys.model, mapping=fields)

    def promises(self, ids: Sequence[str]) -> list[bytes | None]:
        """That of the first plan to have each order at its last factory."""
        found: list[bytes | None] = self.redis.hmget(self.keys.promises, ids) if ids else []
        return found


def _stamp(learning: Learning, changes: int) -> str:
    return f"{learning.model_dump_json()} {changes if learning.from_reports else 0}"
