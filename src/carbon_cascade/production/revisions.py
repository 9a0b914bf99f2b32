"""Changes, removes and restores many activities of one place at once, for imports and undoing."""

from collections.abc import AsyncIterable, AsyncIterator, Collection, Sequence
from typing import Any, NamedTuple, cast

from pymongo import ReplaceOne

from carbon_cascade.changes.actor import Actor
from carbon_cascade.common import limits
from carbon_cascade.common.inputs import stored_form
from carbon_cascade.common.problems import Fault, Invalid
from carbon_cascade.common.yielding import yielding
from carbon_cascade.production import activities, activity_checks
from carbon_cascade.production.activity_changes import ActivityChange
from carbon_cascade.production.new_activities import with_result
from carbon_cascade.production.places import Place, lock_batch, lock_for_adding
from carbon_cascade.recalculation.cycles import refuse_cycles
from carbon_cascade.records.documents.production import ACTIVITIES
from carbon_cascade.records.fields.production import StoredActivity
from carbon_cascade.storage.documents import edited
from carbon_cascade.storage.packing import sliced
from carbon_cascade.storage.session import Session
from carbon_cascade.storage.transaction import Transaction

ACTIVITIES_PER_PART = 1000


class Revision(NamedTuple):
    path: str
    """Where its faults are reported."""
    before: StoredActivity
    """The whole stored activity, as read in this transaction."""
    body: Any
    """All that the activity should now hold."""


class Reviser:
    """Stores all or none, a part at a time. The write is whole only after `finish`."""

    def __init__(self, tx: Transaction, actor: Actor, place: Place) -> None:
        self._tx = tx
        self._place = place
        self._upstream: set[str] = set()
        self._changed = ActivityChange(tx, actor, place.business_id)
        self._removed = ActivityChange(tx, actor, place.business_id)
        self._restored = ActivityChange(tx, actor, place.business_id)

    async def lock(self, removing: int) -> None:
        if self._place.batch:
            await lock_batch(self._tx, self._place.batch, added=-removing)

    async def change(
        self, uids: Sequence[str], parts: AsyncIterable[Sequence[Revision]]
    ) -> AsyncIterator[tuple[Revision, StoredActivity]]:
        """`uids` are those of all the parts.

        Yields each activity as it now is: `before` itself, if nothing differs.
        """
        async for part, docs in self._calculated(parts, await _keys_used(self._tx, uids)):
            revised = list(zip(part, docs, strict=True))
            edits = [(each.before, after) for each, after in revised if after is not each.before]
            replacing = [ReplaceOne({"_id": after["_id"]}, after) for _, after in edits]
            await self._tx.bulk(ACTIVITIES, replacing)
            await self._changed.log(edits)
            for each in revised:
                yield each

    async def remove(self, docs: Sequence[StoredActivity]) -> None:
        await self._tx.delete(ACTIVITIES, {"uid": {"$in": [doc["uid"] for doc in docs]}})
        await self._removed.log([(doc, None) for doc in docs])

    async def restore(self, count: int, parts: AsyncIterable[Sequence[Revision]]) -> None:
        """Stores that many deleted activities again, under their uids. No `before` holds input."""
        await lock_for_adding(self._tx, self._place, count)
        async for _, docs in self._calculated(parts, already_used=()):
            await self._tx.insert(ACTIVITIES, docs)
            await self._restored.log([(None, doc) for doc in docs])

    async def finish(self) -> None:
        if self._place.batch and (self._changed.cause or self._restored.cause):
            await refuse_cycles(self._tx, self._place.business_id, self._upstream, "materialBased")
        for change in (self._changed, self._removed, self._restored):
            await change.invalidate()

    async def _calculated(
        self, parts: AsyncIterable[Sequence[Revision]], already_used: Collection[str]
    ) -> AsyncIterator[tuple[Sequence[Revision], list[StoredActivity]]]:
        """Each part with the documents to store. After a fault, the rest is only checked."""
        faults: list[Fault] = []
        async for part in parts:
            try:
                docs, upstream = await _calculate(self._tx, self._place, part, already_used)
            except Invalid as refusal:
                faults += refusal.errors
            if len(faults) >= limits.FAULTS_LISTED:
                break
            if not faults:
                self._upstream |= upstream
                yield part, docs
        if faults:
            raise Invalid.of(faults[: limits.FAULTS_LISTED])


async def read_whole(db: Session, uids: Sequence[str]) -> list[StoredActivity]:
    docs = await db.find(ACTIVITIES, {"uid": {"$in": uids}}, sort=[("uid", 1)])
    return cast("list[StoredActivity]", docs)


async def _calculate(
    tx: Transaction, place: Place, changed: Sequence[Revision], already_used: Collection[str]
) -> tuple[list[StoredActivity], set[str]]:
    """The documents to store, and the batches that they depend on."""
    parsed, faults = await activity_checks.parse_all([(each.path, each.body) for each in changed])
    outcomes, _ = await activity_checks.calculate_all(tx, place, parsed, faults, already_used)
    docs = []
    calculated = zip(changed, parsed, outcomes, strict=True)
    async for revision, (_, wanted), outcome in yielding(calculated):
        fields = stored_form(wanted) | place.fields
        after = edited(revision.before, activities.WRITABLE, fields)
        docs.append(after if after is revision.before else with_result(after, outcome))
    return docs, {source for outcome in outcomes for source in outcome.upstream}


async def _keys_used(db: Session, uids: Sequence[str]) -> set[str]:
    """The library keys on which those activities rest."""
    keys: set[str] = set()
    for part in sliced(uids, ACTIVITIES_PER_PART):
        keys.update(await db.distinct(ACTIVITIES, "calc.restsOn", {"uid": {"$in": part}}))
    return keys
