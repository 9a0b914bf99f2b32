"""What a row says beyond its method: its date, sign, evidence, own factor and output."""

import re
from itertools import pairwise
from typing import Any

from carbon_cascade.engine.model import Model
from carbon_cascade.engine.stated_uncertainty import Uncertainty
from carbon_cascade.files.reading.checking import checked_text, fits
from carbon_cascade.files.reading.factor_units import unit_of_factor
from carbon_cascade.files.reading.faults import shown
from carbon_cascade.files.reading.header_units import split_unit
from carbon_cascade.files.reading.months import Month, common_era, month_in, period_in
from carbon_cascade.files.reading.numbers import scaled
from carbon_cascade.files.reading.record import Record
from carbon_cascade.files.reading.table import Table
from carbon_cascade.files.reading.text import display, is_dash
from carbon_cascade.files.sheets.activity_columns import AMOUNT, FUEL, MATERIAL
from carbon_cascade.files.sheets.activity_rows import OutputRow, OwnFactor, Per
from carbon_cascade.files.sheets.optional_columns import QUALITY
from carbon_cascade.files.sheets.row_units import SAP_UNITS
from carbon_cascade.files.sheets.spreading import NEEDS_YEAR, year_in_batch
from carbon_cascade.files.sheets.totals import AMOUNTS

_PER = re.compile(r"(?:per )?(?P<amount>\d+(?:\.\d+)?)? ?(?P<unit>[^\d,.].*)?", re.IGNORECASE)
_DAY = re.compile(r"\d\d?")
_QUALITY_FIELDS = {column.field for column in QUALITY}
_FUNCTIONAL_UNIT = {"", "unit", "units", "fu", "functional unit", "หน่วย"}


class _Stated(Model):
    uncertainty: Uncertainty


def date_from_month(table: Table, record: Record) -> None:
    """Dates a row by the month that it names: on its day of the month, or else on the last."""
    day = _DAY.fullmatch(display(record.cells.get("date", "")))
    if ("date" in record.cells and not day) or "month" not in record.cells:
        return
    text = display(record.cells["month"])
    month = Month(int(text)) if re.fullmatch(r"0?[1-9]|1[0-2]", text) else month_in(text)
    month = month or period_in(text)
    if month is None:
        record.cells["date"] = record.cells["month"]
        record.origins = record.origins | {"date": table.column_name("month")}
        return
    stated = table.text(record, "year")
    if stated and not re.fullmatch(r"(19|20|25)\d\d", stated):
        table.fault(record, f"{shown(stated)} is not a year. Write four digits.", "year")
        return
    year = month.year or (common_era(int(stated)) if stated else table.options.year)
    if year and not (month.year or stated) and _is_after_new_year(table, month):
        year += 1
    if year := year or year_in_batch(table, month):
        last = month.last_day(year)
        record.cells["date"] = f"{last:%Y-%m}-{day[0]}" if day else last
    else:
        table.fault(record, NEEDS_YEAR, "month")


def _is_after_new_year(table: Table, month: Month) -> bool:
    """In rows that run month by month through December, as from October to September."""
    numbers = [each.number for each in table.months_of_rows if each.year is None]
    if not numbers or month.number >= numbers[0]:
        return False
    if any(later != earlier % 12 + 1 for earlier, later in pairwise(numbers)):
        return False
    table.warn("The months after December were put in the next year.")
    return True


def multiply_by_count(table: Table, record: Record, body: dict[str, Any]) -> None:
    """By the row's own count, and by that of the assembly which it is a part of."""
    if "count" in table.fields:
        _multiply(body, AMOUNT, table.value(record, "count", required=True))
    if record.times != 1:
        for path in AMOUNTS:
            _multiply(body, path, record.times)


def _multiply(body: dict[str, Any], path: str, times: float | None) -> None:
    group, leaf = path.split(".")
    amount = body.get(group, {}).get(leaf)
    if times is not None and amount is not None:
        body[group][leaf] = scaled(amount, times)


def settle_sign(table: Table, record: Record, body: dict[str, Any]) -> None:
    """A stock ledger writes what was used as negative, and a purchase ledger what went back."""
    amount = body.get(MATERIAL, {}).get("unitAmount")
    if not amount:
        return
    meaning = table.value(record, "negative")
    if amount < 0:
        body[MATERIAL]["unitAmount"] = -amount
        if not meaning and not body.get("isReturn"):
            message = (
                "The amount is negative. Say whether that means used or returned: give the "
                'option columns={"negative": {"value": "used"}}, or the value "returned".'
            )
            table.fault(record, message, AMOUNT)
    if meaning == ("returned" if amount < 0 else "used"):
        body["isReturn"] = True


def data_quality(table: Table, record: Record) -> dict[str, Any]:
    """Text about the data's source that is none of the choices is kept as evidence."""
    if record.cells.keys().isdisjoint(_QUALITY_FIELDS):
        return {}
    source = table.choice_or_none(record, "dataSource")
    texts = [checked_text(table, record, "evidence", 4000)]
    if "dataSource" in record.cells and not source:
        texts.append(display(record.cells["dataSource"])[:900])
    given = {
        "dataSource": source,
        "evidence": "; ".join(filter(None, texts)),
        "uncertainty": _uncertainty(table, record),
    }
    return {field: value for field, value in given.items() if value}


def _uncertainty(table: Table, record: Record) -> dict[str, Any]:
    stated = {
        field.partition(".")[2]: table.value(record, field)
        for field in record.cells
        if field.startswith("uncertainty.")
    }
    if scores := stated.get("pedigree"):
        stated["pedigree"] = [
            int(score) if re.fullmatch("[0-9]", score) else score
            for score in re.findall(r"[^\s,;()\[\]/-]", scores[:50])
        ]
    if stated:
        fits(table, record, _Stated, {"uncertainty": stated})
    return stated


def has_own_factor(record: Record) -> bool:
    return "factor" in record.cells and not is_dash(record.cells["factor"])


def own_factor(table: Table, record: Record, body: dict[str, Any]) -> OwnFactor | None:
    """It is for one of the row's own unit, unless its header or a column says otherwise."""
    if not has_own_factor(record) or record.faulty:
        return None
    unit = body.get(MATERIAL, {}).get("unit") or body.get(FUEL, {}).get("transportFuelUnit")
    if not unit:
        table.fault(record, "A factor needs a resource or a fuel, with its amount.", "factor")
        return None
    checked_text(table, record, "factorUnit", 200)
    value = table.value(record, "factor")
    stated = unit_of_factor(table, record, "factor", "factorUnit")
    if value is None or stated is None:
        return None
    reference = checked_text(table, record, "factorReference", 5000)
    return OwnFactor(scaled(value, stated.kilograms), stated.named_per or unit, reference)


def per_output(table: Table, record: Record) -> Per | None:
    if "per" not in record.cells:
        if "per" in table.headings:
            table.lacks(record, "per")
        return None
    amount, unit = table.peek(record, "per"), ""
    if amount is None and (parts := _PER.fullmatch(display(record.cells["per"])[:100])):
        amount, unit = float(parts["amount"] or 1), (parts["unit"] or "").strip()
    if amount is None or amount <= 0:
        table.fault(record, 'Expected "unit", or an output such as "100 kg".', "per")
        return None
    if stated := not unit and table.text(record, "perUnit", required="perUnit" in table.fields):
        return Per(amount, SAP_UNITS.get(stated, stated))
    return Per(amount, None if unit.lower() in _FUNCTIONAL_UNIT else unit)


def output_of(table: Table, record: Record, batch: str | None) -> OutputRow | None:
    amount = table.value(record, "output")
    if amount is None:
        return None
    heading = table.headings.get("output")
    in_header = heading and (heading.unit or split_unit(heading.text).unit)
    unit = checked_text(table, record, "outputUnit", 500, required=not in_header) or in_header
    if amount < 0:
        table.fault(record, "An output cannot be negative.", "output")
    day = table.value(record, "date")
    if record.faulty or not unit:
        return None
    return OutputRow(record.place, {"date": day} if day else {}, amount, unit, batch)
