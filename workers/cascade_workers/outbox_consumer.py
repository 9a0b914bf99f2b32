"""Takes messages straight from the outbox: when there is no broker, or it takes no messages."""

import asyncio
from collections.abc import Sequence
from functools import partial

import structlog
from pymongo.errors import PyMongoError

from carbon_cascade.messaging import outbox
from carbon_cascade.messaging.documents import OUTBOX
from carbon_cascade.messaging.events import Lane
from carbon_cascade.runtime import Runtime
from carbon_cascade.storage.store import Store
from cascade_workers.handler import Handler
from cascade_workers.loops import PREFETCH, InFlight, best_effort, retry_on_outage, until_one_ends

log = structlog.get_logger()

STUCK_SECONDS = 15
_CHECK_SECONDS = 2
_GATHERING_SECONDS = 0.2
"""Finished messages are removed together. One that a crash leaves behind finds its work done."""


async def consume_outbox(runtime: Runtime, handler: Handler) -> None:
    """For an installation with no broker."""
    store = runtime.store
    store.notifier.unconsumed.add(outbox.topic("results"))
    runtime.loops["consumer"] = True
    try:
        await until_one_ends(_Consumer(store, handler).run(outbox.URGENT), _drop_results(store))
    finally:
        runtime.loops["consumer"] = False


async def stand_in_for_broker(store: Store, handler: Handler) -> None:
    """Takes the workers' own messages while the outbox is stuck.

    Public messages stay, to go out when the broker is back. The sweeper asks for their work again.
    """

    async def until_stuck_is(wanted: bool) -> None:
        is_stuck = partial(outbox.is_stuck, store.direct, STUCK_SECONDS)
        while await retry_on_outage(is_stuck) != wanted:  # noqa: ASYNC110
            await asyncio.sleep(_CHECK_SECONDS)

    while True:
        await asyncio.sleep(_CHECK_SECONDS)  # after a start, the relay has the first try
        await until_stuck_is(True)
        log.warning("working without the broker")
        await until_one_ends(_Consumer(store, handler).run(["quick"]), until_stuck_is(False))


async def _drop_results(store: Store) -> None:
    """Those that a command stored. There is no exchange to send them to."""
    with store.notifier.listen(outbox.topic("results")) as results:
        results.notify()
        while True:
            await asyncio.sleep(_CHECK_SECONDS)
            if results.was_notified():
                await retry_on_outage(lambda: store.unjournaled.delete(OUTBOX, {"lane": "results"}))


class _Consumer:
    def __init__(self, store: Store, handler: Handler) -> None:
        self._store = store
        self._handler = handler
        self._in_flight = InFlight(store)
        self._claimed: set[str] = set()
        self._handled: set[str] = set()
        """Those of the claimed that only remain to be removed."""
        self._has_handled = asyncio.Event()

    async def run(self, urgent: Sequence[Lane]) -> None:
        try:
            await until_one_ends(
                self._take(urgent, PREFETCH["quick"]),
                self._take(["pieces"], PREFETCH["pieces"]),
                self._renew_leases(),
                self._keep_removing(),
            )
        finally:
            await self._in_flight.finish()
            await best_effort(self._remove_handled())
            if self._claimed:
                await best_effort(outbox.release(self._store, self._claimed))

    async def _take(self, lanes: Sequence[Lane], prefetch: int) -> None:
        busy: set[asyncio.Task[None]] = set()
        with outbox.claims(self._store, lanes) as claims:
            while True:
                busy = {task for task in busy if not task.done()}
                if len(busy) >= prefetch:
                    await asyncio.wait(busy, return_when=asyncio.FIRST_COMPLETED)
                    continue
                for row in await retry_on_outage(partial(claims.next, prefetch - len(busy))):
                    if row.uid not in self._claimed:
                        self._claimed.add(row.uid)
                        busy.add(self._in_flight.start(self._settle(row)))

    async def _settle(self, row: outbox.Claimed) -> None:
        try:
            if await self._handler.handle(row.message, redelivered=row.redelivered):
                self._handled.add(row.uid)
                self._has_handled.set()
                return
            # Were it to come again, it would be parked or retried twice.
            await retry_on_outage(lambda: outbox.finish(self._store, [row.uid]))
        except Exception as error:
            # Its lease runs out, and it comes again.
            log.error("message could not be settled", exc_info=error)
        self._claimed.discard(row.uid)

    async def _keep_removing(self) -> None:
        while True:
            await self._has_handled.wait()
            await asyncio.sleep(_GATHERING_SECONDS)
            self._has_handled.clear()
            try:
                await retry_on_outage(self._remove_handled)
            except PyMongoError as error:  # they go with the next
                log.error("messages could not be removed", exc_info=error)

    async def _remove_handled(self) -> None:
        if uids := set(self._handled):
            await outbox.finish(self._store, uids)
            self._handled -= uids
            self._claimed -= uids

    async def _renew_leases(self) -> None:
        while True:
            await asyncio.sleep(outbox.LEASE_SECONDS / 4)
            if self._claimed:
                await retry_on_outage(lambda: outbox.renew(self._store, self._claimed))
