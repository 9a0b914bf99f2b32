"""Lets rework count once in batches that were finalized under format 1, which kept no terms."""

from datetime import datetime

from carbon_cascade import engine
from carbon_cascade.calculation import inventories
from carbon_cascade.calculation.batch_totals import node_of, owners_of
from carbon_cascade.calculation.evaluation import evaluate
from carbon_cascade.calculation.ledger import head_page
from carbon_cascade.changes import targets
from carbon_cascade.common.dicts import Doc
from carbon_cascade.engine.footprint.flows import OUTPUT, Flow, Line
from carbon_cascade.recalculation.freezing import Basis, basis_of
from carbon_cascade.records.documents.calculations import LEDGERS
from carbon_cascade.records.documents.changes import CHANGES
from carbon_cascade.records.documents.production import BATCHES
from carbon_cascade.storage.documents import HAS_UID
from carbon_cascade.storage.session import Session
from carbon_cascade.totals.batches import stored_result

_HEAD_WITHOUT_INVENTORY = {"head": {"$exists": True}, "head.inventory": {"$exists": False}}


async def record_uses_of_finalized(db: Session) -> None:
    """Works out from each frozen basis how much of other batches it took in. Safe to repeat."""
    where = {"emissions.frozen": True, "calc.upstream.0": {"$exists": True}, **HAS_UID}
    async for batches in db.chunks(BATCHES, where, size=100):
        for batch, owner in zip(batches, await owners_of(db, batches), strict=True):
            lacking = head_page(targets.of_batch(batch)) | _HEAD_WITHOUT_INVENTORY
            if not await db.one(LEDGERS, lacking, {"_id": 1}):
                continue
            result = stored_result(batch)
            stages = result["stages"]
            after_gate = inventories.nodes_after_gate_in(stages, owner.recipe.chain)
            uses = await _uses_in(db, await basis_of(db, batch), result["timestamp"])
            inventory = inventories.unrecorded_inventory(owner.uid, stages, after_gate, uses)
            stored = {"head.inventory": inventories.encode(inventory)}
            await db.update(LEDGERS, lacking, {"$set": stored})


async def _uses_in(db: Session, basis: Basis, calculated_at: datetime | None) -> list[Line]:
    outcomes = await evaluate(basis.library, [(doc, basis.context) for doc in basis.activities])
    source_ids = list({uid for outcome in outcomes for uid in outcome.upstream})
    stored = await db.find(BATCHES, {"uid": {"$in": source_ids}})
    sources = await owners_of(db, [await _as_it_was(db, batch, calculated_at) for batch in stored])
    outputs = {source.uid: source.output for source in sources}
    lines = []
    for doc, outcome in zip(basis.activities, outcomes, strict=True):
        if outcome.value is None or outcome.error:
            continue
        for term, batch_id in _derived_terms(outcome.value):
            if share := await _share_of(basis, term, outputs.get(batch_id)):
                flow = Flow(OUTPUT + batch_id, via=(term.uid,), amount=share)
                node = node_of(doc) or engine.UNASSIGNED
                lines.append(Line(node, None, is_primary=False, flows=[flow]))
    return lines


async def _as_it_was(db: Session, batch: Doc, moment: datetime | None) -> Doc:
    """With the output that it had then: the first change after that moment began from it."""
    later = {"entries.subject": batch["uid"], "type": "batch.changed", "at": {"$gt": moment}}
    its_entry = {"entries": {"$elemMatch": {"subject": batch["uid"]}}}
    change = await db.one(CHANGES, later, its_entry, sort=[("at", 1)])
    before = change["entries"][0]["before"] if change else None
    return batch | {"output": before.get("output")} if before else batch


def _derived_terms(result: engine.ActivityResult) -> list[tuple[engine.Term, str]]:
    """Each with the batch that its factor is derived from."""
    batch_of = {
        entry.uid: entry.derived_from.batch_id
        for entry in result.basis
        if isinstance(entry, engine.EmissionFactor) and entry.derived_from
    }
    return [(term, batch_of[term.uid]) for term in result.terms if term.uid in batch_of]


async def _share_of(basis: Basis, term: engine.Term, output: engine.Measure | None) -> float | None:
    library, one = basis.library, engine.Measure(amount=1, unit=term.unit)
    outcome = await library.run(
        lambda: engine.per_functional_unit(term.coefficient, output, one, library.conventions)
    )
    return outcome.value
