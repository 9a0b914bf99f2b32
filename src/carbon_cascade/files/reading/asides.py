"""Rows of a user's table that hold no record: examples, notes and totals."""

from carbon_cascade.files.reading.numbers import looks_numeric
from carbon_cascade.files.reading.record import Record
from carbon_cascade.files.reading.table import TOTALS_ROW, Table
from carbon_cascade.files.reading.text import (
    display,
    is_example,
    is_total_label,
    mentions_total,
    tidy,
)


def label(record: Record, field: str) -> str:
    """The cell as typed: one that starts with an apostrophe is no total and no example."""
    cell = record.cells.get(field)
    return tidy(cell) if isinstance(cell, str) and not cell.startswith("'") else ""


def lone_text(record: Record) -> str | None:
    """The text of a row that holds nothing else, such as a heading over the rows below."""
    if record.filled != 1 or record.spread:
        return None
    text = display([*record.cells.values(), *record.others][0])
    return None if looks_numeric(text) or mentions_total(text) else text[:500]


def skip_aside(table: Table, record: Record, *labels: str) -> bool:
    """Skips the row, with the reason, if it is no record.

    `labels` are the fields that name a row.
    """
    texts = [label(record, field) for field in labels if field in record.cells]
    texts = [text for text in texts if text]
    if any(map(is_example, texts)):
        table.skip(record.place, "It is an example from the template.")
    elif not record.cells and not record.spread:
        table.skip(record.place, "It has nothing in the columns that are read.")
    elif record.filled == 1 and (texts or _is_remark(table, record)):
        table.skip(
            record.place,
            TOTALS_ROW if any(map(is_total_label, texts)) else "It is only a heading or a note.",
        )
    else:
        return False
    return True


def skip_total(table: Table, record: Record, *labels: str) -> bool:
    """Skips the row, with the reason, if one of those fields holds only a word for a total."""
    is_total = any(is_total_label(label(record, field)) for field in labels)
    if is_total:
        table.skip(record.place, TOTALS_ROW)
    return is_total


def _is_remark(table: Table, record: Record) -> bool:
    # Footnotes are written in the first column, whatever that column is for.
    if not record.cells:
        return False
    field = next(iter(record.cells))
    text = label(record, field)
    return field == next(iter(table.headings)) and text.count(" ") > 1 and not text.startswith("{")
