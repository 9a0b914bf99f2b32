"""A scenario beside its baseline. It is worked out from the ledgers, and nothing is stored."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

from carbon_cascade import engine
from carbon_cascade.calculation import inventories
from carbon_cascade.calculation.context import Context
from carbon_cascade.calculation.evaluation import read_stored, remark
from carbon_cascade.calculation.ledger import DAMAGED, Ledger, read_ledgers
from carbon_cascade.calculation.lookup import StoredLibrary
from carbon_cascade.changes.actor import Actor
from carbon_cascade.common.dicts import subdocument
from carbon_cascade.engine.footprint.flows import Line
from carbon_cascade.engine.footprint.inventory import Interval, Inventory, inventory_of
from carbon_cascade.engine.footprint.scenarios import Scenario, check_change, difference
from carbon_cascade.engine.footprint.summing import Sum, add_profiles, add_up
from carbon_cascade.engine.working import Notice
from carbon_cascade.footprints.names import names_of
from carbon_cascade.footprints.presentation import Presentation
from carbon_cascade.footprints.scenarios import load_scenario
from carbon_cascade.footprints.selection import Member
from carbon_cascade.footprints.service import Reading, load_product, read_span, sources_in
from carbon_cascade.records.schemas.footprints import (
    BatchRemark,
    ScenarioFootprint,
    ScenarioInput,
)
from carbon_cascade.storage.packing import sliced
from carbon_cascade.storage.session import Session
from carbon_cascade.storage.store import Store
from carbon_cascade.totals.waiting import Look, await_current

_LEDGERS_PER_READ = 50

_Pair = tuple[Line, Line]
"""A line of the baseline, and the same in the scenario."""


@dataclass
class _Trial:
    """A scenario as it is applied to the batches of one reading."""

    library: StoredLibrary
    scenario: Scenario
    sources: list[str] = field(default_factory=list)
    """The batches behind the derived factors that it brings in."""
    errors: list[BatchRemark] = field(default_factory=list)
    notices: dict[Notice, None] = field(default_factory=dict)
    pairs: dict[str, list[_Pair]] = field(default_factory=dict)
    """By batch, for those that it changes."""


@dataclass
class _Outcome:
    baseline: Reading
    scenario: Reading
    errors: list[BatchRemark]
    interval: Interval | None


def _about_all(code: str, message: str) -> BatchRemark:
    return {"batchId": None, "activityId": None, "code": code, "message": message}


async def scenario_footprint(
    store: Store, actor: Actor, uid: str, wait: float = 0
) -> ScenarioFootprint:
    business_id = (await load_scenario(store.direct, actor, uid))["businessId"]

    async def look(db: Session) -> Look[_Outcome]:
        doc = await load_scenario(db, actor, uid)
        product = await load_product(db, actor, doc["productId"])
        given = read_stored(ScenarioInput, doc, "scenario")
        trial = await _prepare(StoredLibrary(db, business_id), given)
        found = await read_span(db, product, given, also_upstream=trial.sources, later=store.direct)
        return Look(await _work_out(db, trial, found.seen), found.pending, found.is_still_pending)

    found = await await_current(store, business_id, wait, look)
    return _side_by_side(found.seen, found.pending)


async def _prepare(library: StoredLibrary, given: ScenarioInput) -> _Trial:
    trial = _Trial(library, Scenario(given.changes))
    outcomes = await library.run_each(
        given.changes, lambda change: check_change(engine.Working(library), change)
    )
    for number, outcome in enumerate(outcomes):
        trial.sources += outcome.upstream
        if outcome.error:
            trial.errors.append(_about_all(**remark(outcome.error.within(f"changes.{number}"))))
    derived = [uid for (_, uid), doc in library.read.items() if subdocument(doc, "derivedFrom")]
    trial.scenario.carried = await inventories.read_carried(library, derived)
    return trial


async def _work_out(db: Session, trial: _Trial, baseline: Reading) -> _Outcome:
    selection = baseline.selection
    changed: dict[str, Inventory] = {}
    if not trial.errors:
        for some in sliced(selection.members, _LEDGERS_PER_READ):
            ledgers = await read_ledgers(db, [member.target for member in some])
            for member in some:
                if inventory := await _apply(trial, member, ledgers[member.target]):
                    changed[member.uid] = inventory
    summed = add_up(selection.inventories | changed, selection.scope.boundary)
    names = await names_of(db, selection.business_id, sources_in(summed))
    warnings = [*_warnings(trial, selection.members), *selection.warnings]
    scenario = Reading(replace(selection, warnings=warnings), summed, names)
    interval = await _interval_of_change(db, trial, baseline, summed)
    return _Outcome(baseline, scenario, trial.errors, interval)


def _lines_in(ledger: Ledger) -> list[tuple[Line, str | None]]:
    """Each with its activity's own date."""
    carried = inventories.carried_in(ledger.head)
    return [
        (line, row.date)
        for row in ledger.rows.values()
        for line in inventories.lines_of_row(row, carried)
    ]


async def _apply(trial: _Trial, member: Member, ledger: Ledger) -> Inventory | None:
    """The batch's inventory in the scenario, unless that is the same."""
    if not member.inventory.is_recorded:
        return None
    if ledger.is_damaged:
        trial.errors.append(member.remark(**DAMAGED))
        return None
    context = Context.restored(ledger.head["context"])
    dated = _lines_in(ledger)

    def change(each: tuple[Line, str | None]) -> Line:
        line, date = each
        working = context.working(trial.library, date)
        new = trial.scenario.apply(working, line)
        trial.notices |= dict.fromkeys(working.warnings)
        return new

    pairs = []
    for (old, _), outcome in zip(dated, await trial.library.run_each(dated, change), strict=True):
        if outcome.error:
            error = member.remark(**remark(outcome.error))
            if error not in trial.errors[-1:]:
                trial.errors.append(error)
        pairs.append((old, old if outcome.error else outcome.unwrap()))
    if all(old is new for old, new in pairs):
        return None
    trial.pairs[member.uid] = pairs
    return inventory_of(member.uid, [new for _, new in pairs], member.inventory.after_gate)


def _warnings(trial: _Trial, members: list[Member]) -> list[BatchRemark]:
    warnings = [_about_all(*notice) for notice in trial.notices]
    for member in members:
        if not member.inventory.is_recorded and member.result["frozen"]:
            message = (
                f"{member.label} was finalized before factors were recorded, "
                "so the scenario leaves it as it is"
            )
            warnings.append(member.remark("not_recorded", message))
    for number, change in enumerate(trial.scenario.changes):
        if number not in trial.scenario.applied and not trial.errors:
            message = f"changes.{number} has no effect: no batch here uses {change.resource!r}"
            warnings.append(_about_all("resource_not_used", message))
    return warnings


async def _interval_of_change(
    db: Session, trial: _Trial, baseline: Reading, summed: Sum
) -> Interval | None:
    """From the lines that differ, so that all that the two have in common cancels."""
    boundary = baseline.selection.scope.boundary
    profiles = {}
    for member in baseline.selection.members:
        was, now = baseline.summed.counted[member.uid], summed.counted[member.uid]
        pairs = trial.pairs.get(member.uid, [])
        if was != now and not pairs:
            (ledger,) = (await read_ledgers(db, [member.target])).values()
            pairs = [(line, line) for line, _ in _lines_in(ledger)]
        lines = [
            difference(old, new, was, now) for old, new in pairs if old is not new or was != now
        ]
        if lines:
            inventory = inventory_of(member.uid, lines, member.inventory.after_gate)
            profiles[member.uid] = inventory.profile(boundary)
    profile = add_profiles(profiles, dict.fromkeys(profiles, 1.0))
    return profile.interval(summed.total - baseline.summed.total)


def _side_by_side(outcome: _Outcome, pending: Collection[str]) -> ScenarioFootprint:
    baseline = outcome.baseline.footprint(pending)
    reading = outcome.scenario
    presentation = Presentation(reading.selection, reading.summed, pending, outcome.errors)
    scenario = presentation.footprint(reading.names)
    change = scenario["totalEmissions"] - baseline["totalEmissions"]
    before, after = baseline["perFunctionalUnit"], scenario["perFunctionalUnit"]
    per_unit_range = None
    # The interval scales to one unit only while both make the same output.
    if presentation.per_unit and scenario["output"] == baseline["output"]:
        per_unit_range = inventories.range_of(outcome.interval, presentation.per_unit)
    return {
        "status": scenario["status"],
        "baseline": baseline,
        "scenario": scenario,
        "change": change,
        "changePerFunctionalUnit": None if before is None or after is None else after - before,
        "changeShare": engine.share(change, baseline["totalEmissions"]),
        "uncertainty": inventories.range_of(outcome.interval),
        "uncertaintyPerFunctionalUnit": per_unit_range,
    }
