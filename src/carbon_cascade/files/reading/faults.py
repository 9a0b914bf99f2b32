"""What can be wrong with a file, and where."""

from dataclasses import dataclass
from typing import Any

MAX_FAULTS = 10_000


@dataclass(frozen=True, slots=True)
class Fault:
    """`row` is as a spreadsheet numbers it.

    `column` is the header as written, or else the letter.
    """

    message: str
    sheet: str | None = None
    row: int | None = None
    column: str | None = None
    option: str | None = None
    """The option that is wrong, or that would settle the doubt."""

    def __str__(self) -> str:
        parts = {"sheet": self.sheet, "row": self.row, "column": self.column}
        where = ", ".join(f"{name} {value}" for name, value in parts.items() if value is not None)
        return f"{where}: {self.message}" if where else self.message


@dataclass(frozen=True, slots=True)
class Place:
    """A row of a sheet. A text file has no sheet name."""

    sheet: str | None
    row: int

    def fault(self, message: str, column: str | None = None) -> Fault:
        return Fault(message, self.sheet, self.row, column)


@dataclass(frozen=True, slots=True)
class Skipped:
    place: Place
    reason: str


class FileRefused(Exception):
    """Holds every fault found; past `MAX_FAULTS` the rest are only counted, in `omitted`."""

    def __init__(self, faults: list[Fault], omitted: int = 0) -> None:
        super().__init__(faults, omitted)
        self.faults = faults
        self.omitted = omitted
        self.rest: Any = None
        """A `ParsedFile` of the rows without a fault, for checks that need the library."""

    @classmethod
    def because(
        cls, message: str, sheet: str | None = None, row: int | None = None
    ) -> "FileRefused":
        return cls([Fault(message, sheet, row)])

    @classmethod
    def about(cls, option: str, message: str) -> "FileRefused":
        return cls([Fault(message, option=option)])

    def __str__(self) -> str:
        more = len(self.faults) + self.omitted - 1
        return str(self.faults[0]) + (f" (and {more:,} more)" if more else "")


class FileTooLarge(Exception):
    pass


class BadCell(ValueError):
    """A cell cannot be read as its column asks. Whoever catches it knows the place."""


class Faults:
    """Collects faults, so that one answer names them all."""

    def __init__(self) -> None:
        self._kept: dict[Fault, None] = {}
        self._omitted = 0

    def add(self, fault: Fault) -> None:
        if len(self._kept) < MAX_FAULTS:
            self._kept[fault] = None
        else:
            self._omitted += 1

    def refuse_if_any(self) -> None:
        if self._kept:
            raise FileRefused(sorted(self._kept, key=lambda fault: fault.row or 0), self._omitted)


def places_named(places: list[Place]) -> str:
    numbers = sorted({place.row for place in places})
    listed = ", ".join(map(str, numbers[:10]))
    if len(numbers) > 10:
        return f"rows {listed} and {len(numbers) - 10:,} more"
    return f"rows {listed}" if len(numbers) > 1 else f"row {listed}"


def shown(text: object) -> str:
    """A user's text in a message: quoted, on one line and short."""
    line = " ".join(str(text)[:200].replace("\0", " ").split())
    return f'"{line[:60]}…"' if len(line) > 60 else f'"{line}"'
