"""Activities as a table that imports again."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import Any

from carbon_cascade.common.compressed import CompressedList
from carbon_cascade.engine.allocation import Allocation
from carbon_cascade.engine.methods import METHODS
from carbon_cascade.engine.recycling import Recycle
from carbon_cascade.files.reading.layout import Column
from carbon_cascade.files.reading.months import common_era
from carbon_cascade.files.reading.text import marked
from carbon_cascade.files.sheets.activity_columns import INPUTS, RESULTS
from carbon_cascade.files.sheets.writing import Value, csv_bytes

_ALWAYS = INPUTS[:5] + RESULTS
_PATHS = [(column, column.field.rpartition(".")) for column in INPUTS + RESULTS]
_USED = {
    "no_allocation": (),
    "other": ("mainProduct", "coProduct", "allocationPercentage"),
    "no_recycle": (),
    "primary_manual_input": ("recycleMaterial", "recycleRate"),
    "secondary_tgo_material_based": ("recycleMaterial",),
}
_ROWS_PER_PART = 1000


class ActivitiesTable:
    """A row for each activity as the API gives it. Columns that none uses are left out."""

    def __init__(self, activities: Iterable[Mapping[str, Any]]) -> None:
        self._cells: CompressedList[dict[str, Value]] = CompressedList()
        used: set[str] = set()
        rows = map(cells_of, activities)
        while part := list(islice(rows, _ROWS_PER_PART)):
            used.update(*part)
            self._cells.extend(part)
        self._columns = [each for each in INPUTS + RESULTS if each in _ALWAYS or each.field in used]
        self.header = [column.header for column in self._columns]

    def rows(self) -> Iterator[list[Value]]:
        return ([cells.get(column.field) for column in self._columns] for cells in self._cells)


def activities_csv(activities: Iterable[Mapping[str, Any]]) -> bytes:
    table = ActivitiesTable(activities)
    return csv_bytes(chain([table.header], table.rows()))


def cells_of(activity: Mapping[str, Any]) -> dict[str, Value]:
    """The filled cells of its row, by field."""
    snapshots = activity.get("calculatedEmission") or [{}]
    body = {
        **activity,
        **{column.field: snapshots[-1].get(column.field) for column in RESULTS},
        "allocation": _in_use(_settled(Allocation, activity.get("allocation")), "allocationType"),
        "recycle": _in_use(_settled(Recycle, activity.get("recycle")), "recycleType"),
    }
    if not body["allocation"] and not any(activity.get(method.field) for method in METHODS):
        # Without it, an activity with no method yet would be read as a heading or an unfinished
        # row.
        body["allocation"] = {"allocationType": "no_allocation"}
    values = {}
    for column, (group, _, leaf) in _PATHS:
        holder = body.get(group) if group else body
        value = holder.get(leaf) if holder else None
        if value is not None and value is not False and value != "":
            values[column.field] = _cell(column, value)
    return values


def _settled(model: type[Allocation | Recycle], given: Any) -> Any:
    """A producer may have left out the type, which the figures imply."""
    try:
        return given and model.model_validate(given).model_dump()
    except ValueError:
        return given


def _in_use(given: Mapping[str, Any] | None, type_field: str) -> dict[str, Any]:
    """Leaves out figures that the type ignores or derives, since an import refuses them."""
    if not given or not given.get(type_field):
        return {}
    leaves = _USED.get(given[type_field], ("mainProduct", "coProduct"))
    defaults = {"allocationPercentage": 100}
    return {
        leaf: defaults.get(leaf) if given.get(leaf) is None else given[leaf]
        for leaf in (type_field, *leaves)
    }


def _cell(column: Column, value: Any) -> Value:
    if column.kind == "json":
        # Escaped, so that tidying the cell's spaces and letters cannot alter a text inside it.
        return json.dumps(value, separators=(",", ":"))
    if column.kind == "date":
        # A day stored with a Thai year must equal the day that its export is read as.
        return re.sub(r"^[0-9]{4}", lambda year: f"{common_era(int(year[0])):04}", str(value)[:10])
    if column.kind == "flag":
        return "yes"
    if isinstance(value, list):
        return f"({' '.join(map(str, value))})"
    return value if isinstance(value, int | float) else marked(str(value))
