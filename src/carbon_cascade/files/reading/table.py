"""A table's rows as typed values, with every fault collected on the way."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

from carbon_cascade.files.reading import limits
from carbon_cascade.files.reading.cells import Cell, Row
from carbon_cascade.files.reading.dates import DateReader
from carbon_cascade.files.reading.faults import BadCell, Faults, Place, Skipped, shown
from carbon_cascade.files.reading.finding import find_table
from carbon_cascade.files.reading.later_headers import (
    has_other_columns,
    is_copy_of_header,
    is_header,
)
from carbon_cascade.files.reading.layout import Column, Layout
from carbon_cascade.files.reading.months import Month, month_in
from carbon_cascade.files.reading.numbers import NumberReader, looks_numeric, plain_code
from carbon_cascade.files.reading.options import ReadOptions
from carbon_cascade.files.reading.record import Record
from carbon_cascade.files.reading.repeating import fill_dittos, fill_lines
from carbon_cascade.files.reading.selecting import RowFilter, fill_down
from carbon_cascade.files.reading.shape import (
    check_above_header,
    check_header,
    check_remembered,
    check_stray_cells,
    derived_columns,
    split_number,
)
from carbon_cascade.files.reading.text import display, is_total_label, read_text
from carbon_cascade.files.reading.values import read_choice, read_flag, read_json

TOTALS_ROW = "It is a totals row."


class Table:
    def __init__(self, data: bytes, options: ReadOptions | None, layouts: Sequence[Layout]) -> None:
        self.options = (options or ReadOptions()).checked()
        self.found, self.warnings = find_table(data, self.options, layouts)
        self.layout = self.found.layout
        self.mapping = self.found.mapping
        self.sheet = self.found.sheet.name
        self.header = Place(self.sheet, self.found.header.last_row)
        self.headings = {heading.column.field: heading for _, heading in self.mapping.all_headings}
        self.fields = self.mapping.fields
        self.faults = Faults()
        self.skipped: list[Skipped] = []
        self.doubts: list[str] = []
        """The warnings which say that the total may be wrong."""
        self.rows = [row for row in self.found.sheet.rows() if row.number > self.header.row]
        if len(self.rows) > limits.MAX_ROWS:
            raise limits.too_many_rows()
        self._is_empty = not self.rows
        check_header(self.found, self.faults)
        self.faults.refuse_if_any()
        self._derived = derived_columns(self.found)
        row_filter = RowFilter(self.found.header, self.options.where)
        if self.mapping.confirmed:
            self._fill_repeated_cells()
        self._select(row_filter)
        used = {*self.mapping.headings, *self.mapping.spread, *self._derived, *row_filter.wanted}
        self.warnings += check_remembered(self.found, self.options)
        self.doubt(*check_above_header(self.found, self.faults))
        self.warnings += check_stray_cells(self.found, self.rows, used, self.faults)
        numeric = self._cells(self.mapping.spread, "number", "percentage", "fraction", "result")
        self._numbers = NumberReader(
            numeric,
            self.options.decimal,
            self.found.sheet.delimiter,
            groups_by_comma=self.found.groups_by_comma,
        )
        self._dates = DateReader(
            self._cells((), "date"), self.options.date_order, by_custom=self.mapping.confirmed
        )

    def _fill_repeated_cells(self) -> None:
        headings = self.mapping.all_headings
        numbers = {i for i, heading in headings if heading.column.kind == "number"}
        words = {i for i, heading in headings if heading.column.kind in ("text", "date")}
        if fill_dittos(self.rows, words):
            self.warn("Ditto marks took the value above.")
        if fill_lines(self.rows, self.found.header, {*numbers, *self.mapping.spread}):
            self.warn("The lines of each document took what its first line says of it.")

    @cached_property
    def months_of_rows(self) -> list[Month]:
        """The distinct months in the column of months, from the top."""
        indexes = [i for i, each in self.mapping.all_headings if each.column.field == "month"]
        cells = (row.cells[i] for i in indexes for row in self.rows if i in row.cells)
        return list(dict.fromkeys(filter(None, (month_in(display(cell)) for cell in cells))))

    def _select(self, row_filter: RowFilter) -> None:
        grouping = {
            index
            for index, heading in self.mapping.all_headings
            # In our own exports, a blank node is one that was never chosen.
            if heading.column.fills_down and heading.text.lower() != "node"
        }
        for index in sorted({*grouping, *row_filter.wanted}):
            if fill_down(self.rows, index):
                label = shown(self.found.header.titles[index].label)
                self.warnings.append(f"Blank cells of the column {label} took the value above.")
        if row_filter.wanted:
            self.warnings += row_filter.warnings(self.rows)
            rows, self.rows = self.rows, []
            for row in rows:
                if row_filter.takes(row):
                    self.rows.append(row)
                else:
                    self.skip(Place(self.sheet, row.number), "The option where leaves it out.")

    def _cells(self, also: Iterable[int], *kinds: str) -> Iterator[Cell]:
        indexes = [i for i, heading in self.mapping.all_headings if heading.column.kind in kinds]
        return (row.cells[i] for i in (*indexes, *also) for row in self.rows if i in row.cells)

    def records(self) -> Iterator[Record]:
        """Without the constants, which would make a heading or a total look like data."""
        fields = [(index, heading.column.field) for index, heading in self.mapping.all_headings]
        spread = self.mapping.spread
        read = {*self.mapping.headings, *spread}
        for row in self.rows:
            cells = {field: row.cells[index] for index, field in fields if index in row.cells}
            others = [
                cell
                for index, cell in row.cells.items()
                if index not in read and not (index in self._derived and looks_numeric(cell))
            ]
            record = Record(Place(self.sheet, row.number), cells, others)
            record.filled = len(others) + len(row.cells.keys() & read)
            if spread:
                record.spread = {index: row.cells[index] for index in spread if index in row.cells}
            if is_copy_of_header(self.found, row):
                self.skip(record.place, "It repeats the header.")
            elif is_header(self.found, row, len(self.headings)):
                self._later_header(row, record)
            elif self.layout.published and is_total_label(str(next(iter(row.cells.values())))):
                self.skip(record.place, TOTALS_ROW)
            elif split := split_number(self.found, row):
                self.fault(record, *split)
            else:
                yield record

    def _later_header(self, row: Row, record: Record) -> None:
        if has_other_columns(self.found, row):
            message = "A second table with other columns starts here. Import it on its own."
            self.fault(record, message)
        else:
            self.skip(record.place, "It repeats the header.")

    def choice_or_none(self, record: Record, field: str) -> str | None:
        """For a column in which people write one of the choices, or else any text."""
        try:
            return read_choice(display(record.cells[field]), self.layout.by_field[field])
        except (KeyError, BadCell):
            return None

    def add_constants(self, record: Record) -> None:
        for column, cell in self.mapping.constants.items():
            record.cells.setdefault(column.field, cell)

    def value(self, record: Record, field: str, *, required: bool = False) -> Any:
        """The cell as its column's kind. None where it is empty, or at fault, which is recorded."""
        cell = record.cells.get(field)
        if cell is None:
            if required:
                self.lacks(record, field)
            return None
        try:
            heading = self.headings.get(field)
            return self._typed(cell, heading.column if heading else self.layout.by_field[field])
        except BadCell as error:
            self.fault(record, str(error), field)
            return None

    def text(self, record: Record, field: str, *, required: bool = False) -> str:
        """A text cell on one line, with single spaces."""
        return " ".join((self.value(record, field, required=required) or "").split())

    def peek(self, record: Record, field: str) -> float | None:
        """The number in a cell, if it has one, with no fault where it has not."""
        return self.number_in(record.cells[field]) if field in record.cells else None

    def number_in(self, cell: Cell) -> float | None:
        try:
            return self._numbers.read(cell)
        except BadCell:
            return None

    def _typed(self, cell: Cell, column: Column) -> Any:
        kind = column.kind
        if kind == "number" or kind == "percentage" or kind == "fraction":
            return self._numbers.read(cell, kind)
        if kind == "date":
            return self._dates.read(cell)
        if kind == "flag":
            return read_flag(cell)
        text = read_text(cell)
        if "\x00" in text:
            raise BadCell("Text may not hold a NUL character.")
        if kind == "code":
            return plain_code(text)
        if kind == "json":
            return read_json(text)
        return read_choice(text, column) if column.choices else text

    def column_name(self, field: str) -> str:
        if field in self.headings:
            return self.headings[field].text
        return next(
            (column.header for column in self.layout.columns if column.field == field), field
        )

    def fault(self, record: Record, message: str, field: str | None = None) -> None:
        record.faulty = True
        column = record.origins.get(field) or self.column_name(field) if field else None
        self.faults.add(record.place.fault(message, column))

    def lacks(self, record: Record, field: str) -> None:
        if field in self.headings:
            message = "The cell is empty, and this row needs a value in it."
        else:
            message = (
                "The file has no such column, and this row needs a value in it. "
                "The option columns can name its header, or give one value for every row."
            )
        self.fault(record, message, field)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def doubt(self, *messages: str) -> None:
        for message in messages:
            self.warn(message)
        self.doubts += messages

    def skip(self, place: Place, reason: str) -> None:
        skipped = Skipped(place, reason)
        if self.skipped[-1:] != [skipped]:
            self.skipped.append(skipped)

    def finish(self) -> None:
        """Raises `FileRefused` if anything was at fault."""
        if self._is_empty:
            self.faults.add(self.header.fault("There are no rows below the header."))
        self.faults.refuse_if_any()
        if self._numbers.doubt:
            self.warnings.append(self._numbers.doubt)
        self.warnings += self._dates.assumed
