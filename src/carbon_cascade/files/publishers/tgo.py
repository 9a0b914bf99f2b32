"""The product footprint factor lists of the Thailand Greenhouse Gas Management Organization."""

import json
import re
from collections import Counter
from functools import cache
from importlib.resources import files

from carbon_cascade.engine.entries import Covers
from carbon_cascade.files.publishers.factor_file import (
    NO_VALUE,
    ONLY_A_NOTE,
    FactorRow,
    PublishedFactor,
    UniqueIds,
    content_id,
    joined,
    tell_apart,
)
from carbon_cascade.files.reading.layout import Column, Layout
from carbon_cascade.files.reading.record import Record
from carbon_cascade.files.reading.table import Table
from carbon_cascade.files.reading.text import THAI_DIGITS, squashed

LAYOUT = Layout(
    "tgo",
    (
        Column("publisherId", "ลำดับที่", aliases=("ลำดับ",), required=True),
        Column("group", "กลุ่ม"),
        Column("name", "ชื่อ", required=True),
        Column("description", "รายละเอียด", required=True),
        Column("unit", "หน่วย", required=True),
        Column(
            "value", "ค่าแฟคเตอร์ (kgCO2e/หน่วย)", "number", ("ค่าแฟคเตอร์", "ค่าแฟกเตอร์"), required=True
        ),
        Column("reference", "แหล่งข้อมูลอ้างอิง", required=True),
        Column("updated", "วันที่อัพเดท", aliases=("วันที่อัปเดต", "วันที่อัพเดต")),
    ),
    published=True,
)

_UNITS = {"kg": "kg", "p": "pcs", "p(แผ่น)": "แผ่น", "hr": "h"}
_METHOD = re.compile(r";? ?LCIA method.*")
_GROUP = re.compile(r"^[\d. ]+| ?หมายเหตุ.*| ?\(\d+ ร.*")
_YEAR = re.compile(r"(?<!\d)(2[05]\d\d)(?!\d)")
_BUDDHIST_ERA = 543
_COVERS: dict[str, Covers] = {
    "transport|ขนส่ง": "transport",
    "landfill|wastewater|ขยะ|มูลฝอย": "treatment",
    "machinery|เครื่องจักรกล": "other",
}


@cache
def starter_uids() -> dict[str, str]:
    """The built-in factor for each row that is an edition of one, by the row's `content_id`."""
    aliases = json.loads(
        (files("cascade_seed") / "aliases" / "tgo.json").read_text(encoding="utf-8")
    )
    return {row["contentId"]: uid for uid, editions in aliases.items() for row in editions.values()}


def read(table: Table) -> list[FactorRow]:
    records = list(table.records())
    edition = _edition(records)
    ids = UniqueIds()
    rows = []
    for record in records:
        if "value" not in record.cells:
            table.skip(record.place, NO_VALUE if "unit" in record.cells else ONLY_A_NOTE)
            continue
        factor = _factor(table, record, edition, ids)
        starter_uid = starter_uids().get(factor.publisher_id)
        factor.publisher_id = starter_uid or factor.publisher_id
        if not record.faulty:
            rows.append(factor.at(record.place, starter_uid))
    tell_apart(rows, lambda row: _METHOD.sub("", row.body.get("description", "")))
    tell_apart(rows, lambda row: row.body["unit"])
    return rows


def _factor(table: Table, record: Record, edition: str | None, ids: UniqueIds) -> PublishedFactor:
    name = table.text(record, "name", required=True)
    unit = table.text(record, "unit", required=True)
    description = table.text(record, "description")
    group = _GROUP.sub("", table.text(record, "group"))
    title = joined("TGO product footprint factors", edition, by=" ")
    return PublishedFactor(
        publisher="TGO",
        source="TGO",
        edition=edition,
        # Row numbers move between editions, so a row is known by what it says.
        publisher_id=ids.take(content_id(name, description, unit)),
        # With no description, only the group says that "cloth" is cloth sent to landfill.
        name=name if description else joined(name, group, by=" – "),
        value=table.value(record, "value"),
        unit=_UNITS.get(squashed(unit), unit),
        covers=_covers(group, unit),
        region="TH",
        reference=joined(title, table.text(record, "reference"), by="; "),
        description=description,
    )


def _covers(group: str, unit: str) -> Covers:
    """The list's fuels cover making them. Burning them is in the list for organisations."""
    if squashed(unit) in ("km", "tkm"):
        return "transport"
    fitting = (covers for words, covers in _COVERS.items() if re.search(words, squashed(group)))
    return next(fitting, "production")


def year_in(text: str) -> int | None:
    """Of the common era, whichever era the text uses."""
    found = _YEAR.search(text.translate(THAI_DIGITS))
    if not found:
        return None
    year = int(found[1])
    return year - _BUDDHIST_ERA if year >= 2500 else year


def _edition(records: list[Record]) -> str | None:
    """The latest year of update. Very rare years are typing slips: the 2026 list has two."""
    found = (year_in(str(record.cells.get("updated"))) for record in records)
    years = Counter(year for year in found if year)
    usual = [year for year, count in years.items() if count >= years.total() / 100]
    return str(max(usual)) if usual else None
