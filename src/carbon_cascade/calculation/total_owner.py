"""The owner of a total: a batch or a period, with what its calculation needs beside activities."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from carbon_cascade.calculation.context import Context
from carbon_cascade.calculation.inventories import Stock
from carbon_cascade.calculation.ledger_rows import LedgerRows
from carbon_cascade.calculation.lookup import StoredLibrary
from carbon_cascade.common import limits
from carbon_cascade.common.dicts import AnyRecord, Doc, subdocument
from carbon_cascade.records.schemas.period_totals import Result
from carbon_cascade.records.schemas.totals import ActivityRemark, Remark, Remarks

R_co = TypeVar("R_co", bound=Result, covariant=True)


@dataclass(frozen=True)
class Summary(Generic[R_co]):
    result: R_co
    total: float
    keys: list[str]
    """The library keys that the result depends on, apart from those of its activities."""
    stock: Stock
    upstream: Collection[str] = ()
    """The batches whose totals it uses, apart from those that its activities use."""


class TotalOwner(ABC):
    collection: str
    context: Context

    def __init__(self, target: str, doc: AnyRecord | None) -> None:
        self.target = target
        self.doc = doc
        """As it is stored, which may be anything that a producer wrote."""

    @property
    def emissions(self) -> Doc:
        return subdocument(self.doc, "emissions")

    @property
    def calc(self) -> Doc:
        return subdocument(self.doc, "calc")

    @property
    def is_deleted(self) -> bool:
        return False

    @property
    @abstractmethod
    def filter(self) -> Doc:
        """Matches the owner's document."""

    @property
    @abstractmethod
    def activities_filter(self) -> Doc:
        """Matches its activities."""

    @property
    @abstractmethod
    def identity(self) -> dict[str, str | None]:
        """The fields by which an event names it."""

    @abstractmethod
    def group_of(self, activity: Doc) -> str | None:
        """The node or category into which an activity is summed."""

    @abstractmethod
    async def summarise(self, rows: LedgerRows, library: StoredLibrary) -> Summary[Result]: ...


def remarks(
    rows: LedgerRows, own_errors: Sequence[Remark] = (), own_warnings: Sequence[Remark] = ()
) -> Remarks:
    """The owner's own errors and warnings, then those of its activities."""
    errors = [_about(None, error) for error in own_errors]
    warnings = [_about(None, warning) for warning in own_warnings]
    for uid, row in sorted(rows.not_plain.items()):
        if row.error:
            errors.append(_about(uid, row.error))
        warnings += [_about(uid, warning) for warning in row.warnings or ()]
    said: Remarks = {
        "status": "incomplete" if errors else "current",
        "activityCount": len(rows),
        "errorCount": len(errors),
        "errors": errors[: limits.FAULTS_LISTED],
        "warnings": warnings[: limits.FAULTS_LISTED],
    }
    if warnings:
        said["warningCount"] = len(warnings)
    return said


def _about(activity_id: str | None, remark: Remark) -> ActivityRemark:
    return {"activityId": activity_id, "code": remark["code"], "message": remark["message"]}
