"""Middleware that checks the host and origin of every request, adds security headers, and logs the request."""

import time
from collections.abc import Collection
from urllib.parse import urlsplit

import structlog
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from shopfleet.web.errors import HttpError

LOOPBACK = ("localhost", "127.0.0.1", "::1")
CONTENT_SECURITY_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)
SECURITY_HEADERS = {
    "Content-Security-Policy": CONTENT_SECURITY_POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cache-Control": "no-store",
}

log = structlog.get_logger()


class GuardMiddleware:
    def __init__(self, app: ASGIApp, hosts: Collection[str]) -> None:
        self.app = app
        self.hosts = {_host_name(host) or host for host in (*LOOPBACK, *hosts)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        began = time.monotonic()

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(SECURITY_HEADERS)
                _log(scope, message["status"], time.monotonic() - began)
            await send(message)

        refusal = self._refusal(scope)
        await (refusal.response() if refusal else self.app)(scope, receive, send_guarded)

    def _refusal(self, scope: Scope) -> HttpError | None:
        """Refuse a request from another site's page, or for an unknown host name, which may be DNS rebinding."""
        headers = Headers(scope=scope)
        host = headers.get("host", "")
        own_address, _ = scope.get("server") or (None, None)
        if _host_name(host) not in (*self.hosts, own_address):
            return HttpError(400, "This service does not answer to that Host. Name it with --allow-host.")
        is_a_link = scope["method"] == "GET" and headers.get("sec-fetch-mode") == "navigate"
        is_foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site") and not is_a_link
        _, _, origin = headers.get("origin", f"://{host}").partition("://")
        if is_foreign or origin.lower() != host.lower():
            return HttpError(403, "Requests from other sites' pages are refused.")
        return None


def _host_name(host: str) -> str:
    try:
        return (urlsplit(f"//{host}").hostname or "") if "@" not in host else ""
    except ValueError:
        return ""


def _log(scope: Scope, status: int, seconds: float) -> None:
    """Log a request by its route and not by its path, in which a caller may have put a secret."""
    is_routine = (scope["method"] == "GET" and status < 400) or status == 429
    (log.debug if is_routine else log.info)(
        "http_request",
        method=scope["method"][:10],
        route=getattr(scope.get("route"), "path", None),
        status=status,
        by=scope.get("state", {}).get("by"),
        seconds=round(seconds, 3),
    )
