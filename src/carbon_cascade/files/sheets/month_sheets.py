"""The tables of a file of activities: one, or else one on each sheet that is named for a month."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from carbon_cascade.files.reading import FileRefused, ReadOptions, limits
from carbon_cascade.files.reading.cells import Sheet
from carbon_cascade.files.reading.faults import Fault, shown
from carbon_cascade.files.reading.finding import sheets_of, table_of
from carbon_cascade.files.reading.layout import Layout
from carbon_cascade.files.reading.mapping import chosen_columns
from carbon_cascade.files.reading.months import Month, month_in
from carbon_cascade.files.reading.table import Table
from carbon_cascade.files.reading.text import is_dash
from carbon_cascade.files.sheets.activity_columns import LAYOUT, PRODUCT_LAYOUT
from carbon_cascade.files.sheets.activity_rows import ActivityFile
from carbon_cascade.files.sheets.totals import AMOUNTS

EVERY_MONTH = "*"
"""As the option `sheet`. No sheet can have this name."""


def month_of(sheet: Sheet) -> Month | None:
    return month_in(sheet.name) if sheet.name and not sheet.hidden else None


def may_read_months(options: ReadOptions) -> bool:
    return options.sheet == EVERY_MONTH or (options.many_batches and not options.sheet)


def activity_tables(data: bytes, options: ReadOptions) -> Iterator[Table]:
    options = options.checked()
    layout = PRODUCT_LAYOUT if options.many_batches else LAYOUT
    sheets = sheets_of(data, options, [layout]) if may_read_months(options) else []
    monthly = [sheet for sheet in sheets if month_of(sheet) and sheet.head()]
    is_asked_for = bool(monthly) and options.sheet == EVERY_MONTH
    if not (is_asked_for or _several_hold_tables(monthly, layout, options)):
        yield Table(data, options, [layout])
        return
    others = [sheet for sheet in sheets if sheet not in monthly and sheet.head()]
    warnings = [f"The sheet {shown(sheet.name)} was not read." for sheet in others]
    last = None
    rows = 0
    for sheet, year in zip(monthly, _years(monthly, options.year), strict=True):
        table = _table_on(sheet, data, replace(options, sheet=sheet.name, year=year), layout)
        rows += len(table.rows)
        limits.check_size(rows, 0)
        if not _has_amounts(table):
            warnings.append(f"The sheet {shown(sheet.name)} has no amounts and was not read.")
            continue
        if last:
            yield last
        last = table
    if last is None:
        raise FileRefused.about("sheet", "No sheet that is named for a month has amounts.")
    last.warnings += warnings
    yield last


def read_each(tables: Iterable[Table], read: Callable[[Table], ActivityFile]) -> ActivityFile:
    """The tables as one file, or a refusal with the faults of them all."""
    files: list[ActivityFile] = []
    faults: list[Fault] = []
    omitted = 0
    for table in tables:
        try:
            files.append(read(table))
        except FileRefused as refused:
            if refused.rest is None:
                raise
            files.append(refused.rest)
            faults += refused.faults
            omitted += refused.omitted
    whole = replace(
        files[0],
        rows=[row for file in files for row in file.rows],
        skipped=[row for file in files for row in file.skipped],
        outputs=[row for file in files for row in file.outputs],
        heading_rows=[row for file in files for row in file.heading_rows],
        warnings=list(dict.fromkeys(text for file in files for text in file.warnings)),
        doubts=list(dict.fromkeys(text for file in files for text in file.doubts)),
    )
    if faults:
        refusal = FileRefused(faults, omitted)
        refusal.rest = whole
        raise refusal
    return whole


def _several_hold_tables(sheets: Sequence[Sheet], layout: Layout, options: ReadOptions) -> bool:
    if len(sheets) < 2:
        return False
    chosen = chosen_columns(layout, options.columns) if options.columns else None
    return len([sheet for sheet in sheets if table_of(sheet, [layout], options, chosen)]) > 1


def _years(sheets: Sequence[Sheet], year: int | None) -> Iterator[int | None]:
    """A new year starts wherever the months start again, as in October to September."""
    previous = 0
    for month in filter(None, map(month_of, sheets)):
        if year and previous - month.number >= 6:
            year += 1
        year = month.year or year
        previous = month.number
        yield year


def _table_on(sheet: Sheet, data: bytes, options: ReadOptions, layout: Layout) -> Table:
    try:
        table = Table(data, options, [layout])
    except FileRefused as refused:
        faults = [replace(fault, sheet=sheet.name) for fault in refused.faults]
        raise FileRefused(faults, refused.omitted) from None
    table.mapping.constants.setdefault(layout.by_field["month"], sheet.name or "")
    return table


def _has_amounts(table: Table) -> bool:
    """The sheets of months to come often list the items already."""
    indexes = {i for i, heading in table.mapping.all_headings if heading.column.field in AMOUNTS}
    indexes |= table.mapping.spread.keys()
    if not indexes:
        return bool(table.rows)
    cells = (row.cells[i] for row in table.rows for i in indexes if i in row.cells)
    return any(cell != 0 and not is_dash(cell) for cell in cells)
