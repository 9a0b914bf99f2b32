"""What a column's header and its first values show of it."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from carbon_cascade.engine.unit_spelling import read_unit
from carbon_cascade.files.reading.cells import Cell, Noted, Row
from carbon_cascade.files.reading.dates import DateReader
from carbon_cascade.files.reading.faults import BadCell
from carbon_cascade.files.reading.header_units import (
    is_unit,
    mentions_co2,
    split_measure,
    split_unit,
    states_intensity,
)
from carbon_cascade.files.reading.headers import Header, Title
from carbon_cascade.files.reading.layout import Layout
from carbon_cascade.files.reading.months import month_in, period_in
from carbon_cascade.files.reading.multiples import multiple_in_unit
from carbon_cascade.files.reading.number_formats import is_currency
from carbon_cascade.files.reading.numbers import NumberReader, looks_negative, looks_numeric
from carbon_cascade.files.reading.text import display, is_dash
from carbon_cascade.files.sheets.row_units import SAP_UNITS
from carbon_cascade.files.sheets.vocabulary import MONEY, QUANTITY, says

_CODE = re.compile(r"(?![0-9a-f]{24}$)\S*\d{3}\S*")
"""A part's number, but not one of our uids."""


@dataclass(frozen=True)
class Profile:
    title: Title
    cells: list[Cell]
    fill: float
    """The share of the rows that have a cell in it."""
    usual: str | None
    """The field that the header is a usual name for."""

    @property
    def label(self) -> str:
        return self.title.label

    def says(self, vocabulary: re.Pattern[str]) -> bool:
        return says(vocabulary, " ".join(self.title.parts))

    def ends_with(self, vocabulary: re.Pattern[str]) -> bool:
        """In a path such as "BoM Lines/Component", only the last step counts."""
        return says(vocabulary, self.title.parts[-1].rpartition("/")[2])

    def _mostly(self, test: Callable[[Cell], object], share: float = 0.6) -> bool:
        passed = [cell for cell in self.cells if test(cell)]
        return bool(self.cells) and len(passed) >= share * len(self.cells)

    @cached_property
    def is_numeric(self) -> bool:
        """Also where some cells are faulty, so that the import points at those."""
        return self._mostly(looks_numeric, 0.4) or self._is_measures

    @property
    def _is_measures(self) -> bool:
        is_amount = self.usual in ("amount", "weight") or self.says(QUANTITY)
        return is_amount and self._mostly(lambda c: looks_numeric(c) or split_measure(c))

    @cached_property
    def is_dates(self) -> bool:
        return self._mostly(_is_date)

    @cached_property
    def is_months(self) -> bool:
        return not self.is_dates and self._mostly(lambda cell: month_in(display(cell)))

    @cached_property
    def is_units(self) -> bool:
        return self._mostly(_is_measuring_unit)

    @cached_property
    def is_periods(self) -> bool:
        return self._mostly(lambda cell: period_in(display(cell)), 1)

    @cached_property
    def is_masses_of_co2(self) -> bool:
        """Such as "t CO2e", with nothing that it is for."""
        texts = [display(cell) for cell in self.cells]
        stated = (mentions_co2(text) and split_unit(text).unit == text for text in texts)
        return bool(texts) and all(stated) and not any(map(states_intensity, texts))

    @cached_property
    def is_emission_units(self) -> bool:
        return self._mostly(lambda cell: mentions_co2(display(cell)) and "/" in display(cell))

    @cached_property
    def is_text(self) -> bool:
        is_other = self.is_numeric or self.is_dates or self.is_months or self.is_units
        return bool(self.cells) and not is_other

    @cached_property
    def is_codes(self) -> bool:
        return self._mostly(lambda cell: _CODE.fullmatch(display(cell)))

    @cached_property
    def is_money(self) -> bool:
        unit = self.title.stated_unit
        shown_as_money = self._mostly(lambda cell: isinstance(cell, Noted) and cell.is_money)
        return self.says(MONEY) or shown_as_money or bool(unit and is_currency(unit))

    @property
    def dimension(self) -> str | None:
        unit = self.title.stated_unit
        return read_unit(unit).dimension if unit else None

    @property
    def total(self) -> float:
        """Of the cells that can be read as numbers."""
        numbers = NumberReader(self.cells, None, ",", groups_by_comma=True)
        total = 0.0
        for cell in self.cells:
            with suppress(BadCell):
                total += numbers.read(cell)
        return total

    @property
    def negative_share(self) -> float:
        negative = [cell for cell in self.cells if looks_negative(cell)]
        return len(negative) / len(self.cells) if self.cells else 0.0


def _is_measuring_unit(cell: Cell) -> bool:
    multiple = multiple_in_unit(display(cell))
    unit = (multiple and multiple.unit) or display(cell)
    return unit in SAP_UNITS or (is_unit(unit) and not is_currency(unit))


def _is_date(cell: Cell) -> bool:
    if isinstance(cell, date):
        return True
    if not isinstance(cell, str) or cell.strip().isdigit():
        return False
    for order in ("dmy", "mdy"):
        try:
            DateReader((), order, by_custom=True).read(cell)
        except BadCell:
            continue
        return True
    return False


def profiles_of(header: Header, rows: Sequence[Row], layout: Layout) -> list[Profile]:
    data = [row for row in rows if row.number > header.last_row and len(row.cells) > 1]
    profiles = []
    for index, title in header.titles.items():
        cells = [row.cells[index] for row in data if index in row.cells]
        cells = [cell for cell in cells if not is_dash(cell)]
        heading = next(filter(None, map(layout.match, title.spellings)), None)
        usual = heading.column.name if heading else None
        profiles.append(Profile(title, cells, len(cells) / (len(data) or 1), usual))
    return profiles


class Proposal:
    """Gives each field the column that suits it best, among those that are still free."""

    def __init__(self, profiles: Sequence[Profile]) -> None:
        self.free = [each for each in profiles if not each.label.startswith("#")]
        self.chosen: dict[str, Profile] = {}

    def choose(self, field: str, score: Callable[[Profile], float]) -> Profile | None:
        """A score of 0 rules a column out. Among equals, the fullest wins, and then the first."""
        best = max(self.free, key=lambda each: (score(each), each.fill), default=None)
        if field in self.chosen or best is None or score(best) <= 0:
            return None
        self.free.remove(best)
        self.chosen[field] = best
        return best

    def choose_if(self, field: str, suits: Callable[[Profile], bool]) -> Profile | None:
        """The usual header for the field comes before any that only suits it."""

        def score(profile: Profile) -> int:
            if profile.usual == field:
                return 2
            return 1 if suits(profile) else 0

        return self.choose(field, score)

    def choose_usual(self, *, but: Sequence[str] = ()) -> None:
        for profile in list(self.free):
            if profile.usual and profile.usual not in (*self.chosen, *but):
                self.free.remove(profile)
                self.chosen[profile.usual] = profile
