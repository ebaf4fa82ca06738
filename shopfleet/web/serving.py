"""Running the web service."""

import socket
from collections.abc import Collection, Generator
from contextlib import contextmanager

import structlog
import uvicorn

from shopfleet.remote.connection import Connection
from shopfleet.web import create_app
from shopfleet_shared.errors import InputError

MOST_CONNECTIONS = 1000
KEEP_ALIVE_SECONDS = 30


def serve(connection: Connection, host: str, port: int, allowed_hosts: Collection[str]) -> None:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host}:{port}: {error.strerror}. Choose another --host or --port."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    config = uvicorn.Config(
        create_app(connection, [host, *allowed_hosts]),
        log_config=None,
        log_level="warning",
        access_log=False,
        server_header=False,
        ws="none",
        limit_concurrency=MOST_CONNECTIONS,
        timeout_keep_alive=KEEP_ALIVE_SECONDS,
    )
    structlog.get_logger().info("web_ready", host=host, port=port)
    _Uvicorn(config).run([listener])


class _Uvicorn(uvicorn.Server):
    """A server that leaves signals to `stop_on_signals`, since open streams would hold up a graceful shutdown."""

    @contextmanager
    def capture_signals(self) -> Generator[None, None, None]:
        yield
