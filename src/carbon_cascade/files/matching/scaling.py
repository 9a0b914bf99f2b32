"""Scales a bill of materials, whose amounts are for one unit, to a batch's output."""

from collections.abc import Sequence
from dataclasses import replace

from carbon_cascade import engine
from carbon_cascade.engine.methods import METHODS
from carbon_cascade.engine.model import Measure
from carbon_cascade.engine.units import convert_amount
from carbon_cascade.files.matching.resolving import Resolved, with_value
from carbon_cascade.files.reading.numbers import scaled
from carbon_cascade.files.sheets.activity_rows import Per
from carbon_cascade.files.sheets.totals import AMOUNTS

_SCALED_METHODS = {path.partition(".")[0] for path in AMOUNTS}
_OTHER_METHODS = {method.field for method in METHODS} - _SCALED_METHODS


def basis_of(per: Per, output: Measure | None, functional_unit: Measure | None) -> Measure | None:
    """The output that the amounts are for. With no functional unit, a unit is one of the output."""
    if per.unit:
        return Measure(amount=per.amount, unit=per.unit)
    if functional_unit:
        return Measure(amount=per.amount * functional_unit.amount, unit=functional_unit.unit)
    return Measure(amount=per.amount, unit=output.unit) if output else None


def scale_to_output(
    rows: Sequence[Resolved], output: Measure | None, functional_unit: Measure | None
) -> list[Resolved]:
    return [_scaled(each, output, functional_unit) for each in rows]


def _scaled(resolved: Resolved, output: Measure | None, unit: Measure | None) -> Resolved:
    if resolved.row.per is None:
        return resolved
    basis = basis_of(resolved.row.per, output, unit)
    if output is None or basis is None:
        return _faulty(resolved, "The amounts are per unit, so the batch needs its output.")
    if not _OTHER_METHODS.isdisjoint(resolved.body):
        return _faulty(resolved, "A method that is given as JSON cannot be scaled by the output.")
    try:
        times = convert_amount(output.amount, output.unit, basis.unit) / basis.amount
    except engine.CalculationError as error:
        return _faulty(resolved, f"The batch's output does not fit this unit: {error.message}.")
    body = resolved.body
    for path in AMOUNTS:
        group, leaf = path.split(".")
        if group in body:
            body = with_value(body, path, scaled(body[group][leaf], times))
    return replace(resolved, body=body)


def _faulty(resolved: Resolved, message: str) -> Resolved:
    return replace(resolved, faults=(*resolved.faults, ("per", message)))
