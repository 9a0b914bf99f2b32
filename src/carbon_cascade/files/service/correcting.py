"""Stores a corrected file's changes and removals, reading the activities a part at a time."""

from collections.abc import AsyncIterator, Sequence

from carbon_cascade.changes.actor import Actor
from carbon_cascade.common.dicts import AnyRecord, Doc
from carbon_cascade.files.matching.pairing import Pairing
from carbon_cascade.files.matching.resolving import Resolved
from carbon_cascade.files.service.filled import Filled, Listed, Listing
from carbon_cascade.production.places import Place
from carbon_cascade.production.revisions import ACTIVITIES_PER_PART, Reviser, Revision, read_whole
from carbon_cascade.storage.packing import sliced
from carbon_cascade.storage.session import Session
from carbon_cascade.storage.transaction import Transaction

_NOT_IN_FILES = ("ghgCategory",)

_Pairs = Sequence[tuple[Resolved, str]]


async def correct(
    tx: Transaction, actor: Actor, place: Place, pairing: Pairing, filled: Filled, listing: Listing
) -> None:
    """The field of each fault begins with the number of its pair."""
    reviser = Reviser(tx, actor, place)
    await reviser.lock(removing=len(pairing.left_over))
    paired = [uid for _, uid in pairing.pairs]
    async for revision, after in reviser.change(paired, _revisions(tx, pairing.pairs)):
        pair = pairing.pairs[int(revision.path)]
        resolved, _ = pair
        if after is revision.before:
            filled.unchanged.append(resolved)
        else:
            filled.updated.append(pair)
            listing.add("updated", Listed(filled.batch, resolved, revision.before, after))
    for uids in sliced(pairing.left_over, ACTIVITIES_PER_PART):
        docs = await read_whole(tx, uids)
        await reviser.remove(docs)
        filled.removed += len(docs)
        for doc in docs:
            listing.add("removed", Listed(filled.batch, None, doc, None))
    await reviser.finish()


async def _revisions(db: Session, pairs: _Pairs) -> AsyncIterator[list[Revision]]:
    for start in range(0, len(pairs), ACTIVITIES_PER_PART):
        part = pairs[start : start + ACTIVITIES_PER_PART]
        docs = {doc["uid"]: doc for doc in await read_whole(db, [uid for _, uid in part])}
        yield [
            Revision(str(number), docs[uid], _kept_fields(docs[uid]) | resolved.body)
            for number, (resolved, uid) in enumerate(part, start)
        ]


def _kept_fields(activity: AnyRecord) -> Doc:
    return {name: activity[name] for name in _NOT_IN_FILES if activity.get(name) is not None}
