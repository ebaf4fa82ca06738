"""Stopping a service immediately on a signal. Every commit is atomic, so there is no work to finish first.

Raising an exception from the signal handler would not work. Celery and Numba report such an exception as a failure of
their own, and compiled code does not see it until it returns. So a thread waits for the signal and ends the process.
"""

import os
import signal
import socket
import threading
from collections.abc import Callable

import structlog

CLEANUP_SECONDS = 1.0


def stop_on_signals(cleanup: Callable[[], None] = lambda: None) -> None:
    """Exit on SIGINT, SIGTERM or SIGHUP, if that signal has a Python handler at the time of this call.

    `cleanup` runs first, for at most `CLEANUP_SECONDS`.
    """
    names = ("SIGINT", "SIGTERM", "SIGHUP")
    stops = {number for name in names if (number := getattr(signal, name, None)) and callable(signal.getsignal(number))}
    receiver, sender = socket.socketpair()
    sender.setblocking(False)
    signal.set_wakeup_fd(sender.detach())
    for number in stops:
        signal.signal(number, lambda *_: None)

    def await_stop() -> None:
        while stops.isdisjoint(receiver.recv(1)):
            pass
        cleaning = threading.Thread(target=cleanup, daemon=True)
        cleaning.start()
        cleaning.join(CLEANUP_SECONDS)
        structlog.get_logger().info("service_stopped")
        os._exit(0)

    threading.Thread(target=await_stop, name="stop", daemon=True).start()
