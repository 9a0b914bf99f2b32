"""A batch at one moment, with all that its files show."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, NamedTuple

from carbon_cascade import engine
from carbon_cascade.calculation.context import Context
from carbon_cascade.common.compressed import CompressedList
from carbon_cascade.common.dicts import Doc
from carbon_cascade.engine.entries import Entry
from carbon_cascade.engine.model import Measure
from carbon_cascade.files.sheets import activities_csv

Status = Literal["current", "pending", "incomplete"]


class Emissions(NamedTuple):
    material: float
    transport: float


@dataclass(slots=True)
class CalculatedActivity:
    """An activity, with its result or the reason why it has none."""

    doc: Doc
    result: engine.ActivityResult | None
    error: str | None
    category: str | None
    pending: bool
    """It depends on a batch whose total is about to change."""
    as_finalized: Emissions | None = None
    """Only where a rule has been corrected since, so that the result is another."""

    @property
    def counted(self) -> Emissions | None:
        if self.result is None:
            return None
        return self.as_finalized or Emissions(self.result.material, self.result.transport)

    @property
    def uid(self) -> str:
        return str(self.doc.get("uid"))

    @property
    def name(self) -> str:
        return str(self.doc.get("emissionSource") or self.uid)


@dataclass
class Report:
    business: str
    product: str
    batch: Doc
    at: datetime
    status: Status
    frozen: bool
    faults: list[str]
    warnings: list[str]
    """Both are those of the batch itself."""
    activities: CompressedList[CalculatedActivity]
    has_pending: bool
    context: Context
    conventions: engine.UnitConventions
    entries: dict[tuple[str, str], Doc]
    totals: engine.BatchTotals
    functional_unit: Measure | None
    output: float | None
    """In the functional unit's unit. None where there is no footprint per functional unit."""

    @property
    def functional_units(self) -> float | None:
        if not self.output or not self.functional_unit:
            return None
        return self.output / self.functional_unit.amount

    def stored(self, entry: Entry) -> Doc:
        return self.entries.get((entry.kind, entry.uid), {})

    def records(self) -> Iterator[Doc]:
        """The activities as the API gives them. A result that does not hold is left out."""
        return map(_record, self.activities)


def _record(calculated: CalculatedActivity) -> Doc:
    # A producer may have stored anything, and the rest of the row is still worth having.
    groups = ("allocation", "recycle", *(name for name in calculated.doc if name.endswith("Based")))
    doc = {
        name: value
        for name, value in calculated.doc.items()
        if name not in groups or isinstance(value, dict)
    }
    if calculated.counted is None or calculated.pending:
        return doc
    material, transport = calculated.counted
    parts = {"materialEmission": material, "transportationEmission": transport}
    return doc | {"calculatedEmission": [parts | {"totalEmission": material + transport}]}


def as_csv(report: Report) -> bytes:
    return activities_csv(report.records())
