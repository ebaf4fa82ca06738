"""Tokens say who may use the board and the HTTP API. The server holds only a digest of each secret."""

import datetime as dt
import hashlib
import secrets
from typing import Literal, Self

from pydantic import BaseModel, Field, ValidationError, model_validator

from shopfleet_shared.domain.fields import FactoryName
from shopfleet_shared.errors import InputError, brief, explain
from shopfleet_shared.runtime.scripts import write_even_if_full
from shopfleet_shared.runtime.server import Server, Superseded

Role = Literal["viewer", "planner", "floor"]
LINK_LIFETIME = dt.timedelta(hours=1)
SESSION_LIFETIME = dt.timedelta(days=30)


class Token(BaseModel):
    name: str = Field(min_length=1, max_length=64)
    role: Role
    factory: FactoryName | None = None
    created_at: dt.datetime

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.name.isprintable() or not self.name.strip():
            raise ValueError("a token's name must be printable text.")
        if (self.role == "floor") != (self.factory is not None):
            raise ValueError("a floor token needs --factory, and no other takes it.")
        return self


class Tokens:
    def __init__(self, server: Server) -> None:
        self.server = server
        self.redis = server.redis
        self.keys = server.keys

    def create(self, name: str, role: Role, factory: str | None = None) -> str:
        """Create a token and return its secret, which can never be shown again."""
        try:
            token = Token(name=name, role=role, factory=factory, created_at=dt.datetime.now(dt.UTC))
        except ValidationError as error:
            raise InputError(*explain(error)) from None
        secret = _new_secret()
        try:
            with self.server.transaction(self.keys.tokens) as write:
                if any(other.name == name for other in self.all()):
                    raise InputError(
                        f"There is a token named {brief(name)} already. Revoke it, or choose another name."
                    )
                write.multi()
                write.hset(self.keys.tokens, _digest(secret), token.model_dump_json())
        except Superseded:
            return self.create(name, role, factory)
        return secret

    def all(self) -> list[Token]:
        return sorted(self._by_digest().values(), key=lambda token: token.created_at)

    def revoke(self, name: str) -> Token:
        for digest, token in self._by_digest().items():
            if token.name == name:
                write_even_if_full(self.server, [("HDEL", self.keys.tokens, digest)])
                return token
        raise InputError(f"There is no token named {brief(name)}. See `shopfleet token list`.")

    def holder_of(self, secret: str) -> Token | None:
        """Find the token for the secret of a token or of a browser session.

        A session ends when its token is revoked.
        """
        digest = _digest(secret)
        stored = self.redis.hget(self.keys.tokens, digest)
        if stored is None and (parent := self.redis.get(self.keys.session(digest))):
            stored = self.redis.hget(self.keys.tokens, parent)
        return Token.model_validate_json(stored) if stored else None

    def sign_in_code(self, secret: str) -> str:
        """Make a code for a sign-in link.

        Since a link may end up in a log, the code works only once and soon expires.
        """
        code = _new_secret()
        self.redis.set(self.keys.sign_in(_digest(code)), _digest(secret), ex=LINK_LIFETIME)
        return code

    def redeem(self, code: str) -> str | None:
        """Exchange a sign-in code for the secret of a new session.

        Return None if the code is unknown, used or expired.
        """
        if (parent := self.redis.getdel(self.keys.sign_in(_digest(code)))) is None:
            return None
        secret = _new_secret()
        self.redis.set(self.keys.session(_digest(secret)), parent, ex=SESSION_LIFETIME)
        return secret

    def _by_digest(self) -> dict[bytes, Token]:
        return {digest: Token.model_validate_json(it) for digest, it in self.redis.hgetall(self.keys.tokens).items()}


def _new_secret() -> str:
    return f"sf_{secrets.token_urlsafe(32)}"


def _digest(secret: str) -> str:
    """Hash a secret. A secret has 256 random bits, so it needs no slow password hash."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
