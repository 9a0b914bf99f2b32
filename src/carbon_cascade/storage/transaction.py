"""A unit of work that commits whole, and the locks that keep two of them apart."""

import asyncio
import random
from collections.abc import Sequence
from functools import partial
from typing import Any
from weakref import WeakValueDictionary

from pymongo import UpdateOne

from carbon_cascade.common.dicts import Doc
from carbon_cascade.storage import driver
from carbon_cascade.storage.driver import Collection, Collections, DriverSession
from carbon_cascade.storage.notifier import Notifier
from carbon_cascade.storage.read_ahead import ByLookup
from carbon_cascade.storage.session import Session, on_insert
from carbon_cascade.storage.write_queue import Refusals, WriteQueue

LOCKS = "gates"
_STRIPES = 16


class LockBusy(Exception):
    """Another transaction of this process holds a lock. Start again once it is free."""


class LocalLocks:
    """One write's locks within this process.

    MongoDB aborts the second writer of a document. These make it wait instead.
    """

    def __init__(self, locks: "WeakValueDictionary[str, asyncio.Lock]") -> None:
        self._locks = locks
        self._held: dict[str, asyncio.Lock] = {}
        self._wanted: set[str] = set()

    def is_free(self, name: str) -> bool:
        return name in self._held or name not in self._locks

    async def take(self, name: str) -> None:
        if name in self._held:
            return
        self._wanted.add(name)
        if not self.is_free(name):
            raise LockBusy
        await self._acquire(name)

    async def wait_for_all(self) -> None:
        # Waiting only happens here, in one order for everyone, so it cannot deadlock.
        self.release()
        for name in sorted(self._wanted):
            await self._acquire(name)

    def release(self) -> None:
        while self._held:
            _, lock = self._held.popitem()
            lock.release()

    async def _acquire(self, name: str) -> None:
        lock = self._locks.setdefault(name, asyncio.Lock())
        await lock.acquire()
        self._held[name] = lock


class Transaction(Session):
    """`insert`, `bulk`, `lock` and the writes of an `Editable` are queued.

    They go out before any other command, or with the commit. So every read sees them, but an error
    of theirs is raised by that later command.
    """

    _reads_ahead_by = ByLookup

    def __init__(
        self,
        collections: Collections,
        session: DriverSession,
        locks: LocalLocks,
        notifier: Notifier,
    ) -> None:
        super().__init__(collections, session)
        self._queue = WriteQueue(collections, session)
        self._commit = partial(driver.commit_blocking, session)
        self._locks = locks
        self.notifier = notifier
        self.signals: set[str] = set()
        """Topics to notify once the transaction has committed."""
        self.local_deliveries: list[tuple[str, object]] = []
        """Items to deliver then, each to its topic."""

    async def collection(self, name: str) -> Collection:
        self._forget_answers(name)
        await self.flush()
        return self._db[name]

    async def _insert(self, collection: str, docs: Sequence[Doc]) -> None:
        self._queue.add_inserts(collection, docs)
        await self._after_queueing(collection)

    async def bulk(
        self, collection: str, operations: Sequence[Any], refusals: Refusals | None = None
    ) -> None:
        """The operations, and the documents in them, must not be changed afterwards."""
        if operations:
            self._queue.add(collection, operations, refusals)
            await self._after_queueing(collection)

    async def _after_queueing(self, collection: str) -> None:
        self._forget_answers(collection)
        if self._queue.is_full:
            await self.flush()

    def _forget_answers(self, collection: str) -> None:
        """What was read ahead does not have this transaction's later writes."""
        self._ahead = [each for each in self._ahead if each.query.collection != collection]

    async def flush(self) -> None:
        if calls := self._queue.take():
            await driver.in_one_thread(calls)

    async def commit(self) -> None:
        """It may be called again while the commit's outcome is unknown."""
        await driver.in_one_thread([*self._queue.take(), self._commit])

    async def lock(self, name: str, **counters: int) -> None:
        """Orders this transaction against all others that take the same lock, in any process.

        Snapshot isolation only notices two writes to one document, so a lock is a document.
        """
        await self._locks.take(name)
        passing = on_insert({"$inc": {"passed": 1, **counters}})
        await self.bulk(LOCKS, [UpdateOne({"_id": name}, passing, upsert=True)])

    async def lock_and_read(self, name: str, **counters: int) -> Doc:
        """The same as `lock`, at once. Returns the lock's document, with its counters."""
        await self._locks.take(name)
        return await self.advance(LOCKS, name, {"passed": 1, **counters})

    async def lock_shared(self, name: str) -> None:
        """Keeps out `lock_exclusive`, but seldom meets another `lock_shared`."""
        stripes = _stripes(name)
        free = [stripe for stripe in stripes if self._locks.is_free(stripe)]
        await self.lock(random.choice(free or stripes))

    async def lock_exclusive(self, name: str) -> None:
        for stripe in _stripes(name):
            await self.lock(stripe)


def _stripes(name: str) -> list[str]:
    return [f"{name}#{number}" for number in range(_STRIPES)]
