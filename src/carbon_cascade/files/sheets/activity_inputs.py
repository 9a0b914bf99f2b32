"""From the cells of one row to the inputs of its activity: methods, units and shares."""

from typing import Any

from carbon_cascade.engine.methods import METHODS
from carbon_cascade.engine.unit_spelling import read_unit
from carbon_cascade.files.reading.cells import Noted
from carbon_cascade.files.reading.layout import Column
from carbon_cascade.files.reading.number_formats import is_currency
from carbon_cascade.files.reading.record import Record
from carbon_cascade.files.reading.table import Table
from carbon_cascade.files.reading.text import display, squashed
from carbon_cascade.files.sheets.activity_columns import (
    DISTANCE,
    FUEL,
    INPUTS,
    MATERIAL,
    RESOURCE,
)
from carbon_cascade.files.sheets.optional_columns import QUALITY
from carbon_cascade.files.sheets.shares import settle_allocation, settle_recycling
from carbon_cascade.files.sheets.totals import NAMERS

OWN_FIELDS = {"vcaNodeId", "emissionSource", "activityRemark", *(c.field for c in QUALITY)}
_FIELDS = {column.field for column in INPUTS} - OWN_FIELDS | {"recycle.recyclePercent"}
METHOD_FIELDS = {field for field in _FIELDS if "Based" in field}
_RETURN_LOAD = f"{DISTANCE}.transportArrivePercentage"
_ONE_WAY = f"{DISTANCE}.transportOneWay"
_NO_RETURN = {"oneway", "one-way", "none", "เที่ยวเดียว", "ไม่มี"}
_REQUIRED = {
    method.field: [
        info.alias or name for name, info in method.model.model_fields.items() if info.is_required()
    ]
    for method in METHODS
    if method.field in (MATERIAL, DISTANCE, FUEL)
}
_MEASURED = [column for column in INPUTS if column.unit_field]
_UNITS = {column.unit_field for column in _MEASURED}


def inputs_of(table: Table, record: Record) -> dict[str, Any]:
    body: dict[str, Any] = {}
    _settle_one_way(table, record)
    _settle_trip_by_fuel(table, record)
    for field in record.cells:
        if field in _FIELDS:
            group, _, leaf = field.rpartition(".")
            (body.setdefault(group, {}) if group else body)[leaf] = table.value(record, field)
    for group, required in _REQUIRED.items():
        if group in body:
            _complete(table, record, body, group, required)
    if "allocation" in body:
        settle_allocation(table, record, body["allocation"])
    if "recycle" in body:
        settle_recycling(table, record, body["recycle"])
    if "allocation.allocationType" not in record.cells and not any(
        m.field in body for m in METHODS
    ):
        table.lacks(record, RESOURCE)
    return body


def _settle_trip_by_fuel(table: Table, record: Record) -> None:
    """TGO's form states the cargo and the distance of every trip, also of one known by its fuel."""
    _, fuel, vehicle = NAMERS
    is_by_fuel = fuel in record.cells and vehicle not in record.cells
    if table.mapping.confirmed and vehicle in table.headings and is_by_fuel:
        for field in [field for field in record.cells if field.startswith(f"{DISTANCE}.")]:
            del record.cells[field]
            table.warn("Trips that name a fuel and no vehicle were counted by their fuel alone.")


def _settle_one_way(table: Table, record: Record) -> None:
    """The words "one way" may stand for the return load, and a "no" says nothing."""
    if _RETURN_LOAD in record.cells and squashed(display(record.cells[_RETURN_LOAD])) in _NO_RETURN:
        del record.cells[_RETURN_LOAD]
        record.cells[_ONE_WAY] = True
    elif _ONE_WAY in record.cells and not table.value(record, _ONE_WAY):
        del record.cells[_ONE_WAY]


def _differ(given: str | None, formatted: str) -> bool:
    """A format's loose `ton` or `gallon` is no reason to doubt an exact unit."""
    shown = read_unit(formatted)
    return bool(given and not shown.doubt and read_unit(given) != shown)


def _complete(
    table: Table, record: Record, body: dict[str, Any], group: str, required: list[str]
) -> None:
    given = body[group]
    # A unit filled down a whole column does not make each row a transport.
    if group != MATERIAL and all(f"{group}.{leaf}" in _UNITS for leaf in given):
        del body[group]
        return
    for column in _MEASURED:
        if column.field.startswith(f"{group}."):
            _settle_unit(table, record, column, given)
    for leaf in required:
        if leaf not in given:
            table.lacks(record, f"{group}.{leaf}")


def _settle_unit(table: Table, record: Record, column: Column, given: dict[str, Any]) -> None:
    """A unit may stand in its own column, the header and the cell's format. All must agree."""
    field = column.unit_field or ""
    leaf = field.partition(".")[2]
    heading = table.headings.get(column.field)
    in_header = record.units.get(field) or (heading.unit if heading else None)
    if in_header and (unit := given.setdefault(leaf, in_header)) and not _same(unit, in_header):
        header = record.origins.get(column.field) or table.column_name(column.field)
        table.fault(record, f"The header {header} gives another unit. Keep one.", field)
    cell = record.cells.get(column.field)
    if not isinstance(cell, Noted):
        return
    if cell.is_money and not is_currency(given.get(leaf) or cell.unit or ""):
        message = "The cell is formatted as money, but its unit is not a currency."
        table.fault(record, message, column.field)
    elif cell.unit and _differ(given.setdefault(leaf, cell.unit), cell.unit):
        message = (
            f"The cell's format shows {cell.unit}, but its unit is given as {given[leaf]}. "
            "Keep one."
        )
        table.fault(record, message, column.field)


def _same(unit: str, other: str) -> bool:
    return squashed(unit) == squashed(other) or read_unit(unit) == read_unit(other)
