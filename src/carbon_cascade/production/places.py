"""Where an activity stands: in a batch, or directly in a business."""

from dataclasses import dataclass, field
from typing import cast

from carbon_cascade.calculation import sources
from carbon_cascade.calculation.batch_totals import owners_of
from carbon_cascade.calculation.context import Context
from carbon_cascade.changes import targets
from carbon_cascade.changes.actor import Actor
from carbon_cascade.common import limits
from carbon_cascade.common.dicts import Doc
from carbon_cascade.common.problems import BatchIsFinalized, NotFound, TooLarge
from carbon_cascade.recalculation import freshness
from carbon_cascade.records.documents.production import ACTIVITIES, BATCHES, BatchDocument
from carbon_cascade.records.fields.production import StoredBatch
from carbon_cascade.storage.read_ahead import Query, Reference, uid_query
from carbon_cascade.storage.session import Session
from carbon_cascade.storage.transaction import LOCKS, Transaction


@dataclass(frozen=True)
class Place:
    business_id: str
    batch: StoredBatch | None = None
    context: Context = field(default_factory=Context)

    @property
    def fields(self) -> Doc:
        fields: Doc = {"businessId": self.business_id}
        if self.batch:
            fields |= {"productId": self.batch.get("productId"), "batchId": self.batch["uid"]}
        return fields


async def read_for_calculating(
    tx: Transaction, actor: Actor, first: Query, *references: Reference
) -> None:
    """Reads ahead a write's documents and the library's clock, which saves a command for each."""
    clocks = sources.clocks_query(actor.business_id or "")
    await tx.read_ahead(first, clocks, references=references)


async def load_batch(db: Session, actor: Actor, uid: str) -> StoredBatch:
    batch = cast(StoredBatch, await actor.load(db, BATCHES, uid, "Batch"))
    if batch.get("status") == "deleted":
        raise NotFound("Batch not found")
    return batch


async def find_batch(db: Session, uid: str) -> StoredBatch | None:
    found = await db.ask(uid_query(BATCHES, uid))
    return cast(StoredBatch, found[0]) if found else None


async def open_batch(db: Session, actor: Actor, uid: str) -> BatchDocument:
    """The same as `load_batch`, as a document that can be edited."""
    batch = await actor.open(db, BatchDocument, uid)
    if batch.status == "deleted":
        raise NotFound("Batch not found")
    return batch


def is_finalized(batch: StoredBatch) -> bool:
    return batch.get("stage") == "finalized" or freshness.is_frozen(batch)


def refuse_if_finalized(batch: StoredBatch) -> None:
    if is_finalized(batch):
        raise BatchIsFinalized(
            f"Batch {batch['uid']} is finalized. An admin can reopen it, with a reason."
        )


async def place_in(db: Session, batch: StoredBatch) -> Place:
    return Place(batch.get("businessId") or "", batch, (await owners_of(db, [batch]))[0].context)


async def lock_batch(tx: Transaction, batch: StoredBatch, added: int = 0) -> None:
    """Every write to a batch or its activities takes this lock, and so does finalizing."""
    refuse_if_finalized(batch)
    target = targets.of_batch(batch)
    if added <= 0:
        await tx.lock(target, activities=added)
        return
    lock = await tx.lock_and_read(target, activities=added)
    if lock["activities"] > limits.MAX_ACTIVITIES_PER_BATCH:
        # The counter misses what producers delete, so a refusal goes by a true count.
        count = await tx.count(ACTIVITIES, {"batchId": batch["uid"]}) + added
        if count > limits.MAX_ACTIVITIES_PER_BATCH:
            raise TooLarge.at(
                "activities",
                f"a batch holds at most {limits.MAX_ACTIVITIES_PER_BATCH:,} activities",
            )
        await tx.update(LOCKS, {"_id": target}, {"$set": {"activities": count}})


async def lock_for_adding(tx: Transaction, place: Place, count: int) -> None:
    if place.batch:
        await lock_batch(tx, place.batch, added=count)
    else:
        await tx.lock_shared(place.business_id)
