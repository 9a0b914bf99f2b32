"""The distinct names in a table of activities, even where its rows have faults."""

from dataclasses import dataclass, field, replace
from typing import Literal

from carbon_cascade.files.reading import ReadOptions
from carbon_cascade.files.reading.cells import Noted
from carbon_cascade.files.reading.faults import BadCell, Place
from carbon_cascade.files.reading.months import month_in
from carbon_cascade.files.reading.record import Record
from carbon_cascade.files.reading.table import Table
from carbon_cascade.files.reading.text import display, read_text
from carbon_cascade.files.sheets.activities import data_records
from carbon_cascade.files.sheets.activity_rows import HeadingRow
from carbon_cascade.files.sheets.cautions import column_cautions
from carbon_cascade.files.sheets.month_sheets import activity_tables
from carbon_cascade.files.sheets.row_details import has_own_factor
from carbon_cascade.files.sheets.spreading import Spread, has_years_in_rows, quarter_in
from carbon_cascade.files.sheets.totals import AMOUNTS, NAMERS

_MAX_NAMES = 1000
_ANY_YEAR = 2000
_VEHICLE = NAMERS[2]

Kind = Literal["resource", "vehicle"]


@dataclass
class Use:
    rows: set[Place] = field(default_factory=set)
    unit: str | None = None


@dataclass
class NamesUsed:
    names: dict[tuple[Kind, str], Use] = field(default_factory=dict)
    nodes: dict[str, Use] = field(default_factory=dict)
    headings: list[HeadingRow] = field(default_factory=list)
    sources: set[str] = field(default_factory=set)
    months: list[str] = field(default_factory=list)
    needs_year: bool = False
    has_dates: bool = False
    has_batches: bool = False
    cautions: list[str] = field(default_factory=list)
    """About the columns, so that they can be chosen again."""


def names_used(data: bytes, options: ReadOptions) -> NamesUsed:
    used = NamesUsed()
    for table in activity_tables(data, replace(options, year=options.year or _ANY_YEAR)):
        _note_table(table, used)
    del used.headings[_MAX_NAMES:]
    return used


def _note_table(table: Table, used: NamesUsed) -> None:
    titles = table.mapping.spread.values()
    used.months = [title.label for title in titles if title.month]
    used.has_batches = "batch" in table.headings
    first = next(filter(None, (title.month or quarter_in(title) for title in titles)), None)
    used.needs_year |= first is not None and first.year is None and not has_years_in_rows(table)
    used.cautions += column_cautions(table)
    spread = Spread(table)
    for wide in data_records(table, used.headings):
        for record in spread.records(wide):
            table.add_constants(record)
            _note(table, record, used)


def _note(table: Table, record: Record, used: NamesUsed) -> None:
    for namer, amount in zip(NAMERS, AMOUNTS, strict=True):
        text = _text(record, namer)
        kind: Kind = "vehicle" if namer == _VEHICLE else "resource"
        if not text or (kind == "resource" and has_own_factor(record)):
            continue
        if (kind, text) not in used.names and len(used.names) < _MAX_NAMES:
            used.names[kind, text] = Use(unit=_unit(table, record, amount))
        used.names.get((kind, text), Use()).rows.add(record.place)
    node = _text(record, "vcaNodeId") or _text(record, "stage")
    if node and (node in used.nodes or len(used.nodes) < _MAX_NAMES):
        used.nodes.setdefault(node, Use()).rows.add(record.place)
    source = next(filter(None, (_text(record, f) for f in ("emissionSource", *NAMERS))), None)
    if source and len(used.sources) < _MAX_NAMES:
        used.sources.add(source)
    if len(_text(record, "date")) > 2:  # more than a day of the month
        used.has_dates = True
    elif text := _text(record, "month"):
        used.has_dates = True
        month = month_in(text)
        lacks_year = text.isdigit() or (month is not None and month.year is None)
        used.needs_year |= lacks_year and "year" not in record.cells


def _text(record: Record, field: str) -> str:
    try:
        text = read_text(record.cells[field])
    except (KeyError, BadCell):
        return ""
    return text if len(text) <= 500 and "\x00" not in text else ""


def _unit(table: Table, record: Record, amount: str) -> str | None:
    unit_field = table.layout.by_field[amount].unit_field or ""
    heading, cell = table.headings.get(amount), record.cells.get(amount)
    stated = (
        display(record.cells.get(unit_field, ""))[:100],
        record.units.get(unit_field),
        heading.unit if heading else None,
        cell.unit if isinstance(cell, Noted) else None,
    )
    return next(filter(None, stated), None)
