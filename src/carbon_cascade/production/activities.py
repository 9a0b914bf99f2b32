"""Activities. Each write also stores a snapshot, a change record and dirty marks."""

from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Any, cast

from carbon_cascade import engine
from carbon_cascade.access.idempotency import once
from carbon_cascade.calculation import precomputed
from carbon_cascade.changes import targets
from carbon_cascade.changes.actor import Actor
from carbon_cascade.changes.dirty_marks import DirtyMark
from carbon_cascade.common import limits
from carbon_cascade.common.dicts import Doc, subdocument
from carbon_cascade.common.inputs import an_object, check_etag, field_names, patched, stored_form
from carbon_cascade.common.problems import Invalid, NotFound, TooLarge
from carbon_cascade.common.shown import Items, Listing, show
from carbon_cascade.production import activity_checks
from carbon_cascade.production.activity_changes import ActivityChange
from carbon_cascade.production.activity_checks import Sent
from carbon_cascade.production.new_activities import NewActivities, snapshots_of, with_result
from carbon_cascade.production.places import (
    Place,
    find_batch,
    load_batch,
    lock_batch,
    lock_for_adding,
    place_in,
    read_for_calculating,
    refuse_if_finalized,
)
from carbon_cascade.recalculation.cycles import refuse_cycles
from carbon_cascade.records.documents.production import (
    ACTIVITIES,
    BATCHES,
    ITS_BATCH,
    ITS_PRODUCT,
    ActivityDocument,
)
from carbon_cascade.records.fields.production import (
    AllocationFields,
    ShownActivity,
    StoredActivity,
    StoredBatch,
)
from carbon_cascade.records.schemas.production import Activity, ActivityInput
from carbon_cascade.storage.documents import edited
from carbon_cascade.storage.paging import Page, matching, page_of
from carbon_cascade.storage.read_ahead import uid_query
from carbon_cascade.storage.session import Session
from carbon_cascade.storage.store import Store
from carbon_cascade.storage.transaction import Transaction

WRITABLE = field_names(ActivityInput)


def present(doc: StoredActivity) -> ShownActivity:
    activity = show(Activity, doc, ShownActivity)
    activity["calculatedEmission"] = snapshots_of(doc)
    activity["calculationError"] = subdocument(doc, "calc").get("error")
    if activity["allocation"]:
        with suppress(ValueError):  # a producer may have left an old percentage beside new amounts
            allocation = engine.Allocation.model_validate(activity["allocation"])
            activity["allocation"] = cast(AllocationFields, stored_form(allocation))
    return activity


def numbered(bodies: Any, field: str = "") -> Sent:
    if not isinstance(bodies, list):
        raise Invalid.at(field, "expected an array of activities")
    if len(bodies) > limits.MAX_ACTIVITIES_PER_REQUEST:
        raise TooLarge.at(
            field or "body", f"at most {limits.MAX_ACTIVITIES_PER_REQUEST:,} activities a request"
        )
    return [
        (f"{field}.{number}" if field else str(number), body) for number, body in enumerate(bodies)
    ]


async def store_new(
    tx: Transaction, actor: Actor, place: Place, sent: Sent
) -> tuple[list[StoredActivity], list[DirtyMark]]:
    """Returns the documents, and dirty marks for the caller to store."""
    new = NewActivities(tx, actor, place)
    docs = [doc async for part in new.store(sent) for doc in part]
    return docs, new.change.marks()


async def add_in_parts(
    tx: Transaction, actor: Actor, place: Place, sent: Sent
) -> AsyncIterator[list[StoredActivity]]:
    """Yields the stored documents, in order. The write is whole only once it is exhausted."""
    await lock_for_adding(tx, place, len(sent))
    new = NewActivities(tx, actor, place)
    async for docs in new.store(sent):
        yield docs
    await new.change.invalidate()


async def add_to(tx: Transaction, actor: Actor, place: Place, sent: Sent) -> list[StoredActivity]:
    return [doc async for part in add_in_parts(tx, actor, place, sent) for doc in part]


async def create_activities(
    store: Store, actor: Actor, body: Any, *, batch_id: str | None = None, business_id: str = ""
) -> ShownActivity | Items[ShownActivity]:
    """One activity gives that activity; an array gives `items`."""
    actor.require("editor")
    many = isinstance(body, list)

    async def work(tx: Transaction) -> ShownActivity | Items[ShownActivity]:
        if batch_id is None:
            place = Place((await actor.business(tx, business_id))["uid"])
        else:
            await read_for_calculating(tx, actor, uid_query(BATCHES, batch_id), ITS_PRODUCT)
            place = await place_in(tx, await load_batch(tx, actor, batch_id))
        docs = await add_to(tx, actor, place, numbered(body) if many else [("", body)])
        return Items(items=[present(doc) for doc in docs]) if many else present(docs[0])

    return await once(store, actor, work)


async def list_activities(
    store: Store,
    actor: Actor,
    page: Page,
    *,
    batch_id: str | None = None,
    business_id: str = "",
    period_id: str | None = None,
    search: str | None = None,
) -> Listing[ShownActivity]:
    db = store.direct
    where: Doc = {"batchId": batch_id} | matching(search, ["emissionSource", "activityRemark"])
    if batch_id is None:
        where["businessId"] = (await actor.business(db, business_id))["uid"]
        where |= {"reportingPeriodId": period_id} if period_id else {}
    else:
        await load_batch(db, actor, batch_id)
    return await page_of(db, ACTIVITIES, where, page, present)


async def open_activity(
    db: Session, actor: Actor, uid: str
) -> tuple[ActivityDocument, StoredBatch | None]:
    """The activity and its batch. One in a deleted batch is hidden with it."""
    activity = await ActivityDocument.load(db, {"uid": uid})
    if activity is None:
        raise NotFound("Activity not found")
    batch_id = activity.stored.get("batchId")
    batch = await find_batch(db, str(batch_id)) if batch_id else None
    is_hidden = batch is not None and batch.get("status") == "deleted"
    if is_hidden or not actor.owns(_business_of(activity, batch)):
        raise NotFound("Activity not found")
    return activity, batch


async def load_activity(
    db: Session, actor: Actor, uid: str
) -> tuple[StoredActivity, StoredBatch | None]:
    activity, batch = await open_activity(db, actor, uid)
    return activity.stored, batch


def _business_of(activity: ActivityDocument, batch: StoredBatch | None) -> Any:
    """The batch decides, whatever a producer stored in the activity."""
    return batch.get("businessId") if batch else activity.owner


async def get_activity(store: Store, actor: Actor, uid: str) -> ShownActivity:
    activity, _ = await open_activity(store.direct, actor, uid)
    return present(activity.stored)


async def _destination(
    tx: Transaction, business_id: str, batch: StoredBatch | None, batch_id: str | None
) -> Place:
    if batch_id is None:
        return Place(business_id)
    if batch is None or batch["uid"] != batch_id:
        batch = await find_batch(tx, batch_id)
        if not batch or batch.get("businessId") != business_id or batch.get("status") == "deleted":
            raise Invalid.at("batchId", f"the activity's business has no batch {batch_id!r}")
    return await place_in(tx, batch)


async def update_activity(
    store: Store, actor: Actor, uid: str, patch: Any, if_match: str | None = None
) -> ShownActivity:
    actor.require("editor")

    async def work(tx: Transaction) -> ShownActivity:
        await read_for_calculating(tx, actor, uid_query(ACTIVITIES, uid), ITS_BATCH, ITS_PRODUCT)
        activity, batch = await open_activity(tx, actor, uid)
        if batch:
            refuse_if_finalized(batch)
        check_etag(present(activity.stored), if_match)
        wanted = patched(ActivityInput, activity.stored, an_object(patch))
        return present(await edit(tx, actor, activity, batch, wanted))

    return await store.write(work)


async def edit(
    tx: Transaction,
    actor: Actor,
    activity: ActivityDocument,
    batch: StoredBatch | None,
    wanted: ActivityInput,
) -> StoredActivity:
    """Another `batchId` moves the activity."""
    before = activity.stored
    business_id = _business_of(activity, batch) or ""
    place = await _destination(tx, business_id, batch, wanted.batch_id)
    moves = place.batch is not batch
    if batch:
        await lock_batch(tx, batch, added=-1 if moves else 0)
    if place.batch and moves:
        await lock_batch(tx, place.batch, added=1)
    used = subdocument(before, "calc").get("restsOn") or ()
    (outcome,), conditions = await activity_checks.calculate_all(
        tx, place, [("", wanted)], already_used=used
    )
    after = edited(before, [*WRITABLE, "productId"], stored_form(wanted) | place.fields)
    if after is before:
        return before
    after = with_result(after, outcome)
    await activity.change_to(tx, after)
    if place.batch:
        field = "batchId" if moves else "materialBased"
        await refuse_cycles(tx, business_id, outcome.upstream, field)
    change = ActivityChange(tx, actor, business_id)
    await change.log([(before, after)])
    if place.batch:
        rows = await precomputed.pack(conditions, [(after, outcome)])
        change.precomputed[targets.of_activity(after)] = rows
    await change.invalidate()
    return after


async def delete_activity(
    store: Store, actor: Actor, uid: str, if_match: str | None = None
) -> None:
    actor.require("editor")

    async def work(tx: Transaction) -> None:
        activity, batch = await open_activity(tx, actor, uid)
        if batch:
            await lock_batch(tx, batch, added=-1)
        check_etag(present(activity.stored), if_match)
        await activity.remove(tx)
        change = ActivityChange(tx, actor, _business_of(activity, batch))
        await change.log([(activity.stored, None)])
        await change.invalidate()

    await store.write(work)
