"""An edit of a factor's value, applied to the stored terms: multiply and sum.

No activity is read. A row for which that might not be the whole truth is left to be calculated
from its activity.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import msgspec

from carbon_cascade import engine
from carbon_cascade.calculation.context import Context
from carbon_cascade.calculation.evaluation import LARGEST
from carbon_cascade.calculation.lookup import StoredLibrary
from carbon_cascade.calculation.rows import Row, Used
from carbon_cascade.common.clock import now
from carbon_cascade.common.yielding import yielding
from carbon_cascade.recalculation.plan import Plan
from carbon_cascade.records.kinds import FACTOR
from carbon_cascade.records.schemas.totals import EntryUsed, Snapshot

_VALUED = (engine.EmissionFactor.kind, engine.Gwp.kind)

Unfit = dict[str, set[str]]
"""By target, the uids of the activities that must be calculated after all."""


class _Values(NamedTuple):
    """What is new for every row with one basis and the same dates."""

    by_factor: dict[str, float]
    basis: tuple[Used, ...]
    versions: list[EntryUsed]


class _Stale(NamedTuple):
    plan: Plan
    uid: str
    row: Row


async def revalue(library: StoredLibrary, plans: Sequence[Plan]) -> Unfit:
    """Enters the new values in each row that the plans have not calculated afresh."""
    unfit: Unfit = defaultdict(set)
    alike: defaultdict[Hashable, list[_Stale]] = defaultdict(list)
    async for plan in yielding(plans):
        dates = plan.owner.context.dates
        for uid, row in _rows_reached(plan):
            if row.terms is None or row.object_id is None or row.warnings:
                unfit[plan.owner.target].add(uid)
            else:
                alike[dates, row.date, row.basis].append(_Stale(plan, uid, row))

    def look_up(group: list[_Stale]) -> _Values | None:
        return _values_for(group[0].row, group[0].plan.owner.context, library)

    groups = list(alike.values())
    outcomes = await library.run_each(groups, look_up)
    moment = now()
    async for group, outcome in yielding(zip(groups, outcomes, strict=True)):
        values = None if outcome.error else outcome.value
        for plan, uid, row in group:
            new = values and _with_values(row, values)
            if not values or not new:
                unfit[plan.owner.target].add(uid)
            elif new != row:
                snapshot = Snapshot(
                    calculatedAt=moment,
                    totalEmission=new.material + new.transport,
                    materialEmission=new.material,
                    transportationEmission=new.transport,
                    factorVersions=values.versions,
                )
                plan.take_revalued(uid, row, new, snapshot)
    return unfit


def _rows_reached(plan: Plan) -> list[tuple[str, Row]]:
    """A row with no terms does not say what it depends on, so it always counts."""
    if not plan.revalued_factors:
        return []
    reached = []
    met = set()
    for uid, row in plan.ledger.rows.may_use(plan.revalued_factors).items():
        is_reached = row.terms is None
        for used in row.basis:
            if used.uid in plan.revalued_factors:
                is_reached = True
                met.add(used.uid)
        if is_reached and uid not in plan.calculated:
            reached.append((uid, row))
    plan.keys_met.update(map(FACTOR.key, met))
    return reached


def _values_for(row: Row, context: Context, library: StoredLibrary) -> _Values | None:
    """None if a value now comes with a warning, or rests on other gases."""
    working = context.working(library, row.date)
    by_factor = {
        used.uid: engine.factor_value(working, working.require(engine.EmissionFactor, used.uid))
        for used in row.basis
        if used.kind == engine.EmissionFactor.kind
    }
    versions = {(entry.kind, entry.uid): entry.version for entry in working.basis.values()}
    before = [(used.kind, used.uid) for used in row.basis if used.kind in _VALUED]
    if working.warnings or list(versions) != before:
        return None
    basis = tuple(
        Used(used.kind, used.uid, versions.get((used.kind, used.uid), used.version))
        for used in row.basis
    )
    listed = [EntryUsed(kind=used.kind, uid=used.uid, version=used.version) for used in basis]
    return _Values(by_factor, basis, listed)


def _with_values(row: Row, values: _Values) -> Row | None:
    """None if the result is too large."""
    terms = engine.revalue(row.terms or (), values.by_factor)
    if terms == row.terms:
        return msgspec.structs.replace(row, basis=values.basis)
    try:
        material = engine.sum_of(terms, "material")
        transport = engine.sum_of(terms, "transport")
    except engine.ResultOverflows:
        return None
    if abs(material) + abs(transport) > LARGEST:
        return None
    return msgspec.structs.replace(
        row, material=material, transport=transport, terms=terms, basis=values.basis
    )
