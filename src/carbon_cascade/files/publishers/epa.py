"""The US EPA's supply chain factors by NAICS code, with margins."""

import re

from carbon_cascade.files.publishers.factor_file import FactorRow, published_row
from carbon_cascade.files.reading.faults import shown
from carbon_cascade.files.reading.layout import Column, Layout, header_key
from carbon_cascade.files.reading.table import Table

_CODE = Column("publisherId", "NAICS Code", "code", required=True)
_TITLE = Column("name", "NAICS Title", required=True)
_UNIT = re.compile(r"kg ?CO2e ?/ ?(\d{4}) USD, purchaser price", re.IGNORECASE)

LAYOUT = Layout(
    "epa-supply-chain",
    (
        _CODE,
        _TITLE,
        Column("gas", "GHG", required=True),
        Column("unit", "Unit", required=True),
        Column("value", "Supply Chain Emission Factors with Margins", "number", required=True),
    ),
    published=True,
    other_column=lambda text: {"naicscode": _CODE, "naicstitle": _TITLE}.get(header_key(text)[4:]),
)


def read(table: Table) -> list[FactorRow]:
    rows = []
    for record in table.records():
        if record.filled == 1 and "value" not in record.cells:
            table.skip(record.place, "It is only a heading or a note.")
        elif header_key(table.text(record, "gas", required=True)) != "allghgs":
            table.skip(record.place, "It is for one gas, not in CO2e.")
        elif not (unit := _UNIT.fullmatch(text := table.text(record, "unit"))):
            table.fault(
                record,
                f'Expected a unit like "kg CO2e/2022 USD, purchaser price", not {shown(text)}.',
                "unit",
            )
        else:
            code = table.text(record, "publisherId", required=True)
            row = published_row(
                record,
                publisher="EPA",
                edition=unit[1],
                publisher_id=code,
                name=f"{table.text(record, 'name', required=True)} (NAICS {code}, per {unit[1]} USD)",
                value=table.value(record, "value", required=True),
                unit="USD",
                reference=f"US EPA Supply Chain Greenhouse Gas Emission Factors, with margins, NAICS {code}",
                description=f"Per US dollar of {unit[1]}, at purchaser price. Deflate other years to it.",
            )
            rows += [] if record.faulty else [row]
    return rows
