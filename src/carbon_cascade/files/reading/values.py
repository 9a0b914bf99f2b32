"""Cells that hold yes or no, one of a column's choices, or JSON."""

import json
from typing import Any

from carbon_cascade.files.reading.cells import Cell
from carbon_cascade.files.reading.faults import BadCell, shown
from carbon_cascade.files.reading.layout import Column, header_key
from carbon_cascade.files.reading.text import read_text, squashed

_FLAGS = dict.fromkeys(["true", "yes", "y", "1", "ใช่", "มี"], True) | dict.fromkeys(
    ["false", "no", "n", "0", "ไม่", "ไม่ใช่", "ไม่มี"], False
)


def read_flag(cell: Cell) -> bool:
    flag = cell if isinstance(cell, bool) else _FLAGS.get(squashed(read_text(cell)))
    if flag is None:
        raise BadCell(f"{shown(read_text(cell))} is neither yes nor no.")
    return flag


def read_choice(text: str, column: Column) -> str:
    for spellings in column.choices:
        if header_key(text[:200]) in map(header_key, spellings):
            return spellings[0]
    raise BadCell(
        f"{shown(text)} is not one of {', '.join(choice[0] for choice in column.choices)}."
    )


def is_choice(text: str, column: Column) -> bool:
    try:
        read_choice(text, column)
    except BadCell:
        return False
    return True


def read_json(text: str) -> Any:
    try:
        value = json.loads(text) if text.count("[") + text.count("{") < 10_000 else None
    except (ValueError, RecursionError):
        value = None
    if not isinstance(value, dict):
        raise BadCell(f'{shown(text)} is not a JSON object such as {{"weightKg": 2}}.')
    return value
