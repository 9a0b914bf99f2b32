"""The database: consistent reads, and transactions that are retried until they commit."""

import asyncio
import random
import time
from collections import Counter
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import TypeVar
from weakref import WeakValueDictionary

from pymongo import WriteConcern
from pymongo.errors import (
    BulkWriteError,
    ConnectionFailure,
    DuplicateKeyError,
    OperationFailure,
    PyMongoError,
    ServerSelectionTimeoutError,
)
from pymongo.read_concern import ReadConcern

from carbon_cascade.storage import driver
from carbon_cascade.storage.capacity import DEFAULT_WORK_SECONDS
from carbon_cascade.storage.notifier import Notifier
from carbon_cascade.storage.orphans import end_orphans
from carbon_cascade.storage.session import Session
from carbon_cascade.storage.snapshot import SnapshotSession
from carbon_cascade.storage.transaction import LocalLocks, LockBusy, Transaction
from carbon_cascade.storage.under_way import UnderWay

T = TypeVar("T")

DUPLICATE_KEY = 11000

_COMMIT_SECONDS = 10
"""A write waits for a rival as long as that may work, and this much more."""
_MAX_DUPLICATES = 3
_SNAPSHOT_GONE = {239, 246}
# The server is stopping, starting, unreachable or choosing a primary.
_OUTAGE_CODES = {6, 7, 64, 89, 91, 134, 189, 262, 9001, 10107, 11600, 11602, 13435, 13436}


def is_outage(error: BaseException) -> bool:
    """Whether MongoDB failed, and not the work that it was given."""
    if isinstance(error, OperationFailure):
        return (
            error.code in _OUTAGE_CODES
            or error.has_error_label("TransientTransactionError")
            or _is_commit_unknown(error)
        )
    return isinstance(error, ConnectionFailure)


def is_duplicate(error: BaseException) -> bool:
    if isinstance(error, BulkWriteError):
        return any(fault["code"] == DUPLICATE_KEY for fault in error.details.get("writeErrors", []))
    return isinstance(error, DuplicateKeyError)


def _is_commit_unknown(error: PyMongoError) -> bool:
    return error.has_error_label("UnknownTransactionCommitResult")


def _is_transient(error: PyMongoError) -> bool:
    """Whether the transaction is known to have failed, and may succeed if it is run again."""
    return error.has_error_label("TransientTransactionError") and not _is_commit_unknown(error)


def _must_give_up(error: PyMongoError, deadline: float) -> bool:
    return isinstance(error, ServerSelectionTimeoutError) or time.monotonic() > deadline


class Store:
    def __init__(self, url: str) -> None:
        self.client = driver.connect(url)
        self.database = self.client.get_default_database("cccdb")
        self._collections = driver.Collections(self.database)
        self.direct = Session(self._collections)
        """Single operations, each on its own."""
        relaxed = self.database.with_options(
            write_concern=WriteConcern(w=1, j=False), read_concern=ReadConcern("local")
        )
        self.unjournaled = Session(driver.Collections(relaxed))
        """Does not wait for the disk. For leases and heartbeats, whose loss only repeats work."""
        self.notifier = Notifier(relaxed)
        self.work_seconds: float = DEFAULT_WORK_SECONDS
        """How long a transaction may work before it commits. Start-up asks the server."""
        self.calculating = UnderWay()
        """By target."""
        self.tally: Counter[str] = Counter()
        """What this process has done since it last reported."""
        self.closing = False
        """Tells those who wait for totals to answer with what there is."""
        self._locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    def close(self) -> None:
        self.client.close()

    async def read(self, work: Callable[[Session], Awaitable[T]], *, latest: bool = False) -> T:
        """Runs `work` on one moment of the whole database.

        Just after an election that moment can lie before an acknowledged write.
        With `latest` it never does.
        """
        if latest and driver.servers_known(self.client) > 1:
            return await self.write(work)
        for pause in (0.01, 0.05, 0.2, 1):
            try:
                return await self._at_snapshot(work)
            except OperationFailure as error:
                if error.code not in _SNAPSHOT_GONE:
                    raise
                await asyncio.sleep(pause)
        return await self._at_snapshot(work)

    async def _at_snapshot(self, work: Callable[[Session], Awaitable[T]]) -> T:
        async with driver.session(self.client, snapshot=True) as session:
            return await work(SnapshotSession(self._collections, session))

    async def write(self, work: Callable[[Transaction], Awaitable[T]]) -> T:
        """Runs `work` in a transaction. It may run again, so it must change nothing else."""
        locks = LocalLocks(self._locks)
        deadline = time.monotonic() + max(self.work_seconds, DEFAULT_WORK_SECONDS) + _COMMIT_SECONDS
        retries = duplicates = 0
        try:
            while True:
                try:
                    return await self._attempt(work, locks, deadline)
                except LockBusy:
                    await locks.wait_for_all()
                except PyMongoError as error:
                    if is_duplicate(error):
                        # A rival committed first. The next run sees its document, and can say so.
                        duplicates += 1
                        may_retry = duplicates < _MAX_DUPLICATES
                    else:
                        may_retry = _is_transient(error)
                    if not may_retry or _must_give_up(error, deadline):
                        raise
                    retries += 1
                    await self._back_off(retries)
        finally:
            locks.release()

    async def _back_off(self, retries: int) -> None:
        if retries % 25 == 0:  # the rival may be the transaction of a process that died
            await end_orphans(self.client)
        await asyncio.sleep(random.uniform(0, min(0.002 * retries, 0.1)))

    async def _attempt(
        self, work: Callable[[Transaction], Awaitable[T]], locks: LocalLocks, deadline: float
    ) -> T:
        async with driver.session(self.client) as session:
            session.start_transaction(ReadConcern("snapshot"), WriteConcern("majority", j=True))
            transaction = Transaction(self._collections, session, locks, self.notifier)
            try:
                result = await work(transaction)
                await self._commit(transaction, deadline)
            except Exception:
                with suppress(PyMongoError):  # also the refusal to abort after a commit
                    await session.abort_transaction()
                raise
        self.notifier.notify(*transaction.signals)
        for topic, item in transaction.local_deliveries:
            self.notifier.deliver(topic, item)
        return result

    @staticmethod
    async def _commit(transaction: Transaction, deadline: float) -> None:
        while True:
            try:
                return await transaction.commit()
            except PyMongoError as error:
                if not _is_commit_unknown(error) or _must_give_up(error, deadline):
                    raise
                await asyncio.sleep(0.1)
