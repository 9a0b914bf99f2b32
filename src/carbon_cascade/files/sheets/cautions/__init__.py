"""Signs that a table's amounts are not simply what was used. Each warns, and changes no number."""

from carbon_cascade.files.reading.table import Table
from carbon_cascade.files.sheets.cautions.amount_columns import about_amount_columns
from carbon_cascade.files.sheets.cautions.flows import about_flows
from carbon_cascade.files.sheets.cautions.unread_columns import about_unread_columns


def column_cautions(table: Table) -> list[str]:
    return [*about_amount_columns(table), *about_unread_columns(table), *about_flows(table)]
