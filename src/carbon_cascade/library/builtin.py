"""Loads the built-in library. What an operator has edited or deleted stays so."""

from collections import defaultdict
from collections.abc import Sequence
from typing import cast

from carbon_cascade.changes import versions
from carbon_cascade.changes.actor import program
from carbon_cascade.changes.log import Edit
from carbon_cascade.common.dicts import Doc
from carbon_cascade.common.encoding import digest
from carbon_cascade.common.inputs import parse
from carbon_cascade.library.builtin_upgrade import upgraded
from carbon_cascade.library.service import fields_of
from carbon_cascade.recalculation.external_entries import PRODUCER
from carbon_cascade.records.documents.library import VERSIONS
from carbon_cascade.records.fields.library import VersionRecord
from carbon_cascade.records.kinds import FACTOR, KINDS, RESOURCE_TYPE, Kind
from carbon_cascade.storage.documents import created
from carbon_cascade.storage.schema import META
from carbon_cascade.storage.store import Store
from carbon_cascade.storage.transaction import Transaction
from cascade_seed.library import library_entries

SEED = program("built-in library")


async def load_builtin_library(store: Store) -> int:
    """Returns how many entries were new."""
    entries = list(library_entries())
    edition = {"_id": "library", "digest": digest(entries)}
    if await store.direct.one(META, edition):
        return 0
    by_kind: defaultdict[str, list[Doc]] = defaultdict(list)
    for name, body in entries:
        fields = fields_of(parse(KINDS[name].input, body), None)
        by_kind[name].append(created(fields, body["uid"]))

    async def work(tx: Transaction) -> int:
        await versions.lock_library(tx, None)
        ours: set[str] = set()
        added = 0
        for name, seeded in by_kind.items():
            edits = await _edits(tx, KINDS[name], seeded, ours)
            if edits:
                await versions.save(tx, SEED, KINDS[name], None, edits)
            added += len([after for before, after in edits if before is None])
        loaded = {"$set": {"digest": edition["digest"]}}
        await tx.update(META, {"_id": "library"}, loaded, upsert=True)
        return added

    return await store.write(work)


async def _edits(tx: Transaction, kind: Kind, seeded: Sequence[Doc], ours: set[str]) -> list[Edit]:
    """Adds to `ours` the uids that will stand for built-in entries, which later kinds may name."""
    uids = [doc["uid"] for doc in seeded]
    histories = await _histories(tx, kind, uids)
    stored = {doc["uid"]: doc for doc in await tx.find(kind.collection, {"uid": {"$in": uids}})}
    taken_uids = set(histories) | await _uids_of_rival_kind(tx, kind, uids)
    taken_names = await _taken_names(tx, kind)
    edits: list[Edit] = []
    for doc in seeded:
        uid = doc["uid"]
        is_free = uid not in taken_uids and kind.name_of(doc) not in taken_names
        if before := stored.get(uid):
            history = histories.get(uid, [])
            if history and history[0]["changedBy"] == SEED.name:
                ours.add(uid)
            if after := upgraded(before, doc, history, SEED.name):
                await _record_outside_write(tx, kind, before, history[-1])
                edits.append((before, after))
        elif is_free and _references(doc) <= ours:
            ours.add(uid)
            edits.append((None, dict(doc)))
    return edits


async def _record_outside_write(
    tx: Transaction, kind: Kind, stored: Doc, newest: VersionRecord
) -> None:
    """Gives a producer's write its own version, lest the next upgrade take it for the seed's."""
    if not versions.is_recorded(stored, newest):
        await versions.save(tx, PRODUCER, kind, None, [(newest["entry"], stored)])


async def _histories(
    tx: Transaction, kind: Kind, uids: list[str]
) -> dict[str, list[VersionRecord]]:
    where = {"kind": kind.name, "subject": {"$in": uids}}
    histories = defaultdict(list)
    for record in await tx.find(VERSIONS, where, sort=[("subject", 1), ("version", 1)]):
        histories[record["subject"]].append(cast(VersionRecord, record))
    return histories


async def _uids_of_rival_kind(tx: Transaction, kind: Kind, uids: list[str]) -> set[str]:
    """An activity names a factor or a resource type by one field, so they cannot share a uid."""
    rival = {FACTOR.name: RESOURCE_TYPE, RESOURCE_TYPE.name: FACTOR}.get(kind.name)
    if rival is None:
        return set()
    return set(await tx.distinct(rival.collection, "uid", {"uid": {"$in": uids}}))


async def _taken_names(tx: Transaction, kind: Kind) -> set[str]:
    if not kind.named_by:
        return set()
    stored = await tx.find(kind.collection, {"belongTo": None}, {kind.searched[0]: 1})
    return {kind.name_of(doc) for doc in stored}


def _references(doc: Doc) -> set[str]:
    gases = doc["value"] if isinstance(doc.get("value"), list) else []
    linked = [doc.get("emissionFactorId"), doc.get("upstreamEmissionFactorId")]
    return {*filter(None, linked), *(gas["gwpId"] for gas in gases)}
