"""The UK government's conversion factors for company reporting, in the flat format."""

import re
from typing import NamedTuple

from carbon_cascade.engine.entries import Covers
from carbon_cascade.files.publishers.desnz_wording import is_filler, wording_id
from carbon_cascade.files.publishers.factor_file import (
    NO_VALUE,
    FactorRow,
    PublishedFactor,
    UniqueIds,
    content_id,
    joined,
)
from carbon_cascade.files.publishers.regions import region_named
from carbon_cascade.files.reading.cells import Row, Unreadable
from carbon_cascade.files.reading.faults import FileRefused
from carbon_cascade.files.reading.layout import Column, Layout, header_key
from carbon_cascade.files.reading.record import Record
from carbon_cascade.files.reading.table import Table
from carbon_cascade.files.reading.text import display

PUBLISHER = "DESNZ"

_TITLE = "UK Government GHG Conversion Factors for Company Reporting"
_VALUE = Column("value", "GHG Conversion Factor", "number", required=True)
_LEVELS = ("Level 2", "Level 3", "Level 4", "Column Text")


def _value_column(header: str) -> Column | None:
    return _VALUE if header_key(header).startswith("ghgconversionfactor") else None


LAYOUT = Layout(
    "desnz",
    (
        Column("publisherId", "ID"),
        Column("scope", "Scope"),
        Column("group", "Level 1", required=True),
        *(Column(level, level) for level in _LEVELS),
        Column("unit", "UOM", required=True),
        Column("measure", "GHG/Unit", aliases=("GHG",), required=True),
        _VALUE,
    ),
    published=True,
    other_column=_value_column,
)

# Other units stay as written. "kWh (Net CV)" and "kWh (Gross CV)" differ by a tenth.
_UNITS = {
    "tonnes": "t",
    "litres": "L",
    "cubic metres": "m3",
    "miles": "mile",
    "tonne.km": "tkm",
    "passenger.km": "pkm",
}
_ONE_GAS = re.compile(r"kg(?:co2eof.*|co2|ch4|n2o)")
_NO_FIGURE = re.compile(r"< ?[\d.]+|n/?a|-", re.IGNORECASE)
_COVERS: dict[str, Covers] = {
    r"fuels|bioenergy": "combustion",
    r".*(vehicles|vehs|travel|freight|forevs).*": "transport",
    r"wastedisposal|watertreatment": "treatment",
    r"wtt.*|materialuse|watersupply": "production",
    r".*electricity|heatandsteam": "production_and_combustion",
}
"""By the first pattern that fits the group. Any other group covers `other`."""


class _Fuel(NamedTuple):
    name: str
    unit: str


def read(table: Table) -> list[FactorRow]:
    year = re.search(r"20\d\d", table.column_name("value"))
    edition = year[0] if year else None
    records = list(table.records())
    biogenic = _biogenic_co2(table, records)
    ids = UniqueIds()
    rows = []
    for record in records:
        if not record.cells.keys() & {"measure", "value"}:
            continue  # the closing END, or a note
        if reason := _why_not(table, record):
            table.skip(record.place, reason)
            continue
        factor = _factor(table, record, edition, ids)
        if factor.covers == "combustion":
            factor.biogenic_co2 = biogenic.get(_fuel(table, record))
        if not record.faulty:
            assumed = () if "publisherId" in table.headings else ("publisherId",)
            rows.append(factor.at(record.place, assumed=assumed))
    return rows


def _why_not(table: Table, record: Record) -> str | None:
    measure = header_key(table.text(record, "measure", required=True))
    if _ONE_GAS.fullmatch(measure):
        return "It is one gas's share."
    if measure != "kgco2e":
        return "It is not in kg CO2e."
    if "value" not in record.cells:
        return NO_VALUE
    if _NO_FIGURE.fullmatch(display(record.cells["value"])):
        return "It has no exact value."
    return None


def _factor(table: Table, record: Record, edition: str | None, ids: UniqueIds) -> PublishedFactor:
    group = table.text(record, "group")
    if isinstance(record.cells.get("Level 4"), Unreadable):
        del record.cells["Level 4"]  # the 2020 file has formulas there that point at blank cells
    labels = [table.text(record, level) for level in _LEVELS]
    unit = table.text(record, "unit", required=True)
    if "publisherId" in table.headings:
        name = _name(group, labels, unit)
        publisher_id = table.text(record, "publisherId", required=True)
        reference = joined(joined(_TITLE, edition, by=" "), publisher_id)
    else:
        name = _name(group, [label for label in labels if not is_filler(label)], unit)
        publisher_id = ids.take(wording_id(name) or content_id(name))
        reference = joined(_TITLE, edition, by=" ")
    return PublishedFactor(
        publisher=PUBLISHER,
        edition=edition,
        publisher_id=publisher_id,
        name=name,
        value=table.value(record, "value"),
        unit=_UNITS.get(unit.lower(), unit),
        covers=_covers(group),
        region=_region(group, table.text(record, "Level 3")),
        reference=reference,
        description=table.text(record, "scope"),
    )


def _name(group: str, labels: list[str], unit: str) -> str:
    return f"{joined(group, joined(*labels), by=': ')} (per {unit.removeprefix('per ')})"


def _covers(group: str) -> Covers:
    key = header_key(group)
    fitting = (covers for pattern, covers in _COVERS.items() if re.fullmatch(pattern, key))
    return next(fitting, "other")


def _region(group: str, level_3: str) -> str:
    if header_key(group) == "hotelstay" or level_3.startswith("Electricity: "):
        return region_named(level_3.removeprefix("Electricity: "))
    return "World" if header_key(group) == "refrigerantother" else "GB"


def _fuel(table: Table, record: Record) -> _Fuel:
    return _Fuel(header_key(table.text(record, "Level 3")), header_key(table.text(record, "unit")))


def _biogenic_co2(table: Table, records: list[Record]) -> dict[_Fuel, float | None]:
    """The CO2 from burning a fuel's biomass, which DESNZ lists apart, "outside of scopes"."""
    return {
        _fuel(table, record): table.peek(record, "value")
        for record in records
        if header_key(display(record.cells.get("group", ""))) == "outsideofscopes"
    }


def refuse_other_sets(front_page: list[Row]) -> None:
    """The full and condensed sets hold the same figures, laid out for people to read."""
    texts = [display(cell).lower() for row in front_page[:10] for cell in row.cells.values()]
    kind = next((text for text in texts if re.fullmatch(r"(full|condensed) set\b.*", text)), None)
    if kind and any("conversion factors for company reporting" in text for text in texts):
        raise FileRefused.because(
            f"This is the {kind.split()[0]} set of the UK government's conversion factors. "
            'Import the "flat file (for automatic processing only)" instead. It has the same '
            "factors, and is on the same GOV.UK page."
        )
