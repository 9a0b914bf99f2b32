"""`?wait=`: looks again until totals reflect every change committed before the first look."""

import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from bson import Timestamp

from carbon_cascade.changes import targets
from carbon_cascade.common.dicts import AnyRecord, subdocument
from carbon_cascade.storage.session import Session
from carbon_cascade.storage.store import Store

T = TypeVar("T")

_POLL_SECONDS = 0.25
_HEAD_START_SECONDS = 0.05
"""For a calculation that this process is running. A first look would only slow it down."""
_SETTLING_SECONDS = 1
"""How long to wait for a later change that is halfway through the batches upstream."""


@dataclass
class Look(Generic[T]):
    """What a reader saw at one moment."""

    seen: T
    pending: dict[str, AnyRecord | None]
    """The targets that were pending, each with its document."""
    is_still_pending: Callable[[], Awaitable[bool]] | None = None
    """Where a look is costly, a cheap sign that another would be too early."""


async def await_current(
    store: Store,
    business_id: str,
    seconds: float,
    look: Callable[[Session], Awaitable[Look[T]]],
    target: str | None = None,
) -> Look[T]:
    """A target is answered as pending only if it lacks a change from before the first look.

    Later changes are not waited for, or a batch under constant edits would never answer. Moments
    are MongoDB's own, so the clocks of different machines need not agree.

    `target` is what the look is about, if that is just one.
    """

    async def timed_look(db: Session) -> tuple[Look[T], Timestamp | None]:
        return await look(db), db.moment

    if target:
        await store.calculating.wait_for(target, min(seconds, _HEAD_START_SECONDS))
    began = time.monotonic()
    with store.notifier.listen(targets.settled_topic(business_id)) as listener:
        found, first = await store.read(timed_look, latest=True)
        is_too_early = found.is_still_pending
        while found.pending and not store.closing:
            left = began + seconds - time.monotonic()
            if left <= 0:
                break
            await listener.wait(min(left, _POLL_SECONDS))
            if is_too_early and left > _POLL_SECONDS and await is_too_early():
                continue
            awaited = found.pending
            found, now = await store.read(timed_look, latest=True)
            may_settle = time.monotonic() < began + _SETTLING_SECONDS
            found.pending = {
                each: owner
                for each, owner in found.pending.items()
                if (each in awaited and not _has_passed(owner, first, now))
                or (may_settle and _is_provisional(owner))
            }
    return found


def _has_passed(owner: AnyRecord | None, first: Timestamp | None, now: Timestamp | None) -> bool:
    """Whether the owner's watermark has passed the moment of the first look."""
    watermark = subdocument(owner, "calc").get("through")
    if not isinstance(watermark, Timestamp) or first is None or now is None:
        return False
    # A watermark ahead of this database's clock was restored from another database.
    return first <= watermark <= now


def _is_provisional(owner: AnyRecord | None) -> bool:
    return subdocument(owner, "calc").get("whole") is False
