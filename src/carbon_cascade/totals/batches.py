"""One batch's totals, with a status that is true at the moment of reading."""

import math
from collections import defaultdict
from typing import cast, get_args

from carbon_cascade import engine
from carbon_cascade.calculation.batch_totals import batch_result
from carbon_cascade.calculation.ledger import DAMAGED, read_ledgers
from carbon_cascade.calculation.ledger_rows import LedgerRows
from carbon_cascade.calculation.total_owner import remarks
from carbon_cascade.changes import targets
from carbon_cascade.changes.actor import Actor
from carbon_cascade.common.dicts import AnyRecord, Doc, subdocument
from carbon_cascade.production.places import load_batch
from carbon_cascade.recalculation import freshness
from carbon_cascade.records.documents.production import ACTIVITIES, BATCHES
from carbon_cascade.records.fields.production import StoredBatch
from carbon_cascade.records.schemas.totals import (
    ActivityEmissions,
    BatchEmissions,
    Depth,
    Status,
    StoredBatchResult,
)
from carbon_cascade.storage.read_ahead import uid_query
from carbon_cascade.storage.session import Session
from carbon_cascade.storage.store import Store
from carbon_cascade.totals.waiting import Look, await_current

_NEVER_CALCULATED: StoredBatchResult = {
    **batch_result(engine.roll_up([], []), None, remarks(LedgerRows({}))),
    "status": "pending",
    "timestamp": None,
    "calculationId": None,
    "frozen": False,
}


def stored_result(batch: AnyRecord) -> StoredBatchResult:
    """Totals that a producer has written over count as never calculated."""
    stored = {**_NEVER_CALCULATED, **subdocument(batch, "emissions")}
    return cast(StoredBatchResult, stored) if _is_sound(stored) else _NEVER_CALCULATED.copy()


def _is_sound(stored: Doc) -> bool:
    total, stages = stored["totalBatchEmissions"], stored["stages"]
    return (
        isinstance(total, int | float)
        and math.isfinite(total)
        and stored["status"] in get_args(Status)
        and isinstance(stages, list)
        and all(isinstance(stage, dict) and "nodes" in stage for stage in stages)
    )


async def batch_emissions(
    store: Store, actor: Actor, uid: str, wait: float = 0, depth: Depth = "node"
) -> BatchEmissions:
    business_id = actor.business_id
    if not business_id:
        business_id = targets.business_of(await load_batch(store.direct, actor, uid))
    target = targets.batch(business_id, uid)

    async def look(db: Session) -> Look[StoredBatchResult]:
        await db.read_ahead(uid_query(BATCHES, uid), freshness.marks_query(business_id, [target]))
        batch = await load_batch(db, actor, uid)
        result = stored_result(batch)
        if depth == "activity":
            await _add_activities(db, batch, result)
        # A batch that a producer has stored but not yet announced has no mark, and is awaited too.
        if not result["calculationId"] or await freshness.is_pending(db, target, batch):
            return Look(result, {target: batch})
        return Look(result, {})

    found = await await_current(store, business_id, wait, look, target)
    emissions: BatchEmissions = {"batchId": uid, **found.seen}
    if found.pending:
        emissions["status"] = "pending"
    if depth == "batch":
        del emissions["stages"]
    elif depth == "stage":
        for stage in emissions["stages"]:
            del stage["nodes"]
    return emissions


async def _add_activities(db: Session, batch: StoredBatch, result: StoredBatchResult) -> None:
    """From the rows that the totals were summed from, so they add up while edits are pending."""
    target = targets.of_batch(batch)
    ledger = (await read_ledgers(db, [target]))[target]
    if ledger.is_damaged or (result["frozen"] and not ledger.head):
        result["warningCount"] = result.get("warningCount", len(result["warnings"])) + 1
        result["warnings"] = [{"activityId": None, **DAMAGED}, *result["warnings"]]
    fields = {"_id": 0, "uid": 1, "emissionSource": 1}
    docs = await db.find(ACTIVITIES, {"batchId": batch["uid"]}, fields)
    names = {str(doc.get("uid")): doc.get("emissionSource") for doc in docs}
    by_node: defaultdict[str, list[ActivityEmissions]] = defaultdict(list)
    for uid, row in sorted(ledger.rows.items()):
        if not row.error:
            by_node[row.group or engine.UNASSIGNED].append(
                {
                    "activityId": uid,
                    "uid": uid,
                    "emissionSource": names.get(uid),
                    "totalEmission": row.total,
                    "materialEmission": row.material,
                    "transportationEmission": row.transport,
                }
            )
    for stage in result["stages"]:
        for node in stage["nodes"]:
            node["activities"] = by_node[node["vcaNodeId"]]
