"""Does the work that dirty marks call for, for the workers, the command line and finalizing."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import partial

import structlog
from pymongo import UpdateOne

from carbon_cascade.changes import targets
from carbon_cascade.changes.dirty_marks import TARGETS_PER_PIECE
from carbon_cascade.common.dicts import Doc
from carbon_cascade.recalculation import fanout
from carbon_cascade.recalculation.commit import Commit, StaleFencingToken, check_fence
from carbon_cascade.recalculation.plan import Plan
from carbon_cascade.recalculation.planner import make_plans
from carbon_cascade.recalculation.snapshot_writes import (
    ActivityAltered,
    ActivityWrite,
    store_snapshots,
)
from carbon_cascade.records.documents.calculations import MARKS, REAL_MARKS
from carbon_cascade.storage.packing import sliced
from carbon_cascade.storage.store import Store
from carbon_cascade.storage.transaction import Transaction

log = structlog.get_logger()

_SNAPSHOTS_PER_TRANSACTION = 2000


@dataclass
class Done:
    """What a scheduler needs to know of finished work, to pace the next."""

    changes: dict[str, int] = field(default_factory=dict)
    """How many marks each target had."""
    contested: bool = False
    """Whether another worker stored one of the targets first."""
    added: int = 0
    """How many activities the marks named."""


async def recalculate(
    store: Store, wanted: Collection[str], planning: asyncio.Lock | None = None
) -> Done:
    """Settles every mark that those targets have now. A library's marks are fanned out.

    Calls that share `planning` take turns at it, so that one plans while MongoDB stores another.
    """
    done = Done()
    planning = planning or asyncio.Lock()
    by_business = defaultdict(list)
    for target in wanted:
        business_id, kind, _ = targets.split(target)
        if kind == "library":
            await fanout.fan_out(store, target)
        else:
            by_business[business_id].append(target)
    for business_id, some in by_business.items():
        with store.calculating.doing(some):
            await _settle(store, business_id, some, done, planning)
    return done


async def _settle(
    store: Store, business_id: str, left: list[str], done: Done, planning: asyncio.Lock
) -> None:
    everything = False
    while left:
        try:
            left = await _one_pass(store, business_id, left, done, planning, everything)
        except StaleFencingToken:
            done.contested = True
        except ActivityAltered:
            if everything:
                raise
            everything = True


async def _one_pass(
    store: Store,
    business_id: str,
    wanted: list[str],
    done: Done,
    planning: asyncio.Lock,
    everything: bool,
) -> list[str]:
    """Plans and stores. Returns the targets that need another pass."""
    async with planning:
        plans, rest = await store.read(
            lambda db: make_plans(db, business_id, wanted, marked_only=True, everything=everything)
        )
    if not plans:
        return rest
    for plan in plans:
        await _write_ahead(store, plan)
    commit = await Commit.of(plans)
    await store.write(commit)

    store.tally["calculations"] += len(commit.calculations)
    done.added += sum(mark.size for plan in plans for mark in plan.marks)
    done.changes |= {plan.owner.target: len(plan.marks) for plan in plans}
    if commit.calculations:
        first, *others = commit.request_ids
        new_totals = len(commit.calculations)
        log.info("recalculated", newTotals=new_totals, requestId=first, alsoFor=others)
    return [plan.owner.target for plan in plans if plan.found_new_dependency] + rest


async def _write_ahead(store: Store, plan: Plan) -> None:
    """Stores a large batch's snapshots in several transactions, each with the fencing token."""
    while len(plan.activity_writes) > _SNAPSHOTS_PER_TRANSACTION:
        fence = plan.ledger.fence_write()
        some = plan.activity_writes[-_SNAPSHOTS_PER_TRANSACTION:]
        await store.write(partial(_write_snapshots, plan=plan, fence=fence.write, writes=some))
        plan.ledger.token = fence.token
        del plan.activity_writes[-_SNAPSHOTS_PER_TRANSACTION:]


async def _write_snapshots(
    tx: Transaction, plan: Plan, fence: UpdateOne, writes: list[ActivityWrite]
) -> None:
    await check_fence(tx, [fence])
    await store_snapshots(tx, writes, [plan.owner.target], plan.marks)


async def recalculate_pending(
    store: Store, business_id: str | None = None, progress: Callable[[int], None] | None = None
) -> None:
    """Does, in this process, all the work that is pending now and all that follows from it."""
    scope: Doc = {"businessId": {"$in": ["", business_id]}} if business_id else REAL_MARKS
    newest = await store.direct.one(MARKS, scope, sort=[("origin", -1)])
    if newest is None:
        return
    as_old = scope | {"origin": {"$lte": newest["origin"]}}
    while pending := await store.direct.distinct(MARKS, "target", as_old):
        for some in sliced(sorted(pending), TARGETS_PER_PIECE):
            await recalculate(store, some)
            if progress:
                progress(len(some))
