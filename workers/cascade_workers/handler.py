"""What happens to one message, on either transport: it is done, retried later, or parked."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import replace
from functools import partial

import structlog

from carbon_cascade.changes import dirty_marks
from carbon_cascade.common import logs
from carbon_cascade.common.clock import now
from carbon_cascade.common.tracebacks import described
from carbon_cascade.messaging import deadletters, outbox
from carbon_cascade.messaging.events import Lane, Message, Undeliverable, read_event
from carbon_cascade.recalculation import external_changes
from carbon_cascade.storage.store import Store
from carbon_cascade.storage.transaction import Transaction
from cascade_workers import poison_messages
from cascade_workers.loops import retry_on_outage
from cascade_workers.read_write_lock import ReadWriteLock
from cascade_workers.scheduler import Scheduler

log = structlog.get_logger()

RETRY_DELAYS = (0.5, 1, 2, 4, 8, 16, 32, 64)


class Handler:
    def __init__(self, store: Store, worker: str) -> None:
        self._store = store
        self._lock = ReadWriteLock()
        self._poison = poison_messages.PoisonMessages(store, self._lock, worker)
        self._external_changes = asyncio.Semaphore(4)
        self.scheduler = Scheduler(store)

    async def handle(self, message: Message, *, redelivered: bool) -> bool:
        """When this returns, the message may be acknowledged. False if it was parked or put off."""
        message.tracking.request_id = logs.usable_id(message.tracking.request_id)
        logs.correlate(message.tracking.request_id)
        try:
            if not message.tracking.targets:
                await self._step(message, self._take_in, redelivered)
            if message.tracking.targets:
                await self._step(message, self._calculate, redelivered)
        except Undeliverable as fault:
            self._store.tally["failed"] += 1
            await self.park(message, fault.cause, fault.detail)
        except Exception as error:
            self._store.tally["failed"] += 1
            log.error("message failed", type=message.routing_key, exc_info=error)
            await self._retry(message, error)
        else:
            self._store.tally["handled"] += 1
            log.debug(
                "message handled", type=message.routing_key, targets=message.tracking.targets[:3]
            )
            return True
        return False

    async def _step(
        self, message: Message, step: Callable[[Message], Awaitable[None]], redelivered: bool
    ) -> None:
        work = partial(retry_on_outage, partial(step, message))
        if redelivered:
            await self._poison.run_alone(message, work)
        else:
            async with self._lock.shared():
                await work()

    async def _take_in(self, message: Message) -> None:
        event = read_event(message.body)
        async with self._external_changes:
            marked = await self._store.write(partial(_mark, kind=event.type, subject=event.subject))
        log.info(
            "message taken in", type=event.type, subject=event.subject, eventId=str(event.id)[:100]
        )
        message.tracking.targets = marked

    async def _calculate(self, message: Message) -> None:
        wanted = message.tracking.targets
        is_crowded = any(self.scheduler.is_crowded(target) for target in wanted)
        if message.lane == "pieces":
            await self.scheduler.settle_piece(wanted)
        elif len(wanted) > dirty_marks.MAX_QUICK_TARGETS or is_crowded:
            # One business has its full share of the quick queue, so the rest goes the slow way.
            pieces = dirty_marks.pieces(wanted, bulk=True)
            await self._store.write(lambda tx: outbox.enqueue(tx, pieces))
        else:
            await self.scheduler.settle(wanted)

    async def _retry(self, message: Message, error: Exception) -> None:
        tracking = message.tracking
        tries = tracking.attempts - tracking.attempts_before_replay
        if tries >= len(RETRY_DELAYS):
            await self.park(message, "retries_exhausted", described(error))
            return
        tracking.attempts += 1
        tracking.first_failed_at = tracking.first_failed_at or now()
        await self._send_again(message, RETRY_DELAYS[max(tries, 0)])

    async def _send_again(self, message: Message, delay: float) -> None:
        """One message for each target, so that those beside a faulty one get through."""
        lane: Lane = "pieces" if message.lane == "pieces" else "quick"
        shares = [[target] for target in message.tracking.targets] or [[]]
        copies: list[Message] = []
        for share in shares:
            tracking = message.tracking.model_copy(update={"targets": share})
            if copies:  # only the first carries on as the same dead letter
                tracking.letter_id = None
            copies.append(replace(message, lane=lane, tracking=tracking))

        async def work(tx: Transaction) -> None:
            await outbox.enqueue(tx, copies, delay)
            await dirty_marks.leave_to_retries(tx, message.tracking.targets, delay)

        await retry_on_outage(lambda: self._store.write(work))

    async def park(self, message: Message, cause: str, detail: str) -> None:
        wanted = message.tracking.targets
        if len(wanted) > 1:
            await self._send_again(message, 0)
            await retry_on_outage(partial(poison_messages.clear_count, self._store.direct, message))
            return

        async def work(tx: Transaction) -> bool:
            if cause == poison_messages.CAUSE and not await poison_messages.clear_count(
                tx, message
            ):
                return False  # one letter stands for all the messages about that work
            await deadletters.park(tx, message, cause, detail)
            await dirty_marks.leave_to_replay(tx, wanted)
            return True

        if await retry_on_outage(lambda: self._store.write(work)):
            self._store.tally["parked"] += 1
            log.warning("message parked", cause=cause, detail=detail[:500])


async def _mark(tx: Transaction, kind: str, subject: str) -> list[str]:
    marks = await external_changes.take_in(tx, kind, subject)
    await dirty_marks.insert(tx, marks)
    return sorted({mark.target for mark in marks})
