"""In a stock ledger, what goes out was used. In the balance of a process, it was made."""

import re
from collections.abc import Iterable, Iterator

from carbon_cascade.files.reading.cells import Row
from carbon_cascade.files.reading.faults import shown
from carbon_cascade.files.reading.selecting import RowFilter
from carbon_cascade.files.reading.table import Table
from carbon_cascade.files.reading.text import display
from carbon_cascade.files.sheets.activity_columns import RESOURCE
from carbon_cascade.files.sheets.cautions.columns import amount_columns, read_as, unread_columns
from carbon_cascade.files.sheets.movements import is_inward, is_outward

_OUT = re.compile("out|ออก", re.IGNORECASE)


def about_flows(table: Table) -> Iterator[str]:
    """A ledger's items both come in and go out."""
    for label, inward, outward in _sides(table):
        came_in = _items(table, inward)
        if came_in and came_in.isdisjoint(_items(table, outward)):
            yield (
                f"What goes out is counted as used, by the column {shown(label)}, but no item both "
                "comes in and goes out. If these are the inputs and outputs of a process, count "
                "what comes in instead: change the filter, or the column of amounts."
            )


def _sides(table: Table) -> Iterator[tuple[str, list[Row], list[Row]]]:
    """Each column that tells what goes out, with the rows that come in and those that go out."""
    header = table.found.header
    for label, values in table.options.where.items():
        if values and all(map(_OUT.fullmatch, values)):
            is_out = RowFilter(header, {label: values}).takes
            rows = [row for row in table.found.sheet.rows() if row.number > header.last_row]
            yield label, [row for row in rows if not is_out(row)], table.rows
    inward = [index for index, title in unread_columns(table).items() if is_inward(title)]
    for index, title in amount_columns(table).items():
        if inward and is_outward(title) and not title.month:
            yield title.label, _rows_with(table, inward), _rows_with(table, [index])


def _rows_with(table: Table, indexes: list[int]) -> list[Row]:
    return [
        row
        for row in table.rows
        if any(table.number_in(row.cells[index]) for index in indexes if index in row.cells)
    ]


def _items(table: Table, rows: Iterable[Row]) -> set[str]:
    names = read_as(table, (RESOURCE, "emissionSource"))
    return {display(row.cells[index]) for row in rows for index in names if index in row.cells}
