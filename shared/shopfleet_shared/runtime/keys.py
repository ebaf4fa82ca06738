"""Every Redis key that shopfleet uses. docs/architecture.md says what each holds."""

import secrets
from typing import NamedTuple, Self
from urllib.parse import quote

from shopfleet_shared.domain.tickets import OrderState


class Keys:
    def __init__(self, namespace: str) -> None:
        self.prefix = f"{namespace}:"
        self.orders = f"{namespace}:orders"
        self.events = f"{namespace}:events"
        self.rejected = f"{namespace}:rejected"
        self.version = f"{namespace}:version"
        self.state = f"{namespace}:ledger:header"
        self.revision = f"{namespace}:ledger:revision"
        self.tickets = f"{namespace}:ledger:orders"
        self.factories = f"{namespace}:ledger:factories"
        self.indexes = f"{namespace}:ledger:index:"
        self.closed = f"{namespace}:ledger:closed"
        self.estimates = f"{namespace}:estimates"
        self.promises = f"{namespace}:promises"
        self.outcomes = f"{namespace}:learning:outcomes"
        self.outcome_times = f"{namespace}:learning:times"
        self.outcome_changes = f"{namespace}:learning:changes"
        self.seed = f"{namespace}:learning:seed"
        self.model = f"{namespace}:learning:model"
        self.tokens = f"{namespace}:tokens"
        self.readings = f"{namespace}:readings"
        self.routings = f"{namespace}:routings"
        self.routings_origin = f"{namespace}:routings:origin"
        self.products = f"{namespace}:routings:products"
        self.retired = f"{namespace}:ledger:retired"
        self.answers = f"{namespace}:ledger:answers"
        self.answered = f"{namespace}:ledger:answered"
        self.clock = f"{namespace}:clock"
        self.lease = f"{namespace}:lease"
        self.heartbeats = f"{namespace}:heartbeats"
        self.celery = f"{namespace}:celery:"

    def index(self, state: OrderState, factory: str | None) -> str:
        return f"{self.indexes}{state}:{factory or ''}"

    def history(self, id: str) -> str:
        return f"{self.prefix}ledger:history:{id}"

    def imported(self, import_id: str) -> str:
        return f"{self.prefix}ledger:import:{import_id}"

    def sign_in(self, digest: str) -> str:
        return f"{self.prefix}sign-in:{digest}"

    def session(self, digest: str) -> str:
        return f"{self.prefix}session:{digest}"

    def factory(self, name: str) -> "FactoryKeys":
        return FactoryKeys(self, name)


class FactoryKeys:
    def __init__(self, keys: Keys, name: str) -> None:
        self.queue = f"factory.{quote(name, safe='')}"
        self.tasks = keys.celery + self.queue
        base = f"{keys.prefix}factory:{quote(name, safe='')}"
        self.inbox = f"{base}:inbox"
        self.fence = f"{base}:fence"
        self.cursor = f"{base}:cursor"
        self.backlog = f"{base}:backlog"
        self.plan = f"{base}:plan"
        self.figures = f"{base}:figures"
        self.failure = f"{base}:failure"
        self.replans = f"{base}:replans"
        self.warm_start = f"{base}:warm-start"


def cursor_at(position: int) -> bytes:
    """Return the cursor for an inbox position. It includes a random token, so that every commit writes a new value."""
    return f"{position} {secrets.token_hex(8)}".encode()


def position_in(cursor: bytes | None) -> int:
    return int((cursor or b"0").split()[0])


class Revision(NamedTuple):
    """The identity of the ledger that the server holds, and its number of commits. Format 1 stored neither."""

    ledger: bytes = b""
    commits: int = 0

    @classmethod
    def of(cls, stored: bytes | None) -> Self:
        parts = (stored or b"").split()
        return cls(parts[0], int(parts[1])) if len(parts) > 1 else cls()

    def following(self) -> bytes:
        """Return the value to store with the next commit. It includes a random token, so that every value is new."""
        ledger = self.ledger.decode() or secrets.token_hex(8)
        return f"{ledger} {self.commits + 1} {secrets.token_hex(8)}".encode()

    def continues(self, earlier: "Revision") -> bool:
        """Return whether this is the same ledger as `earlier`, with none of its commits lost."""
        return not earlier.ledger or (self.ledger == earlier.ledger and self.commits >= earlier.commits)
