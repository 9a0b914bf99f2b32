"""The bookkeeping of the cascade. Workers read these by the thousand, so they are TypedDicts."""

from datetime import datetime
from typing import NotRequired

from pymongo import HASHED, IndexModel
from typing_extensions import TypedDict

from carbon_cascade.common.dicts import Doc
from carbon_cascade.records.schemas.totals import StoredBatchResult
from carbon_cascade.storage.documents import Indexes, by_uid, index

MARKS = "marks"
LEDGERS = "ledgers"
CALCULATIONS = "calculations"
CALCULATION_ROWS = "calculationrows"
FROZEN_BASES = "frozenbases"

REAL_MARKS = {"origin": {"$type": "date"}}
"""Matches the dirty marks, and not the index sentinels among them."""

Position = TypedDict("Position", {"global": int, "own": int})
"""How many writes the global library and the business's own had seen."""


class StoredContext(TypedDict):
    """What a batch's activities took from it."""

    categories: list[list[str]] | None
    day: str | None
    span: NotRequired[list[str | None]]
    duration: NotRequired[float]
    allocation: NotRequired[Doc]


class FrozenBasis(TypedDict):
    """Names the copies of the library entries that a finalized batch was calculated with."""

    id: str
    frozenAt: datetime


class LedgerHead(TypedDict, total=False):
    """The last calculation of a target. It is empty until the first."""

    format: int
    """Missing in format 1."""
    number: int
    calculationId: str
    timestamp: datetime
    digest: str
    rowCount: int
    """Shows whether a page has gone missing."""
    context: StoredContext
    conventions: Doc | None
    frozen: StoredBatchResult
    basis: FrozenBasis
    inventory: str
    """As JSON. A batch that was finalized under format 1 has none."""
    carried: str
    """As JSON, what was inside each derived factor that it used."""


BOOKKEEPING: Indexes = {
    MARKS: [IndexModel([("target", HASHED)]), index("businessId", "origin"), index("dueAt")],
    LEDGERS: [index("target"), index("activities")],
    CALCULATIONS: [by_uid(), index("target", "number")],
    CALCULATION_ROWS: [index("target", "number"), index("gone", sparse=True)],
    FROZEN_BASES: [index("basisId")],
}
