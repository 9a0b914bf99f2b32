"""Start-up: checks the server and the format, migrates, and creates collections and indexes."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import suppress

from beanie import init_beanie
from pymongo.errors import CollectionInvalid, OperationFailure

from carbon_cascade.common.errors import StartupError
from carbon_cascade.storage.capacity import read_work_seconds
from carbon_cascade.storage.documents import Indexes, Stored
from carbon_cascade.storage.driver import servers_known
from carbon_cascade.storage.notifier import SIGNALS
from carbon_cascade.storage.orphans import end_orphans
from carbon_cascade.storage.session import SCHEMA_VERSION
from carbon_cascade.storage.store import Store
from carbon_cascade.storage.transaction import LOCKS

META = "meta"
_NAMESPACE_EXISTS = 48
_MONGODB_5 = 13
_ADVICE = (
    "Transactions need a replica set: start mongod with --replSet and run rs.initiate(). "
    "One node is enough."
)

Migration = Callable[[Store], Awaitable[None]]


async def prepare(store: Store, documents: Sequence[type[Stored]], bookkeeping: Indexes) -> None:
    await _check_server(store)
    store.work_seconds = await read_work_seconds(store.client)
    await end_orphans(store.client)
    await _stored_format(store, SCHEMA_VERSION)
    # A transaction cannot create a collection, so all must exist beforehand.
    present = set(await store.database.list_collection_names())
    for name in {LOCKS, SIGNALS, *bookkeeping} - present:
        await _create(store, name)
    await asyncio.gather(
        init_beanie(store.database, document_models=list(documents)),
        *(
            store.database[name].create_indexes(indexes)
            for name, indexes in bookkeeping.items()
            if indexes
        ),
    )


async def _check_server(store: Store) -> None:
    hello = await store.client.admin.command("hello")
    is_replica_set = "setName" in hello or hello.get("isreplicaset")
    is_sharded = hello.get("msg") == "isdbgrid"
    if not (is_replica_set or is_sharded):
        raise StartupError(f"MongoDB is running standalone. {_ADVICE}")
    if hello["maxWireVersion"] < _MONGODB_5:
        raise StartupError("MongoDB 5.0 or later is needed, for snapshot reads.")


async def refuse_standalone(store: Store) -> None:
    """Given a URL that names a replica set, the driver drops a standalone server in silence."""
    if not servers_known(store.client):
        raise StartupError(
            f"No server in CASCADE_MONGODB_URL is in the replica set that it names. {_ADVICE}"
        )


async def migrate(store: Store, current: int, migrations: Mapping[int, Migration]) -> None:
    """Runs the steps that the database lacks, and records each one when it is done."""
    found = await _stored_format(store, current)
    for version in range(found + 1, current + 1):
        await migrations[version](store)
        await _stamp_format(store, version)


async def _stored_format(store: Store, current: int) -> int:
    """Refuses a database that this program cannot open."""
    if await store.direct.one(META, {"_id": "restoring"}):
        raise StartupError(
            "A restore into this database did not finish. Run `carbon-cascade restore` again."
        )
    stamp = await store.direct.one(META, {"_id": "format"})
    found: int = stamp["version"] if stamp else 1
    if found > current:
        raise StartupError(
            f"This database is in format {found}, written by a newer Carbon Cascade; "
            f"this one reads up to format {current}. Upgrade the program."
        )
    return found


async def _stamp_format(store: Store, version: int) -> None:
    await store.direct.update(META, {"_id": "format"}, {"$max": {"version": version}}, upsert=True)


async def _create(store: Store, name: str) -> None:
    options = {"capped": True, "size": 1 << 20, "max": 500} if name == SIGNALS else {}
    try:
        with suppress(CollectionInvalid):
            await store.database.create_collection(name, **options)  # type: ignore[arg-type]
    except OperationFailure as error:
        if error.code != _NAMESPACE_EXISTS:  # another process is starting too
            raise
