"""Emission factors in our template, or in any table that a mapping leads to it."""

import re
from collections import defaultdict
from typing import Any, get_args

from carbon_cascade.engine.entries import Covers, EmissionFactor
from carbon_cascade.files.publishers.factor_file import (
    MAX_NAME,
    MAX_TEXT,
    FactorRow,
    content_id,
    joined,
    tell_apart,
)
from carbon_cascade.files.reading.asides import lone_text, skip_aside, skip_total
from carbon_cascade.files.reading.checking import checked_text, fits
from carbon_cascade.files.reading.factor_units import unit_of_factor
from carbon_cascade.files.reading.faults import Place
from carbon_cascade.files.reading.layout import Column, Layout
from carbon_cascade.files.reading.numbers import scaled
from carbon_cascade.files.reading.other_uses import leave_other_uses_unread
from carbon_cascade.files.reading.record import Record
from carbon_cascade.files.reading.table import Table
from carbon_cascade.files.reading.text import display, squashed

PUBLISHER = "own"
"""Stands in where a row names no publisher."""

_GAS = re.compile(r"gas ?: ?(\S+)|(ar\d-\S+)", re.IGNORECASE)
_VALUE_NAMES = ("value", "factor", "emission factor", "ef", "ค่า", "ค่าแฟคเตอร์", "ค่าแฟกเตอร์")
_VALUE_UNITS = ("", "kgCO2e", "kgCO2e/unit", "kgCO2e per unit", "kgCO2e/หน่วย")
_EXTRAS = {"uid": MAX_NAME, "edition": MAX_NAME, "description": MAX_TEXT}


_SPLIT = {
    "fossil": "fossil share",
    "biogenic": "biogenic share",
    "landUseChange": "land use change share",
}
_DESCRIBING = ("covers", "uncertainty", "biogenicCo2", *(f"split.{part}" for part in _SPLIT))
_COMBUSTION = re.compile(r"combustion|การเผาไหม้", re.IGNORECASE)


def gas_column(header: str) -> Column | None:
    if not (gas := _GAS.fullmatch(header)):
        return None
    uid = gas[1] or gas[2]
    uid = uid.lower() if re.match(r"(?i)ar\d-", uid) else uid
    return Column(
        f"gas:{uid}",
        f"gas:{uid}",
        "number",
        help="In place of value: kg of the gas with this GWP uid",
    )


LAYOUT = Layout(
    "emissionfactors",
    (
        Column(
            "name",
            "name",
            aliases=("factor name", "ชื่อ", "รายการ"),
            required=True,
            help="What users search for",
        ),
        Column(
            "value",
            "value",
            "number",
            tuple(
                f"{name} {unit}"
                for name in ("", *_VALUE_NAMES)
                for unit in _VALUE_UNITS
                if name or unit
            ),
            unit_field="unit",
            help="kgCO2e for one unit; negative for a credit",
        ),
        Column(
            "unit",
            "unit",
            aliases=("per", "units", "uom", "หน่วย"),
            required=True,
            help="Such as kg, kWh, L or tkm",
        ),
        Column(
            "valueUnit",
            "value unit",
            help="Such as gCO2e, where the value's unit has a column of its own",
            by_header=False,
        ),
        Column(
            "source",
            "source",
            choices=(("self", "own"), ("supplier", "ผู้ขาย"), ("TGO", "อบก"), ("predefined",)),
            help="self by default. Other text is kept as the reference.",
        ),
        Column(
            "reference",
            "reference",
            aliases=("อ้างอิง", "แหล่งข้อมูลอ้างอิง"),
            help="Where the figure is from",
        ),
        Column("description", "description", aliases=("รายละเอียด",), help="What it covers"),
        Column(
            "publisherId",
            "id",
            "code",
            aliases=("code", "รหัส"),
            help="Finds the factor again in a later import. Without it, the name and unit do.",
        ),
        Column("publisher", "publisher", aliases=("ผู้เผยแพร่",), help="Whose id it is"),
        Column("edition", "edition", "code", aliases=("ฉบับ",), help="Such as a year"),
        Column("uid", "uid", help="The uid of a factor in the library"),
        Column("status", "status", choices=(("active",), ("inactive",)), help="active by default"),
        Column(
            "covers",
            "covers",
            choices=tuple((each,) for each in get_args(Covers)),
            help="The part of the life cycle that it counts",
            hinted=False,
        ),
        Column("region", "region", help="Where it holds", hinted=False),
        Column("aliases", "aliases", help="Other names, between semicolons", hinted=False),
        Column("uncertainty", "uncertainty %", "percentage", help="Plus or minus", hinted=False),
        *(
            Column(f"split.{part}", header, "fraction", help="Of the value", hinted=False)
            for part, header in _SPLIT.items()
        ),
        Column(
            "biogenicCo2",
            "biogenic CO2",
            "number",
            help="kg for one unit, outside the value",
            hinted=False,
        ),
        Column("type", "type", "result", help="Follows from whether value or gases are given"),
    ),
    other_column=gas_column,
    factor_field="value",
    telling_words=("co2", "ch4", "n2o", "gwp"),
)


def read(table: Table) -> list[FactorRow]:
    gases = [field for field in table.headings if field.startswith("gas:")]
    leave_other_uses_unread(table, _DESCRIBING)
    rows = []
    groups = {}
    heading = ""
    for record in table.records():
        heading = lone_text(record) or heading
        if skip_aside(table, record, "name") or skip_total(table, record, "name"):
            continue
        table.add_constants(record)
        if row := _row(table, record, gases, heading):
            rows.append(row)
            groups[row.place] = row.body.get("region") or heading
    _name_by_group(rows, groups)
    for row in rows:
        row.body.setdefault("publisherId", content_id(row.body["name"], row.body["unit"]))
    return rows


def _row(table: Table, record: Record, gases: list[str], heading: str) -> FactorRow | None:
    source = table.choice_or_none(record, "source")
    cited = display(record.cells["source"]) if "source" in record.cells and not source else None
    body = {
        "name": table.value(record, "name", required=True),
        "source": source or "self",
        **_value_and_unit(table, record, gases),
        "reference": joined(cited, table.value(record, "reference"), by="; ") or None,
        "status": table.value(record, "status"),
        **_details(table, record, heading),
    }
    body = {key: value for key, value in body.items() if value is not None}
    texts = {field: checked_text(table, record, field, limit) for field, limit in _EXTRAS.items()}
    publisher = checked_text(table, record, "publisher", MAX_NAME)
    given_id = checked_text(table, record, "publisherId", MAX_NAME)
    if not fits(table, record, EmissionFactor, body):
        return None
    texts |= {"publisher": publisher or PUBLISHER, "publisherId": given_id or texts["uid"]}
    body |= {field: text for field, text in texts.items() if text}
    stated = {"source": source, "publisher": publisher, "publisherId": given_id}
    assumed = tuple(field for field, text in stated.items() if not text)
    return FactorRow(record.place, body, assumed=assumed)


def _value_and_unit(table: Table, record: Record, gases: list[str]) -> dict[str, Any]:
    stated = unit_of_factor(table, record, "value", "unit")
    if stated and not stated.per and not record.faulty:
        table.lacks(record, "unit")
    kilograms, unit = stated or (1.0, None)

    def in_kg(field: str) -> float | None:
        value: float | None = table.value(record, field, required=True)
        return None if value is None else scaled(value, kilograms)

    given = [field for field in gases if field in record.cells]
    if not given:
        return {"type": "co2_only", "value": in_kg("value"), "unit": unit}
    if "value" in record.cells:
        table.fault(record, "Give either a value or the amounts of gases, not both.", "value")
    amounts = [{"gwpId": field.removeprefix("gas:"), "value": in_kg(field)} for field in given]
    return {"type": "multiple_ghgs", "value": amounts, "unit": unit}


def _details(table: Table, record: Record, heading: str) -> dict[str, Any]:
    aliases = [name.strip() for name in table.text(record, "aliases").split(";") if name.strip()]
    percent = table.value(record, "uncertainty")
    split = {part: table.value(record, f"split.{part}") for part in _SPLIT}
    implied = "combustion" if _COMBUSTION.search(heading) else None
    return {
        "covers": table.value(record, "covers") or implied,
        "region": table.value(record, "region"),
        "aliases": aliases or None,
        "uncertainty": None if percent is None else {"percent": percent},
        "split": {part: share for part, share in split.items() if share is not None} or None,
        "biogenicCo2": table.value(record, "biogenicCo2"),
    }


def _name_by_group(rows: list[FactorRow], groups: dict[Place, str]) -> None:
    """A name that stands in several regions, or under several headings, takes each into itself."""
    unidentified = [row for row in rows if "publisherId" not in row.body]
    groups_of_name = defaultdict(set)
    for row in unidentified:
        groups_of_name[squashed(row.body["name"])].add(groups[row.place])
    shared = [row for row in unidentified if len(groups_of_name[squashed(row.body["name"])]) > 1]
    tell_apart(shared, lambda row: groups[row.place])
