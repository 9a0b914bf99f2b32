"""Finds the rows of a file that a batch holds already.

An activity matches one row at most.
"""

import re
from collections import defaultdict
from collections.abc import AsyncIterator, Collection, Sequence
from contextlib import suppress

from carbon_cascade.common.dicts import Doc
from carbon_cascade.common.encoding import digest
from carbon_cascade.common.inputs import parse, stored_form
from carbon_cascade.common.problems import Invalid
from carbon_cascade.common.yielding import yielding
from carbon_cascade.files.documents import IMPORTED_ROWS
from carbon_cascade.files.matching.resolving import Resolved
from carbon_cascade.files.reading.text import tidy
from carbon_cascade.files.sheets.activity_export import cells_of
from carbon_cascade.records.documents.production import ACTIVITIES
from carbon_cascade.records.schemas.production import ActivityInput
from carbon_cascade.storage.packing import sliced
from carbon_cascade.storage.session import Session

_PAIRS_PER_DOCUMENT = 5000
_MONTH_AND_DAY = re.compile(r"-(\d\d)-(\d\d)$")


class Held:
    """The activities of a batch that no row has claimed yet. Only their uids are kept."""

    def __init__(self, db: Session, batch_id: str) -> None:
        self._db = db
        self._where = {"batchId": batch_id}
        self._left: set[str] = set()
        self._by_row: defaultdict[str, list[str]] = defaultdict(list)
        self._by_content: defaultdict[str, list[str]] | None = None

    async def read(self) -> None:
        """Until this is called, the batch counts as empty."""
        async for docs in self._db.chunks(ACTIVITIES, self._where, {"uid": 1}):
            self._left.update(str(doc.get("uid")) for doc in docs)

    async def read_imported(self) -> None:
        """Until this is called, no activity counts as imported."""
        async for (pack,) in self._db.chunks(IMPORTED_ROWS, self._where, size=1):
            for key, uid in pack["rows"]:
                if uid in self._left:
                    self._by_row[key].append(uid)

    def end_claims(self) -> Collection[str]:
        """Frees what only claims need. Returns the uids that are left."""
        self._by_row.clear()
        self._by_content = None
        return self._left

    def claim_imported(self, row: Resolved) -> bool:
        """Whether this row, as typed, made an activity that is still here, edited or not."""
        return bool(self._left) and self._claim(self._by_row.get(row.as_typed, []))

    async def claim_equal(self, body: Doc) -> bool:
        if not self._left:
            return False
        if self._by_content is None:
            self._by_content = defaultdict(list)
            async for doc in self._unclaimed_docs():
                with suppress(AttributeError, TypeError):  # a producer may have stored anything
                    self._by_content[_content(doc)].append(str(doc.get("uid")))
        try:
            content = _content(stored_form(parse(ActivityInput, body)))
        except Invalid:
            return False
        return self._claim(self._by_content.get(content, []))

    async def labels(self) -> set[tuple[str, str]]:
        """Includes each label with day and month swapped, to catch a wrong date order."""
        labels = {label_of(doc) async for doc in self._unclaimed_docs()}
        return labels | {(node, _MONTH_AND_DAY.sub(r"-\2-\1", name)) for node, name in labels}

    async def _unclaimed_docs(self) -> AsyncIterator[Doc]:
        if not self._left:
            return
        inputs = {"calculatedEmission": 0, "calc": 0}
        async for docs in self._db.chunks(ACTIVITIES, self._where, inputs):
            async for doc in yielding(docs):
                if str(doc.get("uid")) in self._left:
                    yield doc

    def _claim(self, uids: list[str]) -> bool:
        while uids:
            uid = uids.pop()
            if uid in self._left:
                self._left.remove(uid)
                return True
        return False


def label_of(activity: Doc) -> tuple[str, str]:
    name = f"{activity.get('emissionSource')} {activity.get('date')}"
    return str(activity.get("vcaNodeId")), name


def _content(activity: Doc) -> str:
    """What survives a spreadsheet, which keeps 15 digits and tidies spaces."""
    cells = cells_of(activity).items()
    return digest(
        {
            field: tidy(" ".join(v.split())) if isinstance(v, str) else f"{v:.15g}"
            for field, v in cells
        }
    )


async def remember(db: Session, batch_id: str, written: Sequence[tuple[Resolved, str]]) -> None:
    """Each row, with the uid of the activity that it made."""
    for some in sliced(written, _PAIRS_PER_DOCUMENT):
        pairs = [[row.as_typed, uid] for row, uid in some]
        await db.insert(IMPORTED_ROWS, [{"batchId": batch_id, "rows": pairs}])
