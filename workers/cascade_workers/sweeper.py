"""Finds work whose message was lost, and sends it again. One process does each round."""

import asyncio
from datetime import timedelta
from functools import partial

import structlog
from pymongo.errors import DuplicateKeyError

from carbon_cascade.changes import dirty_marks, targets
from carbon_cascade.changes.actor import program
from carbon_cascade.changes.dirty_marks import DirtyMark
from carbon_cascade.changes.log import cause
from carbon_cascade.common.clock import now
from carbon_cascade.common.dicts import Doc
from carbon_cascade.messaging import outbox
from carbon_cascade.recalculation import freshness
from carbon_cascade.recalculation.provisional import UNCONFIRMED, confirm
from carbon_cascade.records.documents.calculations import MARKS
from carbon_cascade.records.documents.production import BATCHES, NOT_DELETED
from carbon_cascade.records.documents.reporting import PERIODS
from carbon_cascade.storage.documents import HAS_UID
from carbon_cascade.storage.orphans import end_orphans
from carbon_cascade.storage.packing import sliced
from carbon_cascade.storage.schema import META
from carbon_cascade.storage.session import Session
from carbon_cascade.storage.store import Store

log = structlog.get_logger()

ROUND_SECONDS = 5
_HEAD_START_SECONDS = 2
"""What is overdue when a worker starts is mostly in the queue."""
_SWEEPER = program("sweeper")


async def sweep_forever(store: Store) -> None:
    await asyncio.sleep(_HEAD_START_SECONDS)
    while True:
        if await _is_our_turn(store):
            await end_orphans(store.client)
            await sweep(store)
        await asyncio.sleep(ROUND_SECONDS)


async def _is_our_turn(store: Store) -> bool:
    # A time far ahead was set by a clock that is wrong.
    taken = {"$gt": now(), "$lt": now() + timedelta(seconds=2 * ROUND_SECONDS)}
    turn = {"$set": {"nextAt": now() + timedelta(seconds=0.9 * ROUND_SECONDS)}}
    try:
        await store.unjournaled.update(
            META, {"_id": "sweep", "nextAt": {"$not": taken}}, turn, upsert=True
        )
    except DuplicateKeyError:
        return False
    return True


async def sweep(store: Store) -> None:
    db = store.direct
    if await outbox.is_backed_up(db, ROUND_SECONDS):
        return  # nothing is lost, only waiting, and more messages would lengthen the wait
    overdue = await db.distinct(MARKS, "target", {"dueAt": {"$lte": now()}})
    for some in sliced(sorted(overdue), 50 * dirty_marks.TARGETS_PER_PIECE):
        await store.write(partial(outbox.enqueue, messages=dirty_marks.pieces(some)))
    unmarked = await _unannounced(db) + await _out_of_their_cycle(db)
    found = [
        DirtyMark(
            target, [cause(_SWEEPER, "batch", targets.split(target).id, "found")], everything=True
        )
        for target in unmarked
    ]
    if found:
        await store.write(partial(dirty_marks.request, marks=found))
    for collection in (BATCHES, PERIODS):
        for owner in await db.find(collection, UNCONFIRMED | NOT_DELETED, {"_id": 1}, limit=1000):
            await store.write(partial(confirm, collection=collection, where=owner))
    if overdue or found:
        store.tally["swept"] += len(overdue) + len(found)
        log.info("swept", overdue=len(overdue), found=len(found))


async def _without_marks(db: Session, where: Doc) -> list[Doc]:
    batches = await db.find(
        BATCHES, where | HAS_UID, {"uid": 1, "businessId": 1, "calc": 1}, limit=1000
    )
    named = {targets.of_batch(batch): batch for batch in batches}
    marked = await db.distinct(MARKS, "target", {"target": {"$in": list(named)}}) if named else []
    return [batch for target, batch in named.items() if target not in marked]


async def _unannounced(db: Session) -> list[str]:
    """Batches that a producer stored, and that have never been calculated."""
    return [targets.of_batch(batch) for batch in await _without_marks(db, {"calc.restsOn": None})]


async def _out_of_their_cycle(db: Session) -> list[str]:
    """Another batch can break a cycle with no change of value, and so with no message."""
    batches = await _without_marks(db, {"calc.inCycle": True} | NOT_DELETED)
    return [
        targets.of_batch(batch)
        for batch in batches
        if (await freshness.read_upstream(db, freshness.upstream_of(batch))).has_freed(batch)
    ]
