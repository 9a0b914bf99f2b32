"""A filter for the rows of use also leaves out each kind of row that it does not know."""

from collections.abc import Iterator

from carbon_cascade.files.reading.faults import shown
from carbon_cascade.files.reading.selecting import RowFilter
from carbon_cascade.files.reading.table import Table
from carbon_cascade.files.reading.text import display, mentions_total
from carbon_cascade.files.sheets.cautions.marks import NO_USE
from carbon_cascade.files.sheets.movements import unknown_movements

_VALUES_NAMED = 10


def about_filters(table: Table) -> Iterator[str]:
    for label, taken in table.options.where.items():
        unknown = [
            value
            for value in unknown_movements(_values_left_out(table, label), taken)
            if not (NO_USE.fullmatch(value) or mentions_total(value) or value == label)
        ]
        if unknown:
            values = ", ".join(map(shown, unknown[:_VALUES_NAMED]))
            yield (
                f"The filter leaves out the rows with {values} in the column {shown(label)}. "
                "If they are use, add them to the filter. If they are returns, add them too, "
                "and give their amounts the opposite sign in Excel."
            )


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
