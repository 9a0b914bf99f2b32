"""ADEME's Base Carbone."""

import re

from carbon_cascade.engine.entries import Covers
from carbon_cascade.engine.unit_spelling import read_unit
from carbon_cascade.files.publishers.factor_file import (
    NO_VALUE,
    FactorRow,
    PublishedFactor,
    joined,
    shares_of,
)
from carbon_cascade.files.publishers.regions import region_named
from carbon_cascade.files.reading.cells import Cell, Unreadable
from carbon_cascade.files.reading.layout import Column, Layout
from carbon_cascade.files.reading.record import Record
from carbon_cascade.files.reading.table import Table
from carbon_cascade.files.reading.text import is_error, squashed

LAYOUT = Layout(
    "ademe",
    (
        Column("line", "Type Ligne", required=True),
        Column("publisherId", "Identifiant de l'élément", "code", required=True),
        Column("kind", "Type de l'élément", required=True),
        Column("status", "Statut de l'élément", required=True),
        Column("name", "Nom base français", required=True),
        Column("attribute", "Nom attribut français"),
        Column("boundary", "Nom frontière français"),
        Column("english", "Nom base anglais"),
        Column("englishAttribute", "Nom attribut anglais"),
        Column("category", "Code de la catégorie"),
        Column("unit", "Unité français", required=True),
        Column("programme", "Programme"),
        Column("area", "Localisation géographique"),
        Column("subarea", "Sous-localisation géographique français"),
        Column("modified", "Date de modification"),
        Column("value", "Total poste non décomposé", "number", required=True),
        Column("uncertainty", "Incertitude", "percentage"),
        Column("fossilCo2", "CO2f", "number"),
        Column("fossilCh4", "CH4f", "number"),
        Column("biogenicCh4", "CH4b", "number"),
        Column("biogenicCo2", "CO2b", "number"),
    ),
    published=True,
)

_PER = re.compile(r"kg ?(?:CO2 ?e|éq\.? ?CO2) ?/ ?(.+)", re.IGNORECASE)
_PLAIN_UNITS = ("kg", "t", "kWh", "MWh", "MJ", "GJ", "km", "m", "m2", "m3", "ha")
_FUEL_UNITS = [f"{unit} {basis}" for unit in ("kWh", "MJ", "GJ", "tep") for basis in ("PCI", "PCS")]
_UNITS = {squashed(unit): unit for unit in (*_PLAIN_UNITS, *_FUEL_UNITS)} | {
    "kwh(pci)": "kWh PCI",
    "kgdepoidsnet": "kg",
    "tonne": "t",
    "tonnededéchets": "t",
    "litre": "L",
    "t.km": "tkm",
    "tonne.km": "tkm",
    "passager.km": "pkm",
    "heure": "h",
    "unité": "pcs",
    "m3(n)": "Nm3",
    "ml": "linear metre",
    "livre": "book",
}
_COVERS: dict[str, Covers] = {
    "achatsdebiens>produitsagro-alimentaires": "cradle_to_consumer",
    "achatsdebiens": "production",
    "achatsdeservices": "production",
    "electricité": "production_and_combustion",
    "réseauxdechaleur": "production",
    "combustibles": "production_and_combustion",
    "transport": "transport",
    "traitementdesdéchets": "treatment",
}
"""By the start of the category. Any other category covers `other`."""
_BROAD_AREAS = ("autrepaysdumonde", "outre-mer", "europe", "monde")


def read(table: Table) -> list[FactorRow]:
    records = list(table.records())
    edition = _edition(table, records)
    rows = []
    for record in records:
        if reason := _why_not(table, record):
            table.skip(record.place, reason)
        elif not (per := _PER.fullmatch(table.text(record, "unit", required=True))):
            table.skip(record.place, "Its unit is not kgCO2e per something.")
        else:
            factor = _factor(table, record, edition, per[1])
            if not record.faulty:
                rows.append(factor.at(record.place))
    return rows


def _factor(table: Table, record: Record, edition: str | None, per: str) -> PublishedFactor:
    publisher_id = table.text(record, "publisherId", required=True)
    name = _words(table, record, "name", "attribute", "boundary")
    place = _words(table, record, "area", "subarea")
    programme = _words(table, record, "programme")
    value = table.value(record, "value")
    fossil = sum(table.value(record, gas) or 0 for gas in ("fossilCo2", "fossilCh4"))
    return PublishedFactor(
        publisher="ADEME",
        edition=edition,
        publisher_id=publisher_id,
        name=f"{name[:350]} ({joined(place, f'par {per}')})",
        value=value,
        unit=_unit(per),
        covers=_covers(_words(table, record, "category")),
        region=_region(_words(table, record, "area"), _words(table, record, "subarea")),
        reference=joined("ADEME Base Carbone", edition, publisher_id, programme),
        description=_words(table, record, "english", "englishAttribute", "category"),
        alias=_words(table, record, "english", "englishAttribute"),
        # ADEME gives no confidence level. It is taken to be 95%.
        uncertainty_percent=table.value(record, "uncertainty"),
        split=shares_of(value or 0, fossil=fossil, biogenic=table.value(record, "biogenicCh4")),
        biogenic_co2=table.value(record, "biogenicCo2"),
    )


def _covers(category: str) -> Covers:
    key = squashed(category)
    return next((covers for start, covers in _COVERS.items() if key.startswith(start)), "other")


def _region(area: str, subarea: str) -> str:
    is_broad = squashed(area) in _BROAD_AREAS
    return region_named(subarea if is_broad and subarea else area)


def _why_not(table: Table, record: Record) -> str | None:
    if squashed(table.text(record, "line", required=True)) not in ("elément", "élément", "element"):
        return "It is a part of an element's total."
    if not squashed(table.text(record, "kind", required=True)).startswith("facteur"):
        return "It is source data, not an emission factor."
    if not squashed(table.text(record, "status", required=True)).startswith("valide"):
        return "It is archived or not validated."
    return None if "value" in record.cells else NO_VALUE


def _unit(french: str) -> str:
    """A French unit is never left to pass for the English one that it happens to resemble."""
    if known := _UNITS.get(squashed(french)):
        return known
    if read_unit(french).known and "euro" not in french.lower():
        return f"{french} (ADEME)"
    return french


def _words(table: Table, record: Record, *fields: str) -> str:
    texts = []
    for field in fields:
        # The published workbook has an error in a label, which is no reason to refuse its figures.
        if field == "name" or not _is_broken(record.cells.get(field)):
            texts.append(_unquoted(table.text(record, field, required=field == "name")))
    return joined(*texts)


def _unquoted(text: str) -> str:
    """The export doubles its quotation marks again and again, and wraps some names in them."""
    text = re.sub('"+', '"', text)
    return text[1:-1].strip() if text.startswith('"') and text.endswith('"') else text


def _is_broken(cell: Cell | None) -> bool:
    return isinstance(cell, Unreadable) or (isinstance(cell, str) and is_error(cell))


def _edition(table: Table, records: list[Record]) -> str | None:
    """The version in the sheet's name. For a text file, the year of the last change."""
    if version := re.search(r"V\d+(?:\.\d+)?", table.sheet or "", re.IGNORECASE):
        return version[0].upper()
    years = (re.search(r"20\d\d", str(record.cells.get("modified"))) for record in records)
    return max((year[0] for year in years if year), default=None)
