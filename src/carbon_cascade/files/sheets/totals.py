"""Tells a totals row from an activity."""

import math
from collections import defaultdict
from dataclasses import replace

from carbon_cascade.files.reading.asides import label
from carbon_cascade.files.reading.cells import Noted
from carbon_cascade.files.reading.faults import shown
from carbon_cascade.files.reading.record import Record
from carbon_cascade.files.reading.table import TOTALS_ROW, Table
from carbon_cascade.files.reading.text import display, is_total_label, mentions_total
from carbon_cascade.files.sheets.activity_columns import AMOUNT, DISTANCE, FUEL, INPUTS, MATERIAL

LABELS = ("vcaNodeId", "stage", "emissionSource", "activityRemark")
NAMERS = (
    f"{MATERIAL}.materialResourceType",
    f"{FUEL}.transportFuelResourceType",
    f"{DISTANCE}.transportVehicleResourceType",
)
AMOUNTS = (
    f"{MATERIAL}.unitAmount",
    f"{FUEL}.transportFuelUnitAmount",
    f"{DISTANCE}.transportWeight",
)
_METHODS = (*NAMERS, *(column.field for column in INPUTS if column.kind == "json"))
_NAMES = ("vcaNodeId", "stage", "emissionSource", "batch", "month", *NAMERS)
_SAP_MARKS = ("*", "**", "***")
_MAX_WARNINGS = 20


def _is_sum(record: Record, field: str) -> bool:
    cell = record.cells.get(field)
    return isinstance(cell, Noted) and cell.is_sum


class Totals:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._first = next(iter(table.headings), "")
        self._sums: defaultdict[object, float] = defaultdict(float)
        self._section = self._warned = 0

    def takes(self, record: Record) -> bool:
        """Skips a totals row, and refuses one that could as well be an activity."""
        labels = self._total_labels(record)
        names_nothing = all(
            is_total_label(labels.get(field, "")) for field in _METHODS if field in record.cells
        )
        if record.others and display(record.others[0]) in _SAP_MARKS and names_nothing:
            self._table.skip(record.place, TOTALS_ROW)
            return True
        summed = [
            (namer, field)
            for namer, field in zip(NAMERS, AMOUNTS, strict=True)
            if _is_sum(record, field)
        ]
        again = [
            field for namer, field in summed if (field, "of", record.cells.get(namer)) in self._sums
        ]
        if names_nothing and (labels or summed):
            self._skip(record, list(labels.values()), is_sum=bool(summed))
        elif doubt := self._doubt(record, labels):
            message = (
                f"{shown(doubt[1])} looks like a totals row, yet names a resource. "
                "Delete the row or, "
                "if it is an activity, rename it or start the cell with an apostrophe."
            )
            self._table.fault(record, message, doubt[0])
        elif again:
            message = (
                "The formula adds up other rows, and one above has the same resource, so this "
                "looks like a totals row. "
                "Delete the row or, if it is an activity, type the number."
            )
            self._table.fault(record, message, again[0])
        else:
            for key, amount in self._amounts(record):
                self._sums[key] += amount
            return False
        self._section += 1
        return True

    def _total_labels(self, record: Record) -> dict[str, str]:
        """By field. One in the remark, or in a column that is not read, comes first under ""."""
        labels = {}
        for cell in (*record.others, label(record, "activityRemark")):
            if isinstance(cell, str) and is_total_label(cell):
                labels[""] = cell
                break
        for field in (*_NAMES, self._first):
            text = label(record, field) if field in record.cells else ""
            if text and mentions_total(text):
                labels[field] = text
        return labels

    def _skip(self, record: Record, labels: list[str], *, is_sum: bool) -> None:
        self._table.skip(record.place, TOTALS_ROW)
        is_plain = (
            is_sum
            or any(map(is_total_label, labels))
            or not self._amounts(record)
            or self._adds_up(record)
        )
        if not is_plain and self._warned < _MAX_WARNINGS:
            self._warned += 1
            self._table.doubt(
                f"Row {record.place.row}, {shown(labels[0])}, was skipped as a totals row, but "
                "is no sum of the rows "
                "above. If it is an activity, give it its resource or vehicle."
            )

    def _doubt(self, record: Record, labels: dict[str, str]) -> tuple[str, str] | None:
        for field, text in labels.items():
            # "Total diesel" is an activity, unless it adds up the rows above it. So is a row with
            # "Total" in its remark or in a column that is not read, which may be the supplier of
            # that name.
            if (field not in NAMERS and self._adds_up(record)) or (field and is_total_label(text)):
                return field, text
        return None

    def _adds_up(self, record: Record) -> bool:
        return any(
            amount and math.isclose(self._sums.get(key, 0), amount, rel_tol=1e-4)
            for key, amount in self._amounts(record)
        )

    def _amounts(self, record: Record) -> list[tuple[object, float]]:
        """Each amount, under every sum that it could be a part of."""
        node = record.cells.get("vcaNodeId")
        if record.spread:  # the first amount of a wide row stands for all of them
            first = next(iter(record.spread.values()))
            record = replace(record, cells=record.cells | {AMOUNT: first})
        amounts: list[tuple[object, float]] = []
        for namer, field in zip(NAMERS, AMOUNTS, strict=True):
            amount = self._table.peek(record, field) if field in record.cells else None
            if amount is not None:
                scopes = [(), (self._section,), ("of", record.cells.get(namer)), ("in", node)]
                amounts += [((field, *scope), amount) for scope in scopes]
        return amounts
