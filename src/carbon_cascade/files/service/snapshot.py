"""Calculates a batch from one database snapshot, so that a file's rows and totals agree."""

import math
from collections.abc import AsyncIterator
from contextlib import suppress

from carbon_cascade import engine
from carbon_cascade.calculation.batch_totals import owners_of
from carbon_cascade.calculation.evaluation import Evaluation, remark
from carbon_cascade.common.clock import now
from carbon_cascade.common.compressed import CompressedList
from carbon_cascade.common.dicts import Doc, subdocument, without
from carbon_cascade.common.yielding import yielding
from carbon_cascade.engine.model import Measure
from carbon_cascade.engine.units import convert_amount
from carbon_cascade.files.report.contents import CalculatedActivity, Emissions, Report, Status
from carbon_cascade.recalculation import freshness
from carbon_cascade.recalculation.freezing import Basis, basis_in_parts
from carbon_cascade.records.documents.production import BUSINESSES, PRODUCTS
from carbon_cascade.records.fields.production import StoredBatch
from carbon_cascade.storage.documents import BOOKKEEPING
from carbon_cascade.storage.session import Session


async def report_of(db: Session, batch: StoredBatch) -> Report:
    business_id = str(batch.get("businessId"))
    basis, parts = await basis_in_parts(db, batch)
    (owner,) = await owners_of(db, [batch])
    activities: CompressedList[CalculatedActivity] = CompressedList()
    results = []
    has_errors = has_pending = False
    async for part in _worked(db, business_id, basis, parts):
        activities.extend(part)
        for worked in part:
            has_errors |= worked.error is not None
            has_pending |= worked.pending
            if counted := worked.counted:
                results.append((owner.group_of(worked.doc), counted.material, counted.transport))
    frozen = subdocument(batch, "emissions") if basis.frozen else {}
    chain = [_frozen_stage(stage) for stage in frozen["stages"]] if frozen else owner.recipe.chain
    totals = engine.roll_up(
        [stage for stage in chain if stage.chain_id != engine.UNASSIGNED], results
    )
    found = await basis.library.run(basis.library.conventions)
    conventions = found.value or engine.UnitConventions()
    faults = [] if frozen else [fault["message"] for fault in owner.faults]
    unit, output = owner.recipe.functional_unit, None
    if frozen and frozen.get("functionalUnit"):
        unit = Measure.model_validate(frozen["functionalUnit"])
    try:
        output = _output(owner.output, unit, conventions)
    except engine.CalculationError as error:
        faults += [] if frozen else [f"output: {error.message}"]
    if frozen:
        unit, output = _frozen_unit(frozen, unit, output)
        if not math.isclose(totals.total, frozen["totalBatchEmissions"], rel_tol=1e-12):
            faults.append(
                f"the rows do not add up to the finalized total, {frozen['totalBatchEmissions']} "
                "kgCO2e"
            )
    elif subdocument(batch, "calc").get("inCycle"):
        faults.append("the batch rests on its own total")
    incomplete = bool(faults) or has_errors
    business = await db.one(BUSINESSES, {"uid": business_id}) or {}
    its_product = {"uid": batch.get("productId"), "businessId": business_id}
    product = await db.one(PRODUCTS, its_product) or {}
    return Report(
        business=str(business.get("name", "")),
        product=str(product.get("name", "")),
        batch=without(batch, BOOKKEEPING),
        at=now(),
        status=_status(incomplete=incomplete, pending=has_pending),
        frozen=basis.frozen,
        faults=faults,
        warnings=[warning["message"] for warning in owner.warnings],
        activities=activities,
        has_pending=has_pending,
        context=basis.context,
        conventions=conventions,
        entries=basis.library.read,
        totals=totals,
        functional_unit=unit,
        output=None if incomplete else output,
    )


def _status(*, incomplete: bool, pending: bool) -> Status:
    if incomplete:
        return "incomplete"
    return "pending" if pending else "current"


async def _worked(
    db: Session, business_id: str, basis: Basis, parts: AsyncIterator[list[Doc]]
) -> AsyncIterator[list[CalculatedActivity]]:
    checked: set[str] = set()
    behind: set[str] = set()
    async for docs in parts:
        outcomes = await basis.evaluate(docs)
        if not basis.frozen:
            for source in {uid for outcome in outcomes for uid in outcome.upstream} - checked:
                checked.add(source)
                if await freshness.pending_upstream(db, business_id, [source]):
                    behind.add(source)
        yield [
            CalculatedActivity(
                without(doc, BOOKKEEPING),
                None if outcome.error else outcome.value,
                remark(outcome.error)["message"] if outcome.error else None,
                None if outcome.error else basis.context.category_of(doc.get("vcaNodeId")),
                not behind.isdisjoint(outcome.upstream),
                _as_finalized(basis, doc, outcome),
            )
            async for doc, outcome in yielding(zip(docs, outcomes, strict=True))
        ]


def _as_finalized(basis: Basis, doc: Doc, outcome: Evaluation) -> Emissions | None:
    then = basis.before_correction(doc, outcome)
    return Emissions(then.material, then.transport) if then else None


def _frozen_stage(stage: Doc) -> engine.Chain:
    """As it was named then; the product's chain may have changed since.

    Summing needs no category.
    """
    nodes = [
        {"vcaNodeId": n["vcaNodeId"], "name": n["name"], "category": "process"}
        for n in stage["nodes"]
    ]
    return engine.Chain.model_validate(
        {"chainId": stage["chainId"], "name": stage["name"], "nodes": nodes}
    )


def _output(
    output: Measure | None, unit: Measure | None, conventions: engine.UnitConventions
) -> float | None:
    if output is None or unit is None or not output.amount:
        return None
    return convert_amount(output.amount, output.unit, unit.unit, conventions)


def _frozen_unit(
    frozen: Doc, unit: Measure | None, output: float | None
) -> tuple[Measure | None, float | None]:
    """If the functional unit has changed since, the frozen figures still give the output."""
    total, each = frozen["totalBatchEmissions"], frozen.get("perFunctionalUnit")
    if (
        each is not None
        and unit
        and output
        and math.isclose(total / output * unit.amount, each, rel_tol=1e-9)
    ):
        return unit, output
    with suppress(TypeError, ZeroDivisionError):
        return Measure(amount=1, unit="functional unit, as it was when finalized"), total / each
    return None, None
