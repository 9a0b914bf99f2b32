"""Stores the snapshots that plans add to their activities."""

from collections.abc import Iterator, Sequence

import msgspec
from pymongo import UpdateMany, UpdateOne

from carbon_cascade.calculation import snapshots
from carbon_cascade.changes.dirty_marks import DirtyMark
from carbon_cascade.records.documents.calculations import MARKS
from carbon_cascade.records.documents.production import ACTIVITIES
from carbon_cascade.records.schemas.totals import Snapshot
from carbon_cascade.storage.documents import HAS_UID
from carbon_cascade.storage.packing import sliced
from carbon_cascade.storage.transaction import Transaction

_NOT_AN_ARRAY = (2, 28664)
"""The errors of `$push` and of `$concatArrays`."""
_ACTIVITIES_PER_UPDATE = 100
"""MongoDB searches an update's whole list for each activity."""


class FromTerms(msgspec.Struct, gc=False):
    """A snapshot for an activity that has not been read."""

    uid: str
    snapshot: Snapshot


ActivityWrite = UpdateOne | FromTerms
"""An `UpdateOne` matches only the activity as it was read."""


class ActivityAltered(Exception):
    """A producer has written over an activity's snapshots. Plan again, from the activities."""


async def store_snapshots(
    tx: Transaction, writes: Sequence[ActivityWrite], targets: list[str], seen: list[DirtyMark]
) -> None:
    """`seen` are the marks that the plans of those targets had.

    A snapshot from terms must not follow the newer snapshot of an edit made since. Such an edit
    has left a mark, or else is still running and conflicts with this commit.
    """
    updates: list[UpdateOne | UpdateMany] = [w for w in writes if isinstance(w, UpdateOne)]
    if from_terms := [write for write in writes if isinstance(write, FromTerms)]:
        edited = await _edited_since(tx, targets, seen)
        updates += _updates_for([each for each in from_terms if each.uid not in edited], targets)
    await tx.bulk(ACTIVITIES, updates, refusals=dict.fromkeys(_NOT_AN_ARRAY, ActivityAltered))


async def _edited_since(tx: Transaction, targets: list[str], seen: list[DirtyMark]) -> set[str]:
    where = {
        "target": {"$in": targets},
        "size": {"$gt": 0},
        "_id": {"$nin": [mark.id for mark in seen]},
    }
    newer = await tx.find(MARKS, where, {"activities": 1})
    if any(not mark["activities"] for mark in newer):  # too many to name
        raise ActivityAltered
    return {uid for mark in newer for uid in mark["activities"]}


def _updates_for(from_terms: list[FromTerms], targets: list[str]) -> Iterator[UpdateMany]:
    for some in sliced(from_terms, _ACTIVITIES_PER_UPDATE):
        by_uid = {each.uid: each.snapshot for each in some}
        # A producer may have given the uid to another document since, or made a list of it.
        where = {"uid": {"$in": list(by_uid), **HAS_UID["uid"]}, "calc.target": {"$in": targets}}
        yield UpdateMany(where, snapshots.appending_to_each(by_uid))
