"""A ledger's rows by the activity's uid, and which of them differ from the stored ones."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping

import msgspec

from carbon_cascade.calculation.pages import Page, Parts, encode
from carbon_cascade.calculation.rows import Row
from carbon_cascade.engine.footprint.plain_terms import PlainTerm, PlainTerms, Stated

_ROWS_PER_PAGE = 250
_MAX_WHOLE_ROWS = 5000
"""Each takes about 1 kB. Further ones are put together again, or kept encoded."""
_ROW = msgspec.msgpack.Decoder(Row)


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
        self._whole: dict[str, Row] = {}
        """Rows that need not be put together from their columns again."""
        self._stored: dict[str, Row | bytes | None] = {}
        """How each row that has been put or dropped stood before."""

    def __len__(self) -> int:
        return len(self._page_of)

    def __iter__(self) -> Iterator[str]:
        return iter(self._page_of)

    def __contains__(self, uid: object) -> bool:
        return uid in self._page_of

    def __getitem__(self, uid: str) -> Row:
        row = self._whole.get(uid) or self.not_plain.get(uid)
        if row is None:
            page, index = self._place_of(uid)
            row = page.row(index)
            self._keep_whole(uid, row)
        return row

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

    def may_use(self, factors: Collection[str]) -> dict[str, Row]:
        """At least the rows that rest on one of the factors with those uids."""
        uids = [
            page.uids[index]
            for page in self.pages.values()
            for index in page.rows_with_a_term_of(factors)
        ]
        return {uid: self[uid] for uid in uids} | self.not_plain

    def put(self, uid: str, row: Row) -> None:
        before = self.find(uid)
        if before is None:
            number = self._page_of[uid] = self._page_with_room()
            page, index = self.pages[number], -1
            page.append(uid, row)
        else:
            page, index = self._place_of(uid)
            page.replace(index, row)
        self._note_stored(uid, before)
        self._keep_whole(uid, row)
        if page.fixed.is_plain[index]:
            self.not_plain.pop(uid, None)
        else:
            self.not_plain[uid] = row
        if row != before:
            self.recalculated_pages.add(self._page_of[uid])

    def revalue(self, uid: str, before: Row, row: Row) -> None:
        """As `put`, where only the values, their versions and the sums differ from `before`."""
        page, index = self._place_of(uid)
        page.set_figures(index, row)
        self._note_stored(uid, before)
        self._keep_whole(uid, row)
        if uid in self.not_plain:
            self.not_plain[uid] = row
        self.revalued_pages.add(self._page_of[uid])

    def drop(self, uid: str) -> None:
        if uid in self._page_of:
            self._note_stored(uid, self[uid])
            page, index = self._place_of(uid)
            page.remove(index)
            self._whole.pop(uid, None)
            self.not_plain.pop(uid, None)
            self.recalculated_pages.add(self._page_of.pop(uid))

    def changes(self) -> Iterator[tuple[str, Row | None]]:
        """The rows that differ from the stored ones; None for one that is gone."""
        return ((uid, row) for uid, stored, row in self._touched() if row != stored)

    def new_results(self) -> Iterator[tuple[str, Row | None]]:
        """As `changes`, without the rows whose bookkeeping alone differs."""
        for uid, stored, row in self._touched():
            is_same = row.has_result_of(stored) if row and stored else row is stored
            if not is_same:
                yield uid, row

    def gone(self) -> list[str]:
        """The uids of the stored rows that have been dropped."""
        return [uid for uid, stored in self._stored.items() if stored and uid not in self._page_of]

    def _place_of(self, uid: str) -> tuple[Page, int]:
        page = self.pages[self._page_of[uid]]
        return page, page.uids.index(uid)

    def _keep_whole(self, uid: str, row: Row) -> None:
        if len(self._whole) < _MAX_WHOLE_ROWS or uid in self._whole:
            self._whole[uid] = row

    def _page_with_room(self) -> int:
        last = self.pages.get(self._last_page)
        if last and len(last.uids) >= _ROWS_PER_PAGE:
            self._last_page += 1
        if self._last_page not in self.pages:
            self.pages[self._last_page] = Page()
        return self._last_page

    def _note_stored(self, uid: str, before: Row | None) -> None:
        if uid not in self._stored:
            has_room = len(self._stored) < _MAX_WHOLE_ROWS
            self._stored[uid] = before if has_room or before is None else encode(before)

    def _touched(self) -> Iterator[tuple[str, Row | None, Row | None]]:
        """Each row that has been put or dropped, as it was stored and as it is."""
        for uid, kept in self._stored.items():
            stored = _ROW.decode(kept) if isinstance(kept, bytes) else kept
            yield uid, stored, self.find(uid)
