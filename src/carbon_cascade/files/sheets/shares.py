"""A row's allocation and recycling.

The API ignores a figure that its type does not use; a file may not.
"""

from typing import Any

from carbon_cascade.files.reading.record import Record
from carbon_cascade.files.reading.table import Table

_PRODUCTS = ("mainProduct", "coProduct")


def settle_allocation(table: Table, record: Record, given: dict[str, Any]) -> None:
    if "allocationType" not in given and any(leaf in given for leaf in _PRODUCTS):
        table.lacks(record, "allocation.allocationType")
        return
    kind = given.setdefault("allocationType", "other")
    if kind == "no_allocation":
        if given.get("allocationPercentage") == 100:
            del given["allocationPercentage"]
        _expect(
            table, record, "allocation", given, kind, unused=(*_PRODUCTS, "allocationPercentage")
        )
    elif kind == "other":
        _expect(table, record, "allocation", given, kind, needs=("allocationPercentage",))
    elif kind:
        _expect(table, record, "allocation", given, kind, needs=_PRODUCTS)


def settle_recycling(table: Table, record: Record, given: dict[str, Any]) -> None:
    if "recyclePercent" in given:
        percent = given.pop("recyclePercent")
        if "recycleRate" in given:
            table.fault(record, "The row gives the recycle rate twice.", "recycle.recyclePercent")
        elif percent is not None and not 0 <= percent <= 100:
            table.fault(record, "Expected a percentage from 0 to 100.", "recycle.recyclePercent")
            percent = None
        given["recycleRate"] = None if percent is None else percent / 100
    implied = "primary_manual_input" if "recycleRate" in given else "secondary_tgo_material_based"
    kind = given.setdefault("recycleType", implied)
    if kind == "primary_manual_input":
        _expect(table, record, "recycle", given, kind, needs=("recycleRate",))
    elif kind:
        needs = () if kind == "no_recycle" else ("recycleMaterial",)
        _expect(table, record, "recycle", given, kind, needs=needs, unused=("recycleRate",))


def _expect(
    table: Table,
    record: Record,
    group: str,
    given: dict[str, Any],
    kind: str,
    needs: tuple[str, ...] = (),
    unused: tuple[str, ...] = (),
) -> None:
    for leaf in needs:
        if leaf not in given:
            table.lacks(record, f"{group}.{leaf}")
    for leaf in unused:
        if given.get(leaf):
            message = f"This figure would not count with {kind}. Clear it, or change the type."
            table.fault(record, message, f"{group}.{leaf}")
