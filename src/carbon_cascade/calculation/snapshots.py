"""Snapshots: the results that an activity keeps in `calculatedEmission`, oldest first."""

from collections.abc import Sequence

from bson import ObjectId

from carbon_cascade.calculation.evaluation import Evaluation, figures
from carbon_cascade.calculation.ledger_rows import Result
from carbon_cascade.calculation.rows import Used, is_same_figure
from carbon_cascade.common import limits
from carbon_cascade.common.clock import now
from carbon_cascade.common.dicts import Doc
from carbon_cascade.records.schemas.totals import EntryUsed, Snapshot


def last_of(stored: object) -> object:
    """A producer may have stored anything in the field, or nothing."""
    return stored[-1] if isinstance(stored, list) and stored else None


def next_snapshot(stored: object, outcome: Evaluation) -> Snapshot | None:
    """None unless the result, or the version of an entry that it used, differs from the last."""
    if outcome.error:
        return None
    result = outcome.unwrap()
    used = [
        EntryUsed(kind=entry.kind, uid=entry.uid, version=entry.version) for entry in result.basis
    ]
    numbers = figures(result)
    last = last_of(stored)
    if isinstance(last, dict) and last.get("factorVersions") == used:
        pairs = (
            (last.get("totalEmission"), result.total),
            (last.get("materialEmission"), result.material),
            (last.get("transportationEmission"), result.transport),
        )
        if all(is_same_figure(stored, new, result.terms) for stored, new in pairs):
            return None
    return {"calculatedAt": now(), **numbers, "factorVersions": used}


def appending(snapshot: Snapshot, stored: object) -> Doc:
    """The update that adds a snapshot to those stored, and drops the oldest."""
    if not isinstance(stored, list):
        return {"$set": {"calculatedEmission": [snapshot]}}
    pushed = {"$each": [snapshot], "$slice": -limits.SNAPSHOTS_KEPT}
    return {"$push": {"calculatedEmission": pushed}}


def appending_to_each(
    ids: list[ObjectId], results: Sequence[Result], basis: Sequence[Used]
) -> list[Doc]:
    """The same for many activities, each with its own result, as one pipeline."""

    def own(column: list[float]) -> Doc:
        return {"$arrayElemAt": [{"$literal": column}, "$$place"]}

    used = [EntryUsed(kind=each.kind, uid=each.uid, version=each.version) for each in basis]
    snapshot = {
        "calculatedAt": now(),
        "totalEmission": own([each.material + each.transport for each in results]),
        "materialEmission": own([each.material for each in results]),
        "transportationEmission": own([each.transport for each in results]),
        "factorVersions": {"$literal": used},
    }
    place = {"$indexOfArray": [{"$literal": ids}, "$_id"]}
    new = {"$let": {"vars": {"place": place}, "in": [snapshot]}}
    stored = {"$cond": [{"$isArray": "$calculatedEmission"}, "$calculatedEmission", []]}
    kept = {"$slice": [{"$concatArrays": [stored, new]}, -limits.SNAPSHOTS_KEPT]}
    return [{"$set": {"calculatedEmission": kept}}]
