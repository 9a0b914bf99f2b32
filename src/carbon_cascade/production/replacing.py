"""Puts one factor or resource type in the place of another, in every open batch of a business."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple, cast

from pymongo import ReplaceOne

from carbon_cascade.calculation.sources import visible_to
from carbon_cascade.changes.actor import Actor
from carbon_cascade.common import limits
from carbon_cascade.common.dicts import Doc, subdocument
from carbon_cascade.common.inputs import patched, stored_form
from carbon_cascade.common.problems import Fault, Invalid, TooLarge
from carbon_cascade.production import activities, activity_checks
from carbon_cascade.production.activity_changes import ActivityChange
from carbon_cascade.production.new_activities import with_result
from carbon_cascade.production.places import is_finalized, lock_batch, place_in
from carbon_cascade.recalculation.cycles import refuse_cycles
from carbon_cascade.records.documents.production import ACTIVITIES, BATCHES, NOT_DELETED, PRODUCTS
from carbon_cascade.records.fields.production import StoredActivity, StoredBatch
from carbon_cascade.records.kinds import FACTOR, RESOURCE_TYPE
from carbon_cascade.records.schemas.production import ActivityInput
from carbon_cascade.records.schemas.replacements import RESOURCE_FIELDS, ReplacementInput
from carbon_cascade.storage.documents import HAS_UID, edited
from carbon_cascade.storage.session import Session
from carbon_cascade.storage.transaction import Transaction

_FAULTS_NAMED = 20


class Users(NamedTuple):
    """The activities that name a resource."""

    in_open_batches: dict[str, list[StoredActivity]]
    """By the batch's uid."""
    batches: dict[str, StoredBatch]
    in_finalized_batches: int


async def find_users(db: Session, business_id: str, wanted: ReplacementInput) -> Users:
    await _check(db, business_id, wanted)
    where: Doc = {"businessId": business_id} | NOT_DELETED | HAS_UID
    if wanted.product_id:
        where["productId"] = wanted.product_id
    found = await db.find(BATCHES, where, {"uid": 1})
    naming = [{f"{method}.{name}": wanted.resource} for method, name in RESOURCE_FIELDS.items()]
    naming.append({"compositionBased.materials.emissionFactorId": wanted.resource})
    using = {"batchId": {"$in": [batch["uid"] for batch in found]}, "$or": naming} | HAS_UID
    counts = Counter(
        doc["batchId"] for doc in await db.find(ACTIVITIES, using, {"batchId": 1, "_id": 0})
    )
    found = await db.find(BATCHES, {"uid": {"$in": list(counts)}}, sort=[("uid", 1)])
    batches = cast(list[StoredBatch], found)
    still_open = {batch["uid"]: batch for batch in batches if not is_finalized(batch)}
    count = sum(counts[uid] for uid in still_open)
    if count > limits.MAX_ACTIVITIES_PER_REQUEST:
        raise TooLarge.at(
            "productId",
            f"{count:,} activities use it, and at most {limits.MAX_ACTIVITIES_PER_REQUEST:,} "
            "can be changed at once: replace it one product at a time",
        )
    by_batch: dict[str, list[StoredActivity]] = {uid: [] for uid in still_open}
    for doc in await db.find(ACTIVITIES, using | {"batchId": {"$in": list(still_open)}}):
        by_batch[doc["batchId"]].append(cast(StoredActivity, doc))
    return Users(by_batch, still_open, counts.total() - count)


async def _check(db: Session, business_id: str, wanted: ReplacementInput) -> None:
    if wanted.resource == wanted.replace_with:
        raise Invalid.at("replaceWith", "choose another entry than the one to be replaced")
    for field, uid in (("resource", wanted.resource), ("replaceWith", wanted.replace_with)):
        where = visible_to(business_id) | {"uid": uid}
        if not any([await db.count(kind.collection, where) for kind in (FACTOR, RESOURCE_TYPE)]):
            raise Invalid.at(
                field, f"no resource type or emission factor {uid!r} is in the library"
            )
    product = {"uid": wanted.product_id, "businessId": business_id}
    if wanted.product_id and not await db.count(PRODUCTS, product):
        raise Invalid.at("productId", f"the business has no product {wanted.product_id!r}")


async def replace_in(
    tx: Transaction, actor: Actor, business_id: str, users: Users, wanted: ReplacementInput
) -> str | None:
    """Changes all of them or none, as one change. Returns its id, or None if there were none."""
    edits: list[tuple[StoredActivity, StoredActivity]] = []
    faults: list[Fault] = []
    upstream: set[str] = set()
    for uid, docs in users.in_open_batches.items():
        batch = users.batches[uid]
        await lock_batch(tx, batch)
        try:
            parsed = [("", _with_replacement(doc, wanted)) for doc in docs]
            place = await place_in(tx, batch)
            outcomes, _ = await activity_checks.calculate_all(
                tx, place, parsed, already_used=_already_used(docs, wanted)
            )
        except Invalid as refusal:
            faults += _faults_in(batch, refusal)
            continue
        for before, (_, activity), outcome in zip(docs, parsed, outcomes, strict=True):
            after = edited(before, activities.WRITABLE, stored_form(activity))
            edits.append((before, with_result(after, outcome)))
            upstream.update(outcome.upstream)
    if faults:
        raise Invalid.of(faults[:_FAULTS_NAMED])
    await tx.bulk(ACTIVITIES, [ReplaceOne({"_id": old["_id"]}, new) for old, new in edits])
    await refuse_cycles(tx, business_id, upstream, "replaceWith")
    change = ActivityChange(tx, actor, business_id)
    await change.log(edits)
    await change.invalidate()
    return change.cause["uid"] if change.cause else None


def _with_replacement(doc: StoredActivity, wanted: ReplacementInput) -> ActivityInput:
    patch: Doc = {
        method: {name: wanted.replace_with}
        for method, name in RESOURCE_FIELDS.items()
        if subdocument(doc, method).get(name) == wanted.resource
    }
    parts = subdocument(doc, "compositionBased").get("materials")
    if isinstance(parts, list):
        patch["compositionBased"] = {"materials": [_part_after(part, wanted) for part in parts]}
    return patched(ActivityInput, doc, patch)


def _part_after(part: object, wanted: ReplacementInput) -> object:
    if isinstance(part, dict) and part.get("emissionFactorId") == wanted.resource:
        return part | {"emissionFactorId": wanted.replace_with}
    return part


def _already_used(docs: Sequence[StoredActivity], wanted: ReplacementInput) -> set[str]:
    """An inactive factor of the activity's other part may stay. The replacement may not be one."""
    used = {key for doc in docs for key in subdocument(doc, "calc").get("restsOn") or ()}
    return used - {FACTOR.key(wanted.replace_with)}


def _faults_in(batch: StoredBatch, refusal: Invalid) -> list[Fault]:
    name = batch.get("name") or batch["uid"]
    return [
        {"field": "replaceWith", "message": f"in the batch {name!r}: {message}"}
        for message in dict.fromkeys(fault["message"] for fault in refusal.errors)
    ]
