"""What a target's totals should be at one moment of the database, and what must be written."""

from collections.abc import Collection, Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import NamedTuple

from bson import Timestamp
from pymongo import UpdateOne

from carbon_cascade.calculation import evaluation, rows, snapshots
from carbon_cascade.calculation.ledger import Ledger
from carbon_cascade.calculation.lookup import StoredLibrary
from carbon_cascade.calculation.pages import Page
from carbon_cascade.calculation.rows import Row
from carbon_cascade.calculation.sources import Clock
from carbon_cascade.calculation.total_owner import Summary, TotalOwner
from carbon_cascade.changes.dirty_marks import DirtyMark
from carbon_cascade.changes.log import Cause
from carbon_cascade.common.dicts import Doc, subdocument
from carbon_cascade.common.ids import new_uid
from carbon_cascade.recalculation.snapshot_writes import ActivityWrite
from carbon_cascade.records.fields.bookkeeping import ActivityBookkeeping
from carbon_cascade.records.schemas.period_totals import Result
from carbon_cascade.records.schemas.totals import Remark, Snapshot, StoredBatchResult


class NewSnapshot(NamedTuple):
    activity_id: str
    last: object
    """The stored snapshot before it, if there is one."""
    snapshot: Snapshot


class NewValue(NamedTuple):
    """A derived factor, as it was read but for its warnings, and the value that it must take."""

    factor: Doc
    value: float | None


class NewFlows(NamedTuple):
    """A derived factor, as it was read, and what it must carry."""

    factor: Doc
    carried: str | None


@dataclass
class Plan:
    owner: TotalOwner
    ledger: Ledger
    marks: list[DirtyMark]
    library: StoredLibrary
    clock: Clock
    frozen: StoredBatchResult | None
    """The totals of a finalized batch, which is then not calculated."""
    everything: bool = False
    """Whether every activity is calculated, and not only the marked ones."""
    awaiting_fanout: list[DirtyMark] = field(default_factory=list)
    """Library marks that have not been fanned out yet, and that this plan already reflects."""
    revalued_factors: set[str] = field(default_factory=set)
    """The uids of the marked factors whose new values go into the stored terms."""
    calculated: set[str] = field(default_factory=set)
    """The uids of the activities that were calculated from scratch."""

    summary: Summary[Result] | None = None
    """None where the plan is not live."""
    depends_on: list[str] = field(default_factory=list)
    """The library keys of the totals and of the factors derived from them."""
    keys_met: set[str] = field(default_factory=set)
    """Those, and the keys of every activity that was calculated."""
    found_new_dependency: bool = False
    """A change to a new dependency may have been fanned out before the dependency was stored.

    So the marks stay for one more calculation.
    """

    upstream: list[str] = field(default_factory=list)
    """The batches whose totals this one uses."""
    upstream_settled: bool = True
    """False while one of those is pending."""
    in_cycle: bool = False
    watermark: Timestamp | None = None
    """The totals reflect every change up to this moment."""

    derived: list[NewValue] = field(default_factory=list)
    carried: list[NewFlows] = field(default_factory=list)
    activity_writes: list[ActivityWrite] = field(default_factory=list)
    new_snapshots: list[NewSnapshot] = field(default_factory=list)
    inputs: dict[str, bytes] = field(default_factory=dict)
    """As JSON, the activities' inputs that the history does not have yet."""

    @property
    def is_live(self) -> bool:
        return not self.frozen and not self.owner.is_deleted

    @property
    def result(self) -> Result:
        assert self.summary, "only a live plan has a result"
        return self.summary.result

    @property
    def total(self) -> float:
        """The frozen total of a finalized batch, and 0 for a deleted one."""
        if self.frozen:
            return self.frozen["totalBatchEmissions"]
        return self.summary.total if self.summary else 0.0

    @property
    def is_complete(self) -> bool:
        if self.owner.is_deleted:
            return False
        return (self.frozen or self.result)["status"] == "current"

    @property
    def causes(self) -> list[Cause]:
        """Oldest first."""
        marks = self.marks + self.awaiting_fanout
        by_uid = {cause["uid"]: cause for mark in marks for cause in mark.causes}
        return [by_uid[uid] for uid in sorted(by_uid)]

    @property
    def may_use_terms(self) -> bool:
        """Terms add a snapshot without reading the last one, so the ledger must know of that."""
        return not self.everything and not self.ledger.is_behind_snapshots

    def put(self, uid: str, row: Row, given: bytes) -> None:
        """Enters a row that was calculated from the activity. `given` is its input, as JSON."""
        before = self.ledger.rows.find(uid)
        if before is None or before.digest != row.digest:
            self.inputs[uid] = given
        row = rows.with_digits_of(before, row)
        if row != before:
            self.ledger.rows.put(uid, row)
        self.calculated.add(uid)

    def put_page(self, page: Page, inputs: Mapping[str, bytes], but_for: Set[str]) -> None:
        """The same for each row of a page, apart from those with some uids."""
        if but_for.isdisjoint(page.uids) and self.ledger.rows.keys().isdisjoint(page.uids):
            self.ledger.rows.add(page)
            self.inputs.update({uid: inputs[uid] for uid in page.uids})
            self.calculated.update(page.uids)
            return
        for index, uid in enumerate(page.uids):
            if uid not in but_for:
                self.put(uid, page.row(index), inputs[uid])

    def take(self, doc: Doc, outcome: evaluation.Evaluation) -> None:
        """Enters a stored activity's result, and notes what its document lacks."""
        uid = evaluation.uid_of(doc)
        row, given = rows.row_and_input(self.owner.group_of(doc), doc, outcome)
        self.put(uid, row, given)
        calc = evaluation.bookkeeping(self.owner.target, outcome)
        snapshot = snapshots.next_snapshot(doc.get("calculatedEmission"), outcome, self.library)
        self._write_back(uid, doc, calc, snapshot)

    def _write_back(
        self, uid: str, doc: Doc, calc: ActivityBookkeeping, snapshot: Snapshot | None
    ) -> None:
        stored = subdocument(doc, "calc")
        update: Doc = {}
        if snapshot:
            earlier = doc.get("calculatedEmission")
            self.new_snapshots.append(NewSnapshot(uid, snapshots.last_of(earlier), snapshot))
            update = snapshots.appending(snapshot, earlier)
        self.keys_met.update(calc["restsOn"])
        if any(stored.get(name) != value for name, value in calc.items()):
            self.notice_dependencies(stored, calc["restsOn"])
            calc["revision"] = stored.get("revision") or new_uid()
            update.setdefault("$set", {})["calc"] = calc
        if update:
            self.activity_writes.append(UpdateOne(_unchanged(doc), update, hint="_id_"))

    def notice_dependencies(self, stored_calc: Doc, keys: Collection[str]) -> None:
        known: set[str] = set()
        stored = stored_calc.get("restsOn")
        if stored_calc.get("target") == self.owner.target and isinstance(stored, list):
            known = {key for key in stored if isinstance(key, str)}
        self.keys_met.update(known, keys)
        if not known.issuperset(keys):
            self.found_new_dependency = True

    def fail_users_of(self, source: str, path: Sequence[str]) -> None:
        """Fails the activities that use a batch which depends on this one."""
        self.in_cycle = True
        message = f"the batch rests on its own total: {' -> '.join(path)}"
        error = Remark(code="cycle", message=message[:1000])
        for uid, row in list(self.ledger.rows.not_plain.items()):
            if source in (row.upstream or ()):
                failed = Row(row.group, 0.0, 0.0, row.digest, error, row.warnings, row.upstream)
                self.ledger.rows.put(uid, failed)


def _unchanged(doc: Doc) -> Doc:
    """Matches an activity unless it has been written or moved since it was read.

    A write through the API brings its own snapshot and mark. A producer that moves an activity
    keeps the revision, and the other batch's fencing token would not stop this write.
    """
    place = "batchId" if doc.get("batchId") is not None else "reportingPeriodId"
    where = {"_id": doc["_id"], place: {"$eq": doc.get(place)}}
    calc = doc.get("calc")
    if isinstance(calc, dict):
        return where | {"calc.revision": {"$eq": calc.get("revision")}}
    return where | {"calc": {"$eq": calc}}
