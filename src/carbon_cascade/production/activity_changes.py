"""What every write to activities leaves behind: a change in the log, dirty marks and messages."""

from collections import defaultdict
from collections.abc import Sequence

from carbon_cascade.changes import dirty_marks, targets
from carbon_cascade.changes.actor import Actor
from carbon_cascade.changes.dirty_marks import DirtyMark
from carbon_cascade.changes.log import Cause, log_change
from carbon_cascade.records.fields.production import StoredActivity
from carbon_cascade.storage.transaction import Transaction

ActivityEdit = tuple[StoredActivity | None, StoredActivity | None]
"""An activity before and after; None where it did not exist."""


class ActivityChange:
    """One change, which may be logged in several parts."""

    def __init__(self, tx: Transaction, actor: Actor, business_id: str) -> None:
        self._tx = tx
        self._actor = actor
        self._business_id = business_id
        self._uids: defaultdict[str, list[str]] = defaultdict(list)
        self.cause: Cause | None = None
        """None while nothing has been logged."""
        self.precomputed: dict[str, bytes | None] = {}
        """By target, the rows that go to the worker with its mark."""

    async def log(self, edits: Sequence[ActivityEdit]) -> None:
        if not edits:
            return
        self.cause = await log_change(
            self._tx, self._actor, "activity", self._business_id, edits, continuing=self.cause
        )
        # The writer's business decides, whatever a producer stored in the activity.
        business_id = targets.business_of({"businessId": self._business_id})
        for edit in edits:
            uids = {targets.of_activity_in(business_id, doc): doc["uid"] for doc in edit if doc}
            for target, uid in uids.items():
                self._uids[target].append(uid)

    def marks(self) -> list[DirtyMark]:
        causes = [self.cause] if self.cause else []
        return [
            DirtyMark(target, causes, activities=uids, precomputed=self.precomputed.get(target))
            for target, uids in self._uids.items()
        ]

    async def invalidate(self) -> None:
        """A message names the batch where several activities changed, and else an activity."""
        if self.cause is None:
            return
        by_subject: defaultdict[tuple[str, str], list[DirtyMark]] = defaultdict(list)
        for mark in self.marks():
            target = targets.split(mark.target)
            if target.kind == "batch" and self.cause["count"] > 1:
                by_subject["batch", target.id].append(mark)
            else:
                by_subject["activity", self._uids[mark.target][0]].append(mark)
        for (kind, subject), marks in by_subject.items():
            await dirty_marks.invalidate(self._tx, marks, kind, subject, self.cause)
