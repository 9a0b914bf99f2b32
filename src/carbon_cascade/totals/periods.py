"""One reporting period's totals, with a status that is true at the moment of reading."""

from typing import cast

from carbon_cascade.calculation.ledger_rows import LedgerRows
from carbon_cascade.calculation.lookup import StoredLibrary
from carbon_cascade.calculation.period_totals import PeriodOwner
from carbon_cascade.changes import targets
from carbon_cascade.changes.actor import Actor
from carbon_cascade.common.dicts import subdocument, without
from carbon_cascade.recalculation import freshness
from carbon_cascade.records.documents.reporting import PERIODS
from carbon_cascade.records.schemas.period_totals import PeriodEmissions
from carbon_cascade.storage.session import Session
from carbon_cascade.storage.store import Store
from carbon_cascade.totals.waiting import Look, await_current


async def period_emissions(
    store: Store, actor: Actor, business_id: str, period_id: str, wait: float = 0
) -> PeriodEmissions:
    """A period that has not been used yet is empty."""
    await actor.business(store.direct, business_id)
    target = targets.period(business_id, period_id)
    unused = PeriodOwner(target, None, None)

    async def look(db: Session) -> Look[PeriodEmissions]:
        doc = await db.one(PERIODS, unused.filter)
        empty = await unused.summarise(LedgerRows({}), StoredLibrary(db, business_id))
        emissions: PeriodEmissions = {
            "businessId": business_id,
            "reportingPeriodId": period_id,
            **empty.result,
            "timestamp": None,
            "calculationId": None,
        }
        stored = without(subdocument(doc, "emissions"), {"frozen"})
        emissions.update(cast(PeriodEmissions, stored))
        is_pending = await freshness.is_pending(db, target, doc)
        return Look(emissions, {target: doc} if is_pending else {})

    found = await await_current(store, business_id, wait, look)
    if found.pending:
        found.seen["status"] = "pending"
    return found.seen
