"""Logging for a service and its libraries: one JSON object on each line of standard error."""

import datetime as dt
import logging
import os
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from types import TracebackType
from typing import Any

import structlog
from pydantic_core import to_json
from structlog.typing import EventDict, WrappedLogger

from shopfleet_shared.notices import NOTICES

ATOMIC_BYTES = 4096
"""A write of up to this many bytes to a pipe is never interleaved with another process's writes."""
_LEVELS = {"warn": "warning", "exception": "error"}
_PASSWORD = re.compile(r'(?<=://)([^:/@\s"\\]*:)[^/\s"\\]*(?=@)|(?<=[?&]password=)[^&\s"\\]*')


class _Output:
    """A logger that ends every write with a whole line, so that processes can share a file or a pipe."""

    def __init__(self) -> None:
        self._buffer = threading.local()

    def write(self, line: str) -> None:
        lines: list[str] | None = getattr(self._buffer, "lines", None)
        if lines is None:
            self._send([line])
        else:
            lines.append(line)

    debug = info = warning = error = critical = write

    @contextmanager
    def buffering(self) -> Iterator[None]:
        self._buffer.lines = lines = list[str]()
        try:
            yield
        finally:
            self._buffer.lines = None
            self._send(lines)

    @staticmethod
    def _send(lines: list[str]) -> None:
        chunks = [""]
        for line in lines:
            if len(chunks[-1]) + len(line) >= ATOMIC_BYTES:
                chunks.append("")
            chunks[-1] += line + "\n"
        for chunk in filter(None, chunks):
            sys.stderr.write(chunk)
            sys.stderr.flush()


_OUTPUT = _Output()


def buffered_logs() -> AbstractContextManager[None]:
    """Hold this thread's log lines until the block ends. A separate write for each line would slow order intake."""
    return _OUTPUT.buffering()


def configure_logging(service: str, level: str, **context: str) -> None:
    """Take over this process's logging, warnings and uncaught exceptions."""
    fixed = {"service": service, "pid": os.getpid(), **context}
    threshold = logging.getLevelNamesMapping()[level.upper()]

    def render(_: WrappedLogger, level: str, line: EventDict) -> str:
        """Render a line in a single processor, for speed: every incoming order is logged twice."""
        head = {"timestamp": dt.datetime.now(dt.UTC), "level": _LEVELS.get(level, level), "event": line["event"]}
        return _as_json({**head, **fixed, **line})

    common: list[Any] = [structlog.processors.format_exc_info, render]
    structlog.configure(
        processors=common,
        wrapper_class=structlog.make_filtering_bound_logger(threshold),
        logger_factory=lambda *_: _OUTPUT,
        cache_logger_on_first_use=True,
    )
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(structlog.stdlib.ProcessorFormatter(processors=[_from_library, *common]))
    logging.basicConfig(handlers=[handler], level=threshold, force=True)
    # Celery reports the receipt and the success of every task, which would drown the lines that matter.
    for chatty in ("celery.app.trace", "celery.worker.strategy"):
        logging.getLogger(chatty).setLevel(threshold if level == "debug" else max(threshold, logging.WARNING))
    logging.captureWarnings(True)
    sys.excepthook = _crashed
    threading.excepthook = lambda args: _crashed(args.exc_type, args.exc_value, args.exc_traceback)


def _from_library(_: WrappedLogger, __: str, line: EventDict) -> EventDict:
    record = line.pop("_record")
    line.pop("_from_structlog", None)
    if record.name == NOTICES:
        return {**line, "event": "notice", "message": line["event"]}
    return {**line, "event": "library_message", "message": line["event"], "logger": record.name}


def _as_json(line: EventDict) -> str:
    for free_text in ("message", "exception", "error"):
        if free_text in line:
            text = str(line[free_text]).encode(errors="backslashreplace").decode()
            line[free_text] = _PASSWORD.sub(r"\1***", text)
    return to_json(line, ensure_ascii=True, inf_nan_mode="null", fallback=str).decode()


def _crashed(kind: type[BaseException], error: BaseException | None, trace: TracebackType | None) -> None:
    structlog.get_logger().critical("crashed", exc_info=(kind, error, trace))
