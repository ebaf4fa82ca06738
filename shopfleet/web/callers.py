"""Who is calling, and what that caller may do."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, TypeVar

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from shopfleet.remote.connection import Connection
from shopfleet.remote.tokens import Role, Token, Tokens
from shopfleet.web.errors import HttpError
from shopfleet.web.resources import Resources
from shopfleet_shared.errors import ServiceError
from shopfleet_shared.messages.commands import Command, FloorReport, Undo

T = TypeVar("T")
Credentials = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]


@dataclass(frozen=True)
class Caller:
    token: Token
    secret: str
    resources: Resources

    @property
    def connection(self) -> Connection:
        return self.resources.connection.on_behalf_of(self.token.name)

    def factory(self, asked: str | None) -> str | None:
        """Return the factory to which a query is limited. A floor token may see only its own factory."""
        own = self.token.factory
        if own and asked not in (None, own):
            raise HttpError(403, f"This token is for {own} alone.")
        return own or asked

    def permitted(self, command: Command) -> Command:
        """Return the command as this caller may send it. A floor token may only report on its own factory."""
        if self.token.role == "planner":
            return command
        if not isinstance(command, FloorReport | Undo):
            raise HttpError(403, f"A floor token may start, pause, finish and undo work, but not {command.type}.")
        if isinstance(command, Undo) and self._is_cancelled(command.id):
            raise HttpError(403, "Only a planner may undo a cancellation.")
        return command.model_copy(update={"factory": self.factory(command.factory)})

    def _is_cancelled(self, id: str) -> bool:
        with self.connection.view() as view:
            return any(ticket.state == "cancelled" for ticket in view.reader.tickets([id]))


def resources_of(request: Request) -> Resources:
    resources: Resources = request.app.state.resources
    return resources


def with_tokens(resources: Resources, use: Callable[[Tokens], T]) -> T:
    """Use the token store for a caller who is not known yet, and so must not see an error with the server's address."""
    try:
        with resources.connection.server() as server:
            return use(Tokens(server))
    except ServiceError:
        message = "The server that holds the orders cannot be used now."
        raise HttpError(503, message, headers={"Retry-After": "2"}) from None


def holder_of(secret: str, resources: Resources) -> Token | None:
    return with_tokens(resources, lambda tokens: tokens.holder_of(secret))


def address_of(request: Request) -> str:
    return request.client.host if request.client else ""


def _caller_with_role(*roles: Role, polls: bool = False) -> Callable[[Request, Credentials], Caller]:
    """Build a dependency that admits tokens with these roles. With `polls`, the screens' higher rate limit counts."""

    def caller(request: Request, credentials: Credentials) -> Caller:
        resources = resources_of(request)
        secret = credentials.credentials if credentials else ""
        if not secret or (token := holder_of(secret, resources)) is None:
            resources.anonymous_requests.count(address_of(request))
            cause = "The token is unknown or revoked." if secret else "Send a token, as Authorization: Bearer TOKEN."
            raise HttpError(401, cause, headers={"WWW-Authenticate": "Bearer"})
        request.state.by = token.name
        (resources.polls if polls else resources.requests).count(token.name)
        if token.role not in roles:
            raise HttpError(403, f"This needs the role {' or '.join(roles)}, and the token's is {token.role}.")
        return Caller(token, secret, resources)

    return caller


Anyone = Annotated[Caller, Depends(_caller_with_role("viewer", "planner", "floor"))]
Office = Annotated[Caller, Depends(_caller_with_role("viewer", "planner"))]
Reporter = Annotated[Caller, Depends(_caller_with_role("planner", "floor"))]
OnlyPlanner = Annotated[Caller, Depends(_caller_with_role("planner"))]
AnyScreen = Annotated[Caller, Depends(_caller_with_role("viewer", "planner", "floor", polls=True))]
OfficeScreen = Annotated[Caller, Depends(_caller_with_role("viewer", "planner", polls=True))]
