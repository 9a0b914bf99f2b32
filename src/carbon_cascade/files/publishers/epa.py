"""The US EPA's supply chain factors by NAICS code, with margins: in CO2e, or by gas."""

import math
import re
from collections import defaultdict

from globalwarmingpotentials import data as gwp_tables

from carbon_cascade.files.publishers.factor_file import (
    ONLY_A_NOTE,
    FactorRow,
    PublishedFactor,
    rounded,
)
from carbon_cascade.files.reading.faults import shown
from carbon_cascade.files.reading.layout import Column, Layout, header_key
from carbon_cascade.files.reading.record import Record
from carbon_cascade.files.reading.table import Table

_CODE = Column("publisherId", "NAICS Code", "code", required=True)
_TITLE = Column("name", "NAICS Title", required=True)
_UNIT = re.compile(r"kg ?(?P<co2e>CO2e)? ?/ ?(?P<year>\d{4}) USD, purchaser price", re.IGNORECASE)
_REFERENCE = "US EPA Supply Chain Greenhouse Gas Emission Factors, with margins"
_ALL_GASES = "allghgs"
_FORMULAS = {
    "methane": "CH4",
    "nitrousoxide": "N2O",
    "carbontetrafluoride": "CF4",
    "hexafluoroethane": "C2F6",
    "perfluoropropane": "C3F8",
    "perfluorocyclobutane": "cC4F8",
    "nitrogentrifluoride": "NF3",
    "sulfurhexafluoride": "SF6",
}
_WEIGHTS = {"carbondioxide": 1.0, "hfcsandpfcsunspecified": 0.0}
_HOW_SUMMED = (
    "The gases were added up with the 100-year GWPs of AR5. "
    "Unspecified HFCs and PFCs have no GWP, and are left out."
)


def _column_after_year(header: str) -> Column | None:
    return {"naicscode": _CODE, "naicstitle": _TITLE}.get(header_key(header)[4:])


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
    other_column=_column_after_year,
)


def read(table: Table) -> list[FactorRow]:
    rows = []
    by_gas: defaultdict[str, list[Record]] = defaultdict(list)
    for record in table.records():
        if record.filled == 1 and "value" not in record.cells:
            table.skip(record.place, ONLY_A_NOTE)
        elif _gas(table, record) != _ALL_GASES:
            by_gas[table.text(record, "publisherId", required=True)].append(record)
        elif unit := _unit(table, record):
            factor = _factor(
                table, record, unit["year"], table.value(record, "value", required=True)
            )
            if not record.faulty:
                rows.append(factor.at(record.place))
    for row in rows:
        for record in by_gas.pop(row.body["publisherId"], []):
            table.skip(record.place, "It is for one gas, not in CO2e.")
    if by_gas:
        table.warnings.append(_HOW_SUMMED)
    usual_gases = {_gas(table, record) for records in by_gas.values() for record in records}
    summed = (_sum_of_gases(table, records, usual_gases) for records in by_gas.values())
    return rows + [row for row in summed if row]


def _sum_of_gases(table: Table, records: list[Record], usual_gases: set[str]) -> FactorRow | None:
    first = records[0]
    weighted: dict[str, float] = {}
    year = ""
    for record in records:
        gas = _gas(table, record)
        unit = _unit(table, record)
        mass = table.value(record, "value", required=True)
        weight = 1.0 if unit and unit["co2e"] else _gwp(gas)
        if weight is None:
            table.fault(record, "No GWP is known for this gas.", "gas")
        elif gas in weighted:
            table.fault(record, "An earlier row gives this gas for the same code.", "gas")
        elif unit and mass is not None:
            weighted[gas] = mass * weight
            year = unit["year"]
    if any(record.faulty for record in records):
        return None
    if not weighted.keys() >= {*usual_gases, "carbondioxide", "methane", "nitrousoxide"}:
        table.fault(first, "This code lacks some gases, so its total would be too low.", "gas")
        return None
    factor = _factor(table, first, year, rounded(math.fsum(weighted.values())))
    factor.reference += f". {_HOW_SUMMED}"
    return None if first.faulty else factor.at(first.place)


def _gas(table: Table, record: Record) -> str:
    return header_key(table.text(record, "gas", required=True))


def _gwp(gas: str) -> float | None:
    if gas in _WEIGHTS:
        return _WEIGHTS[gas]
    formula = _FORMULAS.get(gas, gas.replace("hfc", "HFC"))
    weight: float | None = gwp_tables["AR5GWP100"].get(formula)
    return weight


def _unit(table: Table, record: Record) -> re.Match[str] | None:
    text = table.text(record, "unit")
    unit = _UNIT.fullmatch(text)
    if unit and (unit["co2e"] or _gas(table, record) != _ALL_GASES):
        return unit
    message = f'Expected a unit like "kg CO2e/2022 USD, purchaser price", not {shown(text)}.'
    table.fault(record, message, "unit")
    return None


def _factor(table: Table, record: Record, year: str, value: float) -> PublishedFactor:
    code = table.text(record, "publisherId", required=True)
    title = table.text(record, "name", required=True)
    return PublishedFactor(
        publisher="EPA",
        edition=year,
        publisher_id=code,
        name=f"{title} (NAICS {code}, per {year} USD)",
        value=value,
        unit="USD",
        covers="production",
        region="US",
        reference=f"{_REFERENCE}, NAICS {code}",
        description=f"Per US dollar of {year}, at purchaser price. Deflate other years to it.",
    )
