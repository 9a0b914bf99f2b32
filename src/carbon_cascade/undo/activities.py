"""Reverses the steps on activities, a part at a time for each batch."""

from collections import defaultdict
from collections.abc import AsyncIterator
from typing import cast

from carbon_cascade.changes.actor import Actor
from carbon_cascade.common.dicts import without
from carbon_cascade.common.inputs import patched
from carbon_cascade.common.problems import NotFound
from carbon_cascade.common.yielding import yielding
from carbon_cascade.production import activities
from carbon_cascade.production.places import Place, load_batch, place_in
from carbon_cascade.production.revisions import ACTIVITIES_PER_PART, Reviser, Revision, read_whole
from carbon_cascade.records.fields.production import StoredActivity
from carbon_cascade.records.schemas.production import ActivityInput
from carbon_cascade.storage.packing import sliced
from carbon_cascade.storage.transaction import Transaction
from carbon_cascade.undo.steps import ChangedSince, Step


async def reverse(tx: Transaction, actor: Actor, steps: list[Step]) -> None:
    by_place = defaultdict(list)
    for step in steps:
        if step.encoded_before and step.encoded_after and step.batch_before != step.batch_after:
            await _move_back(tx, actor, step)
        elif step.encoded_before or step.encoded_after:
            batch_id = step.batch_before if step.encoded_before else step.batch_after
            by_place[step.business_id or "", batch_id].append(step)
    for (business_id, batch_id), group in by_place.items():
        await _reverse_in(tx, actor, await _place(tx, actor, business_id, batch_id), group)


async def _reverse_in(tx: Transaction, actor: Actor, place: Place, steps: list[Step]) -> None:
    edited = [step for step in steps if step.encoded_before and step.encoded_after]
    created = [step.uid for step in steps if not step.encoded_before]
    deleted = [step for step in steps if not step.encoded_after]
    reviser = Reviser(tx, actor, place)
    await reviser.lock(removing=len(created))
    async for _ in reviser.change([step.uid for step in edited], _revisions(tx, edited)):
        pass
    for uids in sliced(created, ACTIVITIES_PER_PART):
        await reviser.remove(await read_whole(tx, uids))
    if deleted:
        await reviser.restore(len(deleted), _revisions(tx, deleted))
    await reviser.finish()


async def _place(tx: Transaction, actor: Actor, business_id: str, batch_id: object) -> Place:
    if batch_id is None:
        return Place((await actor.business(tx, business_id))["uid"])
    try:
        return await place_in(tx, await load_batch(tx, actor, str(batch_id)))
    except NotFound:
        raise _batch_is_gone() from None


def _batch_is_gone() -> ChangedSince:
    return ChangedSince.at("changeId", "the activity's batch has been deleted: undo that first")


async def _revisions(tx: Transaction, steps: list[Step]) -> AsyncIterator[list[Revision]]:
    for part in sliced(steps, ACTIVITIES_PER_PART):
        still_there = [step.uid for step in part if step.encoded_after]
        docs = await read_whole(tx, still_there) if still_there else []
        stored = {doc["uid"]: doc for doc in docs}
        yield [_revision(step, stored.get(step.uid)) async for step in yielding(part)]


def _revision(step: Step, stored: StoredActivity | None) -> Revision:
    before = step.before or {}
    body = {name: before[name] for name in activities.WRITABLE if before.get(name) is not None}
    start = stored or cast(StoredActivity, without(before, activities.WRITABLE))
    return Revision(step.uid, start, body)


async def _move_back(tx: Transaction, actor: Actor, step: Step) -> None:
    try:
        activity, batch = await activities.open_activity(tx, actor, step.uid)
    except NotFound:
        raise _batch_is_gone() from None
    await activities.edit(tx, actor, activity, batch, patched(ActivityInput, step.before or {}, {}))
