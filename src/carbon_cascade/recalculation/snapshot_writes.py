"""Stores the snapshots that plans add to their activities."""

from collections.abc import Sequence
from typing import NamedTuple

from pymongo import UpdateOne

from carbon_cascade.changes.dirty_marks import DirtyMark
from carbon_cascade.records.documents.calculations import MARKS
from carbon_cascade.records.documents.production import ACTIVITIES
from carbon_cascade.storage.transaction import Transaction

_NOT_AN_ARRAY = 2


class ActivityWrite(NamedTuple):
    uid: str
    update: UpdateOne
    is_guarded: bool
    """Whether its filter matches only the activity as it was read."""


class ActivityAltered(Exception):
    """A producer has written over an activity's snapshots. Plan again, from the activities."""


async def store_snapshots(
    tx: Transaction, writes: Sequence[ActivityWrite], targets: list[str], seen: list[DirtyMark]
) -> None:
    """`seen` are the marks that the plans of those targets had.

    A snapshot from terms goes by `_id` alone, which MongoDB does four times as fast. It must not
    follow the newer snapshot of an edit made since. Such an edit has left a mark, or else is
    still running and conflicts with this transaction.
    """
    if not all(write.is_guarded for write in writes):
        writes = await _without_edited(tx, writes, targets, seen)
    updates = [write.update for write in writes]
    await tx.bulk(ACTIVITIES, updates, refusals={_NOT_AN_ARRAY: ActivityAltered})


async def _without_edited(
    tx: Transaction, writes: Sequence[ActivityWrite], targets: list[str], seen: list[DirtyMark]
) -> Sequence[ActivityWrite]:
    where = {
        "target": {"$in": targets},
        "size": {"$gt": 0},
        "_id": {"$nin": [mark.id for mark in seen]},
    }
    newer = await tx.find(MARKS, where, {"activities": 1})
    if any(not mark["activities"] for mark in newer):  # too many to name
        raise ActivityAltered
    edited = {uid for mark in newer for uid in mark["activities"]}
    return [write for write in writes if write.is_guarded or write.uid not in edited]
