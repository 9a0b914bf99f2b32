"""Snapshots: the results that an activity keeps in `calculatedEmission`, oldest first."""

from carbon_cascade.calculation.evaluation import Evaluation, figures
from carbon_cascade.calculation.lookup import StoredLibrary
from carbon_cascade.calculation.rows import is_same_figure
from carbon_cascade.changes.relabelling import versions_alike
from carbon_cascade.common import limits
from carbon_cascade.common.clock import now
from carbon_cascade.common.dicts import Doc
from carbon_cascade.records.schemas.totals import EntryUsed, Snapshot


def last_of(stored: object) -> object:
    """A producer may have stored anything in the field, or nothing."""
    return stored[-1] if isinstance(stored, list) and stored else None


def next_snapshot(
    stored: object, outcome: Evaluation, library: StoredLibrary | None = None
) -> Snapshot | None:
    """None unless the result, or the version of an entry that it used, differs from the last.

    With the outcome's `library`, a version that only relabels the one before is no difference.
    """
    if outcome.error:
        return None
    result = outcome.unwrap()
    used = [
        EntryUsed(kind=entry.kind, uid=entry.uid, version=entry.version) for entry in result.basis
    ]
    numbers = figures(result)
    last = last_of(stored)
    if isinstance(last, dict):
        pairs = (
            (last.get("totalEmission"), result.total),
            (last.get("materialEmission"), result.material),
            (last.get("transportationEmission"), result.transport),
        )
        is_same = all(is_same_figure(stored, new, result.terms) for stored, new in pairs)
        if is_same and _still_hold(last.get("factorVersions"), used, library):
            return None
    return {"calculatedAt": now(), **numbers, "factorVersions": used}


def _still_hold(cited: object, used: list[EntryUsed], library: StoredLibrary | None) -> bool:
    if cited == used:
        return True
    if library is None or not isinstance(cited, list) or len(cited) != len(used):
        return False
    for old, new in zip(cited, used, strict=True):
        entry = library.stored(new["kind"], new["uid"]) or new
        if not any(old == {**new, "version": version} for version in versions_alike(entry)):
            return False
    return True


def appending(snapshot: Snapshot, stored: object) -> Doc:
    """The update that adds a snapshot to those stored, and drops the oldest."""
    if not isinstance(stored, list):
        return {"$set": {"calculatedEmission": [snapshot]}}
    pushed = {"$each": [snapshot], "$slice": -limits.SNAPSHOTS_KEPT}
    return {"$push": {"calculatedEmission": pushed}}


def appending_to_each(by_uid: dict[str, Snapshot]) -> list[Doc]:
    """The same for several activities, as one pipeline. It fails where one has no array."""
    place = {"$indexOfArray": [{"$literal": list(by_uid)}, "$uid"]}
    own = {"$arrayElemAt": [{"$literal": list(by_uid.values())}, place]}
    stored = {"$ifNull": ["$calculatedEmission", False]}  # null would not fail
    kept = {"$slice": [{"$concatArrays": [stored, [own]]}, -limits.SNAPSHOTS_KEPT]}
    return [{"$set": {"calculatedEmission": kept}}]
