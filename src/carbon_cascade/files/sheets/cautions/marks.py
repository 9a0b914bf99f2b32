"""Rows that a heading or an unread column marks as something other than use."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from carbon_cascade.files.reading.faults import shown
from carbon_cascade.files.reading.table import Table
from carbon_cascade.files.reading.text import display
from carbon_cascade.files.sheets.activity_rows import ActivityRow
from carbon_cascade.files.sheets.cautions.columns import unread_columns
from carbon_cascade.files.sheets.vocabulary import MOVEMENT_TYPE, says, words

_OUTPUT = re.compile(
    r"(?:\d+[.)] ?)?(?:(?:process |product )?outputs?|outflows?|fg|finished goods?"
    r"|(?:main |finished |final |by[- ]?|co[- ]?)?products?|(?:สาร)?ขาออก|ผลผลิต|ผลพลอยได้"
    r"|สินค้าสำเร็จรูป|ผลิตภัณฑ์(?:หลัก|ร่วม|พลอยได้)?)(?: ?[(/:\-].*)?",
    re.IGNORECASE,
)
_INPUT = words("input, ขาเข้า")
_RETURN = re.compile(
    r"credit (?:note|memo)|(?:purchase |vendor )?return(?:s|ed)?(?: to .*)?|reversal|refund"
    r"|(?:ส่ง|รับ)?คืน(?:สินค้า|คลัง|ของ)?|(?:ใบ)?ลดหนี้|กลับรายการ",
    re.IGNORECASE,
)
_SAP_REVERSALS = {"102", "122", "202", "222", "262", "282", "292"}
_VOID = re.compile(
    r"draft|rejected|reversed|deleted|cancell?ed|void(?:ed)?|(?:ฉบับ)?ร่าง|ไม่อนุมัติ|ยกเลิก",
    re.IGNORECASE,
)
_YES = {"x", "y", "yes", "true", "1", "ใช่"}


class Mark(NamedTuple):
    caution: str
    is_return: bool = False


def marks_of(table: Table) -> dict[int, Mark]:
    """By the row's number."""
    marks = dict(_under_headings(table))
    for index, title in unread_columns(table).items():
        marks |= _in_column(table, index, title.label)
    return marks


def with_mark(row: ActivityRow, mark: Mark | None) -> ActivityRow:
    """A return that is subtracted is as it should be."""
    if mark is None or (mark.is_return and row.body.get("isReturn")):
        return row
    return replace(row, caution=mark.caution)


def _under_headings(table: Table) -> Iterator[tuple[int, Mark]]:
    mark = None
    for row in table.rows:
        if len(row.cells) == 1:
            [text] = map(display, row.cells.values())
            mark = _as_output(text) if _is_output(text) else None
        elif mark:
            yield row.number, mark


def _in_column(table: Table, index: int, label: str) -> Iterator[tuple[int, Mark]]:
    texts = {row.number: display(row.cells[index]) for row in table.rows if index in row.cells}
    values = set(texts.values())
    chosen = table.options.where.get(label, ())
    meanings = {text: _meaning(text, label, is_chosen=text in chosen) for text in values}
    # A column that calls every row a product tells no row from another.
    outputs = {text for text in values if _is_output(text) and len(values) > 1}
    if values == {"I", "O"}:
        outputs = {"O"}
    meanings |= {text: _as_output(text) for text in outputs}
    above = ""
    for row in table.rows:
        # A group of outputs may be labelled on its first row only.
        text = texts.get(row.number, above if above in outputs else "")
        if mark := meanings.get(text):
            yield row.number, mark
        above = text


def _is_output(text: str) -> bool:
    return _OUTPUT.fullmatch(text) is not None and not says(_INPUT, text)


def _meaning(text: str, label: str, *, is_chosen: bool) -> Mark | None:
    if _RETURN.fullmatch(text) or (text in _SAP_REVERSALS and says(MOVEMENT_TYPE, label)):
        caution = (
            f"{shown(text)} in the column {shown(label)} seems to mark a return or a reversal, "
            "but the amount is added. To subtract it, give it the opposite sign in Excel."
        )
        return Mark(caution, is_return=True)
    is_void = _VOID.fullmatch(text) or (text.lower() in _YES and _VOID.fullmatch(label))
    if is_void and not is_chosen:
        caution = (
            f"{shown(text)} in the column {shown(label)} seems to mark an entry that does not "
            "stand. To leave it out, use a filter or delete the row."
        )
        return Mark(caution)
    return None


def _as_output(text: str) -> Mark:
    return Mark(
        f"{shown(text)} seems to mark what was made, but it is counted as if it were used. Match "
        "a product's name to the batch's output (@output), or leave it out (@skip). Keep waste "
        "only with a factor for its treatment."
    )
