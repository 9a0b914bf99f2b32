"""An edit of a factor's value, applied to the stored terms: multiply and sum.

No activity is read. A row for which that might not be the whole truth is left to be calculated
from its activity.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from carbon_cascade import engine
from carbon_cascade.calculation.lookup import StoredLibrary
from carbon_cascade.calculation.pages import Outline
from carbon_cascade.common.clock import now
from carbon_cascade.common.yielding import yielding
from carbon_cascade.recalculation.plan import Plan
from carbon_cascade.recalculation.snapshot_writes import FromTerms
from carbon_cascade.records.kinds import FACTOR
from carbon_cascade.records.schemas.totals import EntryUsed, Snapshot

_VALUED = (engine.EmissionFactor.kind, engine.Gwp.kind)

Unfit = dict[str, set[str]]
"""By target, the uids of the activities that must be calculated after all."""

_Alike = list[tuple[Plan, Outline]]
"""Rows with one basis and the same dates."""


class _Values(NamedTuple):
    """What is new for each of those."""

    by_factor: dict[str, float]
    versions: tuple[int, ...]
    used: list[EntryUsed]


async def revalue(library: StoredLibrary, plans: Sequence[Plan]) -> Unfit:
    """Enters the new values in each row that the plans have not calculated afresh."""
    alike: defaultdict[Hashable, _Alike] = defaultdict(list)
    async for plan in yielding(plans):
        dates = plan.owner.context.dates
        for row in _rows_reached(plan):
            alike[dates, row.date, row.basis].append((plan, row))

    groups = list(alike.values())
    outcomes = await library.run_each(groups, lambda group: _values_for(*group[0], library))
    unfit: Unfit = defaultdict(set)
    async for group, outcome in yielding(zip(groups, outcomes, strict=True)):
        values = None if outcome.error else outcome.value
        for plan, row in group:
            if not (values and _apply(values, plan, row)):
                unfit[plan.owner.target].add(row.uid)
    return unfit


def _rows_reached(plan: Plan) -> list[Outline]:
    """A row with no terms does not say what it depends on, so it always counts."""
    if not plan.revalued_factors:
        return []
    reached = []
    met = set()
    for row in plan.ledger.rows.may_use(plan.revalued_factors):
        is_reached = row.parts is None
        for used in row.basis:
            if used.uid in plan.revalued_factors:
                is_reached = True
                met.add(used.uid)
        if is_reached and row.uid not in plan.calculated:
            reached.append(row)
    plan.keys_met.update(map(FACTOR.key, met))
    return reached


def _values_for(plan: Plan, row: Outline, library: StoredLibrary) -> _Values | None:
    """None if a value now comes with a warning, or rests on other gases."""
    working = plan.owner.context.working(library, row.date)
    by_factor = {
        used.uid: engine.factor_value(working, working.require(engine.EmissionFactor, used.uid))
        for used in row.basis
        if used.kind == engine.EmissionFactor.kind
    }
    versions = {(entry.kind, entry.uid): entry.version for entry in working.basis.values()}
    before = [(used.kind, used.uid) for used in row.basis if used.kind in _VALUED]
    if working.warnings or list(versions) != before:
        return None
    used = [
        EntryUsed(kind=e.kind, uid=e.uid, version=versions.get((e.kind, e.uid), e.version))
        for e in row.basis
    ]
    return _Values(by_factor, tuple(entry["version"] for entry in used), used)


def _apply(values: _Values, plan: Plan, row: Outline) -> bool:
    """False if the row must be calculated from its activity."""
    if row.parts is None or row.object_id is None or row.has_warnings:
        return False
    try:
        result = plan.ledger.rows.revalue(row, values.by_factor, values.versions)
    except engine.ResultOverflows:
        return False
    if result:
        snapshot: Snapshot = {
            "calculatedAt": now(),
            "totalEmission": result.material + result.transport,
            "materialEmission": result.material,
            "transportationEmission": result.transport,
            "factorVersions": values.used,
        }
        plan.activity_writes.append(FromTerms(row.uid, row.object_id, snapshot))
    return True
