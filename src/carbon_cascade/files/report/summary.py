"""The first sheet: what the batch is, its totals by stage, and their chart."""

from collections.abc import Sequence

from carbon_cascade.common.dicts import subdocument
from carbon_cascade.files.report.lines import Figure
from carbon_cascade.files.report.results import TOTAL, UNITS, ResultSheet, per_unit, share_of
from carbon_cascade.files.report.sheet import (
    AMBER,
    GREEN,
    BatchBook,
    Cell,
    Column,
    Sheet,
    as_text,
    height_of,
    lines_of,
)

_COLUMNS = (
    Column("No.", 4.5, "whole"),
    Column("Stage", 30),
    Column("Material (kgCO2e)", 17, "result"),
    Column("Transport (kgCO2e)", 17, "result"),
    Column("Total (kgCO2e)", 17, "result"),
    Column("kgCO2e per functional unit", 15, "fine"),
    Column("Share", 9, "percent"),
)
_REMARKS_LISTED = 200
_ROW_PIXELS = 20


class SummarySheet:
    def __init__(self, book: BatchBook) -> None:
        self.book, self.report = book, book.report
        self.sheet = Sheet(book, "Summary", _COLUMNS)
        self.sheet.page.set_portrait()

    def write(self, materials: ResultSheet, transport: Sequence[ResultSheet]) -> None:
        moment = f"{self.report.at:%Y-%m-%d %H:%M} UTC"
        note = f"Exported {moment} by Carbon Cascade. Every result is a live formula."
        self.sheet.heading("Carbon footprint of a batch", note)
        self._facts()
        self.sheet.row += 1
        head = self.sheet.add([column.title for column in _COLUMNS], "head")
        for number, stage in enumerate(self.report.totals.stages, 1):
            cell = f"A{self.sheet.row}"
            material = Figure(stage.material, materials.sum_of_stage(cell))
            carried = Figure(
                stage.transport, "+".join(sheet.sum_of_stage(cell) for sheet in transport)
            )
            self._figures([number, stage.name], material, carried, stage.total)
        totals, last = self.report.totals, self.sheet.row - 1
        material = Figure(totals.material, f"SUM(C{head}:C{last})")
        carried = Figure(totals.transport, f"SUM(D{head}:D{last})")
        self.book.workbook.define_name(TOTAL, f"=Summary!$E${self.sheet.row}")
        self._figures([None, "Total"], material, carried, totals.total, "total")
        if totals.stages:
            self._chart(head, last)
        self._remarks()

    def _figures(
        self,
        labels: list[Cell],
        material: Figure,
        carried: Figure,
        total: float,
        look: str = "cell",
    ) -> None:
        row = self.sheet.row
        derived = [per_unit(self.report, f"E{row}", total), share_of(self.report, f"E{row}", total)]
        self.sheet.add(
            [*labels, material, carried, Figure(total, f"C{row}+D{row}"), *derived], look
        )

    def _facts(self) -> None:
        report, batch, unit = self.report, self.report.batch, self.report.functional_unit
        self._text("Business", report.business)
        self._text("Product", report.product)
        self._text(
            "Batch", f"{batch['name']} ({batch['uid']})" if batch.get("name") else batch["uid"]
        )
        if days := [str(batch[name])[:10] for name in ("startDate", "endDate") if batch.get(name)]:
            self._text("Period", " to ".join(days))
        state = (
            "Finalized, on the factors frozen with it"
            if report.frozen
            else "Open, on the factors at export"
        )
        inactive = "; inactive" if batch.get("status") == "inactive" else ""
        self._text("Status", f"{state}; {report.status}{inactive}")
        if not (unit and report.output):
            if output := subdocument(batch, "output"):
                self._text(
                    "Output", f"{output.get('amount')} {output.get('unit')}".replace(".0 ", " ")
                )
            lack = (
                "the batch is incomplete"
                if report.status == "incomplete"
                else "the batch has no output"
            )
            self._text(
                "Per functional unit",
                f"No figure: {lack if unit else 'the product has no functional unit'}",
            )
            return
        output_row = self._number("Output", report.output, unit.unit)
        unit_row = self._number("Functional unit", unit.amount, unit.unit)
        units = Figure(report.output / unit.amount, f"C{output_row}/C{unit_row}")
        units_row = self._number("Functional units in the batch", units, "")
        self.book.workbook.define_name(UNITS, f"=Summary!$C${units_row}")

    def _text(self, label: str, text: str) -> None:
        sheet, style = self.sheet, self.book.format("bare")
        lines = max(
            lines_of(label, _COLUMNS[1].width),
            lines_of(text, sum(column.width for column in _COLUMNS[2:])),
        )
        sheet.page.set_row(sheet.row - 1, height_of(lines))
        sheet.put(1, label, self.book.format("label"))
        sheet.page.merge_range(sheet.row - 1, 2, sheet.row - 1, len(_COLUMNS) - 1, "", style)
        sheet.put(2, text, style)
        sheet.row += 1

    def _number(self, label: str, value: Cell, unit: str) -> int:
        self.sheet.page.set_row(self.sheet.row - 1, height_of(1))
        self.sheet.put(1, label, self.book.format("label"))
        self.sheet.put(2, value, self.book.format("bare", "general"))
        self.sheet.put(3, unit and f" {unit}", self.book.format("note"))
        self.sheet.row += 1
        return self.sheet.row - 1

    def _chart(self, head: int, last: int) -> None:
        stages = self.report.totals.stages
        chart = self.book.workbook.add_chart({"type": "bar", "subtype": "stacked"})
        series = {
            "Material": [s.material for s in stages],
            "Transport": [s.transport for s in stages],
        }
        for column, (name, values), colour in zip(
            (2, 3), series.items(), (GREEN, AMBER), strict=True
        ):
            chart.add_series(
                {
                    "name": name,
                    "categories": ["Summary", head, 1, last - 1, 1],
                    "categories_data": [as_text(stage.name) for stage in stages],
                    "values": ["Summary", head, column, last - 1, column],
                    "values_data": values,
                    "fill": {"color": colour},
                    "gap": 60,
                }
            )
        rows, grid = 9 + len(stages) * 3 // 2, {"visible": True, "line": {"color": "#E3E7E5"}}
        chart.set_title(
            {"name": "Emissions by stage (kgCO2e)", "name_font": {"size": 12, "color": GREEN}}
        )
        chart.set_y_axis({"reverse": True, "label_position": "low", "crossing": "max"})
        chart.set_x_axis(
            {
                "num_format": "General" if abs(self.report.totals.total) < 100 else "#,##0",
                "major_gridlines": grid,
            }
        )
        chart.set_legend({"position": "bottom"})
        chart.set_chartarea({"border": {"none": True}})
        chart.set_size({"width": 790, "height": rows * _ROW_PIXELS})
        self.sheet.page.insert_chart(
            self.sheet.row, 0, chart, {"description": "The table above, as bars"}
        )
        self.sheet.row += rows + 2

    def _remarks(self) -> None:
        activities = self.report.activities
        sections = {
            "Not calculated": [("The batch", fault) for fault in self.report.faults]
            + [(each.name, each.error) for each in activities if each.error],
            "About to change": [
                (each.name, "It rests on a batch that is being recalculated.")
                for each in activities
                if each.pending
            ],
            "Warnings": [("The batch", warning) for warning in self.report.warnings]
            + [
                (each.name, notice.message)
                for each in activities
                if each.result
                for notice in each.result.warnings
            ],
        }
        for title, remarks in sections.items():
            if remarks:
                self.sheet.line(f"{title} ({len(remarks):,})", "section", height=20)
                for name, text in remarks[:_REMARKS_LISTED]:
                    self._text(name, text)
                unlisted = len(remarks) - _REMARKS_LISTED
                self.sheet.line(f"and {unlisted:,} more" if unlisted > 0 else "", "note")
