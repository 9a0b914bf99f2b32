"""Drops the warning of unburnt fuel where another activity of the same total burns that fuel.

TGO's form lists making a fuel and burning it as two rows, and so do users of DESNZ's factors.
"""

from collections.abc import Mapping

from carbon_cascade import engine
from carbon_cascade.calculation.lookup import StoredLibrary
from carbon_cascade.calculation.rows import Row
from carbon_cascade.engine.fuels import UNBURNT, Fuel, fuel_named
from carbon_cascade.records.schemas.totals import Remarks


async def excuse_fuel_burnt_apart(
    said: Remarks, rows: Mapping[str, Row], library: StoredLibrary
) -> None:
    if all(warning["code"] != UNBURNT for warning in said["warnings"]):
        return
    uids = sorted({uid for row in rows.values() for uid in _factors_in(row)})
    outcomes = await library.run_each(uids, lambda uid: library.find(engine.EmissionFactor, uid))
    factors = {uid: outcome.value for uid, outcome in zip(uids, outcomes, strict=True)}

    def fuels(row: Row, covers: str) -> set[Fuel | None]:
        used = filter(None, map(factors.get, _factors_in(row)))
        return {fuel_named(factor.name) for factor in used if factor.covers == covers}

    burnt: set[Fuel | None] = set()
    for row in rows.values():
        burnt |= fuels(row, "combustion") - fuels(row, "production") - {None}

    def is_excused(activity_id: str | None) -> bool:
        made = fuels(rows[activity_id], "production") - {None} if activity_id else set()
        return bool(made) and made <= burnt

    kept = [w for w in said["warnings"] if w["code"] != UNBURNT or not is_excused(w["activityId"])]
    said["warningCount"] -= len(said["warnings"]) - len(kept)
    said["warnings"] = kept
    if not said["warningCount"]:
        del said["warningCount"]


def _factors_in(row: Row) -> list[str]:
    return [term.uid for term in row.terms or () if term.kind == engine.EmissionFactor.kind]
