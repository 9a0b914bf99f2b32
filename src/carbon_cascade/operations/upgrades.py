"""The migrations from each stored format to the next."""

from collections.abc import Mapping
from functools import partial

from pymongo import UpdateOne

from carbon_cascade.calculation.context import in_common_era
from carbon_cascade.changes import dirty_marks, log
from carbon_cascade.changes.actor import program
from carbon_cascade.changes.dirty_marks import DirtyMark
from carbon_cascade.common.dicts import Doc
from carbon_cascade.operations import repair
from carbon_cascade.operations.finalized_rework import record_uses_of_finalized
from carbon_cascade.recalculation import embedded_activities
from carbon_cascade.records.documents.production import ACTIVITIES, BATCHES
from carbon_cascade.storage.packing import sliced
from carbon_cascade.storage.schema import Migration
from carbon_cascade.storage.session import Session
from carbon_cascade.storage.store import Store
from carbon_cascade.totals.functional_units import fill_in_stored_units

_UPGRADE = program("upgrade to format 2")
_THAI_YEAR = {"$gte": "2400", "$lt": "2800", "$not": {"$type": "array"}}
_TARGETS_PER_TRANSACTION = 200


async def to_format_2(store: Store) -> None:
    """Marks every total, so that the workers give its rows their terms and apply today's rules.

    A total that stays the same gets no new calculation, and a finalized one is not touched.
    """
    db = store.direct
    await fill_in_stored_units(db)
    await _rewrite_thai_years(db, BATCHES, "startDate")
    await _rewrite_thai_years(db, BATCHES, "endDate")
    await record_uses_of_finalized(db)
    frozen = await db.distinct(BATCHES, "uid", {"emissions.frozen": True})
    await _rewrite_thai_years(db, ACTIVITIES, "date", {"batchId": {"$nin": frozen}})

    cause = log.cause(_UPGRADE, "recalculation", None, "upgraded")
    cause["type"] = "recalculation.requested"
    scope = await repair.scope_of(store, _UPGRADE)
    await embedded_activities.take_in_unannounced(store, scope.targets)
    for some in sliced(scope.targets, _TARGETS_PER_TRANSACTION):
        marks = [DirtyMark(target, [cause], everything=True) for target in some]
        await store.write(partial(dirty_marks.request, marks=marks))


async def _rewrite_thai_years(
    db: Session, collection: str, field: str, among: Doc | None = None
) -> None:
    """Filters by date need the year 2568 as 2025."""
    where = {field: _THAI_YEAR, **(among or {})}
    async for docs in db.chunks(collection, where, {field: 1}):
        writes = [UpdateOne(doc, {"$set": {field: in_common_era(doc[field])}}) for doc in docs]
        await db.bulk(collection, writes)


MIGRATIONS: Mapping[int, Migration] = {2: to_format_2}
"""Each brings a database from the format before to its key. It may be killed, or run twice."""
