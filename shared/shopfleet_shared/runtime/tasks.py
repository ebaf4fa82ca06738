"""The Celery application.

Its only task tells an agent to work through its inbox. The task carries no data, so it does no harm if the task is
lost, late or run twice.
"""

import ssl
from typing import Any
from urllib.parse import quote

from celery import Celery

from shopfleet_shared.runtime.server import SOCKET_TIMEOUT, Server

WORK_INBOX = "shopfleet.work_inbox"


def celery_app(server: Server) -> Celery:
    app = Celery("shopfleet", set_as_current=False, fixups=[])
    url = _broker_url(server.options)
    app.conf.update(
        # The read and write URLs are named because CELERY_BROKER_URL, set for another program, overrides broker_url.
        broker_url=url,
        broker_read_url=url,
        broker_write_url=url,
        broker_use_ssl=_tls(server.options) if server.url.startswith("rediss:") else None,
        broker_transport_options={
            "global_keyprefix": server.keys.celery,
            "socket_timeout": SOCKET_TIMEOUT,
            "socket_connect_timeout": 3,
            "socket_keepalive": True,
            "health_check_interval": 10,
            "priority_steps": [0],
            "ack_emulation": False,  # shopfleet resends tasks itself, and needs no redelivery
            "max_retries": 0,
        },
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        accept_content=["json"],
        task_serializer="json",
        task_ignore_result=True,
        task_publish_retry=False,
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
        worker_redirect_stdouts=False,
        worker_prefetch_multiplier=0,
        worker_cancel_long_running_tasks_on_connection_loss=False,
    )
    return app


def _broker_url(options: dict[str, Any]) -> str:
    user, password = (quote(options.get(part) or "", safe="") for part in ("username", "password"))
    login = f"{user}:{password}@" if password else ""
    database = options.get("db", 0)
    if "path" in options:
        return f"redis+socket://{login}{options['path']}?virtual_host={database}"
    host = options.get("host", "localhost")
    return f"redis://{login}{f'[{host}]' if ':' in host else host}:{options.get('port', 6379)}/{database}"


def _tls(options: dict[str, Any]) -> dict[str, Any]:
    """Return TLS options with redis-py's defaults, because kombu checks no certificate unless it is told to."""
    given = {name: value for name, value in options.items() if name.startswith("ssl_")}
    return {"ssl_cert_reqs": ssl.CERT_REQUIRED, "ssl_check_hostname": True, **given}
