"""Tells use from receipts in a stock ledger, and actual figures from planned ones."""

import re
from collections.abc import Sequence

from carbon_cascade.files.reading.cells import Row
from carbon_cascade.files.reading.header_units import split_unit
from carbon_cascade.files.reading.headers import Header, Title
from carbon_cascade.files.reading.options import Where
from carbon_cascade.files.reading.text import display
from carbon_cascade.files.sheets.vocabulary import MOVEMENT_TYPE, says

MIXED_ROWS = (
    "The rows seem to mix what was used with what was received, moved or planned. "
    "Take only the rows of use, with a filter, or they are all counted."
)

_INWARD = r"in|inwards?|received|receipts?|purchased?s?|รับ|รับเข้า|เข้า|ซื้อ"
_OUTWARD = r"out|outwards?|issued?s?|used|consumed|จ่าย|จ่ายออก|ออก|เบิก|เบิกออก|เบิกจ่าย|เบิกใช้"
_PLANNED = r"plan|planned|budget|target|forecast|แผน|เป้าหมาย|เป้า"
_ACTUAL = r"actuals?|จริง|ผล|ใช้จริง"
_FILLER = re.compile(r"qty\.?|quantity|stock|goods|จำนวน|ปริมาณ|ยอด|[\s_/]", re.IGNORECASE)
_SAP_ISSUES = ("201", "221", "261", "281", "291")
"""Goods issued for use. The next number reverses each."""
_ROWS_SAMPLED = 100


def is_inward(title: Title) -> bool:
    return _is_called(_INWARD, title)


def is_outward(title: Title) -> bool:
    return _is_called(_OUTWARD, title)


def _is_called(pattern: str, title: Title) -> bool:
    names = (_FILLER.sub("", split_unit(part).name) for part in title.parts)
    return any(re.fullmatch(pattern, name, re.IGNORECASE) for name in names)


def may_mix_rows(header: Header, head: Sequence[Row]) -> bool:
    """Whether the first rows give a reason to look at them all."""
    marks = "|".join((_INWARD, _OUTWARD, _PLANNED, _ACTUAL))
    return any(
        says(MOVEMENT_TYPE, title.label) or _matching(marks, _values(head, index))
        for index, title in header.titles.items()
    )


def rows_of_use(header: Header, rows: Sequence[Row]) -> Where:
    """A filter, where a column marks some rows as use and others as something else."""
    for index, title in header.titles.items():
        is_sap = says(MOVEMENT_TYPE, title.label)
        first = _values(rows[:_ROWS_SAMPLED], index)
        if is_sap and (used := _sap_issues(_values(rows, index))):
            return {title.label: used}
        for wanted, other in ((_OUTWARD, _INWARD), (_ACTUAL, _PLANNED)):
            if not _matching(f"{wanted}|{other}", first):
                continue
            values = _values(rows, index)
            if _matching(other, values) and (used := _matching(wanted, values)):
                return {title.label: used}
    return {}


def unknown_movements(values: set[str], taken: Sequence[str]) -> list[str]:
    """Where a filter takes the rows of use: the other values that are no receipt and no plan."""
    if not _matching(f"{_OUTWARD}|{_ACTUAL}", set(taken)):
        return []
    return sorted(values.difference(_matching(f"{_INWARD}|{_PLANNED}", values)))


def _values(rows: Sequence[Row], index: int) -> set[str]:
    return {display(cell) for cell in {row.cells[index] for row in rows if index in row.cells}}


def _matching(pattern: str, values: set[str]) -> list[str]:
    whole = re.compile(f"(?:goods |stock )?(?:{pattern})", re.IGNORECASE)
    return sorted(filter(whole.fullmatch, values))


def _sap_issues(values: set[str]) -> list[str]:
    codes = {value for value in values if re.fullmatch("[0-9]{3}", value)}
    issues = [code for issue in _SAP_ISSUES if issue in codes for code in (issue, f"{issue[:2]}2")]
    return issues if codes - set(issues) else []
