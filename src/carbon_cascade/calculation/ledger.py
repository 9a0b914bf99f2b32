"""The ledger: the results of a target's activities, packed into pages.

Totals are summed afresh from its rows, so one edit need not read every activity. The first page
also holds the head, which describes the last calculation, and the fencing token, which keeps an
older calculation from overwriting a newer one.
"""

from collections.abc import Iterator
from typing import NamedTuple

import msgspec
from pymongo import DeleteOne, UpdateOne

from carbon_cascade.calculation.rows import Row
from carbon_cascade.common.dicts import Doc
from carbon_cascade.common.ids import new_uid
from carbon_cascade.records.documents.calculations import LEDGERS, LedgerHead
from carbon_cascade.storage.read_ahead import Query
from carbon_cascade.storage.session import Session, on_insert

_ROWS_PER_PAGE = 250
_PAGE = msgspec.json.Decoder(dict[str, Row])


class FenceWrite(NamedTuple):
    write: UpdateOne
    token: str
    """The fencing token that it stores."""


class Ledger:
    def __init__(self, target: str, pages: list[Doc]) -> None:
        first = next((page for page in pages if page["page"] == 0), {})
        self.target = target
        self.head: LedgerHead = first.get("head", {})
        self.token: str | None = first.get("fence")
        """The fencing token that the next write expects to find."""
        self.is_behind_snapshots: bool = first.get("behind", False)
        """A calculation stored some of its snapshots, and was stopped before it stored its rows."""
        self.rows: dict[str, Row] = {}
        self._pages: dict[int, dict[str, Row]] = {}
        self._page_of: dict[str, int] = {}
        for page in pages:
            rows = _PAGE.decode(page["rows"])
            number: int = page["page"]
            self._pages[number] = rows
            self.rows |= rows
            self._page_of.update(dict.fromkeys(rows, number))
        self._last_page = max(self._pages, default=0)
        self._stored: dict[str, Row | None] = {}
        """How each row that has been put or dropped stood before."""
        self._relisted: set[int] = set()
        """The pages that have gained or lost a row."""

    def put(self, uid: str, row: Row) -> None:
        self._stored.setdefault(uid, self.rows.get(uid))
        if uid not in self._page_of:
            if len(self._pages.get(self._last_page, ())) >= _ROWS_PER_PAGE:
                self._last_page += 1
            self._page_of[uid] = self._last_page
            self._relisted.add(self._last_page)
        self.rows[uid] = row
        self._pages.setdefault(self._page_of[uid], {})[uid] = row

    def drop(self, uid: str) -> None:
        if uid in self.rows:
            self._stored.setdefault(uid, self.rows.pop(uid))
            del self._pages[self._page_of[uid]][uid]
            self._relisted.add(self._page_of[uid])

    def changes(self) -> Iterator[tuple[str, Row | None]]:
        """The rows that differ from the stored ones; None for one that is gone."""
        for uid, stored in self._stored.items():
            if self.rows.get(uid) != stored:
                yield uid, self.rows.get(uid)

    def new_results(self) -> list[tuple[str, Row | None]]:
        """As `changes`, without the rows whose bookkeeping alone differs."""
        found = []
        for uid, stored in self._stored.items():
            row = self.rows.get(uid)
            is_same = row.has_result_of(stored) if row and stored else row is stored
            if not is_same:
                found.append((uid, row))
        return found

    def fence_write(self, head: LedgerHead | None = None) -> FenceWrite:
        """Replaces the fencing token. Given a head, it stores that and page 0 too.

        It fails as a duplicate key if anyone has written since this ledger was read.
        """
        token = new_uid()
        fields: Doc = {"fence": token, "behind": head is None}
        update = on_insert({"$set": fields})
        update["$setOnInsert"] |= {"target": self.target, "page": 0}
        if head:
            fields["head"] = head
            fields |= self._page(0)
        else:
            update["$setOnInsert"]["rows"] = "{}"
        unchanged = {"_id": self._id(0), "fence": self.token}
        return FenceWrite(UpdateOne(unchanged, update, upsert=True, hint="_id_"), token)

    def page_writes(self) -> Iterator[UpdateOne | DeleteOne]:
        """For the changed pages after the first."""
        if self._last_page == 0:
            return
        for number in {self._page_of[uid] for uid, _ in self.changes()} - {0}:
            where = {"_id": self._id(number)}
            if self._pages[number]:
                fields = {"target": self.target, "page": number, **self._page(number)}
                yield UpdateOne(where, on_insert({"$set": fields}), upsert=True)
            else:
                yield DeleteOne(where)

    def _id(self, number: int) -> str:
        return f"{number}#{self.target}"

    def _page(self, number: int) -> Doc:
        rows = self._pages.get(number, {})
        fields: Doc = {"rows": msgspec.json.encode(rows).decode()}
        if number in self._relisted:
            # This indexed list finds the batch of an activity that a producer deleted or moved.
            fields["activities"] = list(rows)
        return fields


def head_id(target: str) -> str:
    """The `_id` of the page that holds the head."""
    return f"0#{target}"


def head_page(target: str) -> Doc:
    """Matches the page that holds the head and the fencing token."""
    return {"target": target, "page": 0}


def pages_query(targets: list[str]) -> Query:
    return Query(LEDGERS, {"target": {"$in": targets}}, {"activities": 0})


async def read_ledgers(db: Session, targets: list[str]) -> dict[str, Ledger]:
    pages: dict[str, list[Doc]] = {target: [] for target in targets}
    for page in await db.ask(pages_query(targets)):
        pages[page["target"]].append(page)
    return {target: Ledger(target, found) for target, found in pages.items()}
