"""Stores plans in one transaction, and removes the dirty marks that they settle."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain, islice
from typing import cast

from pymongo import DeleteMany, DeleteOne, UpdateOne

from carbon_cascade.changes import targets
from carbon_cascade.common.clock import now
from carbon_cascade.common.dicts import Doc
from carbon_cascade.common.encoding import digest
from carbon_cascade.common.ids import new_uid
from carbon_cascade.common.logs import correlation_id
from carbon_cascade.common.yielding import yielding
from carbon_cascade.recalculation import derived, format_1, history, result_events
from carbon_cascade.recalculation.history import StoredCalculation
from carbon_cascade.recalculation.plan import Plan
from carbon_cascade.recalculation.snapshot_writes import store_snapshots
from carbon_cascade.records.documents.calculations import (
    CALCULATION_ROWS,
    CALCULATIONS,
    LEDGERS,
    MARKS,
    FrozenBasis,
    LedgerHead,
)
from carbon_cascade.records.fields.bookkeeping import OwnerBookkeeping
from carbon_cascade.records.schemas.totals import StoredBatchResult
from carbon_cascade.storage.packing import packed
from carbon_cascade.storage.session import SCHEMA_VERSION, on_insert
from carbon_cascade.storage.store import DUPLICATE_KEY
from carbon_cascade.storage.transaction import Transaction

_PAGES_PER_WRITE = 256
"""Enough for a piece of small batches. The driver holds several copies of what it sends."""


class StaleFencingToken(Exception):
    """Another calculation was stored after this one's moment. Plan again."""


async def check_fence(tx: Transaction, ledger_writes: Iterable[UpdateOne | DeleteOne]) -> None:
    """Queues the writes. The command that sends them, or the commit, raises `StaleFencingToken`."""
    left = iter(ledger_writes)
    while some := list(islice(left, _PAGES_PER_WRITE)):
        await tx.bulk(LEDGERS, some, refusals={DUPLICATE_KEY: StaleFencingToken})
        if len(some) == _PAGES_PER_WRITE:
            await tx.flush()


class Commit:
    """Built once from the plans, since the transaction may have to run several times."""

    def __init__(self, plans: Sequence[Plan]) -> None:
        self._plans = plans
        self._ledger_writes: list[UpdateOne | DeleteOne] = []
        self._owner_writes: defaultdict[str, list[UpdateOne]] = defaultdict(list)
        self._history_rows: list[Doc] = []
        self.calculations: list[StoredCalculation[Doc]] = []
        requests = dict.fromkeys(mark.request_id for plan in plans for mark in plan.marks)
        self.request_ids = list(requests) or [correlation_id()]

    @classmethod
    async def of(cls, plans: Sequence[Plan], freeze_on: FrozenBasis | None = None) -> "Commit":
        commit = cls(plans)
        async for plan in yielding(plans):
            if plan.is_live:
                commit._store(plan, freeze_on)
            else:
                commit._mend(plan)
        return commit

    async def __call__(self, tx: Transaction) -> None:
        plans = self._plans
        # The pages are encoded only as they are sent, since they can be many.
        pages = (plan.ledger.page_writes() for plan in plans if plan.is_live)
        await check_fence(tx, chain(self._ledger_writes, *pages))
        for collection, updates in self._owner_writes.items():
            await tx.bulk(collection, updates)
        writes = [write for plan in plans for write in plan.activity_writes]
        seen = [mark for plan in plans for mark in plan.marks]
        await store_snapshots(tx, writes, [plan.owner.target for plan in plans], seen)
        await tx.insert(CALCULATIONS, [dict(calculation) for calculation in self.calculations])
        for packs in packed(self._history_rows, lambda pack: len(pack["rows"])):
            await tx.insert(CALCULATION_ROWS, packs)
        for plan in plans:
            await derived.store_values(tx, plan)
        finished = [plan for plan in plans if not plan.found_new_dependency]
        if settled := [mark.id for plan in finished for mark in plan.marks]:
            await tx.bulk(MARKS, [DeleteMany({"_id": {"$in": settled}})])
        await result_events.publish(tx, self.calculations, self.request_ids[0])
        for plan in plans:
            tx.signals.add(targets.settled_topic(targets.split(plan.owner.target).business_id))

    def _mend(self, plan: Plan) -> None:
        """A frozen or deleted batch is written only where a producer has altered it."""
        owner = plan.owner
        self._ledger_writes.append(plan.ledger.fence_write().write)
        if owner.doc and plan.frozen and owner.emissions != plan.frozen:
            self._update_owner(plan, {"emissions": plan.frozen})
        if owner.doc and "restsOn" not in owner.calc:
            self._update_owner(plan, {"calc": {"target": owner.target, "restsOn": ["nothing"]}})

    def _store(self, plan: Plan, freeze_on: FrozenBasis | None) -> None:
        new_results = plan.ledger.new_results()
        head = _next_head(plan, has_new_rows=bool(new_results))
        upstream_settled = plan.owner.calc.get("whole") is not False
        if head["number"] != plan.ledger.head.get("number"):
            upstream_settled = plan.upstream_settled
            self.calculations.append(history.calculation_of(plan, head))
            self._history_rows += history.changed_rows(plan, new_results, head["number"])
        emissions: Doc = {
            **plan.result,
            "calculationId": head["calculationId"],
            "timestamp": head["timestamp"],
            "frozen": freeze_on is not None,
        }
        if freeze_on:
            head["frozen"] = cast(StoredBatchResult, emissions)
            head["basis"] = freeze_on
        self._ledger_writes.append(plan.ledger.fence_write(head).write)
        calc: OwnerBookkeeping = {
            "target": plan.owner.target,
            "restsOn": plan.depends_on,
            "upstream": plan.upstream,
            "through": plan.watermark,
            "whole": upstream_settled,
            "inCycle": plan.in_cycle,
        }
        self._update_owner(plan, {"emissions": emissions, **_calc_update(plan.owner.calc, calc)})

    def _update_owner(self, plan: Plan, fields: Doc) -> None:
        owner = plan.owner
        stored = owner.doc or {}
        differing = {name: value for name, value in fields.items() if stored.get(name) != value}
        if not differing:
            return
        if owner.doc is None:
            write = UpdateOne(owner.filter, on_insert({"$set": differing}), upsert=True)
        else:
            write = UpdateOne(owner.filter, {"$set": differing})
        self._owner_writes[owner.collection].append(write)


def _calc_update(stored: Doc, calc: OwnerBookkeeping) -> Doc:
    """Usually the watermark alone has moved. Setting just that leaves the indexes alone."""
    if stored | {"through": calc["through"]} == calc and stored.get("through") != calc["through"]:
        return {"calc.through": calc["through"]}
    return {"calc": calc}


def _next_head(plan: Plan, *, has_new_rows: bool) -> LedgerHead:
    """It counts a new calculation only if the result, the context or a row has changed."""
    last = plan.ledger.head
    conventions = plan.library.stated_conventions
    head: LedgerHead = {
        "format": SCHEMA_VERSION,
        "digest": digest(plan.result),
        "rowCount": len(plan.ledger.rows),
        "context": plan.owner.context.stored(),
        "conventions": last.get("conventions") if conventions is None else conventions,
    }
    if plan.summary:
        head.update(plan.summary.stock.stored())
    is_same = head["digest"] == last.get("digest") and head["context"] == last.get("context")
    if last and "format" not in last:
        is_same = format_1.is_unchanged(plan)
    if is_same and not has_new_rows:
        head["number"] = last["number"]
        head["calculationId"] = last["calculationId"]
        head["timestamp"] = last["timestamp"]
    else:
        head["number"] = plan.ledger.last_number + 1
        head["calculationId"] = new_uid()
        head["timestamp"] = now()
    return head
