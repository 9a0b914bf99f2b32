"""Looks a file over: its header, a proposal for its columns, and the names that it uses."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from carbon_cascade.common.dicts import without
from carbon_cascade.files.guessing.factors import guess_factor_columns
from carbon_cascade.files.guessing.names import NamesUsed, names_used
from carbon_cascade.files.guessing.profiles import profiles_of
from carbon_cascade.files.guessing.reading import guess_activities
from carbon_cascade.files.publishers import own
from carbon_cascade.files.publishers.factors import LAYOUTS, find_free_form
from carbon_cascade.files.reading import FileRefused, ReadOptions, limits
from carbon_cascade.files.reading.cells import Row, Sheet
from carbon_cascade.files.reading.finding import GUIDE, sheets_of, table_of
from carbon_cascade.files.reading.headers import Header
from carbon_cascade.files.reading.layout import Layout
from carbon_cascade.files.reading.mapping import chosen_columns, map_columns
from carbon_cascade.files.reading.months import years_in
from carbon_cascade.files.reading.opening import encoding_warnings, wanted_sheets
from carbon_cascade.files.reading.options import Columns, Where
from carbon_cascade.files.reading.survey import likeliest_header
from carbon_cascade.files.reading.text import display, squashed
from carbon_cascade.files.sheets.activity_columns import LAYOUT, PRODUCT_LAYOUT
from carbon_cascade.files.sheets.month_sheets import EVERY_MONTH, may_read_months, month_of

_SAMPLES = 10
_SAMPLE_LENGTH = 200


@dataclass
class Survey:
    format: str
    sheets: list[str]
    sheet: str | None
    header: Header
    samples: list[list[str]]
    columns: Columns = field(default_factory=dict)
    where: Where = field(default_factory=dict)
    remembered: bool = False
    year_in_title: int | None = None
    used: NamesUsed = field(default_factory=NamesUsed)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Seen:
    sheet: Sheet
    head: list[Row]
    header: Header
    layout: Layout
    columns: Columns
    remembered: bool = False
    where: Where = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def survey_file(data: bytes, options: ReadOptions, kind: str) -> Survey:
    """Raises `FileRefused` only where there is no table, or an option is wrong."""
    options = options.checked()
    layouts = [PRODUCT_LAYOUT] if kind == LAYOUT.name else LAYOUTS
    sheets = sheets_of(data, options, layouts)
    may_be_monthly = kind == LAYOUT.name and may_read_months(options)
    named = None if may_be_monthly else options.sheet
    wanted = [each for each in wanted_sheets(sheets, named) if each.name != GUIDE]
    tables = [seen for sheet in wanted if (seen := _look_at(sheet, layouts, options))]
    if not tables:
        message = (
            f"No table was found in the first {limits.HEAD_ROWS} rows. It needs a row of two "
            "headers or more. For a text file, try the option delimiter or encoding."
        )
        raise FileRefused.because(message, options.sheet)
    monthly = [each for each in tables if may_be_monthly and month_of(each.sheet)]
    is_monthly = len(monthly) > 1
    if is_monthly:
        tables = [max(monthly, key=_merit)]
    seen = max(tables, key=_merit)
    if is_monthly and not options.columns:
        # Only some months may have remarks, which are then found by their header.
        seen = replace(seen, columns=without(seen.columns, {"remark"}))
    if kind != LAYOUT.name and (free_form := find_free_form(data, options)):
        form, sheet = free_form
        seen = next((each for each in tables if each.sheet.name == sheet.name), seen)
        seen = replace(seen, layout=Layout(form.format, (), published=True), columns={})
        tables = [seen]
    survey = Survey(
        seen.layout.name,
        [sheet.name for sheet in sheets if sheet.name and not sheet.hidden],
        EVERY_MONTH if is_monthly else seen.sheet.name,
        seen.header,
        _samples(seen),
        seen.columns,
        options.where or seen.where,
        seen.remembered,
        _year_in_title(seen, [each.sheet for each in monthly]),
        warnings=encoding_warnings(seen.sheet, options) + seen.warnings,
    )
    if len([each for each in tables if _merit(each)[:2] == _merit(seen)[:2]]) > 1:
        survey.warnings.append("Other sheets hold a table too. Choose with the option sheet.")
    if seen.remembered and not options.where:
        survey.where = options.remembered[seen.header.signature].where
    if kind == LAYOUT.name:
        chosen = replace(options, sheet=survey.sheet, columns=survey.columns, where=survey.where)
        try:
            survey.used = names_used(data, chosen)
            survey.warnings += dict.fromkeys(survey.used.cautions)
        except FileRefused as refused:
            if refused.faults[0].option in ("columns", "where"):
                raise
            survey.warnings.append(f"The names could not be listed: {refused}")
    return survey


def _look_at(sheet: Sheet, layouts: Sequence[Layout], options: ReadOptions) -> _Seen | None:
    head = sheet.head()
    layout = layouts[-1]
    chosen = chosen_columns(layout, options.columns) if options.columns else None
    found = table_of(sheet, [layout] if chosen else layouts, options, chosen)
    if found and found.layout.published and not found.missing:
        return _Seen(sheet, head, found.header, found.layout, {})
    if found and (chosen or found.remembered):
        columns = found.remembered.columns if found.remembered else options.columns
        settled = _spelt_out(found.header, layout, columns)
        return _Seen(sheet, head, found.header, layout, settled, found.remembered is not None)
    header = likeliest_header(head, lambda title: any(map(layout.match, title.spellings)))
    if header is None:
        return None
    if options.columns:
        return _Seen(sheet, head, header, layout, options.columns)
    if layout is own.LAYOUT:
        guessed = guess_factor_columns(profiles_of(header, head, layout))
        return _Seen(sheet, head, header, layout, _only(header, layout, guessed))
    guess = guess_activities(sheet, header, layout, options)
    columns = _only(header, layout, guess.columns)
    return _Seen(sheet, head, header, layout, columns, False, guess.where, guess.warnings)


def _only(header: Header, layout: Layout, guessed: Columns) -> Columns:
    """Sets to null each field that a usual header would give, against the guess."""
    columns = {
        name: source
        for name, source in guessed.items()
        if (column := layout.column_named(name)) and column.kind != "result"
    }
    return dict.fromkeys(_spelt_out(header, layout, columns)) | columns


def _spelt_out(header: Header, layout: Layout, columns: Columns) -> Columns:
    """With each field under its own name, this file's headers, and the fields found by header."""
    chosen = chosen_columns(layout, columns)
    mapping = map_columns(header, layout, chosen, any_year=True)
    spelt = {column.name: source for column, source in chosen.items()}
    for _, heading in mapping.all_headings:
        if heading.column.kind != "result":
            spelt[heading.column.name] = heading.text
    if isinstance(spelt.get("amount"), list):
        spelt["amount"] = [title.label for title in mapping.spread.values()]
    return spelt


def _merit(seen: _Seen) -> tuple[bool, bool, bool, int]:
    has_amounts = not {"amount", "fuelAmount", "weight", "value"}.isdisjoint(seen.columns)
    is_named_for_it = squashed(seen.sheet.name or "") == seen.layout.name
    is_known = seen.layout.published or seen.remembered or is_named_for_it
    has_data = seen.head[-1].number > seen.header.last_row
    return is_known, has_amounts, has_data, len(list(filter(None, seen.columns.values())))


def _samples(seen: _Seen) -> list[list[str]]:
    rows = [row for row in seen.head if row.number > seen.header.last_row][:_SAMPLES]
    return [
        [display(row.cells.get(index, ""))[:_SAMPLE_LENGTH] for index in seen.header.titles]
        for row in rows
    ]


def _year_in_title(seen: _Seen, sheets: Sequence[Sheet]) -> int | None:
    """A year whose months start again, as from October to September, is left to the user."""
    months = [title.month.number for title in seen.header.titles.values() if title.month]
    months += [month.number for month in map(month_of, sheets) if month]
    above = [row for row in seen.head if row.number <= seen.header.last_row]
    texts = [seen.sheet.name or "", *(display(c) for row in above for c in row.cells.values())]
    years = {year for text in texts for year in years_in(text)}
    return years.pop() if len(years) == 1 and months == sorted(months) else None
