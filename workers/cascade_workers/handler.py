"""What happens to one message, on either transport: it is done, put off for a retry, or parked."""

import asyncio
import hashlib
from collections.abc import Awaitable, Callable
from dataclasses import replace
from datetime import timedelta
from functools import partial
from typing import TypeVar

import structlog

from carbon_cascade import logs
from carbon_cascade.messaging import deadletters, outbox
from carbon_cascade.messaging.documents import SUSPECTS
from carbon_cascade.messaging.events import Message, Undeliverable, read_event
from carbon_cascade.plain import new_uid, now
from carbon_cascade.recalculation import intake, marks
from carbon_cascade.recalculation.documents import MARKS
from carbon_cascade.recalculation.service import recalculate
from carbon_cascade.storage.store import Store, is_outage
from carbon_cascade.storage.transaction import Transaction
from cascade_workers.scheduler import Scheduler
from cascade_workers.solitude import Solitude

T = TypeVar("T")

log = structlog.get_logger()

RETRY_DELAYS = (0.5, 1, 2, 4, 8, 16, 32, 64)
CRASHES_ALLOWED = 3
_UNTIL_REPLAYED = 100 * 365 * 24 * 3600


async def patiently(work: Callable[[], Awaitable[T]]) -> T:
    """Sits out an outage of MongoDB, which is no fault of the message in hand."""
    while True:
        try:
            return await work()
        except Exception as error:
            if not is_outage(error):
                raise
            log.warning("mongodb is away", cause=type(error).__name__)
            await asyncio.sleep(0.5)


class Handler:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._solitude = Solitude()
        self._intakes = asyncio.Semaphore(4)
        self.scheduler = Scheduler(store)

    async def handle(self, message: Message, *, again: bool) -> None:
        """When this returns, the message may be acknowledged. `again` says that it was delivered before."""
        message.tracking.request_id = (message.tracking.request_id or new_uid())[:100]
        logs.correlate(message.tracking.request_id)
        try:
            if again:
                await self._under_suspicion(message)
            else:
                async with self._solitude.together():
                    await patiently(partial(self._work, message))
        except Undeliverable as fault:
            self._store.tally["failed"] += 1
            await self.park(message, fault.cause, fault.detail)
        except Exception as error:
            self._store.tally["failed"] += 1
            log.error("message failed", type=message.routing_key, exc_info=error)
            await self._retry(message, error)
        else:
            self._store.tally["handled"] += 1
            log.debug("message handled", type=message.routing_key, targets=message.tracking.targets[:3])

    async def _work(self, message: Message) -> None:
        if not message.tracking.targets:
            event = read_event(message.body)
            async with self._intakes:
                marked = await self._store.write(partial(_take_in, kind=event.type, subject=event.subject))
            log.info("message taken in", type=event.type, subject=event.subject, eventId=str(event.id)[:100])
            message.tracking.targets = marked
        wanted = message.tracking.targets
        if message.lane == "pieces":
            await recalculate(self._store, wanted)
        elif len(wanted) > marks.PIECE or any(self.scheduler.is_crowded(target) for target in wanted):
            # One business has more than its share of the quick queue, so the rest goes the slow way.
            await self._store.write(partial(outbox.enqueue, messages=marks.pieces(wanted, bulk=True)))
        else:
            await self.scheduler.settle(wanted)

    async def _under_suspicion(self, message: Message) -> None:
        """Counts the attempt before making it, since a crash leaves no chance to do so after."""
        store, name = (
            self._store,
            hashlib.sha256(message.body + repr(message.tracking.targets).encode()).hexdigest(),
        )
        record, expiry = {"_id": name}, {"$set": {"expiresAt": now() + timedelta(days=1)}}
        async with self._solitude.alone():
            crashes = (await patiently(lambda: store.direct.advance(SUSPECTS, name, {"runs": 1})))["runs"] - 1
            await patiently(lambda: store.hints.update(SUSPECTS, record, expiry))
            try:
                if crashes >= CRASHES_ALLOWED:
                    message.tracking.attempts += crashes
                    raise Undeliverable("crashes_worker", f"{crashes} workers died while handling only this message")
                if crashes:
                    await patiently(lambda: marks.leave_to_retries(store.direct, message.tracking.targets, 15))
                await patiently(partial(self._work, message))
            finally:
                await patiently(lambda: store.direct.delete(SUSPECTS, record))

    async def _retry(self, message: Message, error: Exception) -> None:
        tracking = message.tracking
        tries = tracking.attempts - tracking.attempts_before_replay
        if tries >= len(RETRY_DELAYS):
            return await self.park(message, "retries_exhausted", f"{type(error).__name__}: {error}")
        tracking.attempts += 1
        tracking.first_failed_at = tracking.first_failed_at or now()
        return await self._send_again(message, RETRY_DELAYS[max(tries, 0)])

    async def _send_again(self, message: Message, delay: float) -> None:
        """One message for each target, so that those beside a faulty one get through."""
        tracking, lane = message.tracking, message.lane
        shares = [[target] for target in tracking.targets] or [[]]
        again = [
            replace(
                message,
                lane=lane if lane == "pieces" else "quick",
                tracking=tracking.model_copy(update={"targets": share}),
            )
            for share in shares
        ]

        async def work(tx: Transaction) -> None:
            await outbox.enqueue(tx, again, delay)
            await marks.leave_to_retries(tx, tracking.targets, delay)

        await patiently(lambda: self._store.write(work))

    async def park(self, message: Message, cause: str, detail: str) -> None:
        if len(message.tracking.targets) > 1:
            return await self._send_again(message, 0)

        async def work(tx: Transaction) -> None:
            await deadletters.park(tx, message, cause, detail)
            await marks.leave_to_retries(tx, message.tracking.targets, _UNTIL_REPLAYED)

        await patiently(lambda: self._store.write(work))
        self._store.tally["parked"] += 1
        log.warning("message parked", cause=cause, detail=detail[:500])
        return None


async def _take_in(tx: Transaction, kind: str, subject: str) -> list[str]:
    owed = await intake.take_in(tx, kind, subject)
    await tx.insert(MARKS, owed)
    return sorted({mark["target"] for mark in owed})
