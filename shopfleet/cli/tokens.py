"""The `token` commands manage who may use the board and the HTTP API."""

from typing import Annotated, Literal

import typer

from shopfleet.cli.flags import AsJson, SystemFlags
from shopfleet.render.text import terminal

TokenName = Annotated[str, typer.Argument(metavar="NAME", help="The name that the orders' histories will show.")]


def create(
    name: TokenName,
    system: SystemFlags,
    role: Annotated[Literal["viewer", "planner", "floor"], typer.Option(help="What it may do.")],
    factory: Annotated[str | None, typer.Option(metavar="NAME", help="For the role floor.")] = None,
    as_json: AsJson = False,
) -> None:
    """Make a token, and print it. It cannot be shown again."""
    from shopfleet.remote.tokens import Tokens

    connection = system.connection()
    if factory:
        with connection.view() as view:
            view.factories(factory)
    with connection.server() as server:
        secret = Tokens(server).create(name, role, factory)
    if as_json:
        terminal.print_json({"name": name, "role": role, "factory": factory, "token": secret})
    else:
        terminal.say(secret)
        terminal.note("Paste it into the page, or send it as `Authorization: Bearer`. It cannot be shown again.")


def list_all(system: SystemFlags, as_json: AsJson = False) -> None:
    """List the tokens' names and roles."""
    from shopfleet.remote.tokens import Token, Tokens

    def cells(token: Token) -> list[str]:
        return [token.name, token.role, token.factory or "", f"{token.created_at:%Y-%m-%d}"]

    with system.connection().server() as server:
        tokens = Tokens(server).all()
    if as_json:
        terminal.print_json(tokens)
    elif tokens:
        terminal.table(["Name", "Role", "Factory", "Made"], tokens, cells, None)
    else:
        terminal.say("There are no tokens.")


def revoke(name: TokenName, system: SystemFlags, as_json: AsJson = False) -> None:
    """Revoke a token, and end every browser session that was opened with it."""
    from shopfleet.remote.tokens import Tokens

    with system.connection().server() as server:
        token = Tokens(server).revoke(name)
    terminal.print_json(token) if as_json else terminal.say(f"{name} is revoked.")
