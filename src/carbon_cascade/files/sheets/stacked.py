"""Refuses a table of months under which another starts, for other months or another year."""

import re

from carbon_cascade.files.reading.cells import Row
from carbon_cascade.files.reading.faults import Place
from carbon_cascade.files.reading.later_headers import is_copy_of_header
from carbon_cascade.files.reading.months import month_in, years_in
from carbon_cascade.files.reading.table import Table
from carbon_cascade.files.reading.text import display

_ONLY_YEAR = re.compile(r"(?:year|fy|ประจำปี|ปี(?:งบประมาณ)?|[พค]\. ?ศ\.|[\s:])*\d{4}", re.IGNORECASE)


def check_stacked(table: Table) -> None:
    if row := _other_months(table) or _other_year(table):
        message = (
            "A table for other months or another year starts here. Move it to a sheet of its own "
            "and import each sheet, or put all the months side by side, each with its year."
        )
        table.faults.add(Place(table.sheet, row.number).fault(message, None))
        table.faults.refuse_if_any()


def _other_months(table: Table) -> Row | None:
    months = {index: title.month for index, title in table.mapping.spread.items() if title.month}
    for row in table.rows if months else ():
        cells = {index: row.cells[index] for index in months if index in row.cells}
        if len(cells) < 2 or any(isinstance(cell, float) for cell in cells.values()):
            continue
        named = {index: month for index, c in cells.items() if (month := month_in(display(c)))}
        if len(named) == len(cells) and any(
            month.number != months[i].number or month.year not in (None, months[i].year)
            for i, month in named.items()
        ):
            return row
    return None


def _other_year(table: Table) -> Row | None:
    """A heading names a second year, for months that all take the same one."""
    if not _has_yearless_months(table):
        return None
    above = [row for row in table.found.sheet.head() if row.number <= table.header.row]
    years = {year for row in above for c in row.cells.values() for year in years_in(display(c))}
    for row, below in zip(table.rows, table.rows[1:], strict=False):
        if len(row.cells) != 1:
            continue
        text = display(next(iter(row.cells.values())))
        if _ONLY_YEAR.fullmatch(text[:50]) or is_copy_of_header(table.found, below):
            named = years_in(text)
            if years and named - years:
                return row
            years |= named
    return None


def _has_yearless_months(table: Table) -> bool:
    if "year" in table.headings:
        return False
    if any(title.month for title in table.mapping.spread.values()):
        return True
    return any(month.year is None for month in table.months_of_rows)
