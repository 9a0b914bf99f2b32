"""Where an activity stands: in a batch, or directly in a business."""

from dataclasses import dataclass, field

from carbon_cascade import limits
from carbon_cascade.access.actor import Actor
from carbon_cascade.plain import Doc
from carbon_cascade.problems import BatchIsFinalized, NotFound, TooLarge
from carbon_cascade.production.documents import ACTIVITIES, BATCHES
from carbon_cascade.recalculation import freshness, targets
from carbon_cascade.recalculation.batch_totals import holders_of
from carbon_cascade.recalculation.evaluation import Context
from carbon_cascade.storage.session import Session
from carbon_cascade.storage.transaction import GATES, Transaction


@dataclass(frozen=True)
class Place:
    business_id: str
    batch: Doc | None = None
    context: Context = field(default_factory=Context)

    @property
    def fields(self) -> Doc:
        within = {"productId": self.batch.get("productId"), "batchId": self.batch["uid"]} if self.batch else {}
        return {"businessId": self.business_id, **within}


async def load_batch(db: Session, actor: Actor, uid: str) -> Doc:
    batch = await actor.load(db, BATCHES, uid, "Batch")
    if batch.get("status") == "deleted":
        raise NotFound("Batch not found")
    return batch


def is_finalized(batch: Doc) -> bool:
    return batch.get("stage") == "finalized" or freshness.is_frozen(batch)


def refuse_if_finalized(batch: Doc) -> None:
    if is_finalized(batch):
        raise BatchIsFinalized(f"Batch {batch['uid']} is finalized. An admin can reopen it, with a reason.")


async def place_in(db: Session, batch: Doc) -> Place:
    return Place(batch.get("businessId") or "", batch, (await holders_of(db, [batch]))[0].context)


async def enter(tx: Transaction, batch: Doc, added: int = 0) -> None:
    """Every write to a batch or its activities comes through here, and so takes its turn with finalizing."""
    refuse_if_finalized(batch)
    target = targets.of_batch(batch)
    gate = await tx.gate(target, activities=added)
    if added > 0 and gate["activities"] > limits.ACTIVITIES_A_BATCH:
        # The counter misses what producers delete, so a refusal goes by a true count.
        count = await tx.count(ACTIVITIES, {"batchId": batch["uid"]}) + added
        if count > limits.ACTIVITIES_A_BATCH:
            raise TooLarge.at("activities", f"a batch holds at most {limits.ACTIVITIES_A_BATCH:,} activities")
        await tx.update(GATES, {"_id": target}, {"$set": {"activities": count}})
