"""Marks: the record of work that is owed.

A mark is stored by the transaction that makes a total stale, and removed by the one that mends it.
Messages only tell workers where to look, so whatever becomes of them, a total with a mark is `pending`.
"""

import secrets
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from carbon_cascade.audit.log import Cause
from carbon_cascade.logs import correlation_id
from carbon_cascade.messaging import events, outbox
from carbon_cascade.plain import Doc, now
from carbon_cascade.recalculation import targets
from carbon_cascade.recalculation.documents import MARKS
from carbon_cascade.storage.packing import sliced
from carbon_cascade.storage.session import Session
from carbon_cascade.storage.transaction import Transaction

OVERDUE_SECONDS = 8
"""After this long the sweeper takes a mark's message to be lost."""

PIECE = 50
_POSTS = 256
_KEYS_A_MARK = 1000
_ACTIVITIES_A_MARK = 5000


@dataclass(frozen=True)
class Heritage:
    """What work inherits from the work that caused it, so that a wait can follow it down a chain."""

    origin: datetime
    causes: Sequence[Cause]


def mark(
    target: str,
    causes: Sequence[Cause],
    *,
    activities: Sequence[str] = (),
    keys: Sequence[str] = (),
    everything: bool = False,
    origin: datetime | None = None,
) -> Doc:
    """The activities to work out again are those named, those that rest on `keys`, or all."""
    moment, too_many = now(), len(activities) > _ACTIVITIES_A_MARK
    return {
        "_id": secrets.token_hex(12),
        "target": target,
        "businessId": targets.split(target).business_id,
        "causes": causes,
        "activities": [] if too_many else activities,
        "size": len(activities),
        "keys": keys,
        "everything": everything or too_many,
        "origin": origin or moment,
        "dueAt": moment + timedelta(seconds=OVERDUE_SECONDS),
        "requestId": correlation_id(),
    }


async def plant_posts(tx: Transaction) -> None:
    """Stores documents that never go, spread evenly through the indexes on `_id` and the hashed `target`.

    MongoDB keeps deleted entries for five minutes, and up to version 6 a look-up walks over them until it meets
    a live one. In a collection that is mostly empty, that made each status check pay for every recent mark.
    """
    if not await tx.one(MARKS, {"_id": "00"}):
        await tx.insert(MARKS, [{"_id": f"{n:02x}", "target": f"post {n}"} for n in range(_POSTS)])


async def announce(tx: Transaction, marks: Sequence[Doc], kind: str, subject: str, cause: Cause) -> None:
    """Stores the marks of one change, and its message."""
    await tx.insert(MARKS, marks)
    event = events.cloud_event(f"{kind}.changed", subject, cause["uid"])
    await outbox.enqueue(tx, [events.message("changes", event, sorted({mark["target"] for mark in marks}))])


def of_library(owner: str | None, keys: Collection[str], cause: Cause, inherited: Heritage | None = None) -> list[Doc]:
    """Until a worker has found the users of these keys, whatever rests on one counts as marked."""
    causes = [cause, *inherited.causes] if inherited else [cause]
    origin = inherited.origin if inherited else None
    target = targets.library(owner)
    return [mark(target, causes, keys=some, origin=origin) for some in sliced(sorted(set(keys)), _KEYS_A_MARK)]


async def library_changed(
    tx: Transaction, owner: str | None, keys: Collection[str], cause: Cause, inherited: Heritage | None = None
) -> None:
    one = cause["subject"] is not None
    kind, subject = (cause["type"].partition(".")[0], cause["subject"]) if one else ("library", owner or "global")
    await announce(tx, of_library(owner, keys, cause, inherited), kind, subject, cause)


def pieces(marked: Collection[str], request_id: str | None = None, *, bulk: bool = False) -> list[events.Message]:
    """Messages that share marked targets out among the workers. Only a single piece may use the quick queue."""
    lane: events.Lane = "pieces" if bulk or len(marked) > PIECE else "quick"
    return [
        events.message(lane, events.cloud_event("recalculation.requested", targets.split(some[0]).id), some, request_id)
        for some in sliced(sorted(marked), PIECE)
    ]


async def request(tx: Transaction, marks: Sequence[Doc], request_id: str | None = None) -> None:
    """Stores marks that need no public message."""
    await tx.insert(MARKS, marks)
    await outbox.enqueue(tx, pieces({mark["target"] for mark in marks}, request_id))


async def leave_to_replay(db: Session, marked: Sequence[str]) -> None:
    await leave_to_retries(db, marked, timedelta(days=36_500).total_seconds())


async def leave_to_retries(db: Session, marked: Sequence[str], seconds: float) -> None:
    """Keeps the sweeper from sending again what is waiting for a retry, or is parked."""
    if marked:
        due = now() + timedelta(seconds=seconds + OVERDUE_SECONDS)
        await db.update(MARKS, {"target": {"$in": marked}}, {"$set": {"dueAt": due}})
