"""One row of a table, by field."""

import dataclasses
from dataclasses import dataclass

from carbon_cascade.files.reading.cells import Cell
from carbon_cascade.files.reading.faults import Place


@dataclass(slots=True)
class Record:
    """A row's filled cells by field."""

    place: Place
    cells: dict[str, Cell]
    others: list[Cell]
    """Those in columns that are not read."""
    faulty: bool = False
    spread: dict[int, Cell] = dataclasses.field(default_factory=dict)
    """Those in columns that each hold an amount of their own, by the column's index."""
    origins: dict[str, str] = dataclasses.field(default_factory=dict)
    """The header for each field that was taken from such a column."""

    units: dict[str, str] = dataclasses.field(default_factory=dict)
    """The units that such a column's header states, by field."""
    filled: int = 0
    """How many cells the row has, apart from its number and its own totals."""
    times: float = 1.0
    """How many there are of the assembly that the row is a part of."""
