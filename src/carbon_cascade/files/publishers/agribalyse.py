"""ADEME's Agribalyse: the summary table of foods as they reach a French consumer."""

from carbon_cascade.files.publishers.factor_file import (
    NO_VALUE,
    ONLY_A_NOTE,
    FactorRow,
    PublishedFactor,
    content_id,
    joined,
    shares_of,
)
from carbon_cascade.files.reading.layout import Column, Layout
from carbon_cascade.files.reading.record import Record
from carbon_cascade.files.reading.table import Table

_CLIMATE = "Changement climatique"


def _climate_column(field: str, part: str = "", *, required: bool = False) -> Column:
    header = joined(_CLIMATE, part, by=" - ")
    with_unit = f"{header} (kg CO2 eq/kg de produit)"
    return Column(field, header, "number", (with_unit,), required=required)


LAYOUT = Layout(
    "agribalyse",
    (
        Column("publisherId", "Code AGB", "code"),
        Column("french", "Nom du Produit en Français"),
        Column("name", "LCI Name"),
        Column("group", "Groupe d'aliment"),
        Column("subgroup", "Sous-groupe d'aliment"),
        Column("packaging", "Matériau d'emballage"),
        Column("preparation", "Préparation"),
        _climate_column("value", required=True),
        _climate_column("fossil", "émissions fossiles"),
        _climate_column("biogenic", "émissions biogéniques"),
        _climate_column("landUse", "émissions liées au changement d'affectation des sols"),
    ),
    published=True,
)


def read(table: Table) -> list[FactorRow]:
    rows = []
    for record in table.records():
        if "value" not in record.cells:
            table.skip(record.place, ONLY_A_NOTE if record.filled == 1 else NO_VALUE)
            continue
        factor = _factor(table, record)
        if not record.faulty:
            rows.append(factor.at(record.place))
    return rows


def _factor(table: Table, record: Record) -> PublishedFactor:
    english = table.text(record, "name")
    name = joined(english, table.text(record, "french", required=not english), by=" / ")
    # Without Agribalyse's own codes, only the header can show that the figures are per kg.
    states_unit = "kg" in table.column_name("value").lower()
    code = table.text(record, "publisherId", required=not states_unit)
    value = table.value(record, "value")
    details = (table.text(record, f) for f in ("group", "subgroup", "packaging", "preparation"))
    return PublishedFactor(
        publisher="ADEME",
        edition=None,
        publisher_id=f"agribalyse:{code or content_id(name)}",
        name=name,
        value=value,
        unit="kg",
        covers="cradle_to_consumer",
        region="FR",
        reference=joined("ADEME Agribalyse", code),
        description=joined(
            "Includes packaging, retail and preparation in France", joined(*details), by=". "
        ),
        split=shares_of(
            value or 0,
            fossil=table.peek(record, "fossil"),
            biogenic=table.peek(record, "biogenic"),
            landUseChange=table.peek(record, "landUse"),
        ),
    )
