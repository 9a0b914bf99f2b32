"""Calculates and stores new activities, each with its first snapshot."""

from collections.abc import AsyncIterator
from typing import Any, cast

from carbon_cascade.calculation import evaluation, precomputed
from carbon_cascade.calculation.snapshots import next_snapshot
from carbon_cascade.changes import targets
from carbon_cascade.changes.actor import Actor
from carbon_cascade.common import limits
from carbon_cascade.common.clock import now
from carbon_cascade.common.ids import new_uid
from carbon_cascade.common.inputs import stored_form
from carbon_cascade.common.problems import Fault, Invalid
from carbon_cascade.common.yielding import yielding
from carbon_cascade.production import activity_checks
from carbon_cascade.production.activity_changes import ActivityChange
from carbon_cascade.production.activity_checks import Sent
from carbon_cascade.production.places import Place
from carbon_cascade.recalculation.cycles import refuse_cycles
from carbon_cascade.records.documents.production import ACTIVITIES, ActivityDocument
from carbon_cascade.records.fields.production import StoredActivity
from carbon_cascade.records.schemas.production import ActivityInput
from carbon_cascade.storage.packing import sliced
from carbon_cascade.storage.transaction import Transaction

_MAX_PER_INSERT = 1000
_ACTIVITIES_PER_PART = 2500


def snapshots_of(doc: StoredActivity) -> list[Any]:
    snapshots = doc.get("calculatedEmission")
    return snapshots if isinstance(snapshots, list) else []


def with_result(doc: StoredActivity, outcome: evaluation.Evaluation) -> StoredActivity:
    snapshots = snapshots_of(doc)
    if snapshot := next_snapshot(snapshots, outcome):
        snapshots = [*snapshots, snapshot][-limits.SNAPSHOTS_KEPT :]
    calc = evaluation.bookkeeping(targets.of_activity(doc), outcome)
    calc["revision"] = new_uid()
    return {**doc, "calculatedEmission": snapshots, "calc": calc}


class NewActivities:
    """Stores all or none, a part at a time, so that memory does not grow with their number."""

    def __init__(self, tx: Transaction, actor: Actor, place: Place) -> None:
        self._tx = tx
        self._place = place
        moment = now()
        self._stamp = place.fields | {"createdAt": moment, "updatedAt": moment}
        self._upstream: set[str] = set()
        self.change = ActivityChange(tx, actor, place.business_id)
        """The caller stores its dirty marks."""

    async def store(self, sent: Sent) -> AsyncIterator[list[StoredActivity]]:
        """Yields each part once it is written. After a fault, the rest is only checked."""
        faults: list[Fault] = []
        for part in sliced(sent, _ACTIVITIES_PER_PART):
            parsed, found = await activity_checks.parse_all(part)
            try:
                result = await activity_checks.calculate_all(self._tx, self._place, parsed, found)
            except Invalid as refusal:
                faults += refusal.errors
            if len(faults) >= limits.FAULTS_LISTED:
                break
            if not faults:
                inputs = [activity for _, activity in parsed]
                yield await self._write(inputs, result, is_whole=len(part) == len(sent))
        if faults:
            raise Invalid.of(faults[: limits.FAULTS_LISTED])
        if sent and self._place.batch:
            await refuse_cycles(self._tx, self._place.business_id, self._upstream, "materialBased")

    async def _write(
        self, inputs: list[ActivityInput], result: activity_checks.Calculated, *, is_whole: bool
    ) -> list[StoredActivity]:
        tx, place = self._tx, self._place
        docs = []
        async for activity, outcome in yielding(zip(inputs, result.outcomes, strict=True)):
            fields = {"uid": new_uid(), **stored_form(activity), **self._stamp}
            doc = with_result(cast(StoredActivity, fields), outcome)
            docs.append(doc)
            self._upstream.update(outcome.upstream)
        if len(docs) == 1:
            await ActivityDocument.add(tx, docs[0])
        else:
            for some in sliced(docs, _MAX_PER_INSERT):
                await tx.insert(ACTIVITIES, some)
        await self.change.log([(None, doc) for doc in docs])
        if is_whole and place.batch:
            outcomes = list(zip(docs, result.outcomes, strict=True))
            rows = await precomputed.pack(result.conditions, outcomes)
            self.change.precomputed[targets.of_batch(place.batch)] = rows
        return docs
