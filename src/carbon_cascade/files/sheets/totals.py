"""Tells a totals row from an activity."""

import math
from collections import defaultdict

from carbon_cascade.files.reading.asides import label
from carbon_cascade.files.reading.faults import shown
from carbon_cascade.files.reading.table import TOTALS_ROW, Record, Table
from carbon_cascade.files.reading.text import is_total_label, mentions_total
from carbon_cascade.files.sheets.activity_columns import DISTANCE, FUEL, INPUTS, MATERIAL

LABELS = ("vcaNodeId", "stage", "emissionSource", "activityRemark")
NAMERS = (
    f"{MATERIAL}.materialResourceType",
    f"{FUEL}.transportFuelResourceType",
    f"{DISTANCE}.transportVehicleResourceType",
)
_AMOUNTS = (f"{MATERIAL}.unitAmount", f"{FUEL}.transportFuelUnitAmount", f"{DISTANCE}.transportWeight")
_METHODS = (*NAMERS, *(column.field for column in INPUTS if column.kind == "json"))
_NAMES = ("vcaNodeId", "stage", "emissionSource", *NAMERS)


class Totals:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._first = next(iter(table.headings))
        self._sums: defaultdict[object, float] = defaultdict(float)
        self._section = 0

    def takes(self, record: Record) -> bool:
        """Skips a totals row, and refuses one that could as well be an activity."""
        fields = (*_NAMES, self._first)
        labels = {f: text for f in fields if (text := label(record, f)) and mentions_total(text)}
        names_nothing = all(is_total_label(labels.get(f, "")) for f in _METHODS if f in record.cells)
        aside = next((c for c in record.others if isinstance(c, str) and is_total_label(c)), None)
        if names_nothing and (labels or aside or is_total_label(label(record, "activityRemark"))):
            self._table.skip(record.place, TOTALS_ROW)
        elif doubt := self._doubt(record, {"": aside, **labels} if aside else labels):
            message = (
                f"{shown(doubt[1])} looks like a totals row, yet names a resource. Delete the row or, "
                "if it is an activity, rename it or start the cell with an apostrophe."
            )
            self._table.fault(record, message, doubt[0])
        else:
            for key, amount in self._amounts(record):
                self._sums[key] += amount
            return False
        self._section += 1
        return True

    def _doubt(self, record: Record, labels: dict[str, str]) -> tuple[str, str] | None:
        for field, text in labels.items():
            # "Total diesel" is an activity, unless it adds up the rows above it. So is a row with
            # "Total" in a column that is not read, which may be the supplier of that name.
            sums = field not in NAMERS and any(
                amount and math.isclose(self._sums.get(key, 0), amount, rel_tol=1e-4)
                for key, amount in self._amounts(record)
            )
            if sums or (field and is_total_label(text)):
                return field, text
        return None

    def _amounts(self, record: Record) -> list[tuple[object, float]]:
        """Each amount, under every sum that it could be a part of."""
        node = record.cells.get("vcaNodeId")
        return [
            ((field, *scope), amount)
            for namer, field in zip(NAMERS, _AMOUNTS, strict=True)
            if field in record.cells and (amount := self._table.peek(record, field)) is not None
            for scope in ((), (self._section,), ("of", record.cells.get(namer)), ("in", node))
        ]
