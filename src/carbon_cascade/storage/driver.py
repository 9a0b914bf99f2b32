"""The one module that imports Motor.

To move to PyMongo's own async client, change the names here, await `aggregate`, `watch`
and `start_transaction` in this package, await the blocking calls in turn, and take Beanie 2.
"""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from typing import Any

from bson import Timestamp
from motor.frameworks.asyncio import run_on_executor
from motor.motor_asyncio import (
    AsyncIOMotorClient,
    AsyncIOMotorClientSession,
    AsyncIOMotorCollection,
    AsyncIOMotorDatabase,
)

from carbon_cascade.common.dicts import Doc

APP_NAME = "carbon-cascade"

Client = AsyncIOMotorClient[Doc]
Database = AsyncIOMotorDatabase[Doc]
Collection = AsyncIOMotorCollection[Doc]
DriverSession = AsyncIOMotorClientSession


class Collections(dict[str, Collection]):
    """A database's collections by name.

    Motor builds a new one at each look-up, at a tenth of a query's cost.
    """

    def __init__(self, database: Database) -> None:
        self._database = database

    def __missing__(self, name: str) -> Collection:
        return self.setdefault(name, self._database[name])


def connect(url: str) -> Client:
    return AsyncIOMotorClient(
        url,
        appname=APP_NAME,
        w="majority",
        journal=True,
        readConcernLevel="majority",
        readPreference="primary",
        serverSelectionTimeoutMS=5000,
        connectTimeoutMS=5000,
        socketTimeoutMS=120_000,
        tz_aware=True,
        # One odd value from an outside producer must not fail the whole query.
        datetime_conversion="DATETIME_AUTO",
        unicode_decode_error_handler="replace",
    )


def knows_a_primary(client: Client) -> bool:
    """As last seen, without asking."""
    return bool(client.delegate.topology_description.has_writable_server())


@asynccontextmanager
async def session(client: Client, *, snapshot: bool = False) -> AsyncIterator[DriverSession]:
    """Skips Motor's thread: starting a session does no I/O, nor does ending an idle one."""
    inner = client.delegate.start_session(snapshot=snapshot)
    started = DriverSession(inner, client)
    try:
        yield started
    except BaseException:
        await started.end_session()
        raise
    inner.end_session()


async def in_one_thread(calls: Sequence[Callable[[], None]]) -> None:
    """Runs blocking calls in turn, in one of Motor's threads.

    Motor would hand each over on its own, which costs about as much as the call.
    """
    is_cancelled = False

    def run() -> None:
        for call in calls:
            if not is_cancelled:
                call()

    running = run_on_executor(asyncio.get_running_loop(), run)  # type: ignore[no-untyped-call]
    try:
        await asyncio.shield(running)
    except asyncio.CancelledError:
        # The caller is about to end the transaction. No write may go out beside or after that.
        is_cancelled = True
        await asyncio.gather(running, return_exceptions=True)
        raise


def write_blocking(collection: Collection, writes: list[Any], session: DriverSession) -> None:
    collection.delegate.bulk_write(writes, session=session.delegate)


def commit_blocking(session: DriverSession) -> None:
    session.delegate.commit_transaction()


def snapshot_time(session: DriverSession) -> Timestamp | None:
    """PyMongo keeps it private. Without it a wait only loses its early answer."""
    return getattr(session.delegate, "_snapshot_time", None)


def servers_known(client: Client) -> int:
    """Reachable or not."""
    return len(client.delegate.topology_description.server_descriptions())
