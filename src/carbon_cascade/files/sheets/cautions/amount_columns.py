"""Headers, titles and notes which say that the amounts are readings, rates or a recipe's."""

import re
from collections.abc import Iterator

from carbon_cascade.engine.unit_spelling import read_unit
from carbon_cascade.files.reading.faults import shown
from carbon_cascade.files.reading.notes import titles_and_notes
from carbon_cascade.files.reading.table import Table
from carbon_cascade.files.sheets.cautions.columns import amount_columns, full_text
from carbon_cascade.files.sheets.vocabulary import says, words

_RUNNING = words(
    "ytd, year to date, year-to-date, cumulative, accumulated, running total, reading, counter",
    "initial, previous, opening, closing, สะสม, เลขมิเตอร์, เลขอ่าน, ครั้งก่อน, ครั้งนี้",
)
_START = re.compile(r"^(?:start|begin(?:ning)?)\b(?!.up)")
_NOTE_OF_READINGS = words("meter reading, cumulative, running total, เลขมิเตอร์, ยอดสะสม")
_USE = words("usage, used, consum*, ใช้")
_PER = r"(?:(?<![a-z])per[ _]|ต่อ ?|/ ?)"
_RATE = re.compile(rf"{_PER}(?:(?:hour|hr|shift|day|week|trip)\b|ชั่วโมง|กะ|วัน|สัปดาห์|เที่ยว)")
_PER_MONTH = re.compile(rf"{_PER}(?:month\b|เดือน)")
_PER_BATCH = re.compile(rf"{_PER}(?:batch\b|แบทช์|รอบ)")
_BASIS = re.compile(
    r"(?:\b(?:for|per|makes|yields?|batch size)|ต่อ|สำหรับ)[ :]*\d[\d,.]* ?([^\s\d(),]+)", re.I
)


def about_amount_columns(table: Table) -> Iterator[str]:
    titles = amount_columns(table).values()
    notes = titles_and_notes(table)
    for title in titles:
        if says(_RUNNING, full_text(title)) or says(_START, title.label):
            yield (
                f"The column {shown(title.label)} seems to hold readings or running totals, but "
                "each number is counted in full. In Excel, add a column with each reading less "
                "the one before, and choose that as the amount."
            )
        elif _is_rate(table, full_text(title)):
            yield (
                f"The column {shown(title.label)} seems to hold a rate, but each number is counted "
                "once. In Excel, add a column that multiplies it by the number of days, hours, "
                "trips or batches, and choose that as the amount."
            )
    is_use = any(says(_USE, full_text(title)) for title in titles)
    of_readings = [text for text in notes if says(_NOTE_OF_READINGS, text)]
    if of_readings and not is_use:
        yield (
            f"The text {shown(of_readings[0])} speaks of readings or running totals, but each "
            "number is counted in full. If they are such, subtract the one before from each in "
            "Excel."
        )
    if "per" not in table.fields and (note := _note_of_basis(notes)):
        yield (
            f"The text {shown(note)} seems to say how much product the amounts are for, but they "
            "are counted as they stand. To scale them to the batch's output, give the field per."
        )


def _is_rate(table: Table, header: str) -> bool:
    """An amount per month is no rate in a row for a month, and likewise for a batch."""
    if not table.fields.isdisjoint({"count", "per"}):
        return False
    is_dated = bool(table.mapping.spread) or not table.fields.isdisjoint({"date", "month"})
    return (
        says(_RATE, header)
        or (says(_PER_MONTH, header) and not is_dated)
        or (says(_PER_BATCH, header) and "batch" not in table.fields)
    )


def _note_of_basis(notes: list[str]) -> str | None:
    for text in notes:
        found = _BASIS.search(text)
        if found and read_unit(found[1]).dimension in ("mass", "volume", "count"):
            return text
    return None
