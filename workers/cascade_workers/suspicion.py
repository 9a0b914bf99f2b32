"""Counts the workers that died on a message. Each attempt is noted beforehand, since a crash leaves no chance after."""

import asyncio
from collections.abc import Awaitable, Callable
from datetime import timedelta
from functools import partial

from carbon_cascade.messaging.documents import DEAD_LETTERS, SUSPECTS
from carbon_cascade.messaging.events import Message, Undeliverable
from carbon_cascade.plain import digest, new_uid, now
from carbon_cascade.recalculation import marks
from carbon_cascade.recalculation.documents import MARKS
from carbon_cascade.storage.store import Store
from cascade_workers.loops import briefly, patiently
from cascade_workers.solitude import Solitude

CRASHES_ALLOWED = 3
CAUSE = "crashes_worker"
_RESTART_SECONDS = 15
_TWIN_SECONDS = 2


async def run_alone(store: Store, solitude: Solitude, message: Message, step: Callable[[], Awaitable[None]]) -> None:
    """Takes one step of a message that was delivered before, unless too many workers have died on that step."""
    wanted = message.tracking.targets
    if wanted and not await patiently(lambda: store.direct.one(MARKS, {"target": {"$in": wanted}}, {"_id": 1})):
        return None
    record = {"_id": digest([message.body.hex(), wanted])}
    # A piece is split sooner, since that parks nothing.
    allowed = 1 if len(wanted) > 1 else CRASHES_ALLOWED
    if (crashes := await _unfinished(store, record)) >= allowed:
        await asyncio.sleep(_TWIN_SECONDS)  # they may be copies that living workers have in hand
        if (crashes := await _unfinished(store, record)) >= allowed:
            await patiently(lambda: store.direct.delete(SUSPECTS, record))
            message.tracking.attempts += crashes * (len(wanted) < 2)
            raise Undeliverable(CAUSE, f"{crashes} workers died while handling only this message")
    async with solitude.alone():
        if wanted and await patiently(lambda: store.direct.one(DEAD_LETTERS, {"cause": CAUSE, "targets": wanted})):
            return await patiently(lambda: store.write(partial(marks.leave_to_replay, marked=wanted)))
        attempt = {"$addToSet": {"runs": new_uid()}, "$set": {"expiresAt": now() + timedelta(days=1)}}
        await patiently(lambda: store.direct.update(SUSPECTS, record, attempt, upsert=True))
        if crashes:
            hold = partial(marks.leave_to_retries, marked=wanted, seconds=_RESTART_SECONDS)
            await patiently(lambda: store.write(hold))
        try:
            return await step()
        finally:
            forget = partial(store.direct.delete, SUSPECTS, record)
            await (briefly(forget()) if store.closing else patiently(forget))


async def _unfinished(store: Store, record: dict[str, str]) -> int:
    found = await patiently(lambda: store.direct.one(SUSPECTS, record))
    return len(found["runs"]) if found else 0
