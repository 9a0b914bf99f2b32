"""Recalculates from scratch, and checks every stored figure against such a calculation."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from carbon_cascade.access.actor import Actor
from carbon_cascade.audit.log import cause
from carbon_cascade.engine.working import finite_sum
from carbon_cascade.plain import Doc
from carbon_cascade.production.documents import ACTIVITIES, BATCHES, NOT_DELETED
from carbon_cascade.production.places import load_batch
from carbon_cascade.recalculation import intake, marks, targets
from carbon_cascade.recalculation.documents import MARKS
from carbon_cascade.recalculation.evaluation import evaluate
from carbon_cascade.recalculation.freezing import basis_of
from carbon_cascade.recalculation.plan import Plan
from carbon_cascade.recalculation.planner import plan_each
from carbon_cascade.recalculation.service import drain
from carbon_cascade.reporting.documents import ESTIMATIONS, PERIODS
from carbon_cascade.storage.packing import sliced
from carbon_cascade.storage.session import Session
from carbon_cascade.storage.store import Store
from carbon_cascade.storage.transaction import Transaction

Progress = Callable[[int], None]


@dataclass
class Scope:
    business_id: str | None
    targets: list[str]

    @property
    def libraries(self) -> Callable[[str], Doc]:
        return intake.owned_by(None, self.business_id) if self.business_id else intake.owned_by()


async def scope_of(store: Store, actor: Actor, *, batch_id: str | None = None, business_id: str | None = None) -> Scope:
    """A batch, a business, or everything."""
    actor.require("operator")
    db = store.direct
    if batch_id:
        batch = await load_batch(db, actor, batch_id)
        return Scope(batch.get("businessId"), [targets.of_batch(batch)])
    mine = {"businessId": (await actor.business(db, business_id))["uid"]} if business_id else {}
    batches = await db.find(BATCHES, mine | NOT_DELETED | {"uid": {"$exists": True}}, {"uid": 1, "businessId": 1})
    loose: list[Doc] = [
        {"$match": mine | {"batchId": None}},
        {"$group": {"_id": {"businessId": "$businessId", "reportingPeriodId": "$reportingPeriodId"}}},
    ]
    periods = [group["_id"] for group in await db.aggregate(ACTIVITIES, loose)]
    periods += await db.find(PERIODS, mine, {"businessId": 1, "reportingPeriodId": 1})
    found = {targets.of_batch(batch) for batch in batches} | {targets.of_activity(each) for each in periods}
    estimations = await db.find(ESTIMATIONS, {"customerId": business_id} if business_id else {})
    found |= {targets.period(str(each.get("customerId")), each.get("reportingPeriodId")) for each in estimations}
    return Scope(business_id, sorted(found))


async def recalculate(store: Store, actor: Actor, scope: Scope, progress: Progress | None = None) -> Doc:
    """Does the work in this process, so it needs no worker. Frozen batches stay as they are."""
    for kind, uid in await store.read(lambda db: intake.unrecorded(db, scope.libraries)):
        await store.write(partial(_adopt, event=f"{kind.name}.changed", uid=uid))
    why = cause(actor, "recalculation", None, "requested") | {"type": "recalculation.requested"}
    for some in sliced(scope.targets, 1000):
        await store.write(partial(_mark, owed=[marks.mark(target, [why], everything=True) for target in some]))
    before = store.tally["calculations"]
    await drain(store, scope.business_id, progress)
    return {"recalculated": len(scope.targets), "changed": store.tally["calculations"] - before}


async def _adopt(tx: Transaction, event: str, uid: str) -> None:
    await _mark(tx, await intake.take_in(tx, event, uid))


async def _mark(tx: Transaction, owed: Sequence[Doc]) -> None:
    await tx.insert(MARKS, owed)


@dataclass
class Findings:
    checked: int = 0
    pending: list[str] = field(default_factory=list)
    """Targets with work owed. They do not claim to be current, so they are not compared."""
    differences: list[Doc] = field(default_factory=list)
    faulty: set[str] = field(default_factory=set)

    def report(self) -> Doc:
        return {"checked": self.checked, "pending": len(self.pending), "differences": self.differences}


async def verify(store: Store, scope: Scope, progress: Progress | None = None) -> Findings:
    findings = Findings()
    for kind, uid in await store.read(lambda db: intake.unrecorded(db, scope.libraries)):
        named = {
            "kind": kind.name,
            "uid": uid,
            "figure": "entry",
        }
        findings.differences.append(named | {"stored": "written with no message", "expected": "a recorded version"})
    by_business = defaultdict(list)
    for target in scope.targets:
        by_business[targets.split(target).business_id].append(target)
    for business_id, all_of_them in by_business.items():
        for some in sliced(all_of_them, marks.PIECE):
            for target, differences in await store.read(partial(_compare, business_id=business_id, wanted=some)):
                findings.checked += differences is not None
                findings.pending += [target] if differences is None else []
                findings.differences += differences or []
                findings.faulty.update([target] if differences else [])
            if progress:
                progress(len(some))
    return findings


async def _compare(db: Session, business_id: str, wanted: Sequence[str]) -> list[tuple[str, list[Doc] | None]]:
    compared: list[tuple[str, list[Doc] | None]] = []
    async for plan in plan_each(db, business_id, wanted, everything=True):
        if plan.is_live and (plan.marks or plan.unspread):
            compared.append((plan.holder.target, None))
        else:
            frozen = await _frozen_differences(db, plan) if plan.frozen else []
            compared.append((plan.holder.target, [*_differences(plan), *frozen]))
    return compared


def _differences(plan: Plan) -> Iterator[Doc]:
    _, kind, uid = targets.split(plan.holder.target)
    expected = plan.ledger.head["frozen"] if plan.frozen else plan.totals
    totals = list(_unequal(plan.holder.emissions, expected, ""))
    yield from ({"kind": kind, "uid": uid, **each} for each in totals)
    for activity, last, snapshot in plan.new_snapshots:
        figures = {name: value for name, value in snapshot.items() if name != "calculatedAt"}
        yield from ({"kind": "activity", "uid": activity, **each} for each in _unequal(last, figures, ""))
    for factor, value in plan.derived:
        yield {
            "kind": "emissionfactor",
            "uid": factor["uid"],
            "figure": "value",
            "stored": factor.get("value"),
            "expected": value,
        }
    if not totals and not plan.new_snapshots and (plan.activity_writes or any(plan.ledger.changes())):
        yield {
            "kind": kind,
            "uid": uid,
            "figure": "bookkeeping",
            "stored": "out of date",
            "expected": "up to date",
        }


def _unequal(stored: Any, expected: Any, path: str) -> Iterator[Doc]:
    if isinstance(expected, dict) and (isinstance(stored, dict) or not path):
        for name, value in expected.items():
            yield from _unequal(stored.get(name) if isinstance(stored, dict) else None, value, f"{path}.{name}")
    elif isinstance(expected, list) and isinstance(stored, list) and len(stored) == len(expected):
        for number, pair in enumerate(zip(stored, expected, strict=True)):
            yield from _unequal(pair[0], pair[1], f"{path}.{number}")
    elif stored != expected:
        yield {"figure": path[1:], "stored": stored, "expected": expected}


async def _frozen_differences(db: Session, plan: Plan) -> list[Doc]:
    """A frozen total must still follow from its frozen basis."""
    if plan.holder.doc is None:
        return []
    basis = await basis_of(db, plan.holder.doc)
    outcomes = await evaluate(basis.library, [(doc, basis.context) for doc in basis.activities])
    total = finite_sum(outcome.value.total for outcome in outcomes if outcome.value)
    frozen = plan.ledger.head["frozen"]["totalBatchEmissions"]
    # It was summed by node and stage, and is summed here in one go.
    slack = 1e-12 * finite_sum(abs(outcome.value.total) for outcome in outcomes if outcome.value)
    named = {"kind": "batch", "uid": plan.holder.doc["uid"], "figure": "total from the frozen basis"}
    return [] if abs(total - frozen) <= slack else [named | {"stored": frozen, "expected": total}]
