"""Units that a row gives in other ways than by a known unit in the column of units."""

from carbon_cascade.files.reading.header_units import billed_unit, split_measure, split_unit
from carbon_cascade.files.reading.record import Record
from carbon_cascade.files.reading.table import Table
from carbon_cascade.files.reading.text import display
from carbon_cascade.files.sheets.activity_columns import AMOUNT, RESOURCE, UNIT

SAP_UNITS = {"TO": "t", "ST": "pcs"}


def take_unit_from_name(record: Record) -> None:
    """In a table with no column of units, a row may be named like "Electricity (kWh)"."""
    for field in ("emissionSource", RESOURCE):
        text = display(record.cells.get(field, ""))
        name, unit = split_unit(text) if text.endswith((")", "]")) else (text, None)
        if name and unit:
            record.units[UNIT] = unit
            if field == RESOURCE:
                record.cells[field] = name


def take_unit_from_amount(record: Record) -> None:
    if AMOUNT in record.cells and (measure := split_measure(record.cells[AMOUNT])):
        record.cells[AMOUNT], record.units[UNIT] = measure


def translate_unit(table: Table, record: Record) -> None:
    """SAP's codes, and the "unit" by which Thai bills count electricity and water."""
    written = display(record.cells.get(UNIT, ""))
    name = display(record.cells.get(RESOURCE, ""))
    if unit := SAP_UNITS.get(written) or billed_unit(name, written):
        record.cells[UNIT] = unit
        table.warn(f"The unit {written} was read as {unit}.")
