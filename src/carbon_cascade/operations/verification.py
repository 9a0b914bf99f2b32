"""Checks every stored figure against a calculation from scratch, and mends those that differ."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypedDict

from pymongo import UpdateOne

from carbon_cascade.calculation.evaluation import counted_input
from carbon_cascade.calculation.snapshots import appending, last_of, next_snapshot
from carbon_cascade.changes import dirty_marks, targets
from carbon_cascade.changes.actor import Actor
from carbon_cascade.common.dicts import AnyRecord, Doc, without
from carbon_cascade.common.encoding import digest
from carbon_cascade.engine.working import finite_sum
from carbon_cascade.operations import stored_inventories
from carbon_cascade.operations.repair import Progress, Scope, recalculate
from carbon_cascade.recalculation import embedded_activities, external_entries
from carbon_cascade.recalculation.freezing import basis_of
from carbon_cascade.recalculation.plan import Plan
from carbon_cascade.recalculation.planner import plan_each
from carbon_cascade.recalculation.stale_activities import LAST_SNAPSHOT
from carbon_cascade.records.documents.calculations import LEDGERS
from carbon_cascade.records.documents.production import ACTIVITIES
from carbon_cascade.records.schemas.totals import Snapshot
from carbon_cascade.storage.packing import sliced
from carbon_cascade.storage.session import Session
from carbon_cascade.storage.store import Store


class Difference(TypedDict):
    kind: str
    uid: str
    figure: str
    stored: Any
    expected: Any


@dataclass
class Findings:
    checked: int = 0
    pending: int = 0
    """Targets with pending work. They do not claim to be current, so they are not compared."""
    differences: list[Difference] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What an operator should know, though no figure is wrong."""
    faulty: list[str] = field(default_factory=list)
    frozen_snapshots: list[UpdateOne] = field(default_factory=list)
    """Mend activities that no recalculation touches."""
    frozen_heads: list[UpdateOne] = field(default_factory=list)
    """The same for inventories."""

    def add(self, other: "Findings") -> None:
        self.checked += other.checked
        self.pending += other.pending
        self.differences += other.differences
        self.notes += other.notes
        self.faulty += other.faulty
        self.frozen_snapshots += other.frozen_snapshots
        self.frozen_heads += other.frozen_heads


async def verify(store: Store, scope: Scope, progress: Progress | None = None) -> Findings:
    findings = Findings()
    for kind, uid in await store.read(lambda db: external_entries.unrecorded(db, scope.libraries)):
        findings.differences.append(
            _difference(kind.name, uid, "entry", "written with no message", "a version")
        )
    by_business = defaultdict(list)
    for target in scope.targets:
        by_business[targets.split(target).business_id].append(target)
    for business_id, all_of_them in by_business.items():
        for some in sliced(all_of_them, dirty_marks.TARGETS_PER_PIECE):
            findings.add(await store.read(partial(_compare, business_id=business_id, wanted=some)))
            if progress:
                progress(len(some))
    return findings


async def mend(store: Store, actor: Actor, scope: Scope, findings: Findings) -> None:
    """Also does whatever work is pending."""
    await store.direct.bulk(ACTIVITIES, findings.frozen_snapshots)
    await store.direct.bulk(LEDGERS, findings.frozen_heads)
    await recalculate(store, actor, Scope(scope.business_id, findings.faulty))


async def _compare(db: Session, business_id: str, wanted: Sequence[str]) -> Findings:
    """All at one moment of the database, so that writes beside it raise no false alarm."""
    findings = Findings()
    for batch in await embedded_activities.not_taken_in(db, wanted):
        findings.differences.append(
            _difference("batch", batch["uid"], "activities", "stored inside the batch", "taken in")
        )
        findings.faulty.append(targets.of_batch(batch))
    async for plan in plan_each(db, business_id, wanted, everything=True):
        if plan.marks or plan.awaiting_fanout:
            findings.pending += 1
            continue
        findings.checked += 1
        if differences := list(_differences(plan)):
            findings.differences += differences
            findings.faulty.append(plan.owner.target)
        if plan.frozen or not differences:  # a wrong total brings a wrong inventory with it
            _compare_inventory(plan, findings)
        if "frozen" in plan.ledger.head and plan.owner.doc:
            await _compare_with_basis(db, plan, plan.owner.doc, findings)
    return findings


def _compare_inventory(plan: Plan, findings: Findings) -> None:
    _, kind, uid = targets.split(plan.owner.target)
    if plan.frozen and plan.ledger.is_damaged:  # its inventory is then all that is left
        findings.notes.append(
            f"Batch {uid} keeps its frozen total, but the stored results of its activities "
            "cannot be read. Reopen it and finalize it again, or restore a backup."
        )
        return
    stock = stored_inventories.expected_stock(plan)
    if stock is None or stored_inventories.is_stored(plan, stock):
        return
    findings.differences.append(_difference(kind, uid, "inventory", "out of date", "up to date"))
    if plan.frozen:
        findings.frozen_heads.append(stored_inventories.mending(plan, stock))
    else:
        findings.faulty.append(plan.owner.target)


def _difference(kind: str, uid: str, figure: str, stored: Any, expected: Any) -> Difference:
    return Difference(kind=kind, uid=uid, figure=figure, stored=stored, expected=expected)


def _differences(plan: Plan) -> Iterator[Difference]:
    _, kind, uid = targets.split(plan.owner.target)
    expected = {**plan.result, "frozen": False} if plan.is_live else plan.frozen or {}
    totals = [_difference(kind, uid, *each) for each in _unequal(plan.owner.emissions, expected)]
    yield from totals
    for activity, last, snapshot in plan.new_snapshots:
        yield from _snapshot_differences(activity, last, snapshot)
    for factor, value in plan.derived:
        yield _difference("emissionfactor", factor["uid"], "value", factor.get("value"), value)
    if totals or plan.new_snapshots:
        return
    if not plan.derived:
        for factor, _ in plan.carried:
            yield _difference("emissionfactor", factor["uid"], "flows", "out of date", "up to date")
    if plan.found_new_dependency or plan.activity_writes or plan.ledger.has_changed():
        yield _difference(kind, uid, "bookkeeping", "out of date", "up to date")


def _snapshot_differences(uid: str, last: object, snapshot: Snapshot) -> Iterator[Difference]:
    return (
        _difference("activity", uid, *each)
        for each in _unequal(last, without(snapshot, {"calculatedAt"}))
    )


def _unequal(stored: Any, expected: Any, path: str = "") -> Iterator[tuple[str, Any, Any]]:
    if isinstance(expected, dict) and (isinstance(stored, dict) or not path):
        fields = stored if isinstance(stored, dict) else {}
        for name, value in expected.items():
            yield from _unequal(fields.get(name), value, f"{path}.{name}")
    elif isinstance(expected, list) and isinstance(stored, list) and len(stored) == len(expected):
        for number, pair in enumerate(zip(stored, expected, strict=True)):
            yield from _unequal(pair[0], pair[1], f"{path}.{number}")
    elif stored != expected:
        yield path[1:], stored, expected


async def _compare_with_basis(
    db: Session, plan: Plan, batch: AnyRecord, findings: Findings
) -> None:
    """A frozen batch's figures must follow from the inputs and the library frozen with it."""
    basis = await basis_of(db, batch)
    outcomes = await basis.evaluate()
    results = []
    corrected = set()
    for then, outcome in zip(basis.activities, outcomes, strict=True):
        if frozen_result := basis.before_correction(then, outcome):
            corrected.add(then["uid"])
            results.append(frozen_result.total)
        elif outcome.value:
            results.append(outcome.value.total)
    if corrected:
        findings.notes.append(
            f"Batch {batch['uid']} keeps its frozen total, but {len(corrected)} of its activities "
            "were calculated by rules that have been corrected since. Its drift shows the effect."
        )
    total = finite_sum(results)
    frozen = plan.ledger.head["frozen"]["totalBatchEmissions"]
    # It was summed by node and stage, and is summed here in one go.
    if not abs(total - frozen) <= 1e-12 * finite_sum(map(abs, results)):
        findings.differences.append(
            _difference("batch", batch["uid"], "total from the frozen basis", frozen, total)
        )
    docs = await db.find(ACTIVITIES, plan.owner.activities_filter, LAST_SNAPSHOT)
    stored = {str(doc.get("uid") or doc["_id"]): doc for doc in docs}
    altered = []
    for then, outcome in zip(basis.activities, outcomes, strict=True):
        doc = stored.pop(then["uid"], None)
        if doc is None or digest(counted_input(doc)) != digest(counted_input(then)):
            altered.append(then["uid"])
        elif then["uid"] in corrected:
            continue
        elif snapshot := next_snapshot(doc.get("calculatedEmission"), outcome, basis.library):
            _add_wrong_snapshot(findings, then["uid"], doc, snapshot)
    altered += stored
    if altered:
        findings.notes.append(
            f"Batch {batch['uid']} keeps its frozen total, but {len(altered)} of its activities "
            f"were written in MongoDB after it was finalized: {', '.join(altered[:10])}"
        )


def _add_wrong_snapshot(findings: Findings, uid: str, doc: Doc, right: Snapshot) -> None:
    earlier = doc.get("calculatedEmission")
    update = appending(right, earlier)
    findings.differences += _snapshot_differences(uid, last_of(earlier), right)
    findings.frozen_snapshots.append(
        UpdateOne({"_id": doc["_id"], "calc": doc.get("calc")}, update)
    )
