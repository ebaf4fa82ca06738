"""The data for learning in Redis: the seed history, the outcomes reported since, and the model fitted to both."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from shopfleet_coordinator.store.reader import LedgerReader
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
"""Accuracy is measured on this many of the latest outcomes. A system that has never learnt keeps no more."""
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
        """Add the writes of the outcomes to the ledger's transaction."""
        new = {json.dumps(key): OUTCOME.dump_json(outcome) for key, outcome in outcomes.items() if outcome}
        if new:
            write.hset(self.keys.outcomes, mapping=new)
            write.zadd(self.keys.outcome_times, dict.fromkeys(new, instant))
        if undone := [json.dumps(key) for key, outcome in outcomes.items() if not outcome]:
            write.hdel(self.keys.outcomes, *undone)
            write.zrem(self.keys.outcome_times, *undone)
        if outcomes:
            write.incr(self.keys.outcome_changes)

    def outcomes(self, most: int) -> list[Outcome]:
        """Return the `most` latest outcomes, in the order in which they were reported."""
        names = self.redis.zrange(self.keys.outcome_times, -most, -1)
        stored = LedgerReader(self.server).fetch(self.keys.outcomes, names)
        return [OUTCOME.validate_json(outcome) for _, outcome in stored]

    def drop_outcomes(self, kept: int) -> None:
        if names := self.redis.zrevrange(self.keys.outcome_times, kept, kept + CHUNK):
            calls = [("HDEL", self.keys.outcomes, *names), ("ZREM", self.keys.outcome_times, *names)]
            write_even_if_full(self.server, calls)

    def store_seed(self, seed: Seed | None, learning: Learning) -> None:
        """Store a new seed history and a model fitted to it, so that orders without hours are accepted at once."""
        if seed is None or self.redis.hget(self.keys.seed, "digest") == seed.digest.encode():
            return
        self.put_model(fit(seed.records, seed.like), _stamp(learning, changes=0))
        self.redis.hset(self.keys.seed, mapping={"digest": seed.digest, "records": RECORDS.dump_json(seed.records)})

    def records(self, learning: Learning) -> list[Record]:
        """Return the records to fit, oldest first. A reported operation replaces the same operation in the seed."""
        stored = self.redis.hget(self.keys.seed, "records") if learning.seed else None
        reported = [outcome.record for outcome in self.outcomes(MOST_OUTCOMES)] if learning.from_reports else []
        reported_keys = {(record.id, record.step) for record in reported}
        seeded = (it for it in RECORDS.validate_json(stored or "[]") if (it.id, it.step) not in reported_keys)
        return [*seeded, *reported]

    def wanted_stamp(self, learning: Learning) -> str:
        """Return the stamp that a model would have if it were fitted to all the present records."""
        return _stamp(learning, int(self.redis.get(self.keys.outcome_changes) or 0))

    def stamp(self) -> str | None:
        stored = self.redis.hget(self.keys.model, "stamp")
        return stored.decode() if stored else None

    def model(self, learning: Learning) -> Model | None:
        stored = self.redis.hget(self.keys.model, "model") if learning.is_on else None
        return Model.model_validate_json(stored) if stored else None

    def model_records(self, learning: Learning) -> int | None:
        """Return the number of records that the model was fitted to, or None if learning is off."""
        return int(self.redis.hget(self.keys.model, "records") or 0) if learning.is_on else None

    def put_model(self, model: Model, stamp: str) -> None:
        fields = {"stamp": stamp, "records": model.records, "model": model.model_dump_json()}
        self.redis.hset(self.keys.model, mapping=fields)

    def promises(self, ids: Sequence[str]) -> list[bytes | None]:
        """Return, for each order, the promise in the first plan that held the order at its latest factory."""
        found: list[bytes | None] = self.redis.hmget(self.keys.promises, ids) if ids else []
        return found


def _stamp(learning: Learning, changes: int) -> str:
    return f"{learning.model_dump_json()} {changes if learning.from_reports else 0}"
