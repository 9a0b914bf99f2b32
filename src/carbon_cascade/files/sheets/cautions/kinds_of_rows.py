"""Kinds of row in a ledger that are not known, and so are wrongly counted or left out."""

import re
from collections.abc import Iterator

from carbon_cascade.files.reading.faults import shown
from carbon_cascade.files.reading.selecting import RowFilter
from carbon_cascade.files.reading.table import Table
from carbon_cascade.files.reading.text import display, mentions_total
from carbon_cascade.files.sheets.cautions.columns import unread_columns
from carbon_cascade.files.sheets.cautions.marks import NO_USE, RETURN
from carbon_cascade.files.sheets.movements import MIXED_ROWS, unknown_movements

_ISSUE = re.compile(r"(?:goods |stock )?issues?|outwards?|เบิก(?:ออก|จ่าย|ใช้)?|จ่ายออก", re.I)
_RECEIPT = re.compile(r"(?:goods|stock) receipts?|inwards?|รับเข้า", re.I)
"""Both hold only words that hardly any table but a ledger uses."""
_VALUES_NAMED = 10


def about_mixed_rows(table: Table) -> Iterator[str]:
    """Issues or receipts stand beside rows of an unknown kind, and no filter parts them."""
    filtered = set(map(table.found.header.index_of, table.options.where))
    rows = [row for row in table.rows if len(row.cells) > 1]
    for index, title in unread_columns(table).items():
        if index in filtered:
            continue
        cells = {row.cells[index] for row in rows if index in row.cells}
        values = {cell for cell in cells if isinstance(cell, str)}
        for kind in (_ISSUE, _RECEIPT):
            if not any(map(kind.fullmatch, values)):
                continue
            others = (v for v in values if not (kind.fullmatch(v) or RETURN.fullmatch(v)))
            if not all(_is_no_use(value, title.label) for value in others):
                yield MIXED_ROWS


def about_filters(table: Table) -> Iterator[str]:
    for label, taken in table.options.where.items():
        others = unknown_movements(_values_left_out(table, label), taken)
        if unknown := [value for value in others if not _is_no_use(value, label)]:
            values = ", ".join(map(shown, unknown[:_VALUES_NAMED]))
            yield (
                f"The filter leaves out the rows with {values} in the column {shown(label)}. "
                "If they are use, add them to the filter. If they are returns, add them too, "
                "and give their amounts the opposite sign in Excel."
            )


def _is_no_use(value: str, header: str) -> bool:
    return bool(NO_USE.fullmatch(value)) or mentions_total(value) or value == header


def _values_left_out(table: Table, label: str) -> set[str]:
    """Of the rows that this column alone leaves out. A row of one cell is a heading or a note."""
    header, where = table.found.header, table.options.where
    own = RowFilter(header, {label: where[label]})
    others = RowFilter(header, {name: values for name, values in where.items() if name != label})
    [index] = own.wanted
    return {
        display(row.cells[index])
        for row in table.found.sheet.rows()
        if row.number > header.last_row and len(row.cells) > 1 and index in row.cells
        if others.takes(row) and not own.takes(row)
    }
