"""The history of a total: each calculation, with the rows that differ from the one before."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Generic, TypeVar

import orjson
from typing_extensions import TypedDict

from carbon_cascade.calculation.ledger import Ledger
from carbon_cascade.calculation.pages import RowResult
from carbon_cascade.changes import targets
from carbon_cascade.changes.log import Cause
from carbon_cascade.common import limits
from carbon_cascade.common.dicts import AnyRecord, Doc, subdocument, without
from carbon_cascade.common.encoding import to_json
from carbon_cascade.recalculation.plan import Plan
from carbon_cascade.records.documents.calculations import (
    CALCULATION_ROWS,
    CALCULATIONS,
    LedgerHead,
    Position,
    StoredContext,
)
from carbon_cascade.records.schemas.totals import Remark
from carbon_cascade.storage.packing import packed
from carbon_cascade.storage.session import Session

T = TypeVar("T")

_ERRORS_KEPT = 10
_CAUSES_KEPT = 10 * limits.FAULTS_LISTED
_ROWS_PER_PACK = 5000


class StoredCalculation(TypedDict, Generic[T]):
    uid: str
    target: str
    number: int
    timestamp: datetime
    identity: dict[str, str | None]
    """The fields by which an event names the batch or period."""
    totals: T
    """Its result, without the warnings and with the first errors alone."""
    whole: bool
    """False while it is provisional."""
    changes: list[Cause]
    context: StoredContext
    conventions: Doc | None
    position: Position


@dataclass
class Past:
    """An activity as one calculation saw it."""

    given: Doc
    material: float
    transport: float
    error: Remark | None

    @property
    def total(self) -> float:
        return self.material + self.transport


def calculation_of(plan: Plan, head: LedgerHead) -> StoredCalculation[Doc]:
    totals = without(plan.result, {"warnings"})
    totals["errors"] = plan.result["errors"][:_ERRORS_KEPT]
    business_id = targets.split(plan.owner.target).business_id
    return {
        "uid": head["calculationId"],
        "target": plan.owner.target,
        "number": head["number"],
        "timestamp": head["timestamp"],
        "identity": {"businessId": business_id, **plan.owner.identity},
        "totals": totals,
        "whole": plan.upstream_settled,
        "changes": plan.causes[:_CAUSES_KEPT],
        "context": head["context"],
        "conventions": head["conventions"],
        "position": plan.clock.position,
    }


def changed_rows(plan: Plan, results: Mapping[str, RowResult | None], number: int) -> list[Doc]:
    """The documents that keep those new results with calculation `number`."""
    lines = (_line(uid, result, plan.inputs.get(uid)) for uid, result in results.items())
    packs: list[Doc] = []
    for pack in packed(lines, len, _ROWS_PER_PACK):
        joined = b"[" + b",".join(pack) + b"]"
        packs.append({"target": plan.owner.target, "number": number, "rows": joined.decode()})
    # Indexed, so that a late message about an activity that only calculations knew is no fault.
    if gone := [uid for uid, result in results.items() if result is None]:
        packs[0]["gone"] = gone
    return packs


async def recall(db: Session, ledger: Ledger) -> None:
    """Tells a ledger that is damaged, or has no head, where its history stands.

    Call it once the rows are up to date.
    """
    last = await db.one(CALCULATIONS, {"target": ledger.target}, {"number": 1}, [("number", -1)])
    if last:
        ledger.last_number = max(ledger.last_number, last["number"])
        (before,) = await activities_at(db, ledger.target, last["number"])
        ledger.lost = before.keys() - ledger.rows.keys()


async def knows_frozen_totals(db: Session, target: str, owner: AnyRecord | None) -> bool:
    """Whether a batch calls its totals frozen, and no producer copied them from another."""
    emissions = subdocument(owner, "emissions")
    where = {"uid": str(emissions.get("calculationId")), "target": target}
    return emissions.get("frozen") is True and bool(await db.one(CALCULATIONS, where, {"_id": 1}))


def _line(uid: str, result: RowResult | None, given: bytes | None) -> bytes:
    """The uid alone for an activity that is gone. Inputs are null where they have not changed."""
    if result is None:
        return to_json([uid])
    error = result.remarks.error if result.remarks else None
    inputs = orjson.Fragment(given) if given else None
    return to_json([uid, result.material, result.transport, error, inputs])


async def activities_at(db: Session, target: str, *numbers: int) -> list[dict[str, Past]]:
    """The activities of a target at each of those calculations."""
    states: list[dict[str, Past]] = [{} for _ in numbers]
    where = {"target": target, "number": {"$lte": max(numbers)}}
    async for packs in db.chunks(CALCULATION_ROWS, where, sort=[("number", 1)], size=200):
        for pack in packs:
            lines = orjson.loads(pack["rows"])
            for state, number in zip(states, numbers, strict=True):
                if pack["number"] <= number:
                    _apply(state, lines)
    return states


def _apply(state: dict[str, Past], lines: list[list[Any]]) -> None:
    for uid, *row in lines:
        if not row:
            state.pop(uid, None)
            continue
        material, transport, error, given = row
        state[uid] = Past(state[uid].given if given is None else given, material, transport, error)
