"""Headers among a table's rows: its own again, or that of a second table."""

from carbon_cascade.files.reading.cells import Row
from carbon_cascade.files.reading.finding import Found
from carbon_cascade.files.reading.text import display


def is_copy_of_header(found: Found, row: Row) -> bool:
    titles = found.header.titles
    return len(row.cells) > 1 and all(
        index in titles and display(cell) in titles[index].parts
        for index, cell in row.cells.items()
    )


def is_header(found: Found, row: Row, fields_read: int) -> bool:
    known = 0
    for index, cell in row.cells.items():
        if isinstance(cell, str) and found.layout.match(cell):
            known += 1
        elif index in found.headings:
            return False
    return known >= max(2, min(3, fields_read))


def has_other_columns(found: Found, header: Row) -> bool:
    for index, cell in header.cells.items():
        here, above = found.layout.match(str(cell)), found.headings.get(index)
        if here and not (above and (above.column, above.unit) == (here.column, here.unit)):
            return True
    return False
