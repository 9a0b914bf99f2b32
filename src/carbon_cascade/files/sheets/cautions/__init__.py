"""Signs that a table's amounts are not simply what was used. Each warns, and changes no number."""

from carbon_cascade.files.reading.table import Table
from carbon_cascade.files.sheets.cautions.amount_columns import about_amount_columns
from carbon_cascade.files.sheets.cautions.flows import about_flows
from carbon_cascade.files.sheets.cautions.kinds_of_rows import about_filters, about_mixed_rows
from carbon_cascade.files.sheets.cautions.unread_columns import about_unread_columns


def column_cautions(table: Table) -> list[str]:
    checks = (
        about_amount_columns,
        about_unread_columns,
        about_flows,
        about_filters,
        about_mixed_rows,
    )
    return [caution for check in checks for caution in check(table)]
