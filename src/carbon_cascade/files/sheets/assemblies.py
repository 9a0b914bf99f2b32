"""In a multi-level bill of materials, the parts are counted and their assemblies are not."""

from carbon_cascade.engine.unit_spelling import read_unit
from carbon_cascade.files.reading.faults import shown
from carbon_cascade.files.reading.numbers import scaled
from carbon_cascade.files.reading.outline import Outline
from carbon_cascade.files.reading.record import Record
from carbon_cascade.files.reading.table import Table
from carbon_cascade.files.reading.text import display
from carbon_cascade.files.sheets.activity_columns import AMOUNT, RESOURCE, UNIT
from carbon_cascade.files.sheets.activity_rows import HeadingRow

_MAX_WARNINGS = 20


class Assemblies:
    def __init__(self, table: Table, heading_rows: list[HeadingRow]) -> None:
        self._table = table
        self._heading_rows = heading_rows
        levels = [i for i, each in table.mapping.all_headings if each.column.field == "level"]
        self._outline = Outline(table.rows, levels[0]) if levels else Outline([], 0)
        self._root = self._outline.root
        self._times: dict[int, float] = {}
        """How many there are of each assembly in all, by its row."""
        self._warned = 0

    def takes(self, record: Record) -> bool:
        """Skips an assembly, and tells any other row how many times its amount is needed."""
        row = record.place.row
        record.times = self._times_above(row)
        if row not in self._outline.parts_of:
            return False
        self._table.add_constants(record)
        name = display(record.cells.get("emissionSource") or record.cells.get(RESOURCE, ""))
        count = self._count(record)
        self._times[row] = scaled(record.times, count)
        self._table.skip(record.place, "It is an assembly, whose parts are counted instead.")
        if count != 1:
            self._warn(
                f"The amounts under {shown(name)} were multiplied by {count:g}, its quantity. "
                "If they already are for all of it, give levelAmounts the value total."
            )
        elif AMOUNT in record.cells or record.spread:
            self._warn(
                f"{shown(name)} is an assembly. Its own amount was left out, and those of its "
                "parts were counted."
            )
        elif name:
            self._heading_rows.append(HeadingRow(record.place, name[:500]))
        return True

    def _times_above(self, row: int) -> float:
        while row in self._outline.parent_of:
            row = self._outline.parent_of[row]
            if row in self._times:
                return self._times[row]
        return 1.0

    def _count(self, record: Record) -> float:
        """The whole product's own quantity is what the bill is for, and multiplies nothing."""
        table = self._table
        if record.place.row == self._root or table.value(record, "levelAmounts") == "total":
            return 1.0
        if "count" in table.fields:
            count = table.value(record, "count")
        else:
            count = table.value(record, AMOUNT) if self._is_in_pieces(record) else None
        return 1.0 if count is None else float(count)

    def _is_in_pieces(self, record: Record) -> bool:
        heading = self._table.headings.get(AMOUNT)
        unit = display(record.cells.get(UNIT, "")) or (heading and heading.unit) or ""
        return read_unit(unit).dimension in (None, "count")

    def _warn(self, message: str) -> None:
        if self._warned < _MAX_WARNINGS and message not in self._table.warnings:
            self._warned += 1
            self._table.warnings.append(message)
