"""Recognises a file of emission factors by its content, and reads it."""

from carbon_cascade.files.publishers import ademe, desnz, epa, own, tgo
from carbon_cascade.files.publishers.factor_file import FactorFile, FactorRow, tell_apart
from carbon_cascade.files.reading import ReadOptions
from carbon_cascade.files.reading.faults import shown
from carbon_cascade.files.reading.result import checked, columns_of
from carbon_cascade.files.reading.table import Table

_READERS = {
    desnz.LAYOUT: desnz.read,
    tgo.LAYOUT: tgo.read,
    epa.LAYOUT: epa.read,
    ademe.LAYOUT: ademe.read,
    own.LAYOUT: own.read,
}


def parse_factor_file(data: bytes, options: ReadOptions | None = None) -> FactorFile:
    """Raises `FileRefused` with every fault, or `FileTooLarge`."""
    table = Table(data, options, list(_READERS))
    rows = _without_repeats(table, _READERS[table.layout](table))
    if table.layout.published:
        tell_apart(rows, lambda row: row.body["publisherId"])
    parsed = FactorFile(
        table.layout.name,
        rows,
        table.skipped,
        table.warnings,
        columns_of(table),
        publisher=_shared(rows, "publisher"),
        edition=_shared(rows, "edition"),
    )
    return checked(table, parsed)


def _without_repeats(table: Table, rows: list[FactorRow]) -> list[FactorRow]:
    first: dict[object, FactorRow] = {}
    kept = []
    for row in rows:
        earlier = first.setdefault(row.identity, row)
        if earlier is row and "uid" in row.body:
            earlier = first.setdefault(row.body["uid"], row)
        if earlier is row:
            kept.append(row)
        elif earlier.body == row.body:
            table.skip(row.place, "It repeats an earlier row.")
        else:
            message = (
                f"{shown(row.body['name'])} is the same factor as row {earlier.place.row}, with other "
                "details. Keep one, or give each an id of its own."
            )
            table.faults.add(row.place.fault(message, table.column_name("publisherId")))
    return kept


def _shared(rows: list[FactorRow], key: str) -> str | None:
    values = {row.body.get(key) for row in rows}
    return values.pop() if len(values) == 1 else None
