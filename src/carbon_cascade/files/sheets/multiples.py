"""Multiplies amounts that are in thousands or millions, where the field `amountsIn` says so."""

from dataclasses import replace
from typing import Any

from carbon_cascade.files.reading.factor_units import unit_of_factor
from carbon_cascade.files.reading.faults import Fault
from carbon_cascade.files.reading.header_units import billed_unit
from carbon_cascade.files.reading.multiples import multiple_in_header, multiple_in_unit
from carbon_cascade.files.reading.notes import titles_and_notes
from carbon_cascade.files.reading.numbers import scaled
from carbon_cascade.files.reading.record import Record
from carbon_cascade.files.reading.table import Table
from carbon_cascade.files.reading.text import display
from carbon_cascade.files.sheets.activity_columns import AMOUNT, FUEL, RESOURCE, UNIT
from carbon_cascade.files.sheets.row_details import has_own_factor

_UNITS = {AMOUNT: UNIT, f"{FUEL}.transportFuelUnitAmount": f"{FUEL}.transportFuelUnit"}
_TIMES = {"thousands": 1e3, "millions": 1e6}


class Multiples:
    def __init__(self, table: Table) -> None:
        self._table = table
        titles = table.found.header.titles
        self._by_label = {title.label: title.multiple for title in titles.values()}

    def settle_header(self) -> None:
        """A header's multiple must not go unnoticed. A constant `count` may already apply it."""
        table = self._table
        titles = table.found.header.titles
        stating = [title for title in table.mapping.spread.values() if title.multiple]
        for index, heading in table.mapping.all_headings:
            title, field = titles[index], heading.column.field
            if field not in _UNITS or not title.multiple:
                continue
            if "amountsIn" in table.fields:
                table.headings[field] = replace(heading, unit=title.stated_unit)
            elif not (title.multiple.unit and multiple_in_unit(heading.unit or "")):
                stating.append(title)
        if "amountsIn" in table.fields or "count" in table.mapping.constant_fields:
            return
        if stating:
            message = (
                "The header says that the amounts are in thousands or millions. Give the field "
                'amountsIn the value "stated multiples", or write the amounts in full.'
            )
            label = stating[0].label
            table.faults.add(Fault(message, table.sheet, table.header.row, label, "columns"))
            table.faults.refuse_if_any()
        if self._is_in_title_or_note():
            table.doubt(
                "A title or a note speaks of thousands or millions, but the amounts were read as "
                "they stand. To multiply them, give the field amountsIn."
            )

    def _is_in_title_or_note(self) -> bool:
        texts = titles_and_notes(self._table)
        return any(each and not each.unit for each in map(multiple_in_header, texts))

    def take_from_units(self, record: Record) -> dict[str, float]:
        """Leaves the row's units plain. Gives what each amount is then to be multiplied by."""
        table = self._table
        if "amountsIn" not in record.cells:
            return {}
        chosen = _TIMES.get(table.value(record, "amountsIn"))
        found = {}
        for amount, unit in _UNITS.items():
            if amount not in record.cells:
                continue
            in_header = self._by_label.get(record.origins.get(amount) or table.column_name(amount))
            in_cell = multiple_in_unit(display(record.cells.get(unit, "")))
            is_in_unit = any(each and each.unit for each in (in_header, in_cell))
            stated = {chosen, *(each.times for each in (in_header, in_cell) if each)}
            times = [each for each in stated if each]
            if len(times) > 1:
                table.fault(record, "The amount is given two different multiples.", amount)
            elif is_in_unit and has_own_factor(record) and not self._factor_has_unit(record):
                message = "The unit is a multiple. Say which unit the row's own factor is for."
                table.fault(record, message, "factorUnit")
            elif times:
                found[amount] = times[0]
            if in_cell and in_cell.unit:
                name = display(record.cells.get(RESOURCE, ""))
                record.cells[unit] = billed_unit(name, in_cell.unit) or in_cell.unit
        return found

    def _factor_has_unit(self, record: Record) -> bool:
        stated = unit_of_factor(self._table, record, "factor", "factorUnit")
        return stated is None or stated.named_per is not None

    def apply(self, times: dict[str, float], body: dict[str, Any]) -> None:
        for path, by in times.items():
            group, leaf = path.split(".")
            if body.get(group, {}).get(leaf) is not None:
                body[group][leaf] = scaled(body[group][leaf], by)
                self._table.warn("Amounts in thousands or millions were multiplied out.")
