"""Messages that are committed and not yet delivered. Retries wait here too, on either transport."""

import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import NotRequired, Self, TypedDict, cast

from carbon_cascade.common.clock import now
from carbon_cascade.common.dicts import Doc
from carbon_cascade.common.ids import new_uid
from carbon_cascade.messaging.documents import OUTBOX
from carbon_cascade.messaging.events import Lane, Message, Tracking
from carbon_cascade.storage.notifier import Listener
from carbon_cascade.storage.session import Session
from carbon_cascade.storage.store import Store
from carbon_cascade.storage.transaction import Transaction

TOPIC = "outbox"
URGENT: tuple[Lane, ...] = ("changes", "quick")
FOR_WORKERS: tuple[Lane, ...] = (*URGENT, "pieces")
_PRIVATE: tuple[Lane, ...] = ("quick", "pieces")
LEASE_SECONDS = 8
_POLL_SECONDS = 3


class Row(TypedDict):
    """A message as the outbox stores it."""

    _id: str
    uid: str
    lane: Lane
    routingKey: str
    body: bytes
    tracking: Doc
    firstDueAt: datetime
    dueAt: datetime
    """When it may be claimed. A claim moves this to the end of its lease."""
    claim: NotRequired[str]
    refusals: NotRequired[int]
    """How often the broker has nacked it."""


class Lease(TypedDict):
    dueAt: datetime
    claim: str


@dataclass
class Claimed:
    uid: str
    message: Message
    redelivered: bool = False
    """An earlier claimant neither finished nor released it, so it may have crashed on it."""
    refusals: int = 0

    @classmethod
    def from_row(cls, row: Row) -> Self:
        tracking = Tracking.model_validate(row["tracking"])
        message = Message(row["body"], row["lane"], row["routingKey"], tracking)
        return cls(row["_id"], message, redelivered="claim" in row, refusals=row.get("refusals", 0))


def topic(lane: Lane) -> str:
    return f"{TOPIC}/{lane}"


def has_consumer(tx: Transaction, lane: Lane) -> bool:
    return topic(lane) not in tx.notifier.unconsumed


def _new_lease() -> Lease:
    return Lease(dueAt=now() + timedelta(seconds=LEASE_SECONDS), claim=new_uid())


async def enqueue(tx: Transaction, messages: Sequence[Message], delay: float = 0) -> None:
    due = now() + timedelta(seconds=delay)
    rows = [_row(message, due) for message in messages]
    if not delay and _goes_by_local_delivery(tx, messages):
        # Stored as claimed, and handed over on commit, so that nobody has to look for it.
        lease = _new_lease()
        rows[0]["dueAt"] = lease["dueAt"]
        rows[0]["claim"] = lease["claim"]
        claimed = Claimed(rows[0]["uid"], replace(messages[0]))
        tx.local_deliveries.append((topic(messages[0].lane), claimed))
    else:
        tx.signals.update(topic(message.lane) for message in messages)
    await tx.insert(OUTBOX, cast(list[Doc], rows))


def _goes_by_local_delivery(tx: Transaction, messages: Sequence[Message]) -> bool:
    if len(messages) != 1 or messages[0].lane == "pieces":
        return False
    return tx.notifier.can_deliver(topic(messages[0].lane))


def _row(message: Message, due: datetime) -> Row:
    uid = new_uid()
    return Row(
        _id=uid,
        uid=uid,
        lane=message.lane,
        routingKey=message.routing_key,
        body=message.body,
        tracking=message.tracking.model_dump(exclude_defaults=True),
        firstDueAt=due,
        dueAt=due,
    )


class Claims:
    """Takes due messages for the length of a lease, after which they fall due again."""

    def __init__(self, store: Store, lanes: Sequence[Lane], listener: Listener) -> None:
        self._store = store
        self._lanes = lanes
        self._listener = listener
        self._next_poll = 0.0

    async def next(self, limit: int) -> list[Claimed]:
        """Waits a short while, and may find none."""
        listener = self._listener
        if not listener.inbox:
            await listener.wait(self._next_poll - time.monotonic())
        claimed: list[Claimed] = []
        if listener.was_notified() or time.monotonic() >= self._next_poll:
            self._next_poll = 0.0  # so that a poll which fails is made again at once
            rows, pause = await self._poll(limit)
            claimed = await self._claim(rows)
            self._next_poll = time.monotonic() + pause
        while listener.inbox and len(claimed) < limit:
            claimed.append(listener.inbox.popleft())
        return claimed

    async def _poll(self, limit: int) -> tuple[list[Row], float]:
        """The rows that are due, and the seconds until the next one is."""
        moment = now()
        soon = moment + timedelta(seconds=_POLL_SECONDS)
        where = {"lane": {"$in": self._lanes}, "dueAt": {"$lte": soon}}
        found = await self._store.unjournaled.find(OUTBOX, where, sort=[("dueAt", 1)], limit=limit)
        rows = cast(list[Row], found)
        due = [row for row in rows if row["dueAt"] <= moment]
        if len(due) == limit:
            return due, 0
        next_due = rows[len(due)]["dueAt"] if len(rows) > len(due) else soon
        return due, (next_due - moment).total_seconds()

    async def _claim(self, rows: list[Row]) -> list[Claimed]:
        """Those that no other process has claimed meanwhile."""
        if not rows:
            return []
        lease = _new_lease()
        these = _these(row["_id"] for row in rows)
        # Once a majority has the claim it has the change too, so no worker's snapshot misses it.
        still_due = these | {"dueAt": {"$lte": now()}}
        won = await self._store.direct.update(OUTBOX, still_due, {"$set": lease})
        if won < len(rows):
            ours = these | {"claim": lease["claim"]}
            uids = await self._store.unjournaled.distinct(OUTBOX, "_id", ours)
            rows = [row for row in rows if row["_id"] in uids]
        return [Claimed.from_row(row) for row in rows]


@contextmanager
def claims(store: Store, lanes: Sequence[Lane]) -> Iterator[Claims]:
    with store.notifier.listen(*map(topic, lanes), deliveries=True) as listener:
        yield Claims(store, lanes, listener)


def _these(uids: Iterable[str]) -> Doc:
    return {"_id": {"$in": list(uids)}}


async def renew(store: Store, uids: Iterable[str]) -> None:
    await store.unjournaled.update(OUTBOX, _these(uids), {"$set": _new_lease()})


async def release(store: Store, uids: Iterable[str]) -> None:
    """Gives up a claim, so that the messages are due at once."""
    update = {"$set": {"dueAt": now()}, "$unset": {"claim": ""}}
    await store.unjournaled.update(OUTBOX, _these(uids), update)


async def postpone(store: Store, uid: str, rest: Message, delay: float) -> None:
    """After a refusal, keeps in the row what is still to be sent."""
    due = now() + timedelta(seconds=delay)
    update = {
        "$set": {"lane": rest.lane, "body": rest.body, "dueAt": due},
        "$unset": {"claim": ""},
        "$inc": {"refusals": 1},
    }
    await store.unjournaled.update(OUTBOX, {"_id": uid}, update)
    store.notifier.notify(topic(rest.lane))


async def finish(store: Store, uids: Iterable[str]) -> None:
    await store.unjournaled.delete(OUTBOX, _these(uids))


async def is_backed_up(db: Session, seconds: float) -> bool:
    """Whether one of the workers' own messages has been due and unclaimed for that long."""
    return await _has_waited(db, _PRIVATE, "dueAt", seconds)


async def is_stuck(db: Session, seconds: float) -> bool:
    """Whether a message for the workers first fell due that long ago, claimed or not."""
    return await _has_waited(db, FOR_WORKERS, "firstDueAt", seconds)


async def _has_waited(db: Session, lanes: Sequence[Lane], since: str, seconds: float) -> bool:
    where = {"lane": {"$in": lanes}, since: {"$lte": now() - timedelta(seconds=seconds)}}
    return await db.one(OUTBOX, where, {"_id": 1}) is not None
