"""A batch's past calculations, and why its total moved between two of them."""

from typing import cast

from carbon_cascade.audit.schemas import ActivitySplit, Calculation, Comparison
from carbon_cascade.calculation import sources
from carbon_cascade.calculation.context import Context
from carbon_cascade.calculation.evaluation import counted_input, evaluate
from carbon_cascade.calculation.lookup import StoredLibrary
from carbon_cascade.changes import targets
from carbon_cascade.changes.actor import Actor
from carbon_cascade.common.dicts import Doc
from carbon_cascade.common.problems import Invalid
from carbon_cascade.common.shown import Listing
from carbon_cascade.engine.working import finite_sum
from carbon_cascade.production.places import load_batch
from carbon_cascade.recalculation import history
from carbon_cascade.recalculation.history import Past, StoredCalculation
from carbon_cascade.records.documents.calculations import CALCULATIONS
from carbon_cascade.records.schemas.totals import BatchResult
from carbon_cascade.storage.paging import Page, page_of
from carbon_cascade.storage.session import Session
from carbon_cascade.storage.store import Store

_Stored = StoredCalculation[BatchResult]
_Activities = dict[str, Past]


def _present(doc: Doc) -> Calculation:
    shown = {
        "uid": doc["uid"],
        "calculationId": doc["uid"],
        "number": doc["number"],
        "timestamp": doc["timestamp"],
        **doc["totals"],
        "changes": doc["changes"],
    }
    if not doc["whole"]:
        shown["status"] = "pending"
    return cast(Calculation, shown)


async def list_calculations(
    store: Store, actor: Actor, batch_id: str, page: Page
) -> Listing[Calculation]:
    """Newest first."""
    where = {"target": targets.of_batch(await load_batch(store.direct, actor, batch_id))}
    return await page_of(
        store.direct, CALCULATIONS, where, page, _present, by="number", newest_first=True
    )


async def compare(
    store: Store, actor: Actor, batch_id: str, from_id: str | None, to_id: str | None
) -> Comparison:
    """`to` is the latest by default, and `from` the one before it."""

    async def read(db: Session) -> Comparison:
        target = targets.of_batch(await load_batch(db, actor, batch_id))
        new = await _calculation(db, target, to_id, "to")
        if from_id:
            return await _comparison(db, await _calculation(db, target, from_id, "from"), new)
        previous = await db.one(CALCULATIONS, {"target": target, "number": new["number"] - 1})
        return await _comparison(db, cast(_Stored | None, previous), new)

    return await store.read(read)


async def _calculation(db: Session, target: str, uid: str | None, field: str) -> _Stored:
    """With no uid, the latest."""
    where = {"target": target, "uid": uid} if uid else {"target": target}
    doc = await db.one(CALCULATIONS, where, sort=[("number", -1)])
    if doc is None:
        missing = repr(uid) if uid else "yet"
        raise Invalid.at(field, f"the batch has no calculation {missing}")
    return cast(_Stored, doc)


async def _comparison(db: Session, old: _Stored | None, new: _Stored) -> Comparison:
    """With no `old`, the batch is compared with an empty one on the same library."""
    old_number = old["number"] if old else 0
    were, are = await history.activities_at(db, new["target"], old_number, new["number"])
    activities = _splits(were, are, await _on_old_library(db, old or new, new, were, are))
    activities.sort(key=lambda each: (-abs(each["change"]), each["activityId"]))
    before = old["totals"]["totalBatchEmissions"] if old else 0.0
    after = new["totals"]["totalBatchEmissions"]
    return {
        "from": old["uid"] if old else None,
        "to": new["uid"],
        "complete": not any(each["totals"]["errorCount"] for each in (old, new) if each),
        "before": before,
        "after": after,
        "change": after - before,
        "fromActivityData": finite_sum(each["fromActivityData"] for each in activities),
        "fromFactors": finite_sum(each["fromFactors"] for each in activities),
        "splitKnown": all(each["splitKnown"] for each in activities),
        "activities": activities,
    }


def _splits(
    were: _Activities, are: _Activities, on_old_library: dict[str, float]
) -> list[ActivitySplit]:
    """Of the activities that were added, removed or changed."""
    splits: list[ActivitySplit] = []
    for uid in were.keys() | are.keys():
        before = were[uid].total if uid in were else 0.0
        after = are[uid].total if uid in are else 0.0
        middle = on_old_library.get(uid, after)
        if uid in were and uid in are and before == middle == after:
            continue
        latest = are.get(uid) or were[uid]
        splits.append(
            {
                "activityId": uid,
                "emissionSource": latest.given.get("emissionSource"),
                "before": before,
                "after": after,
                "change": after - before,
                "fromActivityData": middle - before,
                "fromFactors": after - middle,
                "splitKnown": uid in on_old_library or uid not in are,
            }
        )
    return splits


async def _on_old_library(
    db: Session, old: _Stored, new: _Stored, were: _Activities, are: _Activities
) -> dict[str, float]:
    """Each later activity's result on the earlier library, if that can calculate it."""
    results = {}
    if old["context"] == new["context"]:
        for uid in were.keys() & are.keys():
            if counted_input(were[uid].given) == counted_input(are[uid].given):
                results[uid] = were[uid].total
    edited = [uid for uid in are if uid not in results]
    business_id = targets.split(new["target"]).business_id
    source = sources.as_it_was(db, business_id, old["position"], new["position"])
    conventions = (new["conventions"] or {}) | (old["conventions"] or {})
    library = StoredLibrary(db, business_id, source, conventions)
    context = Context.restored(new["context"])
    outcomes = await evaluate(library, [(are[uid].given, context) for uid in edited])
    # With one library the stored result is the answer, even by a rule that was corrected since.
    is_one_library = (old["position"], old["conventions"]) == (new["position"], new["conventions"])
    for uid, outcome in zip(edited, outcomes, strict=True):
        if not outcome.error:
            results[uid] = are[uid].total if is_one_library else outcome.unwrap().total
    return results
