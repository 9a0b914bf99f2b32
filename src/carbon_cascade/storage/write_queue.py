"""The writes of a transaction whose answers nobody waits for. They are sent together."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import bson
from bson.raw_bson import RawBSONDocument
from pymongo import InsertOne
from pymongo.errors import BulkWriteError

from carbon_cascade.common import limits
from carbon_cascade.common.dicts import Doc
from carbon_cascade.storage import driver

Refusals = Mapping[int, type[Exception]]
"""By MongoDB's error code, what to raise in place of its error."""

_MAX_WRITES = 1000
_MAX_BYTES = limits.MEGABYTE


class WriteQueue:
    def __init__(self, collections: driver.Collections, session: driver.DriverSession) -> None:
        self._collections = collections
        self._session = session
        self._writes: defaultdict[str, list[Any]] = defaultdict(list)
        self._refusals: dict[str, Refusals] = {}
        self._inserted_bytes = 0

    @property
    def is_full(self) -> bool:
        count = sum(map(len, self._writes.values()))
        return count >= _MAX_WRITES or self._inserted_bytes >= _MAX_BYTES

    def add(self, collection: str, writes: Sequence[Any], refusals: Refusals | None) -> None:
        self._writes[collection] += writes
        if refusals:
            self._refusals[collection] = refusals

    def add_inserts(self, collection: str, docs: Sequence[Doc]) -> None:
        """They are encoded now, so that the caller may go on to change them."""
        encoded = [bson.encode(doc) for doc in docs]
        self._inserted_bytes += sum(map(len, encoded))
        self._writes[collection] += [InsertOne(RawBSONDocument(each)) for each in encoded]

    def take(self) -> list[Callable[[], None]]:
        """Empties the queue into blocking calls, one for each collection."""
        calls: list[Callable[[], None]] = [
            partial(self._send, collection, writes, self._refusals.get(collection, {}))
            for collection, writes in self._writes.items()
        ]
        self._writes.clear()
        self._refusals.clear()
        self._inserted_bytes = 0
        return calls

    def _send(self, collection: str, writes: list[Any], refusals: Refusals) -> None:
        try:
            driver.write_blocking(self._collections[collection], writes, self._session)
        except BulkWriteError as error:
            for fault in error.details.get("writeErrors", []):
                if refusal := refusals.get(fault["code"]):
                    raise refusal from None
            raise
