"""Ember's carbon intensity of electricity by country and year, as Our World in Data gives it."""

import re
from collections import defaultdict
from typing import NamedTuple

from carbon_cascade.files.publishers.factor_file import (
    NO_VALUE,
    ONLY_A_NOTE,
    DatedValue,
    FactorRow,
    PublishedFactor,
)
from carbon_cascade.files.publishers.regions import region_named, region_of_code
from carbon_cascade.files.reading.layout import Column, Layout, header_key
from carbon_cascade.files.reading.numbers import scaled
from carbon_cascade.files.reading.record import Record
from carbon_cascade.files.reading.table import Table

_VALUE = Column("value", "Carbon intensity of electricity - gCO2/kWh", "number", required=True)
_IN_GRAMS_PER_KWH = re.compile(r".*intensity.*(?<!k)gco2?(?:eq?)?(?:per)?kwh")


def _value_column(header: str) -> Column | None:
    return _VALUE if _IN_GRAMS_PER_KWH.fullmatch(header_key(header)) else None


LAYOUT = Layout(
    "ember",
    (
        Column("publisherId", "Entity", required=True),
        Column("code", "Code", required=True),
        Column("year", "Year", "code", required=True),
        _VALUE,
    ),
    published=True,
    other_column=_value_column,
)


class _Figure(NamedTuple):
    record: Record
    kg_per_kwh: float


def read(table: Table) -> list[FactorRow]:
    """One factor for each place. Its earlier years become dated values."""
    places: defaultdict[str, dict[str, _Figure]] = defaultdict(dict)
    for record in table.records():
        if "value" not in record.cells:
            table.skip(record.place, ONLY_A_NOTE if record.filled == 1 else NO_VALUE)
            continue
        place = table.text(record, "publisherId", required=True)
        year = table.text(record, "year", required=True)
        grams = table.value(record, "value")
        if year and not re.fullmatch(r"(19|20)\d\d", year, re.ASCII):
            table.fault(record, "Expected a year such as 2024.", "year")
        if record.faulty:
            continue
        figure = _Figure(record, scaled(grams, 0.001))
        earlier = places[place].setdefault(year, figure)
        if earlier.kg_per_kwh != figure.kg_per_kwh:
            message = f"Row {earlier.record.place.row} gives another value for this place and year."
            table.fault(record, message, "value")
    edition = max((year for years in places.values() for year in years), default=None)
    return [_row(table, place, years, edition) for place, years in places.items()]


def _row(table: Table, place: str, years: dict[str, _Figure], edition: str | None) -> FactorRow:
    *earlier, latest = sorted(years)
    record = years[latest].record
    # A year that is missing takes the figure of the year before it.
    ends = [f"{int(year) - 1}-12-31" for year in [*earlier, latest][1:]]
    factor = PublishedFactor(
        publisher="Ember",
        edition=edition,
        publisher_id=place,
        name=f"Grid electricity, {place}",
        value=years[latest].kg_per_kwh,
        unit="kWh",
        covers="production_and_combustion",
        region=region_of_code(table.text(record, "code")) or region_named(place),
        reference=f"Ember, through Our World in Data, carbon intensity of electricity, {latest}",
        description="For each kWh generated. Losses in the grid are not included.",
        earlier_values=[
            DatedValue(until=end, value=years[year].kg_per_kwh)
            for year, end in zip(earlier, ends, strict=True)
        ],
    )
    return factor.at(record.place)
