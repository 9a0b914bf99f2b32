"""A table's columns, by what they are read for."""

from collections.abc import Collection

from carbon_cascade.files.reading.headers import Title
from carbon_cascade.files.reading.table import Table
from carbon_cascade.files.sheets.totals import AMOUNTS


def read_as(table: Table, fields: Collection[str]) -> list[int]:
    return [i for i, heading in table.mapping.all_headings if heading.column.field in fields]


def amount_columns(table: Table) -> dict[int, Title]:
    titles = table.found.header.titles
    return {index: titles[index] for index in read_as(table, AMOUNTS)} | table.mapping.spread


def unread_columns(table: Table) -> dict[int, Title]:
    """A header that starts with # says that its column is meant to stay unread."""
    read = {*table.mapping.headings, *table.mapping.spread}
    return {
        index: title
        for index, title in table.found.header.titles.items()
        if index not in read and not title.label.startswith("#")
    }


def full_text(title: Title) -> str:
    return " ".join([*title.parts, title.unit or ""])
