"""A ledger's rows by the activity's uid, over all of its pages."""

from collections import defaultdict
from collections.abc import Iterator, KeysView, Mapping
from functools import cached_property

from carbon_cascade.calculation.pages import Page, Parts
from carbon_cascade.calculation.rows import Row
from carbon_cascade.engine.footprint.plain_terms import PlainTerm, PlainTerms, Stated

ROWS_PER_PAGE = 250


class LedgerRows(Mapping[str, Row]):
    def __init__(self, pages: dict[int, Page]) -> None:
        self.pages = pages
        self._last_page = max(pages, default=0)
        self._not_plain: dict[str, Row] | None = None

    def __len__(self) -> int:
        return sum(len(page.uids) for page in self.pages.values())

    def __iter__(self) -> Iterator[str]:
        return iter(self._page_of)

    def __contains__(self, uid: object) -> bool:
        return uid in self._page_of

    def __getitem__(self, uid: str) -> Row:
        if self._not_plain and uid in self._not_plain:
            return self._not_plain[uid]
        page = self._page_of[uid]
        return page.row(page.uids.index(uid))

    def keys(self) -> KeysView[str]:
        return self._page_of.keys()

    @cached_property
    def _page_of(self) -> dict[str, Page]:
        return {uid: page for page in self.pages.values() for uid in page.uids}

    def find(self, uid: str) -> Row | None:
        return self[uid] if uid in self._page_of else None

    @property
    def not_plain(self) -> dict[str, Row]:
        """The rows that have an error, a warning or anything else that sums do not cover."""
        if self._not_plain is None:
            self._not_plain = {
                page.uids[index]: page.row(index)
                for page in self.pages.values()
                for index in page.rows_not_plain()
            }
        return self._not_plain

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

    def put(self, uid: str, row: Row) -> None:
        if uid in self._page_of:
            self._replace(uid, Page.of({uid: row}))
        else:
            self.add(Page.of({uid: row}))

    def add(self, new: Page) -> None:
        """Takes rows of which it has none."""
        page = self._page_with_room_for(len(new.uids))
        self._page_of.update(dict.fromkeys(new.uids, page))
        end = len(page.uids)
        page.splice(end, end, new)
        self._not_plain = None

    def drop(self, uid: str) -> None:
        if uid in self._page_of:
            self._replace(uid, Page.of({}))
            del self._page_of[uid]

    def revalue(
        self, page: Page, index: int, by_factor: Mapping[str, float], versions: tuple[int, ...]
    ) -> bool:
        """As `Page.revalue`, on one of these pages."""
        self._not_plain = None
        return page.revalue(index, by_factor, versions)

    def _replace(self, uid: str, new: Page) -> None:
        page = self._page_of[uid]
        index = page.uids.index(uid)
        page.splice(index, index + 1, new)
        self._not_plain = None

    def _page_with_room_for(self, count: int) -> Page:
        last = self.pages.get(self._last_page)
        if last and len(last.uids) + count > ROWS_PER_PAGE:
            self._last_page += 1
        if self._last_page not in self.pages:
            self.pages[self._last_page] = Page.of({})
        return self.pages[self._last_page]
