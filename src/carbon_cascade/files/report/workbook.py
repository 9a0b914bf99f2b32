"""The verifier's workbook, after TGO's verification form."""

import io
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryDirectory
from typing import Any

import xlsxwriter

from carbon_cascade import engine
from carbon_cascade.common.compressed import CompressedList
from carbon_cascade.engine.methods import METHODS
from carbon_cascade.files.report.amounts import AmountSheet
from carbon_cascade.files.report.contents import CalculatedActivity, Report
from carbon_cascade.files.report.lines import parts_of
from carbon_cascade.files.report.results import ResultSheet, Stage
from carbon_cascade.files.report.sheet import FIRST_ROW, BatchBook, Column, Sheet
from carbon_cascade.files.report.summary import SummarySheet
from carbon_cascade.files.report.trips import TripSheet
from carbon_cascade.files.report.working import WorkingSheet
from carbon_cascade.files.sheets import ActivitiesTable
from carbon_cascade.files.sheets.activity_columns import DISTANCE

_OTHER_TRANSPORT = [
    method.field for method in METHODS if method.part == "transport" and method.field != DISTANCE
]
_KINDS = {
    "emissionfactor": "Emission factor",
    "resourcetype": "Resource type",
    "vehicle": "Vehicle",
    "gwp": "GWP",
    "recyclerate": "Recycle rate",
    "instancespec": "Instance type",
}
_SOURCES = (
    Column("Kind", 16),
    Column("Entry", 44),
    Column("Uid", 28),
    Column("Version", 8.5, "whole"),
    Column("Publisher", 14),
    Column("Edition", 9),
    Column("Publisher's id", 20),
    Column("Reference", 62),
)


@contextmanager
def new_workbook(out: io.BytesIO) -> Iterator[Any]:
    with TemporaryDirectory() as folder:
        options = {"constant_memory": True, "tmpdir": folder, "nan_inf_to_errors": True}
        with xlsxwriter.Workbook(out, options) as workbook:
            yield workbook


def as_workbook(report: Report) -> bytes:
    out = io.BytesIO()
    with new_workbook(out) as workbook:
        book = BatchBook(workbook, report)
        summary = SummarySheet(book)
        materials, trips = AmountSheet(book, "Materials", recycles=True), TripSheet(book)
        has_other = any(
            calculated.doc.get(field)
            for calculated in report.activities
            for field in _OTHER_TRANSPORT
        )
        other = [AmountSheet(book, "Other transport", recycles=False)] if has_other else []
        working = WorkingSheet(book)
        for stage, calculated in _by_stage(report):
            for part in parts_of(report, calculated):
                if part.method.field == DISTANCE:
                    trips.write(stage, part, working)
                elif part.method.part == "material":
                    materials.write(stage, part, working)
                else:
                    other[0].write(stage, part, working)
            _add_differences(stage, calculated, materials, trips)
        for sheet in (materials, trips, *other):
            sheet.close()
        if working.sheet.row == FIRST_ROW:
            working.sheet.page.hide()
        summary.write(materials, [trips, *other])
        _sources(book)
        _activities(book)
    return out.getvalue()


def _add_differences(
    stage: Stage, calculated: CalculatedActivity, materials: ResultSheet, trips: ResultSheet
) -> None:
    today, then = calculated.result, calculated.as_finalized
    if today is None or then is None:
        return
    if then.material != today.material:
        materials.add_difference(stage, calculated.name, then.material - today.material)
    if then.transport != today.transport:
        trips.add_difference(stage, calculated.name, then.transport - today.transport)


def _by_stage(report: Report) -> Iterator[tuple[Stage, CalculatedActivity]]:
    by_node: defaultdict[str, CompressedList[CalculatedActivity]] = defaultdict(CompressedList)
    for part in report.activities.parts():
        groups = defaultdict(list)
        for calculated in part:
            if calculated.result:
                groups[calculated.doc.get("vcaNodeId") or engine.UNASSIGNED].append(calculated)
        for node_id, group in groups.items():
            by_node[node_id].extend(group)
    for number, stage in enumerate(report.totals.stages, 1):
        for node in stage.nodes:
            name = stage.name if node.name == stage.name else f"{stage.name}: {node.name}"
            for calculated in by_node[node.node_id]:
                yield (number, name), calculated


def _sources(book: BatchBook) -> None:
    sheet, report = Sheet(book, "Sources", _SOURCES), book.report
    sheet.table("Sources", "The library entries that the results rest on, in the versions used.")
    used = {
        (e.kind, e.uid): e
        for calculated in report.activities
        if calculated.result
        for e in calculated.result.basis
    }
    for entry in sorted(
        used.values(), key=lambda entry: (list(_KINDS).index(entry.kind), entry.label)
    ):
        doc = {"publisher": report.stored(entry).get("source")} | report.stored(entry)
        details = [
            str(doc.get(name) or "")
            for name in ("publisher", "edition", "publisherId", "reference")
        ]
        sheet.add([_KINDS[entry.kind], entry.label, entry.uid, entry.version, *details])


def _activities(book: BatchBook) -> None:
    """The sheet that imports again, so its header is its first row."""
    table = ActivitiesTable(book.report.records())
    longest_text: dict[int, int] = {}
    for row in table.rows():
        for index, cell in enumerate(row):
            if isinstance(cell, str):
                longest_text[index] = max(len(cell), longest_text.get(index, 0))
    columns = []
    for index, title in enumerate(table.header):
        kind = "text" if index in longest_text else "general"
        width = min(max(12, longest_text.get(index, 0) + 3), 40)
        columns.append(Column(title, width, "result" if title.endswith("(kgCO2e)") else kind))
    sheet = Sheet(book, "Activities", columns)
    sheet.page.freeze_panes(1, 0)
    sheet.page.repeat_rows(0)
    sheet.page.repeat_columns(0, 1)
    # Shrunk to one page, a table with every method's columns could not be read.
    sheet.page.fit_to_pages(1 + int(sum(column.width for column in columns)) // 220, 0)
    sheet.add(table.header, "head")
    for row in table.rows():
        sheet.add(row)
