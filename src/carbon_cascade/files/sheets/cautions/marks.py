"""Rows that a heading, a header or one of their cells marks as something other than use."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from carbon_cascade.files.reading.faults import shown
from carbon_cascade.files.reading.record import Record
from carbon_cascade.files.reading.table import Table
from carbon_cascade.files.reading.text import display
from carbon_cascade.files.sheets.activity_columns import AMOUNT, MATERIAL, RESOURCE
from carbon_cascade.files.sheets.cautions.columns import read_as, unread_columns
from carbon_cascade.files.sheets.vocabulary import MOVEMENT_TYPE, says, words

_MADE = (
    r"(?:(?:process |product )?outputs?|outflows?|produced|fg|finished goods?"
    r"|(?:main |finished |final |by[- ]?|co[- ]?)?products?|(?:สาร)?ขาออก|ผลผลิต|ผลิตได้|ผลพลอยได้"
    r"|สินค้าสำเร็จรูป|ผลิตภัณฑ์(?:หลัก|ร่วม|พลอยได้)?)"
)
_OUTPUT = re.compile(rf"(?:\d+[.)] ?)?{_MADE}(?: ?[(/:].*| - .*)?|.*\({_MADE}\)", re.IGNORECASE)
_INPUT = words("input, ขาเข้า")
RETURN = re.compile(
    r"credit (?:note|memo)|(?:purchase |vendor )?return(?:s|ed)?(?: to .*)?|reversal|refund"
    r"|(?:ส่ง|รับ)?คืน(?:สินค้า|คลัง|ของ)?|(?:ใบ)?ลดหนี้|กลับรายการ",
    re.IGNORECASE,
)
_SAP_REVERSALS = {"102", "122", "202", "222", "262", "282", "292"}
NO_USE = re.compile(
    r"draft|rejected|reversed|deleted|cancell?ed|void(?:ed)?|(?:ฉบับ)?ร่าง|ไม่อนุมัติ|ยกเลิก"
    r"|(?:stock |internal )?transfer|(?:opening|closing) (?:balance|stock)|โอนย้าย"
    r"|(?:ยอด)?ยก(?:มา|ไป)|alternat(?:iv)?e|substitute|ทดแทน",
    re.IGNORECASE,
)
_YES = {"x", "y", "yes", "true", "1", "ใช่"}
_WORDING = ("emissionSource", RESOURCE, "activityRemark")


class _Mark(NamedTuple):
    caution: str
    is_return: bool = False
    is_output: bool = False

    def applies_to(self, inputs: dict[str, Any]) -> bool:
        """A return may be subtracted already, and a product's transport is rightly counted."""
        if self.is_return:
            return MATERIAL in inputs and not inputs.get("isReturn")
        return MATERIAL in inputs or not self.is_output


class Marks:
    def __init__(self, table: Table) -> None:
        self._by_row = dict(_under_headings(table))
        for index in read_as(table, _WORDING):
            self._by_row.update(_in_column(table, index, labels_groups=False))
        for index in unread_columns(table):
            self._by_row.update(_in_column(table, index, labels_groups=True))
        self._by_header = {
            title.label: _as_output(title.parts[0])
            for title in table.mapping.spread.values()
            if len(title.parts) > 1 and _is_output(title.parts[0])
        }

    def caution_for(self, record: Record, inputs: dict[str, Any]) -> str | None:
        header = record.origins.get(AMOUNT, "")
        mark = self._by_row.get(record.place.row) or self._by_header.get(header)
        return mark.caution if mark and mark.applies_to(inputs) else None


def _under_headings(table: Table) -> Iterator[tuple[int, _Mark]]:
    mark = None
    for row in table.rows:
        if len(row.cells) == 1:
            [text] = map(display, row.cells.values())
            mark = _as_output(text) if _is_output(text) else None
        elif mark:
            yield row.number, mark


def _in_column(table: Table, index: int, *, labels_groups: bool) -> Iterator[tuple[int, _Mark]]:
    """With `labels_groups`, blank cells under a mark of outputs are outputs too."""
    label = table.found.header.titles[index].label
    texts = {row.number: display(row.cells[index]) for row in table.rows if index in row.cells}
    values = set(texts.values())
    chosen = table.options.where.get(label, ())
    meanings = {text: _meaning(text, label, is_chosen=text in chosen) for text in values}
    outputs = {"O"} if values == {"I", "O"} else set(filter(_is_output, values))
    # A column that calls every row a product tells no row from another.
    first = next((row for row in table.rows if len(row.cells) > 1), None)
    if len(values) > 1 or (first and index not in first.cells):
        meanings |= {text: _as_output(text) for text in outputs}
    above = ""
    for row in table.rows:
        text = texts.get(row.number, above)
        if mark := meanings.get(text):
            yield row.number, mark
        above = text if labels_groups and text in outputs else ""


def _is_output(text: str) -> bool:
    return _OUTPUT.fullmatch(text[:200]) is not None and not says(_INPUT, text)


def _meaning(text: str, label: str, *, is_chosen: bool) -> _Mark | None:
    if RETURN.fullmatch(text) or (text in _SAP_REVERSALS and says(MOVEMENT_TYPE, label)):
        caution = (
            f"{shown(text)} in the column {shown(label)} seems to mark a return or a reversal, "
            "but the amount is added. To subtract it, give it the opposite sign in Excel."
        )
        return _Mark(caution, is_return=True)
    is_no_use = NO_USE.fullmatch(label if text.lower() in _YES else text)
    if is_no_use and not is_chosen:
        caution = (
            f"{shown(text)} in the column {shown(label)} seems to mark something that was not "
            "used. To leave it out, use a filter or delete the row."
        )
        return _Mark(caution)
    return None


def _as_output(text: str) -> _Mark:
    caution = (
        f"{shown(text)} seems to mark what was made, but it is counted in the total. Match a "
        "product's name to the batch's output (@output), or leave it out (@skip). Keep waste only "
        "with a factor for its treatment."
    )
    return _Mark(caution, is_output=True)
