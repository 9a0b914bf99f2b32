"""Orders the work of one process.

Bursts of edits are coalesced, and businesses do not wait for each other.
"""

import asyncio
import math
import time
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple
from weakref import WeakValueDictionary

from carbon_cascade.changes import targets
from carbon_cascade.changes.dirty_marks import MAX_QUICK_TARGETS
from carbon_cascade.recalculation.service import Done, recalculate
from carbon_cascade.storage.store import Store

_PASSES_PER_BUSINESS = 2
_PASSES = 8
_FIRST_PAUSE = 0.03
_LONGEST_PAUSE = 0.5
_PAUSE_KEPT_SECONDS = 5
_EDITING_SECONDS = 1
_TARGETS_PER_STEP = 10
_LONGEST_REST = 0.2
_BULK_ACTIVITIES = 50
_BULK_PAUSE = 0.3


class _Pause(NamedTuple):
    seconds: float = 0
    ends: float = 0


@dataclass
class _BusinessQueue:
    waiting: dict[str, asyncio.Future[None]] = field(default_factory=dict)
    running: set[str] = field(default_factory=set)
    runners: set[asyncio.Task[None]] = field(default_factory=set)
    arrived: asyncio.Event = field(default_factory=asyncio.Event)
    resumes: float = 0
    """While bulk writes keep coming, passes are spaced out so that each takes many batches."""


class Scheduler:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._queues: dict[str, _BusinessQueue] = {}
        self._passes = asyncio.Semaphore(_PASSES)
        self._one_step = asyncio.Lock()
        self._planning: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()
        """For pieces, by the business of their first target."""
        self._last_edit = -math.inf
        self._pauses: dict[str, _Pause] = {}
        """For each target in a burst."""

    def is_crowded(self, target: str) -> bool:
        queue = self._queues.get(targets.split(target).business_id)
        if queue is None or target in queue.waiting:
            return False
        return len(queue.waiting) >= MAX_QUICK_TARGETS

    async def settle(self, wanted: list[str]) -> None:
        """Skips a target that is already waiting: the message that put it there stands for both."""
        ours = []
        for target in wanted:
            business_id = targets.split(target).business_id
            queue = self._queues.setdefault(business_id, _BusinessQueue())
            if target in queue.waiting:
                continue
            queue.waiting[target] = asyncio.get_running_loop().create_future()
            ours.append(queue.waiting[target])
            queue.arrived.set()
            if len(queue.runners) < _PASSES_PER_BUSINESS:
                queue.runners.add(asyncio.create_task(self._serve(business_id, queue)))
        for outcome in await asyncio.gather(*ours, return_exceptions=True):
            if outcome is not None:
                raise outcome

    async def settle_piece(self, wanted: list[str]) -> None:
        """A piece of a fan-out gives way while people are editing.

        It then goes in small steps, one at a time, and rests after each for as long as it took.
        """
        left = wanted
        while left and time.monotonic() < self._last_edit + _EDITING_SECONDS:
            step, left = left[:_TARGETS_PER_STEP], left[_TARGETS_PER_STEP:]
            async with self._one_step:
                began = time.monotonic()
                await recalculate(self._store, step)
                await asyncio.sleep(min(time.monotonic() - began, _LONGEST_REST))
        if left:
            business_id = targets.split(left[0]).business_id
            planning = self._planning.setdefault(business_id, asyncio.Lock())
            await recalculate(self._store, left, planning)

    def stop(self) -> None:
        for queue in self._queues.values():
            for runner in queue.runners:
                runner.cancel()

    async def _serve(self, business_id: str, queue: _BusinessQueue) -> None:
        while True:
            moment = time.monotonic()
            starts = {
                target: max(queue.resumes, self._pauses.get(target, _Pause()).ends)
                for target in queue.waiting
                if target not in queue.running
            }
            if not starts and queue.resumes <= moment:
                break
            due = [target for target, start in starts.items() if start <= moment]
            if due:
                await self._run(queue, due[:MAX_QUICK_TARGETS])
            else:
                queue.arrived.clear()
                next_start = min(starts.values(), default=queue.resumes)
                with suppress(TimeoutError):
                    await asyncio.wait_for(queue.arrived.wait(), next_start - moment)
        queue.runners.discard(asyncio.current_task())
        if not queue.runners:
            del self._queues[business_id]

    async def _run(self, queue: _BusinessQueue, due: list[str]) -> None:
        queue.running.update(due)
        async with self._passes:
            await self._pass(queue, {target: queue.waiting.pop(target) for target in due})
        queue.running.difference_update(due)

    async def _pass(self, queue: _BusinessQueue, due: dict[str, asyncio.Future[None]]) -> None:
        try:
            done = await recalculate(self._store, list(due))
        except Exception as error:
            if len(due) > 1:  # find out which of them it was
                for target, waiter in due.items():
                    await self._pass(queue, {target: waiter})
                return
            for waiter in due.values():
                if not waiter.done():
                    waiter.set_exception(error)
            return
        self._pace(queue, list(due), done)
        for waiter in due.values():
            if not waiter.done():
                waiter.set_result(None)

    def _pace(self, queue: _BusinessQueue, finished: list[str], done: Done) -> None:
        """Pauses a target whose edits outrun its calculations, for longer each time that they do.

        A client that waits for each total before its next edit is therefore never paused.
        """
        moment = time.monotonic()
        if 0 < done.added < _BULK_ACTIVITIES:
            self._last_edit = moment
        if done.added >= _BULK_ACTIVITIES and (queue.waiting or len(queue.running) > 1):
            queue.resumes = moment + _BULK_PAUSE
        for target in finished:
            last = self._pauses.pop(target, _Pause())
            is_burst = done.contested or done.changes.get(target, 0) > 1 or target in queue.waiting
            if is_burst and targets.split(target).kind != "library":
                seconds = min(max(2 * last.seconds, _FIRST_PAUSE), _LONGEST_PAUSE)
                self._pauses[target] = _Pause(seconds, moment + seconds)
        self._pauses = {
            target: pause
            for target, pause in self._pauses.items()
            if pause.ends > moment - _PAUSE_KEPT_SECONDS
        }
