"""One JSON object a line on standard error, with the request's id on each."""

import logging
import re
import sys
from collections.abc import Iterator, MutableMapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import structlog

from carbon_cascade.common.encoding import to_json
from carbon_cascade.common.ids import new_uid
from carbon_cascade.common.tracebacks import formatted

_SECRETS = re.compile(r"(?<=://)[^/\s\"]*@|cc[ks]_[\w-]{20,}")
_REQUEST_ID = re.compile(r"[\w.:-]{1,100}", re.ASCII)
_SHORTEST_SECRET = 8
_concealed: set[str] = set()
_is_hushed = ContextVar("is_hushed", default=False)
_request_id = ContextVar("request_id", default="")


def conceal(*secrets: str | None) -> None:
    """For secrets that no pattern would find. A short one is left out: it could be any word."""
    _concealed.update(secret for secret in secrets if secret and len(secret) >= _SHORTEST_SECRET)


def usable_id(given: str | None) -> str:
    """The sender's own id, if it is fit for a header and a log."""
    return given if given and _REQUEST_ID.fullmatch(given) else new_uid()


def correlation_id() -> str:
    """The id of the request or message being handled."""
    return _request_id.get() or new_uid()


def correlate(request_id: str) -> None:
    _request_id.set(request_id)


def redacted(text: str) -> str:
    """Without keys and the passwords in URLs."""
    for secret in _concealed:
        text = text.replace(secret, "***")
    return _SECRETS.sub("***", text)


@contextmanager
def hushed() -> Iterator[None]:
    """Inside, the current task logs only its warnings and errors."""
    token = _is_hushed.set(True)
    try:
        yield
    finally:
        _is_hushed.reset(token)


def _drop_if_hushed(
    _logger: Any, method: str, event: MutableMapping[str, Any]
) -> MutableMapping[str, Any]:
    if method == "info" and _is_hushed.get():
        raise structlog.DropEvent
    return event


def _add_request_id(
    _logger: Any, _method: str, event: MutableMapping[str, Any]
) -> MutableMapping[str, Any]:
    if request_id := _request_id.get():
        event.setdefault("requestId", request_id)
    return event


def _render(_logger: Any, _method: str, event: MutableMapping[str, Any]) -> str:
    return redacted(to_json(dict(event)).decode())


def configure(level: str) -> None:
    shared: list[Any] = [
        _add_request_id,
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
        structlog.processors.ExceptionRenderer(lambda exc_info: formatted(exc_info[1])),
    ]
    structlog.configure(
        processors=[_drop_if_hushed, *shared, _render],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=structlog.WriteLoggerFactory(sys.stderr),
        cache_logger_on_first_use=True,
    )
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=shared,
            processors=[structlog.stdlib.ProcessorFormatter.remove_processors_meta, _render],
        )
    )
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    # A lost broker is reported once by our own loops, and at every attempt by these.
    for noisy in ("aiormq", "aio_pika"):
        logging.getLogger(noisy).setLevel(logging.CRITICAL)
