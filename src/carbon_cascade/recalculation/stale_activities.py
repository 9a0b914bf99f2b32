"""Brings the rows that dirty marks reach up to date, each in the cheapest way that is exact."""

from collections import Counter
from collections.abc import Collection, Sequence

from carbon_cascade.calculation import precomputed
from carbon_cascade.calculation.batch_totals import BatchOwner
from carbon_cascade.calculation.evaluation import evaluate, uid_of
from carbon_cascade.calculation.lookup import StoredLibrary
from carbon_cascade.changes import targets
from carbon_cascade.changes.dirty_marks import DirtyMark
from carbon_cascade.common.dicts import Doc, subdocument
from carbon_cascade.common.yielding import yielding
from carbon_cascade.recalculation.plan import Plan
from carbon_cascade.recalculation.revaluing import revalue
from carbon_cascade.records.documents.production import ACTIVITIES
from carbon_cascade.records.kinds import FACTOR
from carbon_cascade.storage.session import Session

LAST_SNAPSHOT = {
    "calculatedEmission": {"$slice": -1},
    "createdAt": 0,
    "updatedAt": 0,
    "productId": 0,
    "schemaVersion": 0,
}
"""A projection that leaves what a calculation needs of an activity."""

_Named = dict[str, set[str]]
"""The uids of activities, by target."""


async def update_rows(
    db: Session, library: StoredLibrary, plans: list[Plan], library_marks: Sequence[DirtyMark]
) -> None:
    """`library_marks` count as marks of every plan."""
    named: _Named = {}
    keys: set[str] = set()
    async for plan in yielding(plans):
        if plan.everything:
            named[plan.owner.target] = set(plan.ledger.rows)
            continue
        named[plan.owner.target] = _take_precomputed(plan)
        for mark in (*plan.marks, *library_marks):
            if plan.may_use_terms and mark.revalued:
                plan.revalued_factors.update(mark.revalued)
                keys.update(set(mark.keys).difference(map(FACTOR.key, mark.revalued)))
            else:
                keys.update(mark.keys)
    if where := _stale_filter(plans, named, keys):
        await _calculate(db, library, plans, where)
    _drop_missing(plans, named)

    if unfit := await revalue(library, plans):
        await _calculate_unfit(db, library, plans, unfit)
        _drop_missing(plans, unfit)


def _take_precomputed(plan: Plan) -> set[str]:
    """Enters the rows that came with the marks. Returns the named activities that have none."""
    times_named = Counter(uid for mark in plan.marks for uid in mark.activities)
    # Of an activity that two marks name, it is not known which write came last.
    named_twice = {uid for uid, times in times_named.items() if times > 1}
    for mark in plan.marks:
        if mark.precomputed is None:
            continue
        conditions = precomputed.conditions_of(plan.clock.stamp, plan.owner.context)
        if found := precomputed.unpack(mark.precomputed, conditions):
            for page in found.pages:
                plan.put_page(page, found.inputs, but_for=named_twice)
    return times_named.keys() - plan.calculated


def _stale_filter(plans: list[Plan], named: _Named, keys: Collection[str]) -> Doc | None:
    filters = [plan.owner.activities_filter for plan in plans if plan.everything]
    partial = [plan.owner.target for plan in plans if not plan.everything]
    if uids := [uid for target in partial for uid in named[target]]:
        filters.append({"uid": {"$in": uids}})
    if keys:
        filters.append({"calc.restsOn": {"$in": list(keys)}, "calc.target": {"$in": partial}})
    if len(filters) > 1:
        return {"$or": filters}
    return filters[0] if filters else None


async def _calculate_unfit(
    db: Session, library: StoredLibrary, plans: list[Plan], unfit: _Named
) -> None:
    uids = [uid for some in unfit.values() for uid in some]
    await _calculate(db, library, plans, {"uid": {"$in": uids}})
    for plan in plans:
        # A producer may have stored no uid, or one that is not text. Such a row has a stand-in.
        if missing := unfit.get(plan.owner.target, set()) - plan.calculated:
            docs = await db.find(ACTIVITIES, plan.owner.activities_filter, {"uid": 1})
            ids = [doc["_id"] for doc in docs if uid_of(doc) in missing]
            await _calculate(db, library, plans, {"_id": {"$in": ids}})


async def _calculate(db: Session, library: StoredLibrary, plans: list[Plan], where: Doc) -> None:
    """Reads the activities that match, and calculates them from scratch."""
    by_target = {plan.owner.target: plan for plan in plans}
    by_batch = {plan.owner.uid: plan for plan in plans if isinstance(plan.owner, BatchOwner)}

    async for docs in db.chunks(ACTIVITIES, where, LAST_SNAPSHOT):
        placed = []
        for doc in docs:
            plan = by_batch.get(str(doc.get("batchId"))) or by_target.get(targets.of_activity(doc))
            if plan:
                placed.append((doc, plan))
            former = by_target.get(str(subdocument(doc, "calc").get("target")))
            if former and former is not plan:
                former.ledger.rows.drop(uid_of(doc))
        outcomes = await evaluate(library, [(doc, plan.owner.context) for doc, plan in placed])
        async for (doc, plan), outcome in yielding(zip(placed, outcomes, strict=True)):
            plan.take(doc, outcome)


def _drop_missing(plans: list[Plan], expected: _Named) -> None:
    """What was expected and not found has been deleted, or moved away."""
    for plan in plans:
        for uid in expected.get(plan.owner.target, set()) - plan.calculated:
            plan.ledger.rows.drop(uid)
