"""Reverses the steps on library entries, in bulk, since an import may have written thousands."""

from collections import defaultdict
from collections.abc import Iterator
from typing import cast

from carbon_cascade.changes import versions
from carbon_cascade.changes.actor import Actor
from carbon_cascade.common.dicts import Doc
from carbon_cascade.library import rules, service
from carbon_cascade.records.documents.production import ACTIVITIES, BATCHES
from carbon_cascade.records.documents.reporting import PERIODS
from carbon_cascade.records.fields.library import StoredEntry
from carbon_cascade.records.kinds import KINDS, Kind
from carbon_cascade.storage.transaction import Transaction
from carbon_cascade.undo.steps import Step


def _by_library(steps: list[Step]) -> Iterator[tuple[Kind, str | None, list[Step]]]:
    """A kind comes before the kinds that may name it."""
    for kind in KINDS.values():
        by_owner = defaultdict(list)
        for step in steps:
            if step.kind == kind.name:
                by_owner[step.business_id].append(step)
        for owner, group in by_owner.items():
            yield kind, owner, group


async def put_back(tx: Transaction, actor: Actor, steps: list[Step]) -> None:
    """Entries that were edited or deleted. Each must pass the checks of an ordinary write."""
    for kind, owner, group in _by_library([step for step in steps if step.encoded_before]):
        await rules.check_owner(tx, actor, owner)
        await versions.lock_library(tx, owner)
        edits: list[versions.EntryEdit] = []
        linked = []
        for step in group:
            before = cast(StoredEntry, step.before or {})
            stored = cast("StoredEntry | None", step.stored)
            if stored is None:
                await rules.check_uid_is_free(tx, kind, step.uid)
            wanted = service.apply_patch(kind, before, {})
            after, batches = await service.proposed(tx, kind, stored, wanted, step.uid)
            if after is not stored:
                edits.append((stored, after if stored else before | after))
                linked.append((after, batches))
        if edits:
            cause = await versions.save(tx, actor, kind, owner, edits)
            for after, batches in linked:
                await service.link_to_batches(tx, kind, after, batches, cause)


async def remove(tx: Transaction, actor: Actor, steps: list[Step]) -> None:
    """Entries that were created, unless something has come to use them."""
    created = [step for step in steps if step.encoded_before is None]
    for kind, owner, group in reversed(list(_by_library(created))):
        rules.require_writer(actor, owner)
        await versions.lock_library(tx, owner)
        docs = [step.stored for step in group if step.stored]
        for doc in await _possibly_used(tx, kind, docs):
            await rules.refuse_if_used(tx, kind, cast(StoredEntry, doc))
        if docs:
            await versions.save(tx, actor, kind, owner, [(doc, None) for doc in docs])


async def _possibly_used(tx: Transaction, kind: Kind, docs: list[Doc]) -> list[Doc]:
    """A few queries for all of them, so that only these need the full check."""
    keys = [key for doc in docs for key in kind.keys_of(doc)]
    uids = [doc["uid"] for doc in docs]
    used = set()
    for collection in (ACTIVITIES, BATCHES, PERIODS):
        used.update(await tx.distinct(collection, "calc.restsOn", {"calc.restsOn": {"$in": keys}}))
    for collection, field in kind.referrers:
        named = await tx.distinct(collection, field, {field: {"$in": uids}})
        used.update(kind.key(str(uid)) for uid in named)
    return [doc for doc in docs if not used.isdisjoint(kind.keys_of(doc))]
