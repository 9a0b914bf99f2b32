"""Changes and removes many activities of one place at once, for imports, grids and undoing."""

from collections.abc import AsyncIterable, AsyncIterator, Collection, Sequence
from typing import Any, NamedTuple

from pymongo import ReplaceOne

from carbon_cascade.changes.actor import Actor
from carbon_cascade.common import limits
from carbon_cascade.common.dicts import subdocument
from carbon_cascade.common.inputs import stored_form
from carbon_cascade.common.problems import Fault, Invalid
from carbon_cascade.common.yielding import yielding
from carbon_cascade.production import activities, activity_checks
from carbon_cascade.production.activity_changes import ActivityChange
from carbon_cascade.production.new_activities import with_result
from carbon_cascade.production.places import Place, lock_batch
from carbon_cascade.recalculation.cycles import refuse_cycles
from carbon_cascade.records.documents.production import ACTIVITIES
from carbon_cascade.records.fields.production import StoredActivity
from carbon_cascade.storage.documents import edited
from carbon_cascade.storage.packing import sliced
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

    def __init__(
        self, tx: Transaction, actor: Actor, place: Place, already_used: Collection[str]
    ) -> None:
        """`already_used` has the library keys on which the activities to change rest."""
        self._tx = tx
        self._place = place
        self._already_used = already_used
        self._upstream: set[str] = set()
        self._changed = ActivityChange(tx, actor, place.business_id)
        self._removed = ActivityChange(tx, actor, place.business_id)

    async def lock(self, removing: int) -> None:
        if self._place.batch:
            await lock_batch(self._tx, self._place.batch, added=-removing)

    async def change(
        self, parts: AsyncIterable[Sequence[Revision]]
    ) -> AsyncIterator[tuple[Revision, StoredActivity]]:
        """Yields each activity as it now is: `before` itself, if nothing differs.

        After a fault, the rest is only checked.
        """
        faults: list[Fault] = []
        async for part in parts:
            try:
                docs, upstream = await _calculate(self._tx, self._place, part, self._already_used)
            except Invalid as refusal:
                faults += refusal.errors
            if len(faults) >= limits.FAULTS_LISTED:
                break
            if not faults:
                self._upstream |= upstream
                await self._write(part, docs)
                for revised in zip(part, docs, strict=True):
                    yield revised
        if faults:
            raise Invalid.of(faults[: limits.FAULTS_LISTED])

    async def _write(self, part: Sequence[Revision], docs: list[StoredActivity]) -> None:
        edits = [
            (revision.before, after)
            for revision, after in zip(part, docs, strict=True)
            if after is not revision.before
        ]
        await self._tx.bulk(ACTIVITIES, [ReplaceOne({"_id": doc["_id"]}, doc) for _, doc in edits])
        await self._changed.log(edits)

    async def remove(self, docs: Sequence[StoredActivity]) -> None:
        await self._tx.delete(ACTIVITIES, {"uid": {"$in": [doc["uid"] for doc in docs]}})
        await self._removed.log([(doc, None) for doc in docs])

    async def finish(self) -> None:
        if self._place.batch and self._changed.cause:
            await refuse_cycles(self._tx, self._place.business_id, self._upstream, "materialBased")
        await self._changed.invalidate()
        await self._removed.invalidate()


async def revise(
    tx: Transaction,
    actor: Actor,
    place: Place,
    changed: Sequence[Revision],
    removed: Sequence[StoredActivity],
) -> None:
    """For activities that are in memory already. The changed keep their uids and history."""
    reviser = Reviser(tx, actor, place, _keys_used_by(changed))
    await reviser.lock(removing=len(removed))
    async for _ in reviser.change(yielding(sliced(changed, ACTIVITIES_PER_PART))):
        pass
    for part in sliced(removed, ACTIVITIES_PER_PART):
        await reviser.remove(part)
    await reviser.finish()


async def restore(tx: Transaction, actor: Actor, place: Place, deleted: Sequence[Revision]) -> None:
    """Stores deleted activities again, under their uids. Each `before` holds no input."""
    if not deleted:
        return
    if place.batch:
        await lock_batch(tx, place.batch, added=len(deleted))
    else:
        await tx.lock_shared(place.business_id)
    docs, upstream = await _calculate(tx, place, deleted, _keys_used_by(deleted))
    await tx.insert(ACTIVITIES, docs)
    if place.batch:
        await refuse_cycles(tx, place.business_id, upstream, "materialBased")
    change = ActivityChange(tx, actor, place.business_id)
    await change.log([(None, doc) for doc in docs])
    await change.invalidate()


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


def _keys_used_by(revisions: Sequence[Revision]) -> set[str]:
    calcs = (subdocument(each.before, "calc") for each in revisions)
    return {key for calc in calcs for key in calc.get("restsOn") or []}
