"""Reads one moment of the database and plans some of a business's totals. It writes nothing."""

from collections import defaultdict
from collections.abc import AsyncIterator, Collection, Sequence
from typing import cast

from bson import Timestamp

from carbon_cascade.calculation import sources
from carbon_cascade.calculation.batch_totals import BatchOwner, batches_query, read_batch_owners
from carbon_cascade.calculation.ledger import Ledger, pages_query, read_ledgers
from carbon_cascade.calculation.lookup import StoredLibrary
from carbon_cascade.calculation.period_totals import read_period_owners
from carbon_cascade.calculation.sources import FactorOverrides
from carbon_cascade.calculation.total_owner import TotalOwner
from carbon_cascade.changes import targets
from carbon_cascade.changes.dirty_marks import TARGETS_PER_PIECE, DirtyMark
from carbon_cascade.common.yielding import yielding
from carbon_cascade.recalculation import derived, freshness, history
from carbon_cascade.recalculation.plan import Plan
from carbon_cascade.recalculation.stale_activities import update_rows
from carbon_cascade.records.documents.calculations import MARKS
from carbon_cascade.records.documents.production import ITS_PRODUCT
from carbon_cascade.records.kinds import FACTOR
from carbon_cascade.records.schemas.totals import StoredBatchResult
from carbon_cascade.storage.packing import sliced
from carbon_cascade.storage.read_ahead import Query
from carbon_cascade.storage.session import Session

_ACTIVITIES_PER_PASS = 10_000
_ASSUMED_ACTIVITIES = 200
"""In a target that has never been calculated."""

_Marks = defaultdict[str, list[DirtyMark]]


async def make_plans(
    db: Session,
    business_id: str,
    wanted: Sequence[str],
    *,
    marked_only: bool = False,
    everything: bool = False,
    thaw: bool = False,
    overrides: FactorOverrides | None = None,
) -> tuple[list[Plan], list[str]]:
    """The plans, and the targets that are left for another call so that memory stays bounded.

    `thaw` plans a frozen batch as if it were open. `overrides` stand in for stored factors.
    """
    overrides = overrides or {}
    await _read_ahead(db, business_id, wanted)
    marks = await _read_marks(db, business_id, wanted)
    if marked_only:
        wanted = [target for target in wanted if marks[target]]
    if not wanted:
        return [], []
    owners, rest = _as_many_as_fit(await _read_owners(db, business_id, wanted), marks)
    ledgers = await read_ledgers(db, [owner.target for owner in owners])
    library = StoredLibrary(db, business_id, sources.with_overrides(db, business_id, overrides))
    clock = await sources.read_clock(db, business_id)

    plans = []
    for owner in owners:
        ledger = ledgers[owner.target]
        frozen = None if thaw else await _frozen_totals(db, owner, ledger)
        plan = Plan(owner, ledger, marks[owner.target], library, clock, frozen)
        plan.everything = everything or _needs_everything(plan)
        if plan.everything and plan.is_live:
            ledger.discard_unsound_pages()
        plans.append(plan)
    live = [plan for plan in plans if plan.is_live]
    if not overrides and not any(plan.everything for plan in live):
        library.use_cache(clock.stamp)

    # Library changes that still await their fan-out are taken in too. That makes each
    # calculation exact for its moment, which comparisons rely on.
    library_marks = [mark for each in targets.libraries_of(business_id) for mark in marks[each]]
    overridden = DirtyMark(targets.library(business_id), [], keys=list(map(FACTOR.key, overrides)))
    await update_rows(db, library, live, [*library_marks, overridden])

    async for plan in yielding(live):
        if plan.ledger.is_damaged or (plan.everything and not plan.ledger.head):
            await history.recall(db, plan.ledger)
        await _check_upstream(db, business_id, plan)
        plan.summary = await plan.owner.summarise(plan.ledger.rows, library)
        if plan.summary.upstream:
            await _check_upstream(db, business_id, plan)
        plan.depends_on = sorted(set(plan.summary.keys))
    await derived.plan_values(db, business_id, plans, overrides)
    for plan in live:
        plan.notice_dependencies(plan.owner.calc, plan.depends_on)
        plan.awaiting_fanout = [m for m in library_marks if not plan.keys_met.isdisjoint(m.keys)]
    return plans, rest


async def make_plan(db: Session, target: str, *, everything: bool = False) -> Plan:
    business_id = targets.split(target).business_id
    plans, _ = await make_plans(db, business_id, [target], everything=everything)
    return plans[0]


async def plan_each(
    db: Session,
    business_id: str,
    wanted: Collection[str],
    *,
    everything: bool = False,
    thaw: bool = False,
    overrides: FactorOverrides | None = None,
) -> AsyncIterator[Plan]:
    """Any number of plans, made a few at a time."""
    for left in sliced(sorted(wanted), TARGETS_PER_PIECE):
        while left:
            plans, left = await make_plans(
                db, business_id, left, everything=everything, thaw=thaw, overrides=overrides
            )
            for plan in plans:
                yield plan


def _marks_query(business_id: str, wanted: Sequence[str]) -> Query:
    return Query(MARKS, {"target": {"$in": [*wanted, *targets.libraries_of(business_id)]}})


async def _read_ahead(db: Session, business_id: str, wanted: Sequence[str]) -> None:
    """For one batch. Of several, some may be left for later, and their ledgers could be large."""
    if len(wanted) != 1:
        return
    target = targets.split(wanted[0])
    if target.kind == "batch":
        await db.read_ahead(
            batches_query(wanted),
            _marks_query(business_id, wanted),
            sources.clocks_query(business_id),
            pages_query(list(wanted)),
            derived.factors_query([target.id]),
            references=[ITS_PRODUCT],
            may_be_large=True,
        )


async def _read_marks(db: Session, business_id: str, wanted: Sequence[str]) -> _Marks:
    """By target, with those of the business's libraries."""
    marks: _Marks = defaultdict(list)
    for doc in await db.ask(_marks_query(business_id, wanted)):
        marks[doc["target"]].append(DirtyMark.from_document(doc))
    return marks


async def _read_owners(db: Session, business_id: str, wanted: Sequence[str]) -> list[TotalOwner]:
    batches = [target for target in wanted if targets.split(target).kind == "batch"]
    periods = [target for target in wanted if targets.split(target).kind == "period"]
    return [
        *await read_batch_owners(db, business_id, batches),
        *await read_period_owners(db, business_id, periods),
    ]


def _as_many_as_fit(owners: list[TotalOwner], marks: _Marks) -> tuple[list[TotalOwner], list[str]]:
    activities = 0
    for number, owner in enumerate(owners):
        count = owner.emissions.get("activityCount")
        activities += count if isinstance(count, int) else _ASSUMED_ACTIVITIES
        activities += sum(mark.size for mark in marks[owner.target])
        if number > 0 and activities > _ACTIVITIES_PER_PASS:
            return owners[:number], [later.target for later in owners[number:]]
    return owners, []


async def _frozen_totals(
    db: Session, owner: TotalOwner, ledger: Ledger
) -> StoredBatchResult | None:
    """The head has them. Where it is lost, the batch's own copy counts if the history knows it."""
    if ledger.head or not await history.knows_frozen_totals(db, owner.target, owner.doc):
        return ledger.head.get("frozen")
    ledger.is_damaged = True
    return cast(StoredBatchResult, owner.emissions)


def _needs_everything(plan: Plan) -> bool:
    head = plan.ledger.head
    if plan.ledger.is_damaged or any(mark.everything for mark in plan.marks):
        return True
    if not head:
        return not any(mark.is_new_batch for mark in plan.marks)
    if head.get("context") != plan.owner.context.stored():
        return True
    return "frozen" in head or bool(plan.owner.calc.get("inCycle"))


async def _check_upstream(db: Session, business_id: str, plan: Plan) -> None:
    """Looks for cycles, and holds the watermark back while a batch upstream is pending."""
    owner, rows = plan.owner, plan.ledger.rows.not_plain.values()
    of_rows = {uid for row in rows if row.upstream for uid in row.upstream}
    plan.upstream = sorted(of_rows.union(plan.summary.upstream if plan.summary else ()))
    plan.watermark = db.moment
    if not plan.upstream:
        return
    upstream = await freshness.read_upstream(db, plan.upstream)
    if isinstance(owner, BatchOwner):
        for source in plan.upstream:
            if path := freshness.path_between(upstream.graph, source, owner.uid):
                plan.fail_users_of(source, [owner.uid, *path])
    others = set(upstream.open_targets(business_id)) - {owner.target}
    if pending := await freshness.pending(db, business_id, others):
        plan.upstream_settled = False
        moments = [upstream.open[targets.split(target).id].get("through") for target in pending]
        known = [moment for moment in moments if isinstance(moment, Timestamp)]
        plan.watermark = min(known) if len(known) == len(moments) else None
