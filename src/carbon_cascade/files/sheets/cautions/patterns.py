"""Rows whose names or numbers suggest that something is counted twice."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from carbon_cascade.engine import CalculationError
from carbon_cascade.engine.unit_spelling import read_unit
from carbon_cascade.engine.units import convert_amount
from carbon_cascade.files.reading.faults import Place, shown
from carbon_cascade.files.sheets.activity_columns import MATERIAL
from carbon_cascade.files.sheets.activity_rows import ActivityRow
from carbon_cascade.files.sheets.vocabulary import says, words

_METER = words("meter, reading, counter, มิเตอร์, มาตรวัด")
_PART = re.compile(r"\W*(?:of which|thereof|ในจำนวนนี้)", re.IGNORECASE)
_SOLD = words("export, exported, sold, feed-in, ขายไฟ, ขายคืน, ไฟฟ้าที่ขาย")
_GOODS = words("product, goods")
_RISES_OF_A_METER = 2
_EVEN_RISES = 3
_RISES_OF_ANY_ITEM = 5
"""Six amounts in random order rise throughout once in 720 times."""


class _Use(NamedTuple):
    position: int
    row: ActivityRow
    name: str
    amount: float
    unit: str
    day: str


_Cautions = Iterator[tuple[_Use, str]]


def mark_patterns(rows: list[ActivityRow]) -> None:
    """Gives a caution to each such row that has none yet."""
    uses = [
        _use(position, row)
        for position, row in enumerate(rows)
        if MATERIAL in row.body and not (row.caution or row.body.get("isReturn"))
    ]
    for find in (_by_name, _readings, _sums, _entered_twice, _in_two_units):
        for use, caution in find(uses):
            if rows[use.position].caution is None:
                rows[use.position] = replace(use.row, caution=caution)


def _use(position: int, row: ActivityRow) -> _Use:
    material = row.body[MATERIAL]
    name, day = row.body["emissionSource"], str(row.body.get("date", ""))
    return _Use(position, row, name, material["unitAmount"], material["unit"], day)


def _by_name(uses: Sequence[_Use]) -> _Cautions:
    cautions = {key: _caution_for(*key) for key in {(use.name, use.unit) for use in uses}}
    for use in uses:
        if caution := cautions[use.name, use.unit]:
            yield use, caution


def _caution_for(name: str, unit: str) -> str | None:
    if _PART.match(name):
        return f"{shown(name)} seems to be a part of another row. If so, leave it out (@skip)."
    if read_unit(unit).dimension == "energy" and says(_SOLD, name) and not says(_GOODS, name):
        return f"{shown(name)} seems to be energy that was sold. If so, leave it out (@skip)."
    return None


def _readings(uses: Sequence[_Use]) -> _Cautions:
    """A counter only rises."""
    by_item: defaultdict[tuple[str, str], list[_Use]] = defaultdict(list)
    for use in uses:
        if use.day:
            by_item[use.name, use.unit].append(use)
    for (name, _), series in by_item.items():
        steps = list(pairwise(sorted(series, key=lambda use: use.day)))
        if not all(a.day < b.day and a.amount <= b.amount for a, b in steps):
            continue
        rises = [b.amount - a.amount for a, b in steps if a.amount < b.amount]
        if len(rises) >= _rises_needed(name, rises):
            caution = (
                f"The amounts of {shown(name)} never fall from one date to the next, as with a "
                "meter's readings or a running total. If they are such, subtract the one before "
                "from each in Excel."
            )
            yield from ((use, caution) for use in series)


def _rises_needed(name: str, rises: Sequence[float]) -> int:
    if says(_METER, name):
        return _RISES_OF_A_METER
    are_even = bool(rises) and max(rises) <= 2 * min(rises)
    return _EVEN_RISES if are_even else _RISES_OF_ANY_ITEM


def _sums(uses: Sequence[_Use]) -> _Cautions:
    """Any row may equal its neighbours by chance, so all the rows of a unit must fall in groups."""
    lines: defaultdict[str, dict[tuple[Place, str], list[_Use]]] = defaultdict(dict)
    for use in uses:
        lines[use.unit].setdefault((use.row.place, use.name), []).append(use)
    caution = (
        "The amount equals the sum of the rows next to it. If it is their total, delete the row "
        "or leave it out (@skip)."
    )
    for by_line in lines.values():
        in_order = list(by_line.values())
        for total in _totals_first(in_order) or _totals_first(in_order[::-1]):
            yield from ((use, caution) for use in total)


def _totals_first(lines: Sequence[list[_Use]]) -> list[list[_Use]]:
    """The totals, if the lines are nothing but totals that are each followed by their parts."""
    totals = []
    rest = iter(lines)
    for total in rest:
        wanted, found = sum(use.amount for use in total), 0.0
        for part in rest:
            found += sum(use.amount for use in part)
            if part[0].name == total[0].name:
                return []
            if found > wanted or math.isclose(found, wanted):
                break
        if not (wanted and math.isclose(found, wanted)):
            return []
        totals.append(total)
    # Equal amounts in pairs are no totals.
    return totals if len(lines) > 2 * len(totals) else []


def _entered_twice(uses: Sequence[_Use]) -> _Cautions:
    caution = (
        "An earlier row has the same document, date, name and amount. If it was entered twice, "
        "delete one."
    )
    seen = set()
    for use in uses:
        document = use.row.body.get("evidence", "")
        if not (use.day and re.search(r"\d", document)):
            continue
        key = (document, use.day, use.name, use.amount, use.unit, use.row.batch)
        if key in seen:
            yield use, caution
        seen.add(key)


def _in_two_units(uses: Sequence[_Use]) -> _Cautions:
    """An energy report gives a month's electricity in kWh, and below it in MJ."""
    caution = (
        "An earlier row gives the same amount of it in another unit. If both are the same use, "
        "delete one."
    )
    latest: dict[tuple[str, str, str | None], _Use] = {}
    for use in uses:
        key = (use.name, use.day, use.row.batch)
        earlier = latest.get(key)
        if earlier and earlier.unit != use.unit and _are_equal(earlier, use):
            yield use, caution
        latest[key] = use


def _are_equal(one: _Use, other: _Use) -> bool:
    try:
        converted = convert_amount(one.amount, one.unit, other.unit)
    except CalculationError:
        return False
    return converted > 0 and math.isclose(converted, other.amount, rel_tol=1e-3)
