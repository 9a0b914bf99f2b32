"""What a sheet says around its table."""

from carbon_cascade.files.reading.table import Table
from carbon_cascade.files.reading.text import display

_MAX_LENGTH = 200


def titles_and_notes(table: Table) -> list[str]:
    """The text of each cell above the header, and of each that is alone in its row below it."""
    found = table.found
    above = [row for row in found.sheet.head() if row.number < found.header.first_row]
    lone = [row for row in table.rows if len(row.cells) == 1]
    return [display(cell)[:_MAX_LENGTH] for row in (*above, *lone) for cell in row.cells.values()]
