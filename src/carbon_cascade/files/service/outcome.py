"""Tells the user what an import of activities did: totals, changes and warnings."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

from carbon_cascade import engine
from carbon_cascade.calculation.batch_totals import owners_of
from carbon_cascade.calculation.evaluation import evaluate
from carbon_cascade.calculation.lookup import StoredLibrary
from carbon_cascade.common.dicts import AnyRecord
from carbon_cascade.engine.working import finite_sum
from carbon_cascade.files.matching.batching import days_of
from carbon_cascade.files.reading import ParsedRow
from carbon_cascade.files.schemas.answers import BatchImported, RowChange
from carbon_cascade.files.schemas.options import Mode
from carbon_cascade.files.service.filled import Action, Filled, Listed, Listing
from carbon_cascade.files.service.uploads import rows_named
from carbon_cascade.files.sheets.activity_columns import INPUTS
from carbon_cascade.files.sheets.activity_export import cells_of
from carbon_cascade.files.sheets.writing import Value
from carbon_cascade.production.places import is_finalized
from carbon_cascade.records.documents.production import ACTIVITIES
from carbon_cascade.records.fields.production import StoredActivity
from carbon_cascade.storage.session import Session

_MAX_CALCULATED = 2000
"""Outside a dry run, the total of a larger batch is left to the workers."""
_MAX_NOTICES = 20
_TOLD_ANOTHER_WAY = {"date_outside_dates"}


class Outcome:
    def __init__(self, db: Session, business_id: str, *, dry_run: bool) -> None:
        self._db = db
        self._library = StoredLibrary(db, business_id)
        self._dry_run = dry_run
        self._notices: defaultdict[str, list[ParsedRow]] = defaultdict(list)

    async def of_batch(self, filled: Filled) -> BatchImported:
        batch = filled.batch
        total, per_unit = await self._totals(filled)
        return {
            "uid": None if filled.is_new and self._dry_run else batch["uid"],
            "name": batch.get("name"),
            "isNew": filled.is_new,
            "startDate": batch.get("startDate"),
            "endDate": batch.get("endDate"),
            "output": batch.get("output"),
            "created": len(filled.created),
            "updated": len(filled.updated),
            "unchanged": len(filled.unchanged),
            "removed": filled.removed,
            "totalEmissions": total,
            "perFunctionalUnit": per_unit,
        }

    async def _totals(self, filled: Filled) -> tuple[float | None, float | None]:
        """Calculated afresh, since stored results may be waiting for a worker."""
        if is_finalized(filled.batch):
            frozen = filled.batch.get("emissions") or {}
            return frozen.get("totalBatchEmissions"), frozen.get("perFunctionalUnit")
        where = {"batchId": filled.batch["uid"]}
        if not self._dry_run and await self._db.count(ACTIVITIES, where) > _MAX_CALCULATED:
            return None, None
        (owner,) = await owners_of(self._db, [filled.batch])
        rows = {uid: each.row for each, uid in filled.written}
        totals = []
        is_complete = not owner.faults
        async for docs in self._db.chunks(ACTIVITIES, where, {"calculatedEmission": 0}):
            outcomes = await evaluate(self._library, [(doc, owner.context) for doc in docs])
            for doc, outcome in zip(docs, outcomes, strict=True):
                if outcome.error:
                    is_complete = False
                    continue
                totals.append(outcome.unwrap().total)
                if row := rows.get(str(doc.get("uid"))):
                    self._note(row, outcome.unwrap())
        if not is_complete:
            return None, None
        total = finite_sum(totals)
        unit = owner.recipe.functional_unit
        per_unit = await self._library.run(
            lambda: engine.per_functional_unit(total, owner.output, unit, self._library.conventions)
        )
        return total, per_unit.value

    def _note(self, row: ParsedRow, result: engine.ActivityResult) -> None:
        for notice in result.warnings:
            if notice.code not in _TOLD_ANOTHER_WAY:
                self._notices[notice.message].append(row)

    def calculation_warnings(self) -> list[str]:
        notices = list(self._notices.items())
        warnings = [
            f"In {rows_named(rows)}: {message.rstrip('.')}."
            for message, rows in notices[:_MAX_NOTICES]
        ]
        if len(notices) > _MAX_NOTICES:
            warnings.append(
                f"Further warnings of the calculation: {len(notices) - _MAX_NOTICES:,}."
            )
        return warnings

    def changes(self, listing: Listing) -> list[RowChange]:
        return [
            self._change(action, change)
            for action, changes in listing.by_action.items()
            for change in changes
        ]

    def _change(self, action: Action, change: Listed) -> RowChange:
        batch, resolved, old, new = change
        before, after = _by_header(old), _by_header(new)
        differing = [name for name in before | after if before.get(name) != after.get(name)]
        activity: AnyRecord = new or old or {}
        return {
            "action": action,
            "batch": batch.get("name"),
            "row": resolved.row.place.row if resolved else None,
            "uid": None if old is None and self._dry_run else activity["uid"],
            "source": str(activity.get("emissionSource")),
            "before": {name: before.get(name) for name in differing} if old else None,
            "after": {name: after.get(name) for name in differing} if new else None,
        }


def _by_header(activity: StoredActivity | None) -> dict[str, Value]:
    with suppress(AttributeError, TypeError):  # a producer may have stored anything
        cells = cells_of(activity) if activity else {}
        return {column.header: cells[column.field] for column in INPUTS if column.field in cells}
    return {}


def row_warnings(batches: Sequence[Filled], mode: Mode) -> list[str]:
    written = [each for filled in batches for each, _ in filled.written]
    warnings = []
    known = [each.row for filled in batches for each in filled.unchanged]
    if mode == "add" and known:
        warnings.append(
            f"Already in the batch, and not added again: {rows_named(known)}. "
            "If they are further activities, give the option repeats=add."
        )
    if homeless := [each.row for each in written if "vcaNodeId" not in each.body]:
        warnings.append(
            f"With no node, and so counted in the stage Unassigned: {rows_named(homeless)}."
        )
    if namesakes := [each.row for filled in batches for each in filled.namesakes]:
        warnings.append(
            "Added beside an activity of the same name, node and date, or with day and month "
            f"swapped: {rows_named(namesakes)}. Adding never edits an activity, so if a row is a "
            "correction, give the option mode=replace."
        )
    if outside := [row for filled in batches for row in _outside_dates(filled)]:
        warnings.append(
            f"Dated outside their batch, and counted in it all the same: {rows_named(outside)}. "
            "To give each month its own batch, import the file into the product with batchBy=month."
        )
    if returns := [each.row for each in written if each.body.get("isReturn")]:
        warnings.append(f"Counted as returns, which subtract: {rows_named(returns)}.")
    return warnings


def _outside_dates(filled: Filled) -> list[ParsedRow]:
    start, end = days_of(filled.batch)
    first = start.isoformat() if start else "0"
    last = end.isoformat() if end else "9"
    dated = [each for each, _ in filled.written if "date" in each.body]
    return [each.row for each in dated if not first <= each.body["date"] <= last]
