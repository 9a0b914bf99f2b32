"""An edit of a factor's value, applied to the stored terms: multiply and sum.

No activity is read. A row for which that might not be the whole truth is left to be calculated
from its activity.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from carbon_cascade import engine
from carbon_cascade.calculation.lookup import StoredLibrary
from carbon_cascade.calculation.pages import Page
from carbon_cascade.common.clock import now
from carbon_cascade.common.yielding import yielding
from carbon_cascade.recalculation.plan import Plan
from carbon_cascade.recalculation.snapshot_writes import FromTerms
from carbon_cascade.records.kinds import FACTOR
from carbon_cascade.records.schemas.totals import EntryUsed, Snapshot

_VALUED = (engine.EmissionFactor.kind, engine.Gwp.kind)

Unfit = dict[str, set[str]]
"""By target, the uids of the activities that must be calculated after all."""


class _Place(NamedTuple):
    """Where a row is."""

    plan: Plan
    page: Page
    position: int


class _Values(NamedTuple):
    """What is new for the rows that have one shape, and the same versions and dates."""

    by_factor: dict[str, float]
    versions: tuple[int, ...]
    used: list[EntryUsed]


async def revalue(library: StoredLibrary, plans: Sequence[Plan]) -> Unfit:
    """Enters the new values in each row that the plans have not calculated afresh."""
    alike: defaultdict[Hashable, list[_Place]] = defaultdict(list)
    async for plan in yielding(plans):
        dates = plan.owner.context.dates
        for page, position in _rows_reached(plan):
            likeness = (dates, page.fixed.shapes[position], page.figures.versions[position])
            alike[likeness].append(_Place(plan, page, position))

    groups = list(alike.values())
    outcomes = await library.run_each(groups, lambda group: _values_for(group[0], library))
    unfit: Unfit = defaultdict(set)
    async for group, outcome in yielding(zip(groups, outcomes, strict=True)):
        values = None if outcome.error else outcome.value
        for place in group:
            if not (values and _apply(values, place)):
                unfit[place.plan.owner.target].add(place.page.uids[place.position])
    return unfit


def _rows_reached(plan: Plan) -> list[tuple[Page, int]]:
    """A row with no terms does not say what it depends on, so it always counts."""
    factors = plan.revalued_factors
    if not factors:
        return []
    reached = []
    met = set()
    for page in plan.ledger.rows.pages.values():
        for position in page.rows_that_may_use(factors):
            shape = page.shape(position)
            is_reached = shape.terms is None
            for _, uid in shape.basis:
                if uid in factors:
                    is_reached = True
                    met.add(uid)
            if is_reached and page.uids[position] not in plan.calculated:
                reached.append((page, position))
    plan.keys_met.update(map(FACTOR.key, met))
    return reached


def _values_for(place: _Place, library: StoredLibrary) -> _Values | None:
    """None if such rows must be calculated from their activities.

    That is so where a value now comes with a warning, or rests on other gases.
    """
    shape = place.page.shape(place.position)
    if shape.terms is None or not shape.has_uid:
        return None
    working = place.plan.owner.context.working(library, shape.date)
    by_factor = {
        uid: engine.factor_value(working, working.require(engine.EmissionFactor, uid))
        for kind, uid in shape.basis
        if kind == engine.EmissionFactor.kind
    }
    new = {(entry.kind, entry.uid): entry.version for entry in working.basis.values()}
    if working.warnings or list(new) != [entry for entry in shape.basis if entry[0] in _VALUED]:
        return None
    before = zip(shape.basis, place.page.figures.versions[place.position], strict=True)
    used = [
        EntryUsed(kind=kind, uid=uid, version=new.get((kind, uid), version))
        for (kind, uid), version in before
    ]
    return _Values(by_factor, tuple(entry["version"] for entry in used), used)


def _apply(values: _Values, place: _Place) -> bool:
    """False if the row must be calculated from its activity."""
    plan, page, position = place
    remarks = page.fixed.remarks[position]
    if remarks and remarks.warnings:
        return False
    try:
        has_changed = plan.ledger.rows.revalue(page, position, values.by_factor, values.versions)
    except engine.ResultOverflows:
        return False
    if has_changed:
        material, transport = page.figures.material[position], page.figures.transport[position]
        snapshot: Snapshot = {
            "calculatedAt": now(),
            "totalEmission": material + transport,
            "materialEmission": material,
            "transportationEmission": transport,
            "factorVersions": values.used,
        }
        plan.activity_writes.append(FromTerms(page.uids[position], snapshot))
    return True
