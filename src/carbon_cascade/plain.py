"""Documents as plain dictionaries: their ids, times and JSON."""

import hashlib
import secrets
import threading
import time
from datetime import UTC, datetime
from typing import Any

import orjson

Doc = dict[str, Any]


class _Uids:
    """Ids that sort in the order in which a process made them, so lists come oldest first."""

    def __init__(self) -> None:
        self._last = 0
        self._lock = threading.Lock()

    def __call__(self) -> str:
        moment = time.time_ns() // 1_000_000 << 52
        with self._lock:
            self._last = self._last + 1 if moment <= self._last else moment | secrets.randbits(51)
            return f"{self._last:024x}"


new_uid = _Uids()


def now() -> datetime:
    """To the millisecond, which is all that MongoDB keeps."""
    moment = datetime.now(UTC)
    return moment.replace(microsecond=moment.microsecond // 1000 * 1000)


def _as_json(value: Any) -> Any:
    # Outside producers can store any BSON type, and none may break a response.
    return list(value) if isinstance(value, tuple | set) else str(value)


def to_json(value: Any, *, sort: bool = False) -> bytes:
    options = orjson.OPT_UTC_Z | orjson.OPT_NAIVE_UTC | (orjson.OPT_SORT_KEYS if sort else 0)
    return orjson.dumps(value, default=_as_json, option=options)


def digest(value: Any) -> str:
    return hashlib.blake2b(to_json(value, sort=True), digest_size=10).hexdigest()


def without(doc: Doc, names: frozenset[str] | set[str]) -> Doc:
    return {name: value for name, value in doc.items() if name not in names}


def part(doc: Doc | None, name: str) -> Doc:
    """A nested object, or an empty one where a stored document lacks it or holds something else."""
    value = doc.get(name) if doc else None
    return value if isinstance(value, dict) else {}
