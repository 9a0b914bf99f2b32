"""Columns that could be misread under the usual headers. The user is asked about them."""

import math
import re
from itertools import permutations

from carbon_cascade.files.reading.cells import Row
from carbon_cascade.files.reading.faults import BadCell, Fault, shown
from carbon_cascade.files.reading.header_units import states_intensity
from carbon_cascade.files.reading.numbers import NumberReader, looks_negative, looks_numeric
from carbon_cascade.files.reading.other_uses import leave_other_uses_unread
from carbon_cascade.files.reading.table import Table
from carbon_cascade.files.reading.text import display
from carbon_cascade.files.sheets.activity_columns import AMOUNT
from carbon_cascade.files.sheets.movements import MIXED_ROWS, rows_of_use
from carbon_cascade.files.sheets.vocabulary import FACTOR, MONEY, QUANTITY, says, words

_DEBIT_CREDIT = words("debit/credit, d/c, s/h, soll/haben")
_UNCERTAINTIES = ("uncertainty.percent", "uncertainty.gsd2", "uncertainty.basic")
_ROWS_SAMPLED = 50
_MAX_COLUMNS_COMPARED = 20


def check_doubts(table: Table) -> None:
    _check_sign(table)
    _check_kinds_of_rows(table)
    if table.mapping.confirmed:
        return
    _leave_factor_names_unread(table)
    leave_other_uses_unread(table, _UNCERTAINTIES)
    rows = table.rows[:_ROWS_SAMPLED]
    unread = {
        index: title.label
        for index, title in table.found.header.titles.items()
        if index not in table.mapping.headings and not title.label.startswith("#")
        if any(looks_numeric(row.cells.get(index, "")) for row in rows)
    }
    for index, heading in table.mapping.headings.items():
        if heading.column.field == AMOUNT and not says(QUANTITY, heading.text):
            _check_amount(table, index, unread, rows)
    for label in unread.values():
        is_factor = says(FACTOR, label) or states_intensity(label)
        if is_factor and "factor" not in table.mapping.fields:
            message = (
                f"The column {shown(label)} may hold each row's own emission factor. "
                "Name it as the factor in the option columns, or start its header with #."
            )
            _refuse(table, label, message)


def _check_sign(table: Table) -> None:
    """With no negative amount, a remembered "negative means used" would make all rows returns."""
    meanings = [cell for c, cell in table.mapping.constants.items() if c.field == "negative"]
    if [display(cell).lower() for cell in meanings] != ["used"]:
        return
    indexes = [i for i, heading in table.mapping.all_headings if heading.column.field == AMOUNT]
    indexes += table.mapping.spread
    cells = [row.cells[i] for row in table.rows for i in indexes if i in row.cells]
    if cells and not any(map(looks_negative, cells)):
        message = (
            "Negative amounts are said to mean used, but the file has none, so every row would "
            "be a return. Give the option columns without negative."
        )
        _refuse(table, table.column_name(AMOUNT), message)


def _check_kinds_of_rows(table: Table) -> None:
    if rows_of_use(table.found.header, table.rows):
        table.doubt(MIXED_ROWS)
    for index, title in table.found.header.titles.items():
        if index in table.mapping.headings or not says(_DEBIT_CREDIT, title.label):
            continue
        sides = {display(row.cells[index]) for row in table.rows if index in row.cells}
        if {"S", "H"} <= sides and "negative" not in table.fields:
            table.doubt(
                "Debits and credits were all counted as use, since the amounts have no sign. "
                "To subtract the reversals, export the quantity with its sign."
            )


def _leave_factor_names_unread(table: Table) -> None:
    """A column "Emission factor" with no number in it names or cites factors."""
    for index, heading in list(table.mapping.headings.items()):
        if heading.column.field != "factor":
            continue
        cells = [row.cells[index] for row in table.rows if index in row.cells]
        if cells and all(
            isinstance(cell, str) and not re.search(r"^\W*\d", cell) for cell in cells
        ):
            del table.mapping.headings[index], table.headings["factor"]
            table.warnings.append(
                f"The column {shown(heading.text)} has no numbers and was not read."
            )


def _check_amount(table: Table, index: int, unread: dict[int, str], rows: list[Row]) -> None:
    """In an accounting system's export, "Amount" is money."""
    title = table.found.header.titles[index]
    rivals = [label for label in unread.values() if says(QUANTITY, label)]
    under_money = any(says(MONEY, part) for part in title.parts[:-1])
    if rivals or under_money or _is_price_times_quantity(index, unread, rows):
        other = shown(rivals[0]) if rivals else "another column"
        message = (
            f"The column {shown(title.label)} may be money, and {other} the quantity. "
            "Which is the quantity? Name it as the amount in the option columns."
        )
        _refuse(table, title.label, message)


def _is_price_times_quantity(index: int, unread: dict[int, str], rows: list[Row]) -> bool:
    compared = list(unread)[:_MAX_COLUMNS_COMPARED]
    cells = [row.cells[i] for row in rows for i in (index, *compared) if i in row.cells]
    reader = NumberReader(cells, None, ",")

    def multiplies(row: Row, price: int, quantity: int) -> bool:
        try:
            product = reader.read(row.cells[price]) * reader.read(row.cells[quantity])
            return product != 0 and math.isclose(
                reader.read(row.cells[index]), product, rel_tol=0.01
            )
        except (KeyError, BadCell):
            return False

    filled = [row for row in rows if index in row.cells]
    return any(
        len([row for row in filled if multiplies(row, price, quantity)]) * 2 >= len(filled) > 0
        for price, quantity in permutations(compared, 2)
        if says(MONEY, unread[price]) and not says(MONEY, unread[quantity])
    )


def _refuse(table: Table, label: str, message: str) -> None:
    table.faults.add(Fault(message, table.sheet, table.header.row, label, "columns"))
