"""Freezes a batch's totals with the library entries behind them, and reads that basis back."""

from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass, field

import bson

from carbon_cascade.calculation import sources
from carbon_cascade.calculation.batch_totals import owners_of
from carbon_cascade.calculation.context import Context
from carbon_cascade.calculation.evaluation import Evaluation, evaluate
from carbon_cascade.calculation.ledger import DAMAGED, head_page
from carbon_cascade.calculation.lookup import StoredLibrary
from carbon_cascade.calculation.rows import is_same_figure
from carbon_cascade.changes import targets
from carbon_cascade.common.clock import now
from carbon_cascade.common.dicts import AnyRecord, Doc
from carbon_cascade.common.ids import new_uid
from carbon_cascade.common.problems import BatchIsNotReady
from carbon_cascade.engine import Notice
from carbon_cascade.recalculation import freshness, history
from carbon_cascade.recalculation.commit import Commit
from carbon_cascade.recalculation.plan import Plan
from carbon_cascade.recalculation.planner import make_plan
from carbon_cascade.records.documents.calculations import (
    FROZEN_BASES,
    LEDGERS,
    FrozenBasis,
    LedgerHead,
)
from carbon_cascade.records.documents.production import ACTIVITIES, BATCHES
from carbon_cascade.records.fields.production import StoredBatch
from carbon_cascade.storage.documents import content
from carbon_cascade.storage.packing import packed, sliced
from carbon_cascade.storage.session import Session
from carbon_cascade.storage.transaction import Transaction

_LABELS = ("emissionSource", "activityRemark")
_ACTIVITIES_PER_PART = 1000


class UpstreamPending(Exception):
    """A batch that this one depends on is pending. Calculate that, then try again."""

    def __init__(self, business_id: str) -> None:
        self.business_id = business_id


async def freeze(tx: Transaction, target: str) -> None:
    """The caller holds the batch's lock, so each edit is in this transaction's view or after it."""
    # A new fencing token keeps workers off meanwhile.
    await tx.update(LEDGERS, head_page(target), {"$set": {"fence": new_uid()}})
    plan = await make_plan(tx, target, everything=True)
    if not plan.upstream_settled and not plan.in_cycle:
        raise UpstreamPending(targets.split(target).business_id)
    if not plan.is_complete:
        raise _not_ready(plan)
    plan.found_new_dependency = False  # a frozen batch follows nothing

    basis = FrozenBasis(id=new_uid(), frozenAt=now())
    entries = [(kind, content(doc)) for (kind, _), doc in plan.library.read.items()]
    packs = packed(entries, lambda entry: len(bson.encode(entry[1])))
    await tx.insert(FROZEN_BASES, [{"basisId": basis["id"], "entries": pack} for pack in packs])
    # A factor that is derived from the batch later converts its output by these.
    await plan.library.run(plan.library.conventions)
    commit = await Commit.of([plan], freeze_on=basis)
    await commit(tx)


def _not_ready(plan: Plan) -> BatchIsNotReady:
    errors = plan.result["errors"]
    cause = errors[0]["message"]
    if activity_id := errors[0]["activityId"]:
        cause = f"activity {activity_id}: {cause}"
    return BatchIsNotReady(
        f"The batch is incomplete, so it cannot be finalized: {cause}",
        [{"field": "stage", **error} for error in errors],
    )


async def thaw(tx: Transaction, batch: StoredBatch) -> None:
    unfrozen = {"$set": {"fence": new_uid()}, "$unset": {"head.frozen": "", "head.basis": ""}}
    await tx.update(LEDGERS, head_page(targets.of_batch(batch)), unfrozen)
    if freshness.is_frozen(batch):
        await tx.update(BATCHES, {"uid": batch["uid"]}, {"$set": {"emissions.frozen": False}})


@dataclass
class Basis:
    """All that a batch's figures are calculated from: as it is now, or as it was frozen."""

    activities: list[Doc]
    context: Context
    library: StoredLibrary
    frozen: bool
    format_1_results: dict[str, history.Past] = field(default_factory=dict)
    """By uid, in a batch that was frozen under format 1. Some of its rules have been corrected."""

    async def evaluate(
        self, docs: Sequence[Doc] | None = None, *, explain: bool = False
    ) -> list[Evaluation]:
        """Of all its activities, or of some. A result that differs from the frozen one says so."""
        docs = self.activities if docs is None else docs
        placed = [(doc, self.context) for doc in docs]
        outcomes = await evaluate(self.library, placed, explain=explain)
        for doc, outcome in zip(docs, outcomes, strict=True):
            if outcome.value and (then := self.before_correction(doc, outcome)):
                message = (
                    f"the batch was finalized with {then.total:g} kgCO2e for this activity, "
                    f"by a rule that has been corrected since and now gives {outcome.value.total:g}"
                )
                outcome.value.warnings.append(Notice("rule_corrected", message))
        return outcomes

    def before_correction(self, doc: Doc, outcome: Evaluation) -> history.Past | None:
        """The frozen result, where today's rules give another."""
        then = self.format_1_results.get(str(doc.get("uid")))
        if then and outcome.value:
            is_same = is_same_figure(then.total, outcome.value.total, outcome.value.terms)
            return None if is_same else then
        return then


async def basis_of(db: Session, batch: AnyRecord, only: str | None = None) -> Basis:
    """`only` is the uid of the one activity that is wanted."""
    basis, parts = await basis_in_parts(db, batch, only)
    basis.activities = [doc async for part in parts for doc in part]
    return basis


async def basis_in_parts(
    db: Session, batch: AnyRecord, only: str | None = None
) -> tuple[Basis, AsyncIterator[list[Doc]]]:
    """The basis with no activities, and then those, a few at a time and in the order of uids."""
    target = targets.of_batch(batch)
    business_id = batch.get("businessId")
    first_page = await db.one(LEDGERS, head_page(target), {"head": 1}) or {}
    head: LedgerHead = first_page.get("head", {})
    if not head and await history.knows_frozen_totals(db, target, batch):
        raise BatchIsNotReady(DAMAGED["message"])
    if not head.get("frozen"):
        (owner,) = await owners_of(db, [batch])
        where = {"batchId": batch["uid"]}
        if only:
            where["uid"] = only
        parts = db.chunks(ACTIVITIES, where, {"calculatedEmission": 0}, [("uid", 1)])
        return Basis([], owner.context, StoredLibrary(db, business_id), frozen=False), parts

    packs = await db.find(FROZEN_BASES, {"basisId": head["basis"]["id"]})
    source = sources.only([(kind, doc) for pack in packs for kind, doc in pack["entries"]])
    library = StoredLibrary(db, business_id, source, head["conventions"] or {})
    # The inputs come from the history, since a producer can write to a frozen batch's activities.
    (then,) = await history.activities_at(db, target, head["number"])
    earlier = {} if "format" in head else then
    context = Context.restored(head["context"])
    basis = Basis([], context, library, frozen=True, format_1_results=earlier)
    return basis, _as_frozen(db, batch["uid"], then, only)


async def _as_frozen(
    db: Session, batch_id: str, then: dict[str, history.Past], only: str | None
) -> AsyncIterator[list[Doc]]:
    wanted = sorted(uid for uid in then if only in (None, uid))
    for uids in sliced(wanted, _ACTIVITIES_PER_PART):
        where = {"batchId": batch_id, "uid": {"$in": uids}}
        docs = await db.find(ACTIVITIES, where, dict.fromkeys(["uid", *_LABELS], 1))
        labels = {str(doc["uid"]): _labels(doc) for doc in docs}
        yield [{**then[uid].given, **labels.get(uid, {}), "uid": uid} for uid in uids]


def _labels(doc: Doc) -> dict[str, str]:
    return {name: doc[name] for name in _LABELS if isinstance(doc.get(name), str)}
