"""Factors that take their value from a batch: its total for each unit of output."""

from collections.abc import Sequence

from carbon_cascade import engine
from carbon_cascade.calculation.batch_totals import BatchOwner
from carbon_cascade.calculation.evaluation import read_stored
from carbon_cascade.calculation.lookup import Outcome
from carbon_cascade.calculation.sources import FactorOverrides
from carbon_cascade.changes import versions
from carbon_cascade.changes.actor import program
from carbon_cascade.changes.dirty_marks import Provenance
from carbon_cascade.changes.relabelling import relabelled
from carbon_cascade.common.clock import now
from carbon_cascade.common.dicts import Doc, subdocument, without
from carbon_cascade.engine.model import Measure
from carbon_cascade.recalculation import carrying, source_batches
from carbon_cascade.recalculation.plan import NewFlows, NewValue, Plan
from carbon_cascade.records.documents.library import FACTORS
from carbon_cascade.records.kinds import FACTOR, version_of
from carbon_cascade.records.schemas.totals import Remark
from carbon_cascade.storage.read_ahead import Query
from carbon_cascade.storage.session import Session
from carbon_cascade.storage.transaction import Transaction

CASCADE = program("cascade")
WARNINGS = "sourceWarnings"

_CAUSES_INHERITED = 50


def factors_query(batch_ids: Sequence[str]) -> Query:
    return Query(FACTORS, {"derivedFrom.batchId": {"$in": batch_ids}})


async def factors_of(db: Session, business_id: str, batch_ids: Sequence[str]) -> list[Doc]:
    found = await db.ask(factors_query(batch_ids)) if batch_ids else []
    return [doc for doc in found if doc.get("belongTo") == business_id]


def per_unit(total: float, output: Measure | None, factor: Doc, library: engine.Library) -> float:
    parsed = read_stored(engine.EmissionFactor, factor, "emission factor")
    one = Measure.model_validate({"amount": 1, "unit": engine.unit_of(parsed)})
    value = engine.per_functional_unit(total, output, one, library.conventions)
    if value is None:
        raise engine.InvalidInput("a factor is derived from a batch only if its output is above 0")
    return value


async def value_for(plan: Plan, factor: Doc) -> Outcome[float]:
    """The value is None while the batch is incomplete, which makes its users incomplete too."""
    outcome = await _per_unit_of(plan, source_batches.total_for(plan, factor), factor)
    if not plan.is_complete:
        outcome.value = None
    return outcome


async def _per_unit_of(plan: Plan, total: float, factor: Doc) -> Outcome[float]:
    assert isinstance(plan.owner, BatchOwner)
    output = plan.owner.output
    library: engine.Library = plan.library
    if plan.frozen:  # its output means what it meant then
        conventions = plan.ledger.head.get("conventions") or {}
        library = engine.MemoryLibrary(conventions=engine.BusinessConventions(**conventions))
    return await plan.library.run(lambda: per_unit(total, output, factor, library))


def with_warnings(factor: Doc, warnings: list[Remark]) -> Doc:
    """The engine repeats them in each activity that uses the factor."""
    return factor | {WARNINGS: warnings} if warnings else without(factor, {WARNINGS})


async def _plan_flows(plan: Plan, factor: Doc, value: float | None) -> None:
    share_of_output = (await _per_unit_of(plan, 1, factor)).value
    carried = None
    if value is not None and share_of_output:
        carried = carrying.carried_for(plan, factor, value, share_of_output)
    if carried != subdocument(factor, "calc").get("carried"):
        plan.carried.append(NewFlows(factor, carried))


async def plan_values(
    db: Session, business_id: str, plans: Sequence[Plan], overrides: FactorOverrides
) -> None:
    """Notes in each plan the derived factors whose value or warnings must change."""
    by_batch = {plan.owner.uid: plan for plan in plans if isinstance(plan.owner, BatchOwner)}
    stored = {doc["uid"]: doc for doc in await factors_of(db, business_id, list(by_batch))}
    for factor in (stored | overrides).values():
        plan = by_batch.get(str(subdocument(factor, "derivedFrom").get("batchId")))
        if plan is None:
            continue
        outcome = await value_for(plan, factor)
        plan.depends_on = sorted({*plan.depends_on, *outcome.keys})
        warnings = source_batches.warnings_for(plan, factor)
        if outcome.value != factor.get("value") or warnings != (factor.get(WARNINGS) or []):
            plan.derived.append(NewValue(with_warnings(factor, warnings), outcome.value))
        has_lost_rows = plan.frozen and plan.ledger.is_damaged  # it then keeps what it carries
        if not overrides and not has_lost_rows:  # a what-if needs values alone
            await _plan_flows(plan, factor, outcome.value)


async def store_values(tx: Transaction, plan: Plan) -> None:
    """Call it in the transaction that stores the batch's totals.

    That transaction then marks the next level as pending, so a reader never sees a gap.
    """
    if not plan.derived and not plan.carried:
        return
    origin = min((mark.origin for mark in plan.marks + plan.awaiting_fanout), default=now())
    provenance = Provenance(origin, plan.causes[:_CAUSES_INHERITED])
    revalued = {new.factor["uid"] for new in plan.derived}
    for seen, carried in plan.carried:
        still_ours = {"uid": seen["uid"], "derivedFrom.batchId": seen["derivedFrom"]["batchId"]}
        is_stored = await tx.update(FACTORS, still_ours, {"$set": {"calc": {"carried": carried}}})
        if is_stored and seen["uid"] not in revalued:
            await versions.invalidate_users(tx, FACTOR, seen, provenance)
    for seen, value in plan.derived:
        factor = await tx.one(FACTORS, {"uid": seen["uid"]})
        # An edit of the factor since it was read has marked the batch again.
        if factor and version_of(factor) == version_of(seen):
            after = factor | {"value": value, "updatedAt": now()}
            if value == factor.get("value"):
                after = relabelled(factor, after)
            edit = (factor, with_warnings(after, seen.get(WARNINGS, [])))
            await versions.save(tx, CASCADE, FACTOR, factor["belongTo"], [edit], provenance)
