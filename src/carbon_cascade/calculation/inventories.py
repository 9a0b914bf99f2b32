"""Inventories: taken from a ledger's rows at each calculation, and stored in its head.

A footprint over a year then reads one small summary for each batch, and no rows.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import msgspec

from carbon_cascade import engine
from carbon_cascade.calculation.ledger import head_id
from carbon_cascade.calculation.ledger_rows import LedgerRows
from carbon_cascade.calculation.lookup import StoredLibrary
from carbon_cascade.calculation.rows import Row
from carbon_cascade.changes import targets
from carbon_cascade.common.dicts import AnyRecord, subdocument
from carbon_cascade.engine.footprint.flows import (
    UNRECORDED,
    Carried,
    Flow,
    Line,
    Tally,
    lines_of,
)
from carbon_cascade.engine.footprint.inventory import Interval, Inventory, inventory_of
from carbon_cascade.engine.rollup import STAGES_AFTER_GATE, nodes_after_gate
from carbon_cascade.records.documents.calculations import LEDGERS, LedgerHead
from carbon_cascade.records.kinds import FACTOR
from carbon_cascade.records.schemas.totals import StageEmissions, UncertaintyRange
from carbon_cascade.storage.session import Session

T = TypeVar("T")

CarriedByFactor = dict[str, Carried]

_INVENTORY = msgspec.json.Decoder(Inventory)
_CARRIED = msgspec.json.Decoder(Carried)
_CARRIED_BY_FACTOR = msgspec.json.Decoder(CarriedByFactor)


@dataclass(frozen=True)
class Stock:
    inventory: Inventory
    carried: CarriedByFactor
    """What was inside each derived factor that the rows used."""

    def stored(self) -> LedgerHead:
        return {"inventory": encode(self.inventory), "carried": encode(self.carried)}


def encode(value: Inventory | Carried | CarriedByFactor) -> str:
    return msgspec.json.encode(value).decode()


def _decode(decoder: "msgspec.json.Decoder[T]", text: object) -> T | None:
    """None where nothing was stored, or a figure was too large to store."""
    try:
        return decoder.decode(text) if isinstance(text, str) else None
    except msgspec.DecodeError:
        return None


def inventory_in(head: LedgerHead) -> Inventory | None:
    return _decode(_INVENTORY, head.get("inventory"))


def carried_in(head: LedgerHead) -> CarriedByFactor:
    return _decode(_CARRIED_BY_FACTOR, head.get("carried")) or {}


async def read_carried(library: StoredLibrary, uids: Collection[str]) -> CarriedByFactor:
    """A derived factor keeps its flows in its field `calc`."""
    await library.run_each(list(uids), lambda uid: library.find(engine.EmissionFactor, uid))
    found, entries = {}, library.read
    for uid in sorted(uids):
        stored = subdocument(entries.get((FACTOR.name, uid)), "calc")
        if carried := _decode(_CARRIED, stored.get("carried")):
            found[uid] = carried
    return found


async def take_stock(
    owner_id: str,
    rows: LedgerRows,
    after_gate: Collection[str],
    library: StoredLibrary,
    estimates: Mapping[str, Row] | None = None,
) -> Stock:
    others = {**rows.not_plain, **(estimates or {})}.values()
    derived = {uid for row in others if row.upstream for uid in _derived_factors(row)}
    carried = await read_carried(library, derived) if derived else {}
    return stock_of(owner_id, rows, after_gate, carried, estimates)


def stock_of(
    owner_id: str,
    rows: LedgerRows,
    after_gate: Collection[str],
    carried: CarriedByFactor,
    estimates: Mapping[str, Row] | None = None,
) -> Stock:
    # The columns have the plain terms of every row, even of one that has a warning.
    others = {uid: row for uid, row in rows.not_plain.items() if row.stated is None}
    others.update(estimates or {})
    # Sorted, so that the same rows always give the same digits.
    lines = [line for uid in sorted(others) for line in lines_of_row(others[uid], carried)]
    return Stock(inventory_of(owner_id, lines, after_gate, rows.plain_terms()), carried)


def _derived_factors(row: Row) -> list[str]:
    if row.quality is None:
        return []
    pairs = zip(row.terms or (), row.quality.traits, strict=True)
    return [term.uid for term, traits in pairs if traits.is_derived]


def lines_of_row(row: Row, carried: Mapping[str, Carried]) -> list[Line]:
    node = row.group or engine.UNASSIGNED
    if row.error:
        return []
    if row.terms is None:
        return [_unrecorded(node, row.total)]
    return lines_of(node, row.terms, row.quality, carried)


def _unrecorded(node: str, emission: float) -> Line:
    flow = Flow(UNRECORDED, emission=emission, tally=Tally(gross=abs(emission)))
    return Line(node, None, is_primary=False, flows=[flow])


def unrecorded_inventory(
    batch_id: str,
    stages: Iterable[StageEmissions],
    after_gate: Collection[str],
    uses: Iterable[Line] = (),
) -> Inventory:
    """For a batch that has none stored: its totals by node, and all else unspecified."""
    lines = [
        _unrecorded(node["vcaNodeId"], node["totalSubstageEmissions"])
        for stage in stages
        for node in stage["nodes"]
    ]
    return replace(inventory_of(batch_id, [*lines, *uses], after_gate), is_recorded=False)


async def read_heads(db: Session, batches: Iterable[AnyRecord]) -> dict[str, LedgerHead]:
    """By the batch's uid, with no more than an inventory is read by."""
    uids = {head_id(targets.of_batch(batch)): batch["uid"] for batch in batches}
    fields = {"head.inventory": 1, "head.conventions": 1}
    pages = await db.find(LEDGERS, {"_id": {"$in": list(uids)}}, fields) if uids else []
    return {uids[page["_id"]]: page.get("head", {}) for page in pages}


def range_of(interval: Interval | None, scale: float = 1) -> UncertaintyRange | None:
    if interval is None:
        return None
    return {
        "low": interval.low * scale,
        "high": interval.high * scale,
        "sd": interval.sd * scale,
        "coveredShare": interval.covered_share,
        "rough": interval.rough,
    }


def nodes_after_gate_in(
    stages: Iterable[StageEmissions], chain: Sequence[engine.Chain]
) -> set[str]:
    """For stored totals that did not record it: as in today's chain, else by the stage's id."""
    known = {node.vca_node_id for stage in chain for node in stage.nodes}
    after_gate = set(nodes_after_gate(chain))
    for stage in stages:
        if stage["chainId"] in STAGES_AFTER_GATE:
            after_gate.update({node["vcaNodeId"] for node in stage["nodes"]} - known)
    return after_gate
