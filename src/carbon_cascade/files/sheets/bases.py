"""Once the field `per` gives the output, the "per tonne" of a header or a unit is no unit."""

from dataclasses import replace

from carbon_cascade.engine.unit_spelling import read_unit
from carbon_cascade.files.reading.bases import basis_in_header, bracketed_unit, ratio_in
from carbon_cascade.files.reading.record import Record
from carbon_cascade.files.reading.table import Table
from carbon_cascade.files.reading.text import display, squashed
from carbon_cascade.files.sheets.activity_columns import AMOUNT, UNIT


def drop_basis_from_header(table: Table) -> None:
    heading = table.headings.get(AMOUNT)
    if "per" not in table.fields or heading is None or heading.unit is None:
        return
    basis = basis_in_header(heading.text) or ""
    given = [display(cell) for c, cell in table.mapping.constants.items() if c.field == "per"]
    ratio = ratio_in(heading.unit)
    if ratio and list(map(squashed, given)) == [squashed(ratio.per)]:
        table.headings[AMOUNT] = replace(heading, unit=ratio.unit)
    elif read_unit(basis.partition(" ")[2]) == read_unit(heading.unit):
        unit = bracketed_unit(heading.text)
        if unit or UNIT in table.fields:
            table.headings[AMOUNT] = replace(heading, unit=unit)


def take_basis_from_unit(table: Table, record: Record) -> None:
    """Where one column of units such as `kg/t` gives both the unit and `per`."""
    if "per" not in table.headings or table.column_name("per") != table.column_name(UNIT):
        return
    if ratio := ratio_in(display(record.cells.get(UNIT, ""))):
        record.cells[UNIT], record.cells["per"] = ratio
    else:
        record.cells.pop("per", None)
