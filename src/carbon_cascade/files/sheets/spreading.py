"""Wide tables, with a column of amounts for each month or for each resource."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from carbon_cascade.files.reading.cells import Cell
from carbon_cascade.files.reading.faults import Fault, shown
from carbon_cascade.files.reading.header_units import billed_unit, split_unit
from carbon_cascade.files.reading.headers import Title
from carbon_cascade.files.reading.months import FISCAL, Month, year_in, years_in
from carbon_cascade.files.reading.multiples import multiple_in_header
from carbon_cascade.files.reading.record import Record
from carbon_cascade.files.reading.table import Table
from carbon_cascade.files.reading.text import display, is_dash
from carbon_cascade.files.sheets.activity_columns import AMOUNT, RESOURCE, UNIT

NEEDS_YEAR = "The month names no year. Give the option year, such as year=2026."

_ANY_YEAR = 2000
_QUARTER = re.compile(r"(?:(?<![a-z])q|quarter|ไตรมาส(?:ที่)?) ?([1-4])(?!\d)")


class Spread:
    """Makes one record of each amount in a wide row."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._titles = table.mapping.spread
        self._days = _days_of(table) or _quarter_days(table) or _year_days(table)
        self._has_years = has_years_in_rows(table)

    def records(self, wide: Record) -> Iterator[Record]:
        if not self._titles:
            if self._days and AMOUNT in wide.cells:
                [wide.cells["date"]] = self._days.values()
            yield wide
            return
        records = [self._record(wide, index, cell) for index, cell in wide.spread.items()]
        records = [record for record in records if not self._is_nothing(record)]
        if not records:
            self._table.skip(wide.place, "It has no amount in any of the columns of amounts.")
        yield from records

    def _day(self, wide: Record, index: int) -> date:
        day = self._days[index]
        if not self._has_years:
            return day
        if year := year_in(display(wide.cells.get("year", ""))):
            return Month(day.month).last_day(year)
        if not wide.faulty:
            self._table.fault(wide, "The row needs a calendar year, of four digits.", "year")
        return day

    def _is_nothing(self, record: Record) -> bool:
        return is_dash(record.cells[AMOUNT]) or self._table.peek(record, AMOUNT) == 0

    def _record(self, wide: Record, index: int, cell: Cell) -> Record:
        title = self._titles[index]
        cells = wide.cells | {AMOUNT: cell}
        origins = {AMOUNT: title.label}
        if index in self._days:
            cells["date"] = self._day(wide, index)
        elif RESOURCE not in cells and RESOURCE not in self._table.mapping.constant_fields:
            cells[RESOURCE] = _resource_of(title)
            origins[RESOURCE] = title.label
        if "month" in cells and (year := year_in(title.label)):
            cells.setdefault("year", str(year))
        record = replace(wide, cells=cells, spread={}, origins=origins)
        if title.stated_unit:
            record.units = {UNIT: title.stated_unit}
        return record


def _resource_of(title: Title) -> str:
    for part in reversed(title.parts):
        name = (multiple_in_header(part) or split_unit(part)).name
        if name and not billed_unit(title.parts[0], part):
            return name
    return title.label


def has_years_in_rows(table: Table) -> bool:
    """A column gives each row's year, for month columns that lie within one and name none."""
    months = [title.month for title in table.mapping.spread.values() if title.month]
    is_yearless = bool(months) and all(month.year is None for month in months)
    return "year" in table.headings and is_yearless and months == sorted(months)


def _year_days(table: Table) -> dict[int, date]:
    """A year's column is dated only where the rows have nothing else to find their batch by."""
    titles = table.mapping.spread or {
        index: table.found.header.titles[index]
        for index, heading in table.mapping.all_headings
        if heading.column.field == AMOUNT
    }
    is_placed = not table.fields.isdisjoint({"date", "month", "batch"})
    is_placed = is_placed or "month" in table.mapping.constant_fields
    if is_placed or not table.options.many_batches or not _is_by_item(table):
        return {}
    years = {i: year_in(title.label) for i, title in titles.items() if not quarter_in(title)}
    days = {index: date(year, 12, 31) for index, year in years.items() if year}
    if not days or len(set(days.values())) < len(titles):
        return {}
    table.warn("Each year's amount was dated on 31 December.")
    return days


def _is_by_item(table: Table) -> bool:
    return not table.fields.isdisjoint({RESOURCE, "emissionSource"})


def _days_of(table: Table) -> dict[int, date]:
    """The day of each month's column: the month's last, unless the columns are single days."""
    months = {index: title.month for index, title in table.mapping.spread.items() if title.month}
    years = _years_of(table, months)
    if len(years) < len(months):
        return {}
    days = {index: month.last_day(years[index]) for index, month in months.items()}
    if len(set(days.values())) < len(days):
        days = {i: day.replace(day=months[i].day or day.day) for i, day in days.items()}
    first_of: dict[date, int] = {}
    for index, day in days.items():
        if (first := first_of.setdefault(day, index)) != index:
            labels = [table.mapping.spread[each].label for each in (first, index)]
            message = (
                f"The columns {shown(labels[0])} and {shown(labels[1])} are for the same month. "
                "List the ones to read as the amount in the option columns."
            )
            table.faults.add(table.header.fault(message, labels[1]))
            table.faults.refuse_if_any()
    return days


def quarter_in(title: Title) -> Month | None:
    """The last month of the calendar's quarter that a header names. A fiscal one is not known."""
    text = " ".join(title.parts).lower()
    quarter = _QUARTER.search(text)
    years = years_in(text)
    if not quarter or len(years) > 1 or FISCAL.search(text):
        return None
    return Month(int(quarter[1]) * 3, years.pop() if years else None)


def _quarter_days(table: Table) -> dict[int, date]:
    """Quarters with no year stay undated."""
    quarters = {index: quarter_in(title) for index, title in table.mapping.spread.items()}
    days = {
        index: quarter.last_day(year)
        for index, quarter in quarters.items()
        if quarter and (year := quarter.year or table.options.year)
    }
    if not days or len(set(days.values())) < len(quarters):
        return {}
    table.warnings.append(
        "Each quarter's amount was dated on its last day, with Q1 ending in March."
    )
    return days


def _years_of(table: Table, months: dict[int, Month]) -> dict[int, int]:
    """Going right, a new year starts wherever the months start again, as in April to March."""
    years: dict[int, int] = {}
    year = _ANY_YEAR if has_years_in_rows(table) else table.options.year
    previous = 0
    for index, month in months.items():
        # A small step back is no new year, but months that are listed newest first.
        if year and previous - month.number >= 6:
            year += 1
        year = month.year or year
        previous = month.number
        if found := year or year_in_batch(table, month):
            years[index] = found
        else:
            label = table.mapping.spread[index].label
            table.faults.add(Fault(NEEDS_YEAR, table.sheet, table.header.row, label, "year"))
            table.faults.refuse_if_any()
    return years


def year_in_batch(table: Table, month: Month) -> int | None:
    """The year that puts a month nearest to the one batch that is filled, if that has dates."""
    if table.options.batch_days is None:
        return None
    first, last = table.options.batch_days
    if (last - first).days > 366:
        return None
    warning = "The months name no year, so it was taken from the batch's dates."
    if warning not in table.warnings:
        table.warnings.append(warning)
    return last.year if month.number <= last.month else first.year
