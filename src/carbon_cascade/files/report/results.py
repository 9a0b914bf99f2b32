"""What the sheets of results share: a row's stage, its result, and what follows from that."""

import math
from collections.abc import Sequence

from xlsxwriter.utility import xl_col_to_name

from carbon_cascade.engine import EmissionFactor
from carbon_cascade.engine.entries import Entry
from carbon_cascade.engine.rollup import share
from carbon_cascade.files.report.contents import Report
from carbon_cascade.files.report.lines import Figure, Part
from carbon_cascade.files.report.sheet import FIRST_ROW, NONE, BatchBook, Cell, Column, Sheet

TOTAL, UNITS = "BatchTotal", "FunctionalUnits"
"""Names of two cells of the summary."""

_FIRST = (Column("No.", 4.5, "whole"), Column("Stage", 15), Column("Item", 22))
_LAST = (
    Column("Allocation", 10.5, "percent"),
    Column("Result (kgCO2e)", 14, "result"),
    Column("kgCO2e per functional unit", 12, "fine"),
    Column("Share", 8.5, "percent"),
)

_ORIGINS = {"self": "Own figure", "supplier": "Supplier", "TGO": "TGO"}

Stage = tuple[int, str]
"""Its number on the summary, and its name."""


def share_of(report: Report, cell: str, value: float) -> Figure:
    fraction = share(value, report.totals.total)
    return Figure(
        math.nan if fraction is None else fraction, f'IF({TOTAL}=0,"{NONE}",{cell}/{TOTAL})'
    )


def per_unit(report: Report, cell: str, value: float) -> Figure | None:
    units = report.functional_units
    return Figure(value / units, f"{cell}/{UNITS}") if units else None


def source_of(report: Report, entry: Entry | None) -> str:
    if entry is None:
        return "Given with the activity"
    doc = report.stored(entry)
    origin = doc.get("publisher") if doc.get("publisher") != "own" else None
    if isinstance(entry, EmissionFactor) and entry.derived_from:
        origin = f"Batch {entry.derived_from.batch_id}"
    origin = origin or _ORIGINS.get(str(doc.get("source")))
    origin = " ".join(str(word) for word in (origin, doc.get("edition")) if word)
    return f"{origin}: {entry.label}" if origin else entry.label


class ResultSheet:
    def __init__(self, book: BatchBook, name: str, middle: Sequence[Column], note: str) -> None:
        self.report = book.report
        self.sheet = Sheet(book, name, [*_FIRST, *middle, *_LAST])
        self.sheet.table(name, note)
        self.sheet.page.freeze_panes(FIRST_ROW - 1, len(_FIRST))
        self._allocation = xl_col_to_name(len(_FIRST) + len(middle))
        self._result = xl_col_to_name(len(_FIRST) + len(middle) + 1)
        self._results: list[float] = []

    def add(self, stage: Stage, part: Part, middle: Sequence[Cell], unallocated: Figure) -> None:
        row, value = self.sheet.row, unallocated.value * part.allocation.value
        result = Figure(value, f"{unallocated.formula}*{self._allocation}{row}")
        self._results.append(value)
        self.sheet.add(
            [*stage, part.calculated.name, *middle, part.allocation, *self._figures(result)]
        )

    def add_difference(self, stage: Stage, name: str, kg: float) -> None:
        """A stated figure, which leads from today's result to the one that was finalized."""
        self._results.append(kg)
        label = f"{name}: difference under the earlier rules"
        blanks = [None] * (len(self.sheet.columns) - len(_FIRST) - 3)
        self.sheet.add([*stage, label, *blanks, *self._figures(Figure(kg))])

    def close(self) -> None:
        if not self._results:
            self.sheet.add(
                [None, None, "None in this batch", *[None] * (len(self.sheet.columns) - 3)]
            )
        self._last = self.sheet.row - 1
        total = Figure(
            math.fsum(self._results), f"SUM({self._result}{FIRST_ROW}:{self._result}{self._last})"
        )
        blanks = [None] * (len(self.sheet.columns) - 5)
        self.sheet.add([None, "Total", *blanks, *self._figures(total)], "total")

    def sum_of_stage(self, number_cell: str) -> str:
        """By the stage's number, which survives sorting and, unlike a name, holds no wildcard."""
        return f"SUMIF({self._range('A')},{number_cell},{self._range(self._result)})"

    def _range(self, column: str) -> str:
        return f"'{self.sheet.name}'!${column}${FIRST_ROW}:${column}${self._last}"

    def _figures(self, result: Figure) -> list[Cell]:
        cell = f"{self._result}{self.sheet.row}"
        return [
            result,
            per_unit(self.report, cell, result.value),
            share_of(self.report, cell, result.value),
        ]
