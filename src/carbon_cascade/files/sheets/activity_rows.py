"""What a table of activities holds, once it is read."""

from dataclasses import dataclass
from typing import NamedTuple

from carbon_cascade.files.reading import ParsedFile, ParsedRow, Place


class OwnFactor(NamedTuple):
    value: float
    """In kgCO2e."""
    unit: str
    reference: str


class Per(NamedTuple):
    """The output that a row's amounts are for."""

    amount: float
    unit: str | None
    """None for the product's functional unit."""


@dataclass(frozen=True, slots=True)
class ActivityRow(ParsedRow):
    factor: OwnFactor | None = None
    per: Per | None = None
    batch: str | None = None
    caution: str | None = None
    """Why it may be wrong to count the row. The user is told, if it is counted."""


@dataclass(frozen=True, slots=True)
class OutputRow(ParsedRow):
    """How much a batch made. Its body holds the row's `date`, if there is one."""

    amount: float
    unit: str
    batch: str | None
    adds_up: bool = False
    """False for a column of outputs, which repeats the same figure on each row of a batch."""


class HeadingRow(NamedTuple):
    place: Place
    text: str


@dataclass(frozen=True)
class ActivityFile(ParsedFile[ActivityRow]):
    outputs: list[OutputRow]
    heading_rows: list[HeadingRow]
    """Each may name the stage of the rows below it."""
    doubts: list[str]
    """The warnings about the whole file which say that the total may be wrong."""
