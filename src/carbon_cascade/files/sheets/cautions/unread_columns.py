"""Columns of numbers that are not read, and that may add to the amounts or multiply them."""

import math
import re
from collections.abc import Collection, Iterator

from carbon_cascade.engine.unit_spelling import read_unit
from carbon_cascade.files.reading.faults import shown
from carbon_cascade.files.reading.header_units import mentions_co2
from carbon_cascade.files.reading.headers import Title
from carbon_cascade.files.reading.months import years_in
from carbon_cascade.files.reading.numbers import looks_numeric
from carbon_cascade.files.reading.repeating import line_columns
from carbon_cascade.files.reading.table import Table
from carbon_cascade.files.reading.text import display
from carbon_cascade.files.sheets.cautions.columns import amount_columns, full_text, unread_columns
from carbon_cascade.files.sheets.movements import is_inward, is_outward
from carbon_cascade.files.sheets.vocabulary import (
    FACTOR,
    MONEY,
    OUTPUT,
    PERCENT,
    QUANTITY,
    says,
    words,
)

_LOSS = words(
    "scrap, loss, losses, waste, wastage, allowance, yield, shrink*, spoilage, overage, attrition",
    "reject*, defect*, ausschuss, อัตราเสีย, ของเสีย, สูญเสีย, เผื่อ, เศษ, อัตราผลผลิต, ยีลด์",
)
_GROSS = words("gross")
_MULTIPLIER = words(
    "multiplier, multiplying, meter factor, ct ratio, share, trips, ตัวคูณ, สัดส่วน, จำนวนเที่ยว"
)
_RETURNED = words("returned, returns, return qty, return quantity, คืน")
_BESIDE_THE_POINT = words(
    "price, cost, value, vat, tax, discount, thb, baht, change, diff*, variance, vs, yoy, growth",
    "of total, target, plan, planned, budget*, forecast, code, id, ราคา, มูลค่า, บาท, ภาษี, ส่วนลด",
    "เปลี่ยนแปลง, ผลต่าง, เป้า, แผน, รหัส",
)
# Such a column gives the same amount in another state, or in another unit.
_RESTATES = words(
    "order*, requir*, demand, billed, invoiced, delivered, received, standard, base, entry, bom",
    "stock, on hand, balance, opening, closing, gross, tare, previous, prev, current, present",
    "reading, total, average, avg, ytd, cumulative, accumulated, to consume, สั่ง, คงเหลือ, ยกมา",
    "ยกไป, ชั่ง, ครั้ง, รวม, เฉลี่ย, สะสม, size, each, per, fu, unit weight, ขนาด, ต่อ",
)
_FRACTION = re.compile(r"0|0[.,]\d+|1[.,]0+")
_TGO_RESULT = "ผลคูณ"
"""From this column on, TGO's forms hold results, such as each row's share of the total."""
_ROWS_COMPARED = 100


def about_unread_columns(table: Table) -> Iterator[str]:
    amounts = amount_columns(table)
    includes_loss = all(map(_includes_loss, amounts.values()))
    has_net_amounts = False
    lines = line_columns(table.found.header)
    further = {}
    for index, title in unread_columns(table).items():
        text = full_text(title)
        if title.parts[-1] == _TGO_RESULT:
            break
        if says(_BESIDE_THE_POINT, text) or mentions_co2(text) or not _has_numbers(table, index):
            continue
        if says(_LOSS, text):
            has_net_amounts = includes_loss
            if not includes_loss:
                yield _about_loss(title)
        elif says(_MULTIPLIER, text) or says(PERCENT, text) or _holds_shares(table, index):
            yield _about_multiplier(title)
        elif index not in lines and not lines.isdisjoint(amounts):
            continue  # of the document, such as the parent's quantity in Odoo's bill
        elif _may_be_amounts(title, amounts.values()):
            further[index] = title
    if has_net_amounts:
        further = {i: title for i, title in further.items() if says(_RETURNED, title.label)}
    if further and not _add_up_to_amounts(table, further, amounts):
        yield from map(_about_further_amounts, further.values())


def _includes_loss(amount: Title) -> bool:
    return says(_GROSS, full_text(amount)) or says(_LOSS, full_text(amount))


def _has_numbers(table: Table, index: int) -> bool:
    """Other than zero."""
    cells = (row.cells[index] for row in table.rows if index in row.cells)
    return any(looks_numeric(cell) and display(cell).strip("0.,% ") for cell in cells)


def _holds_shares(table: Table, index: int) -> bool:
    """Whatever its header: percentages, or numbers up to 1 that are no measure of anything."""
    rows = table.rows[:_ROWS_COMPARED]
    texts = [display(row.cells[index]) for row in rows if index in row.cells]
    texts = list(filter(looks_numeric, texts))
    if any(text.endswith("%") for text in texts):
        return True
    title = table.found.header.titles[index]
    if title.stated_unit or any(says(other, title.label) for other in (QUANTITY, MONEY, FACTOR)):
        return False
    fractions = [text for text in texts if text != "1"]
    return bool(fractions) and all(map(_FRACTION.fullmatch, fractions))


def _may_be_amounts(title: Title, amounts: Collection[Title]) -> bool:
    text = full_text(title)
    if title.month or years_in(text) or is_inward(title) or is_outward(title):
        return False
    if any(says(other, text) for other in (_RESTATES, MONEY, OUTPUT)):
        return False
    if says(_RETURNED, text):
        return True
    if dimension := _dimension(title):
        return dimension in map(_dimension, amounts)
    return says(QUANTITY, text) and not any(map(_dimension, amounts))


def _dimension(title: Title) -> str | None:
    return read_unit(title.stated_unit).dimension if title.stated_unit else None


def _add_up_to_amounts(table: Table, further: Collection[int], amounts: Collection[int]) -> bool:
    """Then they are the parts, the sum or a copy of what is read."""

    def total(indexes: Collection[int]) -> float:
        rows = table.rows[:_ROWS_COMPARED]
        cells = (row.cells[index] for row in rows for index in indexes if index in row.cells)
        return sum(table.number_in(cell) or 0 for cell in cells)

    return math.isclose(total(further), total(amounts), rel_tol=1e-6)


def _about_loss(title: Title) -> str:
    return (
        f"The column {shown(title.label)} seems to give scrap, loss or yield, and is not applied. "
        "Unless the amounts include the loss already, the total is too low. In Excel, add a "
        "column with each amount and its loss together, and choose that as the amount. "
        "To end this warning, start the unread column's header with #."
    )


def _about_multiplier(title: Title) -> str:
    return (
        f"The column {shown(title.label)} may be a share or a multiplier, and is not applied. "
        "If the amounts are to be multiplied by it, do that in a new column in Excel, and choose "
        "that as the amount. "
        "To end this warning, start the unread column's header with #."
    )


def _about_further_amounts(title: Title) -> str:
    return (
        f"The column {shown(title.label)} seems to hold amounts too, and is not counted. If they "
        "are to be added or subtracted, do that in a new column in Excel, and choose that as the "
        "amount. "
        "To end this warning, start the unread column's header with #."
    )
