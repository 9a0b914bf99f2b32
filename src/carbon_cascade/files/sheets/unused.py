"""Rows that add nothing to what was used: cancelled lines, receipts, idle items and the like."""

import re

from carbon_cascade.files.reading.cells import Cell
from carbon_cascade.files.reading.number_formats import is_currency
from carbon_cascade.files.reading.numbers import looks_numeric
from carbon_cascade.files.reading.record import Record
from carbon_cascade.files.reading.table import TOTALS_ROW, Table
from carbon_cascade.files.reading.text import display, is_dash
from carbon_cascade.files.sheets.activity_columns import AMOUNT, RESOURCE, UNIT
from carbon_cascade.files.sheets.movements import is_inward, is_outward

_CANCELLED = {"cancelled", "canceled", "void", "voided", "ยกเลิก"}
_AVERAGE = re.compile(r"(?:monthly )?(?:average|avg\.?|mean)|(?:ค่า)?เฉลี่ย.*", re.IGNORECASE)
_SIGNATURE = re.compile(
    r"ลงชื่อ|ผู้(?:จัดทำ|บันทึก|ตรวจสอบ|อนุมัติ)|(?:prepared|checked|reviewed|approved) by|signature"
    r"|(?:วันที่|ตำแหน่ง|date)[ :]*[._]{3}|\(?[._… ]{5}|\(.*\)$",
    re.IGNORECASE,
)
_NO_AMOUNT = "It has no amount in any of the columns of amounts."
_STAGES = {"vcaNodeId", "stage"}
_NAMES = {"emissionSource", RESOURCE}
_PRESETS = {*_STAGES, AMOUNT, "allocation.allocationPercentage"}
_ONLY_NAMES = {"vcaNodeId", "stage", "emissionSource", "activityRemark", "factor", RESOURCE, UNIT}


class Unused:
    def __init__(self, table: Table) -> None:
        self._table = table
        titles = table.found.header.titles
        amounts = [i for i, each in table.mapping.all_headings if each.column.field == AMOUNT]
        is_outward_read = any(is_outward(titles[index]) for index in amounts)
        self._is_ledger = is_outward_read and any(map(is_inward, titles.values()))
        wanted = {value.lower() for values in table.options.where.values() for value in values}
        self._cancelled = _CANCELLED - wanted
        self._measured: Cell | None = None
        """The item of the row above, if that gave its quantity."""

    def takes(self, record: Record) -> bool:
        reason = self._reason(record)
        if reason:
            self._table.skip(record.place, reason)
        return reason is not None

    def _reason(self, record: Record) -> str | None:
        table = self._table
        if _is_average(record):
            return TOTALS_ROW
        if _is_blank_this_month(table, record):
            return _NO_AMOUNT
        if not table.mapping.confirmed:
            return None
        if any(isinstance(c, str) and display(c).lower() in self._cancelled for c in record.others):
            table.warn("Rows that are marked as cancelled were left out.")
            return "It is marked as cancelled."
        if self._is_ledger and is_dash(record.cells.get(AMOUNT, "-")):
            return "Nothing went out of stock in it."
        if self._is_cost_of_row_above(record):
            table.warn("Rows that give the cost of the quantity above them were left out.")
            return "It is the cost of the row above."
        if _is_signature(record) or _is_subheading(table, record):
            return "It is only a heading or a note."
        return _NO_AMOUNT if _is_spare_line(table, record) else None

    def _is_cost_of_row_above(self, record: Record) -> bool:
        if not record.spread or UNIT not in record.cells:
            return False
        item = record.cells.get("emissionSource") or record.cells.get(RESOURCE)
        is_money = is_currency(display(record.cells[UNIT]))
        above, self._measured = self._measured, None if is_money else item
        return is_money and above is not None and item in (None, above)


def _is_signature(record: Record) -> bool:
    cells = [*record.cells.values(), *record.spread.values(), *record.others]
    if not all(isinstance(cell, str) for cell in cells) or any(map(looks_numeric, cells)):
        return False
    return all(_SIGNATURE.match(display(cell)) for cell in cells)


def _is_subheading(table: Table, record: Record) -> bool:
    """A heading among the items, beside the stage that a merged cell gives every row."""
    fields = record.cells.keys()
    has_stage = not fields.isdisjoint(_STAGES) and not (record.others or record.spread)
    names = {record.cells[field] for field in fields & _NAMES}
    return has_stage and fields <= _STAGES | _NAMES and len(names) == 1 and UNIT in table.headings


def _is_spare_line(table: Table, record: Record) -> bool:
    """A form's line that nobody filled in holds only its presets and the zeros of its formulas."""
    if record.spread or AMOUNT not in table.headings or not record.cells.keys() <= _PRESETS:
        return False
    is_zero = AMOUNT not in record.cells or table.peek(record, AMOUNT) == 0
    return is_zero and all(table.number_in(cell) == 0 for cell in record.others)


def _is_average(record: Record) -> bool:
    """Only in place of a date, since "Average" may also be the name of a resource."""
    return any(_AVERAGE.fullmatch(display(record.cells.get(f, ""))) for f in ("month", "date"))


def _is_blank_this_month(table: Table, record: Record) -> bool:
    """A month's sheet lists every item, used or not, as a month's column does."""
    if "month" not in table.mapping.constant_fields or AMOUNT not in table.headings:
        return False
    has_nothing = is_dash(record.cells.get(AMOUNT, "-"))
    return has_nothing and record.cells.keys() - {AMOUNT} <= _ONLY_NAMES
