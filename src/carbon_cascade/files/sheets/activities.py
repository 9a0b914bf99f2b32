"""Reads a table of activities."""

import sys
from collections.abc import Iterator
from typing import Any

from carbon_cascade.common.dicts import without
from carbon_cascade.engine.activity import Activity
from carbon_cascade.files.reading import ReadOptions
from carbon_cascade.files.reading.asides import lone_text, skip_aside
from carbon_cascade.files.reading.checking import checked_text, fits
from carbon_cascade.files.reading.faults import shown
from carbon_cascade.files.reading.record import Record
from carbon_cascade.files.reading.result import checked, columns_of
from carbon_cascade.files.reading.table import TOTALS_ROW, Table
from carbon_cascade.files.reading.text import display, mentions_total
from carbon_cascade.files.sheets.activity_columns import (
    AMOUNT,
    RESOURCE,
    UNIT,
)
from carbon_cascade.files.sheets.activity_inputs import METHOD_FIELDS, inputs_of
from carbon_cascade.files.sheets.activity_rows import ActivityFile, ActivityRow, HeadingRow
from carbon_cascade.files.sheets.assemblies import Assemblies
from carbon_cascade.files.sheets.bases import drop_basis_from_header, take_basis_from_unit
from carbon_cascade.files.sheets.cautions import column_cautions
from carbon_cascade.files.sheets.cautions.marks import Marks
from carbon_cascade.files.sheets.cautions.patterns import mark_patterns
from carbon_cascade.files.sheets.doubts import check_doubts
from carbon_cascade.files.sheets.month_sheets import activity_tables, read_each
from carbon_cascade.files.sheets.multiples import Multiples
from carbon_cascade.files.sheets.row_details import (
    data_quality,
    date_from_month,
    has_own_factor,
    multiply_by_count,
    output_of,
    own_factor,
    per_output,
    settle_sign,
)
from carbon_cascade.files.sheets.row_units import (
    take_unit_from_amount,
    take_unit_from_name,
    translate_unit,
)
from carbon_cascade.files.sheets.spreading import Spread
from carbon_cascade.files.sheets.stacked import check_stacked
from carbon_cascade.files.sheets.subtotals import unmarked_subtotals
from carbon_cascade.files.sheets.totals import LABELS, NAMERS, Totals
from carbon_cascade.files.sheets.unused import Unused
from carbon_cascade.files.sheets.vocabulary import is_output


def parse_activity_file(data: bytes, options: ReadOptions | None = None) -> ActivityFile:
    """Resources, fuels, vehicles and nodes stay as typed. Raises `FileRefused`, `FileTooLarge`."""
    file = read_each(activity_tables(data, options or ReadOptions()), _read_table)
    mark_patterns(file.rows)
    return file


def _read_table(table: Table) -> ActivityFile:
    check_doubts(table)
    check_stacked(table)
    multiples = Multiples(table)
    multiples.settle_header()
    table.doubt(*column_cautions(table))
    columns = columns_of(table)
    if "vcaNodeId" not in table.headings:
        columns["vcaNodeId"] = columns["stage"]
    if RESOURCE not in table.headings and _item_is_resource(table):
        columns[RESOURCE] = columns["emissionSource"]
    file = ActivityFile(
        table.layout.name,
        rows=[],
        skipped=table.skipped,
        warnings=table.warnings,
        columns=columns,
        outputs=[],
        heading_rows=[],
        doubts=table.doubts,
    )
    spread = Spread(table)
    marks = Marks(table)
    products: dict[str, Record] = {}
    parts: set[str] = set()
    for wide in data_records(table, file.heading_rows):
        for record in spread.records(wide):
            table.add_constants(record)
            _read_record(table, record, multiples, marks, file)
            if product := table.text(record, "product"):
                products.setdefault(product, record)
                parts.add(display(record.cells.get(RESOURCE, "")))
    _refuse_several_products(table, products, parts)
    return checked(table, file)


def data_records(table: Table, heading_rows: list[HeadingRow]) -> Iterator[Record]:
    """The rows that are no heading, note or total. Headings are added to `heading_rows`."""
    drop_basis_from_header(table)
    totals = Totals(table)
    subtotals = unmarked_subtotals(table)
    unused = Unused(table)
    assemblies = Assemblies(table, heading_rows)
    labels = [*LABELS, "batch", "product", "month"]
    if "emissionSource" not in table.headings:
        labels.append(RESOURCE)
    item_is_resource = _item_is_resource(table)
    amount = table.headings.get(AMOUNT)
    states_units = UNIT in table.fields or bool(amount and amount.unit)
    for record in table.records():
        if skip_aside(table, record, *labels):
            if text := lone_text(record):
                heading_rows.append(HeadingRow(record.place, text))
            continue
        if record.place.row in subtotals:
            table.skip(record.place, TOTALS_ROW)
            table.warn("Rows that only add up the rows beside them were skipped as totals.")
            continue
        if unused.takes(record):
            continue
        item = record.cells.get("emissionSource")
        has_amount = AMOUNT in record.cells or bool(table.mapping.spread)
        may_stand_in = table.mapping.confirmed or has_own_factor(record)
        is_unnamed = RESOURCE not in record.cells and RESOURCE not in table.mapping.constant_fields
        stands_in = item_is_resource or (may_stand_in and is_unnamed)
        if item is not None and stands_in and has_amount:
            record.cells[RESOURCE] = item
            # Until it is known to be no total, such an item must not count as naming a resource.
            if mentions_total(display(item)) and not is_output(display(item)):
                del record.cells[RESOURCE]
        if has_amount and not states_units:
            take_unit_from_name(record)
        if table.mapping.confirmed:
            take_unit_from_amount(record)
            take_basis_from_unit(table, record)
        if table.mapping.confirmed and not has_own_factor(record):
            translate_unit(table, record)
        if not (assemblies.takes(record) or totals.takes(record)):
            yield record


def _item_is_resource(table: Table) -> bool:
    item = table.headings.get("emissionSource")
    resource = table.headings.get(RESOURCE)
    if resource:
        return item is not None and item.text == resource.text
    return item is not None and RESOURCE not in table.mapping.fields


def _continues_row_above(table: Table, record: Record) -> bool:
    names = {"emissionSource", *NAMERS}
    is_unnamed = names.isdisjoint(record.cells) and not names.isdisjoint(table.headings)
    return is_unnamed and AMOUNT in record.cells and table.mapping.confirmed


def _read_record(
    table: Table, record: Record, multiples: Multiples, marks: Marks, file: ActivityFile
) -> None:
    if _continues_row_above(table, record):
        message = (
            "The row has an amount but no name. If it continues the row above, copy the name "
            "down: in Excel, select both cells and press Ctrl+D. If it is a total, delete it."
        )
        table.fault(record, message, RESOURCE if RESOURCE in table.headings else "emissionSource")
        return
    if {"output", RESOURCE} <= record.cells.keys() and AMOUNT not in record.cells:
        message = (
            "The row has an output but no amount. If it is a product, move its number to the "
            "column of amounts, and match its name to the batch's output (@output)."
        )
        table.fault(record, message, "output")
        return
    date_from_month(table, record)
    batch = checked_text(table, record, "batch", 500) or None
    if output := output_of(table, record, batch):
        file.outputs.append(output)
        if record.cells.keys().isdisjoint(METHOD_FIELDS):
            return
    own = _own_fields(table, record) | data_quality(table, record)
    times = multiples.take_from_units(record)
    inputs = inputs_of(table, record)
    multiples.apply(times, inputs)
    if is_return := table.value(record, "isReturn"):
        inputs["isReturn"] = is_return
    multiply_by_count(table, record, inputs)
    settle_sign(table, record, inputs)
    factor = own_factor(table, record, inputs)
    per = per_output(table, record)
    if fits(table, record, Activity, without(inputs, {"isReturn"})):
        body, caution = _interned(own | inputs), marks.caution_for(record, inputs)
        file.rows.append(ActivityRow(record.place, body, factor, per, batch, caution))


def _interned(body: dict[str, Any]) -> dict[str, Any]:
    """Rows repeat their fields, names and units. One copy of each text is enough."""
    shared = {}
    for name, value in body.items():
        if type(value) is str:
            value = sys.intern(value)
        elif isinstance(value, dict):
            value = _interned(value)
        shared[sys.intern(name)] = value
    return shared


def _refuse_several_products(table: Table, products: dict[str, Record], parts: set[str]) -> None:
    if len(products) > 1 and (nested := [name for name in products if name in parts]):
        message = (
            "This parent is also a component, and such lists are not followed. Export the bill "
            "with a column of levels, or replace each assembly's row by its parts, multiplied by "
            "its quantity, under one parent."
        )
        table.fault(products[nested[0]], message, "product")
    elif len(products) > 1:
        first, second = list(products)[:2]
        message = (
            f"The file is for several products, such as {shown(first)} and {shown(second)}. "
            "Choose one with the option where."
        )
        table.fault(products[second], message, "product")


def _own_fields(table: Table, record: Record) -> dict[str, str]:
    # A row is named after its resource or vehicle where the file has no names of its own.
    is_named = "emissionSource" in table.headings or "emissionSource" in record.cells
    named = (field for field in NAMERS if field in record.cells and not is_named)
    texts = {
        "emissionSource": checked_text(
            table, record, next(named, "emissionSource"), 500, required=True
        ),
        "vcaNodeId": checked_text(
            table, record, "vcaNodeId" if "vcaNodeId" in record.cells else "stage", 500
        ),
        "activityRemark": checked_text(table, record, "activityRemark", 5000),
    }
    return {field: text for field, text in texts.items() if text}
