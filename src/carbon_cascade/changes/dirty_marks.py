"""Dirty marks: the record that a total is stale.

The transaction that makes a total stale stores a mark, and the one that stores the new total
removes it. Messages only tell workers where to look. Whatever becomes of them, a total with a mark
is `pending`.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Self

from carbon_cascade.changes import targets
from carbon_cascade.changes.log import Cause
from carbon_cascade.common.clock import now
from carbon_cascade.common.dicts import Doc
from carbon_cascade.common.ids import scattered_id
from carbon_cascade.common.logs import correlation_id
from carbon_cascade.messaging import events, outbox
from carbon_cascade.records.documents.calculations import MARKS
from carbon_cascade.storage.packing import sliced
from carbon_cascade.storage.session import Session
from carbon_cascade.storage.transaction import Transaction

OVERDUE_SECONDS = 8
"""After this long the sweeper takes a mark's message to be lost."""

TARGETS_PER_PIECE = 100
"""A large job is cut into pieces of this many targets, so that workers can share it."""

MAX_QUICK_TARGETS = 50
"""A job with more targets takes the slow queue."""

_SENTINELS = 256
_MAX_KEYS_PER_MARK = 1000
_MAX_ACTIVITIES_PER_MARK = 5000
_FOR_EVER = timedelta(days=36_500)


@dataclass(slots=True)
class DirtyMark:
    """Says that a target's total is stale, and which of its activities to calculate again."""

    target: str
    causes: Sequence[Cause]
    activities: Sequence[str] = ()
    """The uids of activities that were written or deleted."""
    keys: Sequence[str] = ()
    """Library keys. Whatever depends on one is stale."""
    revalued: Sequence[str] = ()
    """The uids of those factors among the keys of which only the values have changed."""
    precomputed: bytes | None = None
    """The rows of the named activities, as far as the API worked them out."""
    everything: bool = False
    """Whether every activity is stale."""
    is_new_batch: bool = False
    """The API made the batch, so each of its activities is named in a mark."""
    size: int = 0
    """How many activities were written, even where they are too many to name."""
    origin: datetime = field(default_factory=now)
    """When the first change in the chain that led here was made."""
    request_id: str = field(default_factory=correlation_id)
    id: str = field(default_factory=scattered_id)

    def __post_init__(self) -> None:
        self.size = self.size or len(self.activities)
        if len(self.activities) > _MAX_ACTIVITIES_PER_MARK:
            self.activities = ()
            self.precomputed = None
            self.everything = True

    @property
    def business_id(self) -> str:
        return targets.split(self.target).business_id

    def handed_to(self, user: str) -> "DirtyMark":
        """A library's mark, as a new one on a target that depends on its keys."""
        return DirtyMark(
            user,
            self.causes,
            keys=self.keys,
            revalued=self.revalued,
            origin=self.origin,
            request_id=self.request_id,
        )

    def to_document(self) -> Doc:
        return {
            "_id": self.id,
            "target": self.target,
            "businessId": self.business_id,
            "causes": self.causes,
            "activities": self.activities,
            "size": self.size,
            "keys": self.keys,
            "revalued": self.revalued,
            "precomputed": self.precomputed,
            "everything": self.everything,
            "first": self.is_new_batch,
            "origin": self.origin,
            "dueAt": now() + timedelta(seconds=OVERDUE_SECONDS),
            "requestId": self.request_id,
        }

    @classmethod
    def from_document(cls, doc: Doc) -> Self:
        return cls(
            target=doc["target"],
            causes=doc["causes"],
            activities=doc["activities"],
            keys=doc["keys"],
            revalued=doc.get("revalued", ()),
            precomputed=doc.get("precomputed"),
            everything=doc["everything"],
            is_new_batch=doc.get("first", False),
            size=doc["size"],
            origin=doc["origin"],
            request_id=doc["requestId"],
            id=doc["_id"],
        )


@dataclass(frozen=True)
class Provenance:
    """What work inherits from the work that caused it, so that a wait can follow a chain."""

    origin: datetime
    causes: Sequence[Cause]


async def insert(tx: Transaction, marks: Sequence[DirtyMark]) -> None:
    """Stores marks with no message. The caller does the work, or else the sweeper finds it."""
    await tx.insert(MARKS, [mark.to_document() for mark in marks])


async def invalidate(
    tx: Transaction, marks: Sequence[DirtyMark], kind: str, subject: str, cause: Cause
) -> None:
    """Stores the marks of one change, and the public message that tells of it."""
    await insert(tx, marks)
    event = events.cloud_event(f"{kind}.changed", subject, cause["uid"])
    marked = sorted({mark.target for mark in marks})
    await outbox.enqueue(tx, [events.message("changes", event, marked)])


async def request(
    tx: Transaction, marks: Sequence[DirtyMark], request_id: str | None = None
) -> None:
    """Stores marks, and messages for the workers alone."""
    await insert(tx, marks)
    await outbox.enqueue(tx, pieces({mark.target for mark in marks}, request_id))


def of_library(
    owner: str | None,
    keys: Collection[str],
    cause: Cause,
    inherited: Provenance | None = None,
    revalued: Mapping[str, str] | None = None,
) -> list[DirtyMark]:
    """Until a worker has found the users of these keys, each of them counts as marked.

    `revalued` gives, by key, the uid of each factor of which only the values have changed.
    """
    revalued = revalued or {}
    causes = [cause, *inherited.causes] if inherited else [cause]
    origin = inherited.origin if inherited else now()
    return [
        DirtyMark(
            targets.library(owner),
            causes,
            keys=some,
            revalued=[revalued[key] for key in some if key in revalued],
            origin=origin,
        )
        for some in sliced(sorted(set(keys)), _MAX_KEYS_PER_MARK)
    ]


async def library_changed(
    tx: Transaction,
    owner: str | None,
    keys: Collection[str],
    cause: Cause,
    inherited: Provenance | None = None,
    revalued: Mapping[str, str] | None = None,
) -> None:
    marks = of_library(owner, keys, cause, inherited, revalued)
    if cause["subject"] is None:  # one write changed many entries
        await invalidate(tx, marks, "library", owner or "global", cause)
    else:
        kind = cause["type"].removesuffix(".changed")
        await invalidate(tx, marks, kind, cause["subject"], cause)


def pieces(
    marked: Collection[str], request_id: str | None = None, *, bulk: bool = False
) -> list[events.Message]:
    """Messages that share targets out among the workers. Only a small job is a quick one."""
    lane: events.Lane = "pieces" if bulk or len(marked) > MAX_QUICK_TARGETS else "quick"
    messages = []
    for some in sliced(sorted(marked), TARGETS_PER_PIECE):
        event = events.cloud_event("recalculation.requested", targets.split(some[0]).id)
        messages.append(events.message(lane, event, some, request_id))
    return messages


async def leave_to_retries(db: Session, marked: Sequence[str], seconds: float) -> None:
    """Keeps the sweeper from sending again what is waiting for a retry."""
    if marked:
        due = now() + timedelta(seconds=seconds + OVERDUE_SECONDS)
        await db.update(MARKS, {"target": {"$in": marked}}, {"$set": {"dueAt": due}})


async def leave_to_replay(db: Session, marked: Sequence[str]) -> None:
    """Keeps the sweeper from sending again what is parked as a dead letter."""
    await leave_to_retries(db, marked, _FOR_EVER.total_seconds())


async def insert_index_sentinels(tx: Transaction) -> None:
    """Stores documents that never go, spread evenly through the indexes on `_id` and `target`.

    MongoDB keeps deleted index entries for five minutes. Up to version 6, a look-up walks over
    them until it meets a live one. This collection is mostly empty, so without sentinels each
    status check would pay for every recent mark.
    """
    if not await tx.one(MARKS, {"_id": "00"}):
        sentinels = [{"_id": f"{n:02x}", "target": f"post {n}"} for n in range(_SENTINELS)]
        await tx.insert(MARKS, sentinels)
