"""Undoes one write, with all that it changed, in one transaction.

Every reverse goes through the checks of an ordinary write. So a finalized batch stays as it is,
and nothing that is in use is deleted.
"""

from collections import Counter
from typing import Annotated, cast

from pydantic import Field
from typing_extensions import TypedDict

from carbon_cascade.access.idempotency import once
from carbon_cascade.changes import log, targets
from carbon_cascade.changes.actor import Actor
from carbon_cascade.common.inputs import field_names, patched
from carbon_cascade.common.problems import TooLarge
from carbon_cascade.production import batch_edits, businesses, products
from carbon_cascade.records.documents.production import (
    ACTIVITIES,
    BatchDocument,
    BusinessDocument,
    ProductDocument,
)
from carbon_cascade.records.documents.reporting import ESTIMATIONS, REPORTING_PERIODS
from carbon_cascade.records.fields.reporting import StoredEstimation
from carbon_cascade.records.schemas.production import BatchInput, BusinessInput, ProductInput
from carbon_cascade.records.schemas.reporting import EstimationInput
from carbon_cascade.reporting import periods
from carbon_cascade.reporting import service as reporting
from carbon_cascade.storage.capacity import refusing_after
from carbon_cascade.storage.store import Store
from carbon_cascade.storage.transaction import Transaction
from carbon_cascade.undo import activities, entries, plain
from carbon_cascade.undo.steps import (
    CannotBeUndone,
    ChangedSince,
    Step,
    can_be_undone,
    read_steps,
    refuse_if_changed_since,
)


class Undone(TypedDict):
    changeId: Annotated[str, Field(description="The new change, which can be undone in its turn")]
    undoes: str
    counts: Annotated[dict[str, int], Field(description="How many of each kind were put back")]


async def undo_change(store: Store, actor: Actor, change_id: str) -> Undone:
    actor.require("editor")

    too_large = TooLarge.at(
        "changeId", "it is more than the database can undo at once, so nothing was changed"
    )

    async def work(tx: Transaction) -> Undone:
        async with refusing_after(store.work_seconds, too_large):
            return await _undo(tx, actor, change_id)

    return await once(store, actor, work)


async def _undo(tx: Transaction, actor: Actor, change_id: str) -> Undone:
    write_id, logged = await read_steps(tx, actor, change_id)
    steps = _reversible(logged)
    await refuse_if_changed_since(tx, steps)
    log.log_as_undoing(tx, write_id)
    await _reverse(tx, actor, steps)
    new_id = log.first_change_id(tx)
    if new_id is None:
        raise CannotBeUndone.at("changeId", "it changed nothing that can be edited")
    return {"changeId": new_id, "undoes": write_id, "counts": Counter(s.kind for s in steps)}


def _reversible(logged: list[Step]) -> list[Step]:
    """The names and columns that an import remembered stay, for the next attempt."""
    steps = [step for step in logged if step.kind not in plain.REMEMBERED] or logged
    for kind, actions in dict.fromkeys((step.kind, step.actions) for step in steps):
        if "finalized" in actions or "reopened" in actions:
            raise CannotBeUndone.at("changeId", "reopen or finalize the batch itself instead")
        if not all(can_be_undone(kind, action) for action in actions):
            raise CannotBeUndone.at("changeId", f"this change of a {kind} has no reverse")
    return steps


async def _reverse(tx: Transaction, actor: Actor, steps: list[Step]) -> None:
    """What others depend on is put back first, and removed last."""

    def of(kind: str) -> list[Step]:
        return [step for step in steps if step.kind == kind]

    new_batches = {step.uid for step in of("batch") if step.before is None}
    created_in = Counter(map(_batch_of, of("activity")))
    for step in of("business"):
        await _put_business_back(tx, actor, step)
    await entries.put_back(tx, actor, steps)
    for step in of("product"):
        if step.before:
            await _put_product_back(tx, actor, step)
    for step in of("batch"):
        if step.before and step.before.get("status") != "deleted":
            await _put_batch_back(tx, actor, step)
    # The activities of a new batch are hidden with it, and come back if it does.
    await activities.reverse(
        tx, actor, [step for step in of("activity") if _batch_of(step) not in new_batches]
    )
    for step in of("batch"):
        if step.before is None:
            await _refuse_if_filled_since(tx, step, created_in[step.uid])
        if step.before is None or step.before.get("status") == "deleted":
            await batch_edits.remove(tx, actor, await actor.open(tx, BatchDocument, step.uid))
    for step in steps:
        if step.kind in plain.KINDS:
            await plain.reverse(tx, actor, step)
    for step in of("product"):
        if step.before is None:
            await products.remove(tx, actor, await actor.open(tx, ProductDocument, step.uid))
    for step in of("estimation"):
        await _reverse_estimation(tx, actor, step)
    for step in of("period"):
        await _reverse_period(tx, actor, step)
    await entries.remove(tx, actor, steps)


def _batch_of(step: Step) -> str:
    """Of an activity that the write created."""
    return str(step.batch_after) if step.encoded_after and not step.encoded_before else ""


async def _put_business_back(tx: Transaction, actor: Actor, step: Step) -> None:
    actor.require("admin")
    business = await actor.open(tx, BusinessDocument, step.uid)
    await businesses.edit(tx, actor, business, patched(BusinessInput, step.before or {}, {}))


async def _put_product_back(tx: Transaction, actor: Actor, step: Step) -> None:
    wanted = patched(ProductInput, step.before or {}, {})
    if step.stored:
        await products.edit(tx, actor, await actor.open(tx, ProductDocument, step.uid), wanted)
    else:
        business = await actor.business(tx, step.business_id or "")
        await products.add(tx, actor, business["uid"], wanted, step.uid)


async def _put_batch_back(tx: Transaction, actor: Actor, step: Step) -> None:
    if step.stored is None:
        raise CannotBeUndone.at("changeId", "a producer removed the batch from MongoDB")
    batch = await actor.open(tx, BatchDocument, step.uid)
    await tx.lock_shared(targets.product_key(batch.product_id))
    if await ProductDocument.load(tx, {"uid": batch.product_id}) is None:
        raise ChangedSince.at("changeId", "the batch's product has been deleted: undo that first")
    await batch_edits.edit(tx, actor, batch, patched(BatchInput, step.before or {}, {}))


async def _refuse_if_filled_since(tx: Transaction, batch: Step, came_with_it: int) -> None:
    if await tx.count(ACTIVITIES, {"batchId": batch.uid}) > came_with_it:
        raise ChangedSince.at("changeId", f"activities have been added to the {batch.label} since")


async def _reverse_period(tx: Transaction, actor: Actor, step: Step) -> None:
    known = step.before or step.after or {}
    business_id, period_id = known["businessId"], known["reportingPeriodId"]
    if step.before is None:
        if step.stored:
            await periods.remove_period(tx, actor, business_id, period_id)
        return
    where = {"businessId": business_id, "reportingPeriodId": period_id}
    if step.stored is None and await tx.one(REPORTING_PERIODS, where):
        raise ChangedSince.at("changeId", "the period has been given other dates since")
    fields = {name: step.before[name] for name in periods.WRITABLE if name in step.before}
    await periods.put_period(tx, actor, business_id, period_id, fields)


async def _reverse_estimation(tx: Transaction, actor: Actor, step: Step) -> None:
    if step.before is None:
        if step.stored:
            await reporting.remove_estimation(tx, actor, cast(StoredEstimation, step.stored))
        return
    period = {name: step.before.get(name) for name in ("customerId", "reportingPeriodId")}
    if step.stored is None and await tx.one(ESTIMATIONS, period):
        raise ChangedSince.at("changeId", "the period has been given another estimate since")
    names = [name for name in field_names(EstimationInput) if step.before.get(name) is not None]
    await reporting.put_estimation(tx, actor, {name: step.before[name] for name in names})
