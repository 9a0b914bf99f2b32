"""Creates, lists and shows batches."""

from collections.abc import Awaitable, Callable
from typing import Any, cast

from carbon_cascade import engine
from carbon_cascade.access.idempotency import Answer, once
from carbon_cascade.calculation.batch_totals import BatchOwner, Recipe
from carbon_cascade.calculation.lookup import StoredLibrary
from carbon_cascade.changes import dirty_marks, targets
from carbon_cascade.changes.actor import Actor
from carbon_cascade.changes.dirty_marks import DirtyMark
from carbon_cascade.changes.log import log_change
from carbon_cascade.common.inputs import (
    fault_of,
    parse,
    stored_form,
)
from carbon_cascade.common.problems import Conflict, Invalid
from carbon_cascade.common.shown import Listing, show
from carbon_cascade.engine.model import Measure
from carbon_cascade.production import activities
from carbon_cascade.production.activity_checks import Sent, was_read
from carbon_cascade.production.places import (
    Place,
    open_batch,
    read_for_calculating,
)
from carbon_cascade.recalculation import freezing
from carbon_cascade.recalculation.service import recalculate_pending
from carbon_cascade.records.documents.production import (
    BATCHES,
    NOT_DELETED,
    PRODUCTS,
    BatchDocument,
    ProductDocument,
)
from carbon_cascade.records.fields.production import ShownBatch, StoredActivity, StoredBatch
from carbon_cascade.records.schemas.production import (
    Batch,
    BatchInput,
    without_activities,
)
from carbon_cascade.records.schemas.totals import Remark
from carbon_cascade.storage.documents import created
from carbon_cascade.storage.paging import Page, matching, page_of
from carbon_cascade.storage.read_ahead import uid_query
from carbon_cascade.storage.store import Store
from carbon_cascade.storage.transaction import Transaction

_MAX_ATTEMPTS_TO_FINALIZE = 10
_COPY_IS_OPEN = Remark(
    code="copy_is_open", message="a copy of a finalized batch is open until you finalize it too"
)


def present(doc: StoredBatch, docs_of_activities: list[StoredActivity] | None = None) -> ShownBatch:
    batch = show(Batch, doc, ShownBatch)
    batch["status"] = doc.get("status", "active")
    batch["stage"] = doc.get("stage", "created")
    if docs_of_activities is None:
        del batch["activities"]
    else:
        batch["activities"] = [activities.present(each) for each in docs_of_activities]
    return batch


async def check_output(
    library: StoredLibrary, output: Measure | None, functional_unit: Measure | None, field: str
) -> None:
    outcome = await library.run(
        lambda: engine.per_functional_unit(1, output, functional_unit, library.conventions)
    )
    if outcome.error:
        rule = "a batch's output must convert to its product's functional unit"
        message = f"{rule}: {outcome.error.message}"
        raise Invalid.of([{**fault_of(outcome.error), "field": field, "message": message}])


async def write_finalizing(
    store: Store, actor: Actor, work: Callable[[Transaction], Awaitable[Answer]]
) -> Answer:
    """Runs a write that may finalize a batch. Pending batches upstream are calculated first."""
    for _ in range(_MAX_ATTEMPTS_TO_FINALIZE):
        try:
            return await once(store, actor, work)
        except freezing.UpstreamPending as pending:
            await recalculate_pending(store, pending.business_id)
    raise Conflict.at(
        "stage", "a batch that this one rests on is being edited all the time; try again"
    )


async def create_batch(store: Store, actor: Actor, product_id: str, body: Any) -> ShownBatch:
    actor.require("editor")
    body, bodies = without_activities(body)

    async def work(tx: Transaction) -> ShownBatch:
        await read_for_calculating(tx, actor, uid_query(PRODUCTS, product_id))
        product = await actor.open(tx, ProductDocument, product_id)
        wanted = parse(BatchInput, body)
        # Somebody approved the source, but nobody has looked at its copy yet.
        opens = wanted.stage == "finalized" and was_read(body)
        if opens:
            wanted.stage = "created"
        sent = [] if bodies is None else activities.numbered(bodies, "activities")
        doc, stored = await add(tx, actor, product, wanted, sent)
        batch = present(doc, None if bodies is None else stored)
        if opens:
            batch["warnings"] = [_COPY_IS_OPEN]
        return batch

    return await write_finalizing(store, actor, work)


async def add(
    tx: Transaction, actor: Actor, product: ProductDocument, wanted: BatchInput, sent: Sent = ()
) -> tuple[StoredBatch, list[StoredActivity]]:
    """Stores a new batch with its activities, and returns the documents of both."""
    if wanted.status == "deleted":
        raise Invalid.at("status", "a new batch is active or inactive")
    business_id = product.business_id
    recipe = Recipe.of(product.stored)
    library = StoredLibrary(tx, business_id)
    await check_output(library, wanted.output, recipe.functional_unit, "output.unit")
    product_key = targets.product_key(product.uid)
    await tx.lock_shared(product_key)
    owners = {"businessId": business_id, "productId": product.uid}
    authors = {"createdBy": actor.name, "updatedBy": wanted.created_by or actor.name}
    fields = created(owners | authors | stored_form(wanted))
    target = targets.of_batch(fields)
    fields["calc"] = {"target": target, "restsOn": [product_key]}
    doc = cast(StoredBatch, fields)
    await tx.lock(target, activities=len(sent))
    await BatchDocument.add(tx, fields)
    cause = await log_change(tx, actor, "batch", business_id, [(None, doc)])
    place = Place(business_id, doc, BatchOwner(target, doc, recipe).context)
    stored, marks = await activities.store_new(tx, actor, place, sent)
    marks = [DirtyMark(target, [cause], is_new_batch=True), *marks]
    await dirty_marks.invalidate(tx, marks, "batch", doc["uid"], cause)
    if wanted.stage == "finalized":
        await freezing.freeze(tx, target)
    return doc, stored


async def list_batches(
    store: Store, actor: Actor, product_id: str, page: Page, search: str | None = None
) -> Listing[ShownBatch]:
    product = await actor.open(store.direct, ProductDocument, product_id)
    where = {"productId": product_id, "businessId": product.owner} | NOT_DELETED
    where |= matching(search, ["name"])
    return await page_of(store.direct, BATCHES, where, page, present, fields={"emissions": 0})


async def get_batch(store: Store, actor: Actor, uid: str) -> ShownBatch:
    return present((await open_batch(store.direct, actor, uid)).stored)
