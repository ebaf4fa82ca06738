"""The address of the web service that `up` starts, and the link that signs a browser in."""

import socket
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from shopfleet.local.embedded import LOOPBACK, write_private
from shopfleet.remote.tokens import Tokens
from shopfleet_shared.errors import InputError
from shopfleet_shared.runtime.server import Server

TOKEN_NAME = "up"
EVERY_ADDRESS = {"0.0.0.0": LOOPBACK, "::": "::1"}


@dataclass(frozen=True)
class WebAddress:
    host: str = LOOPBACK
    port: int | None = None
    allowed_hosts: tuple[str, ...] = ()

    @property
    def arguments(self) -> list[str]:
        return [f"--host={self.host}", f"--port={self.port}", *(f"--allow-host={it}" for it in self.allowed_hosts)]

    @property
    def url(self) -> str:
        host = EVERY_ADDRESS.get(self.host, self.host)
        return f"http://{f'[{host}]' if ':' in host else host}:{self.port}"

    def answers(self) -> bool:
        with suppress(OSError), socket.create_connection((EVERY_ADDRESS.get(self.host, self.host), self.port or 0), 1):
            return True
        return False


def sign_in_link(folder: Path, server: Server, address: WebAddress) -> str:
    """Return a sign-in link, and make sure that the folder holds a valid planner's token and the board's address."""
    tokens = Tokens(server)
    file = folder / "token"
    secret = file.read_text().strip() if file.exists() else ""
    if tokens.holder_of(secret) is None:
        with suppress(InputError):
            tokens.revoke(TOKEN_NAME)
        secret = tokens.create(TOKEN_NAME, "planner")
        write_private(file, secret + "\n")
    write_private(folder / "web-url", address.url + "\n")
    return f"{address.url}/#code={tokens.sign_in_code(secret)}"
