"""An optional column's header may stand over something else, such as "uncertainty: high"."""

from collections.abc import Collection

from carbon_cascade.files.reading.faults import shown
from carbon_cascade.files.reading.numbers import looks_numeric
from carbon_cascade.files.reading.table import Table
from carbon_cascade.files.reading.text import display
from carbon_cascade.files.reading.values import is_choice


def leave_other_uses_unread(table: Table, fields: Collection[str]) -> None:
    """Where no cell is a number, or one of the choices. Columns that the user named are read."""
    if table.mapping.confirmed:
        return
    for index, heading in list(table.mapping.headings.items()):
        column = heading.column
        cells = [row.cells[index] for row in table.rows if index in row.cells]
        if column.field not in fields or not cells:
            continue
        if column.choices:
            is_ours = any(is_choice(display(cell), column) for cell in cells)
        else:
            is_ours = any(map(looks_numeric, cells))
        if not is_ours:
            del table.mapping.headings[index], table.headings[column.field]
            table.warn(f"The column {shown(heading.text)} is not known and was not read.")
