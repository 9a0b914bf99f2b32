"""The unit of a row's factor, from its header, its cell's format and the cells beside it."""

from carbon_cascade.files.reading.cells import Noted
from carbon_cascade.files.reading.faults import BadCell
from carbon_cascade.files.reading.header_units import (
    EmissionUnit,
    emission_unit_in,
    factor_unit,
    for_one,
    mentions_co2,
    split_unit,
)
from carbon_cascade.files.reading.multiples import multiple_in_unit
from carbon_cascade.files.reading.record import Record
from carbon_cascade.files.reading.table import Table


def unit_of_factor(
    table: Table, record: Record, field: str, unit_field: str
) -> EmissionUnit | None:
    """What the factor in a field is stated in. None where that is at fault."""
    heading = table.headings.get(field)
    in_header = heading.unit if heading else None
    if heading and not in_header and mentions_co2(heading.text):
        in_header = emission_unit_in(heading.text, split_unit(heading.text).unit)
    cell = record.cells.get(field)
    in_format = cell.unit if isinstance(cell, Noted) else None
    beside = (in_format, table.text(record, "valueUnit"))
    try:
        stated = factor_unit(in_header, table.value(record, unit_field), *beside)
        return _for_plain_unit(table, stated) if table.mapping.confirmed else stated
    except BadCell as error:
        table.fault(record, str(error), unit_field if unit_field in record.cells else field)
        return None


def _for_plain_unit(table: Table, stated: EmissionUnit) -> EmissionUnit:
    """A row's own factor keeps a multiple such as "million THB" if its amount does."""
    multiple = multiple_in_unit(stated.per or "")
    keeps_multiples = "amountsIn" in table.layout.by_field and "amountsIn" not in table.fields
    if multiple and multiple.unit and not keeps_multiples:
        return EmissionUnit(stated.kilograms / multiple.times, multiple.unit)
    return for_one(stated)
