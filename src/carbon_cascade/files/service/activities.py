"""Imports activities: into one batch, or into many batches of a product."""

from dataclasses import replace

from carbon_cascade.calculation.batch_totals import Recipe, owners_of
from carbon_cascade.changes.actor import Actor
from carbon_cascade.common.dicts import Doc
from carbon_cascade.common.problems import TooLarge
from carbon_cascade.files.matching.batching import (
    Group,
    batches_for,
    days_of,
    grouped,
    overlapping,
)
from carbon_cascade.files.matching.matcher import Given
from carbon_cascade.files.reading import ReadOptions
from carbon_cascade.files.reading.faults import shown
from carbon_cascade.files.schemas import ActivitiesImported
from carbon_cascade.files.schemas.options import BatchBy, Mode, Repeats
from carbon_cascade.files.service.importing import Import, Request, read_activities
from carbon_cascade.files.service.uploads import all_or_nothing
from carbon_cascade.production.places import load_batch, refuse_if_finalized
from carbon_cascade.records.documents.production import BATCHES, NOT_DELETED, ProductDocument
from carbon_cascade.records.fields.production import StoredBatch
from carbon_cascade.storage.store import Store
from carbon_cascade.storage.transaction import Transaction

MAX_BATCHES = 1000


async def batch_for(store: Store, actor: Actor, batch_id: str) -> StoredBatch:
    actor.require("editor")
    return await load_batch(store.direct, actor, batch_id)


async def product_for(store: Store, actor: Actor, product_id: str) -> ProductDocument:
    actor.require("editor")
    return await actor.open(store.direct, ProductDocument, product_id)


def for_batch(options: ReadOptions | None, batch: StoredBatch) -> ReadOptions:
    days = [day for day in days_of(batch) if day]
    return replace(options or ReadOptions(), batch_days=(days[0], days[-1]) if days else None)


async def import_activities(
    store: Store,
    actor: Actor,
    batch_id: str,
    data: bytes,
    *,
    mode: Mode = "add",
    repeats: Repeats = "skip",
    names: Given | None = None,
    nodes: Given | None = None,
    dry_run: bool = False,
    options: ReadOptions | None = None,
) -> ActivitiesImported:
    """Rows that the batch holds already count as `unchanged`, unless `repeats` is `add`."""
    batch = await batch_for(store, actor, batch_id)
    if not actor.retry:  # a retry gets its first answer, whatever has happened since
        refuse_if_finalized(batch)
    (owner,) = await owners_of(store.direct, [batch])
    request = Request(mode, repeats, names or {}, nodes or {}, dry_run, for_batch(options, batch))
    read = await read_activities(store, str(batch.get("businessId")), owner.recipe, data, request)

    async def work(tx: Transaction) -> ActivitiesImported:
        batch = await load_batch(tx, actor, batch_id)
        refuse_if_finalized(batch)
        run = await Import.begin(tx, actor, read)
        if len({each.row.batch for each in run.rows} - {None}) > 1:
            run.warnings.append(
                "The rows name several batches, and all went into this one. To keep them apart, "
                "import the file into the product with batchBy=column."
            )
        await run.fill(batch, Group("", run.rows, read.resolution.outputs))
        return await run.finish()

    return await all_or_nothing(store, actor, work, dry_run, replaces=mode == "replace")


async def import_into_product(
    store: Store,
    actor: Actor,
    product_id: str,
    data: bytes,
    *,
    batch_by: BatchBy = "month",
    mode: Mode = "add",
    repeats: Repeats = "skip",
    names: Given | None = None,
    nodes: Given | None = None,
    dry_run: bool = False,
    options: ReadOptions | None = None,
) -> ActivitiesImported:
    """Creates the batches that are missing. Those that the file does not name stay as they are."""
    product = await product_for(store, actor, product_id)
    options = replace(options or ReadOptions(), many_batches=True)
    request = Request(mode, repeats, names or {}, nodes or {}, dry_run, options)
    recipe = Recipe.of(product.stored)
    read = await read_activities(store, product.business_id, recipe, data, request)

    async def work(tx: Transaction) -> ActivitiesImported:
        product = await actor.open(tx, ProductDocument, product_id)
        # Two imports at once must not both find that a batch is missing.
        await tx.lock(f"{product.business_id}/import/{product_id}")
        run = await Import.begin(tx, actor, read)
        groups = grouped(run.rows, read.resolution.outputs, batch_by, run.upload.blame)
        if len(groups) > MAX_BATCHES:
            raise TooLarge.at("file", f"The file has more than {MAX_BATCHES:,} batches. Split it.")
        where = {"productId": product_id, "businessId": product.business_id} | NOT_DELETED
        stored = await tx.find(BATCHES, where, {"emissions": 0}, [("uid", 1)])
        active = [batch for batch in stored if batch.get("status") != "inactive"]
        for group in groups:
            await _fill_group(run, product, group, active, batch_by)
        return await run.finish()

    return await all_or_nothing(store, actor, work, dry_run, replaces=mode == "replace")


async def _fill_group(
    run: Import, product: ProductDocument, group: Group, batches: list[Doc], batch_by: BatchBy
) -> None:
    found = batches_for(group, batches, batch_by)
    if len(found) > 1:
        listed = ", ".join(shown(batch.get("name") or batch["uid"]) for batch in found[:10])
        message = (
            f"More than one batch could be {shown(group.name)}: {listed}. "
            "Import these rows into one of them, or name each row's batch with batchBy=column."
        )
        run.upload.blame(group.first_row, "date" if batch_by == "month" else "batch", message)
    elif found:
        await run.fill(await load_batch(run.tx, run.actor, found[0]["uid"]), group)
    else:
        await run.fill_new(product, group, group.days(batch_by))
        for longer in overlapping(group, batches) if batch_by == "month" else ():
            run.warnings.append(
                f"The batch {shown(longer.get('name') or longer['uid'])} covers some of the new "
                "months too. If it holds the same activities, they are now counted twice."
            )
