"""A ledger's rows by the activity's uid, and which of them differ from the stored ones."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping

import msgspec

from carbon_cascade.calculation.columns import encode
from carbon_cascade.calculation.pages import Outline, Page, Parts
from carbon_cascade.calculation.rows import Row
from carbon_cascade.engine.footprint.plain_terms import PlainTerm, PlainTerms, Stated
from carbon_cascade.records.schemas.totals import Remark

_ROWS_PER_PAGE = 250
_ROW = msgspec.msgpack.Decoder(Row)


class RowResult(msgspec.Struct, gc=False):
    """What the history keeps of a row."""

    material: float
    transport: float
    error: Remark | None = None


class LedgerRows(Mapping[str, Row]):
    def __init__(self, pages: dict[int, Page]) -> None:
        self.pages = pages
        self.not_plain: dict[str, Row] = {}
        """The rows that have an error, a warning or anything else that sums do not cover."""
        self.recalculated_pages: set[int] = set()
        """Those whose coefficients have changed."""
        self.revalued_pages: set[int] = set()
        """Those whose figures have changed."""
        self._last_page = max(pages, default=0)
        self._page_of: dict[str, int] = {}
        for number, page in pages.items():
            self._page_of.update(dict.fromkeys(page.uids, number))
            for index in page.rows_not_plain():
                self.not_plain[page.uids[index]] = page.row(index)
        self._stored: dict[str, bytes | None] = {}
        """How each row that has been put or dropped stood before. Encoded, to save memory."""
        self._revalued: set[str] = set()
        """Those that a new value has changed. They stay new, whatever is put there later."""
        self.new_results: dict[str, RowResult | None] = {}
        """Of the rows that differ in more than their bookkeeping. None for one that is gone."""

    def __len__(self) -> int:
        return len(self._page_of)

    def __iter__(self) -> Iterator[str]:
        return iter(self._page_of)

    def __contains__(self, uid: object) -> bool:
        return uid in self._page_of

    def __getitem__(self, uid: str) -> Row:
        if uid in self.not_plain:
            return self.not_plain[uid]
        page, index = self._place_of(uid)
        return page.row(index)

    def find(self, uid: str) -> Row | None:
        return self[uid] if uid in self._page_of else None

    def parts(self) -> list[Parts]:
        """Of every row that has no error."""
        others = [row for row in self.not_plain.values() if not row.error]
        parts = [(row.group, row.material, row.transport) for row in others]
        for page in self.pages.values():
            parts += page.plain_parts()
        return parts

    def plain_terms(self) -> PlainTerms:
        alike: defaultdict[Stated, list[PlainTerm]] = defaultdict(list)
        for page in self.pages.values():
            for stated, terms in page.plain_terms():
                alike[stated] += terms
        return alike

    def may_use(self, factors: Collection[str]) -> Iterator[Outline]:
        """At least the rows that rest on one of the factors with those uids."""
        for page in self.pages.values():
            indexes = {*page.rows_with_a_term_of(factors), *page.rows_not_plain()}
            yield from map(page.outline, sorted(indexes))

    def put(self, uid: str, row: Row) -> None:
        before = self.find(uid)
        if before is None:
            number = self._page_of[uid] = self._page_with_room()
            page, index = self.pages[number], -1
            page.append(uid, row)
        elif row == before:
            return
        else:
            page, index = self._place_of(uid)
            page.replace(index, row)
        if page.fixed.is_plain[index]:
            self.not_plain.pop(uid, None)
        else:
            self.not_plain[uid] = row
        self.recalculated_pages.add(self._page_of[uid])
        self._note_change(uid, before, row)

    def revalue(
        self, row: Outline, by_factor: Mapping[str, float], versions: tuple[int, ...]
    ) -> RowResult | None:
        """As `Page.revalue`. None if the row has those values and versions already."""
        number = self._page_of[row.uid]
        page = self.pages[number]
        material, transport = page.figures.material, page.figures.transport
        before = RowResult(material[row.index], transport[row.index])
        if not page.revalue(row, by_factor, versions):
            return None
        self.revalued_pages.add(number)
        if row.uid in self.not_plain:
            self.not_plain[row.uid] = page.row(row.index)
        result = RowResult(material[row.index], transport[row.index])
        if result != before:
            self._revalued.add(row.uid)
            self.new_results[row.uid] = result
        return result

    def drop(self, uid: str) -> None:
        if uid in self._page_of:
            self._note_change(uid, self[uid], None)
            page, index = self._place_of(uid)
            page.remove(index)
            self.not_plain.pop(uid, None)
            self.recalculated_pages.add(self._page_of.pop(uid))

    def has_changed(self) -> bool:
        """Whether any row differs from the stored one, if only in its bookkeeping."""
        if self.revalued_pages:
            return True
        return any(self.find(uid) != self._stored_row(uid) for uid in self._stored)

    def _note_change(self, uid: str, before: Row | None, row: Row | None) -> None:
        if uid in self._stored:
            before = self._stored_row(uid)
        else:
            self._stored[uid] = encode(before) if before else None
        is_same = row.has_result_of(before) if row and before else row is before
        if is_same and uid not in self._revalued:
            self.new_results.pop(uid, None)
        elif row:
            self.new_results[uid] = RowResult(row.material, row.transport, row.error)
        else:
            self.new_results[uid] = None

    def _stored_row(self, uid: str) -> Row | None:
        stored = self._stored[uid]
        return None if stored is None else _ROW.decode(stored)

    def _place_of(self, uid: str) -> tuple[Page, int]:
        page = self.pages[self._page_of[uid]]
        return page, page.uids.index(uid)

    def _page_with_room(self) -> int:
        last = self.pages.get(self._last_page)
        if last and len(last.uids) >= _ROWS_PER_PAGE:
            self._last_page += 1
        if self._last_page not in self.pages:
            self.pages[self._last_page] = Page()
        return self._last_page
