"""The ledger as it is stored: the results of a target's activities, in pages.

Totals are summed afresh from its rows, so one edit need not read every activity. A page is two
documents: its coefficients and its figures. The first page's figures also hold the head, which
describes the last calculation, and the fencing token, which keeps an older calculation from
overwriting a newer one.
"""

from collections.abc import Iterator
from typing import NamedTuple

import msgspec
from pymongo import DeleteOne, UpdateOne

from carbon_cascade.calculation.columns import encode
from carbon_cascade.calculation.ledger_rows import LedgerRows
from carbon_cascade.calculation.pages import Page, RowResult
from carbon_cascade.calculation.rows import Row
from carbon_cascade.common.dicts import Doc
from carbon_cascade.common.ids import new_uid
from carbon_cascade.records.documents.calculations import LEDGERS, LedgerHead
from carbon_cascade.records.schemas.totals import Remark
from carbon_cascade.storage.read_ahead import Query
from carbon_cascade.storage.session import Session, on_insert

DAMAGED = Remark(
    code="ledger_damaged",
    message="the stored results of this batch's activities cannot be read; "
    "an operator can recalculate it, once it is reopened if it is finalized",
)

_FORMAT_1_ROWS = msgspec.json.Decoder(dict[str, Row])
_EMPTY = Page.of({})
_NO_COEFFICIENTS = encode(_EMPTY.fixed)
_NO_FIGURES = encode(_EMPTY.figures)


class FenceWrite(NamedTuple):
    write: UpdateOne
    token: str
    """The fencing token that it stores."""


class Ledger:
    def __init__(self, target: str, docs: list[Doc]) -> None:
        figures = {doc["page"]: doc for doc in docs if "page" in doc}
        coefficients = {doc["ofPage"]: doc for doc in docs if "ofPage" in doc}
        first = figures.get(0, {})
        self.target = target
        self.head: LedgerHead = first.get("head", {})
        self.token: str | None = first.get("fence")
        """The fencing token that the next write expects to find."""
        self.is_behind_snapshots: bool = first.get("behind", False)
        """A calculation stored some of its snapshots, and was stopped before it stored its rows."""
        self._in_format_1 = {number for number, doc in figures.items() if "rows" in doc}
        found = {
            number: _page_of(coefficients.get(number, {}), figures.get(number, {}))
            for number in sorted(figures | coefficients)
        }
        self._damaged_pages = {number for number, page in found.items() if page is None}
        """Those that another program has altered. They count as empty."""
        self._stored = {number: page or _EMPTY for number, page in found.items()}
        self.rows = self._copy_of_rows()
        """A calculation changes these. What it must write is how they differ from the stored."""
        lacks_a_page = self.head.get("rowCount", len(self.rows)) != len(self.rows)
        self.is_damaged = lacks_a_page or bool(self._damaged_pages)
        self.last_number = self.head.get("number", 0)
        """Of the last calculation. Where the head is lost, the history knows it."""
        self.lost: set[str] = set()
        """The uids of rows that are gone, where damage hides that the last calculation had them."""

    def discard_unsound_pages(self) -> None:
        """A closer look for damage, before every row is calculated afresh. It reads each row."""
        seen: set[str] = set()
        for number, page in self._stored.items():
            uids = set(page.uids)
            if len(uids) == len(page.uids) and seen.isdisjoint(uids) and page.can_be_read_whole():
                seen |= uids
            else:
                self._stored[number] = _EMPTY
                self._damaged_pages.add(number)
                self.is_damaged = True
        self.rows = self._copy_of_rows()

    def _copy_of_rows(self) -> LedgerRows:
        return LedgerRows({number: page.copy() for number, page in self._stored.items()})

    def _changed_pages(self) -> Iterator[tuple[Page, Page]]:
        """Each as it is stored, and as it is now."""
        for number, page in self.rows.pages.items():
            stored = self._stored.get(number, _EMPTY)
            if page != stored:
                yield stored, page

    def new_results(self) -> dict[str, RowResult | None]:
        """Of the rows that differ in more than their bookkeeping. None for one that is gone."""
        before: dict[str, RowResult] = {}
        now: dict[str, RowResult] = {}
        for stored, page in self._changed_pages():
            old, new = stored.results_unlike(page)
            before.update({result.uid: result for result in old})
            now.update({result.uid: result for result in new})
        # A row that has only moved up or down is the same on both sides.
        changed = {uid: result for uid, result in now.items() if result != before.get(uid)}
        gone = (before.keys() | self.lost) - now.keys()
        return changed | dict.fromkeys(sorted(gone))

    def has_changed(self) -> bool:
        """Whether any row differs from the stored one, if only in its bookkeeping."""
        changed = list(self._changed_pages())
        before = LedgerRows({n: stored for n, (stored, _) in enumerate(changed)})
        return before != LedgerRows({n: page for n, (_, page) in enumerate(changed)})

    def fence_write(self, head: LedgerHead | None = None) -> FenceWrite:
        """Replaces the fencing token. Given a head, it stores that and page 0's figures too.

        It fails as a duplicate key if anyone has written since this ledger was read.
        """
        token = new_uid()
        update = self._setting_figures(0) if head else {"$set": {"target": self.target, "page": 0}}
        update["$set"] |= {"fence": token, "behind": head is None}
        if head:
            update["$set"]["head"] = head
        unchanged = {"_id": head_id(self.target), "fence": self.token}
        return FenceWrite(UpdateOne(unchanged, on_insert(update), upsert=True, hint="_id_"), token)

    def page_writes(self) -> Iterator[UpdateOne | DeleteOne]:
        """For all that has changed, apart from page 0's figures."""
        outdated = self._in_format_1 | self._damaged_pages
        for number, page in self.rows.pages.items():
            stored = self._stored.get(number, _EMPTY)
            is_new = number in outdated or page.fixed != stored.fixed
            if is_new:
                update = self._setting_coefficients(number)
                yield self._write(number, _coefficients_id(self.target, number), update)
            if number != 0 and (is_new or page.figures != stored.figures):
                update = self._setting_figures(number)
                yield self._write(number, _figures_id(self.target, number), update)

    def _write(self, number: int, document_id: str, update: Doc) -> UpdateOne | DeleteOne:
        where = {"_id": document_id}
        if not self.rows.pages[number].uids:
            return DeleteOne(where)
        return UpdateOne(where, on_insert(update), upsert=True)

    def _setting_coefficients(self, number: int) -> Doc:
        page = self.rows.pages[number]
        fields = {
            "target": self.target,
            "ofPage": number,
            "coefficients": encode(page.fixed),
            # This indexed list finds the batch of an activity that a producer deleted or moved.
            "activities": page.uids,
        }
        return {"$set": fields}

    def _setting_figures(self, number: int) -> Doc:
        figures = self.rows.pages.get(number, _EMPTY).figures
        update: Doc = {"$set": {"target": self.target, "page": number, "figures": encode(figures)}}
        if number in self._in_format_1:
            update["$unset"] = {"rows": "", "activities": ""}
        return update


def _page_of(coefficients: Doc, figures: Doc) -> Page | None:
    """Format 1 kept a page's rows in one document, as JSON. A finalized batch's stay so."""
    if "rows" in figures:
        return Page.of(_FORMAT_1_ROWS.decode(figures["rows"]))
    return Page.decode(
        coefficients.get("coefficients") or _NO_COEFFICIENTS, figures.get("figures") or _NO_FIGURES
    )


def _coefficients_id(target: str, page: int) -> str:
    return f"{page}c#{target}"


def _figures_id(target: str, page: int) -> str:
    return f"{page}#{target}"


def head_id(target: str) -> str:
    """The `_id` of the document that holds the head."""
    return _figures_id(target, 0)


def head_page(target: str) -> Doc:
    """Matches the document that holds the head and the fencing token."""
    return {"target": target, "page": 0}


def pages_query(targets: list[str]) -> Query:
    return Query(LEDGERS, {"target": {"$in": targets}}, {"activities": 0})


async def read_ledgers(db: Session, targets: list[str]) -> dict[str, Ledger]:
    docs: dict[str, list[Doc]] = {target: [] for target in targets}
    for doc in await db.ask(pages_query(targets)):
        docs[doc["target"]].append(doc)
    return {target: Ledger(target, found) for target, found in docs.items()}
