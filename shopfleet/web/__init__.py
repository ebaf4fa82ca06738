"""The board, the floor screen and the HTTP API, over the same queries and commands as the terminal's."""

from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager

from anyio import to_thread
from fastapi import FastAPI
from starlette.types import ASGIApp

from shopfleet.remote.connection import Connection
from shopfleet.web import api, errors, page_routes, static_files
from shopfleet.web.guards import GuardMiddleware
from shopfleet.web.openapi import describe
from shopfleet.web.resources import Resources

THREADS = 64
"""The size of the thread pool. Each command holds a thread while it waits for the coordinator."""


def create_app(connection: Connection, hosts: Collection[str]) -> ASGIApp:
    """Build the application. It answers to the host names in `hosts`, and to those of the loopback address."""
    app = FastAPI(docs_url=None, redoc_url=None, openapi_url=None, redirect_slashes=False, lifespan=_lifespan)
    app.state.resources = Resources(connection)
    for module in (api, page_routes, static_files):
        app.include_router(module.router)
    errors.install(app)
    describe(app)
    return GuardMiddleware(app, hosts)


@asynccontextmanager
async def _lifespan(_: FastAPI) -> AsyncIterator[None]:
    to_thread.current_default_thread_limiter().total_tokens = THREADS
    yield
