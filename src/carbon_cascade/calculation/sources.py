"""Where a business's library is read from: as it is, as it would be, or as it was."""

from collections.abc import Awaitable, Callable, Sequence
from typing import NamedTuple

from carbon_cascade.common.dicts import Doc, subdocument
from carbon_cascade.records.documents.calculations import Position
from carbon_cascade.records.documents.library import CLOCKS, VERSIONS
from carbon_cascade.records.kinds import FACTOR, Kind
from carbon_cascade.storage.read_ahead import Query
from carbon_cascade.storage.session import Session

Source = Callable[[Kind, Sequence[str] | None], Awaitable[list[Doc]]]
"""Gives at least the entries with those uids or names, or with None all of the kind."""

FactorOverrides = dict[str, Doc]
"""Factors, by uid, that stand in for the stored ones."""


def visible_to(business_id: str | None) -> Doc:
    return {"belongTo": {"$in": [None, business_id]}}


def live(db: Session, business_id: str | None) -> Source:
    async def fetch(kind: Kind, names: Sequence[str] | None) -> list[Doc]:
        if names is None:
            return await db.find(kind.collection, visible_to(business_id))
        where: Doc = {"uid": {"$in": names}}
        if kind.named_by:
            where = {"$or": [where, {kind.named_by: {"$in": names}}]}
        found = await db.find(kind.collection, where)
        return [doc for doc in found if doc.get("belongTo") in (None, business_id)]

    return fetch


def with_overrides(db: Session, business_id: str | None, overrides: FactorOverrides) -> Source:
    stored = live(db, business_id)

    async def fetch(kind: Kind, names: Sequence[str] | None) -> list[Doc]:
        docs = await stored(kind, names)
        if kind is not FACTOR:
            return docs
        return [doc for doc in docs if doc["uid"] not in overrides] + list(overrides.values())

    return fetch if overrides else stored


def only(entries: Sequence[tuple[str, Doc]]) -> Source:
    """A library of these entries alone, each given with the name of its kind."""

    async def fetch(kind: Kind, _names: Sequence[str] | None) -> list[Doc]:
        return [doc for name, doc in entries if name == kind.name]

    return fetch


def clocks_query(business_id: str) -> Query:
    return Query(CLOCKS, {"_id": {"$in": ["", business_id]}})


class Clock(NamedTuple):
    """The state of a business's library."""

    position: Position
    stamp: str
    """Differs between any two states, even where a rolled-back write took the same position."""


async def read_clock(db: Session, business_id: str) -> Clock:
    return clock_of(await db.ask(clocks_query(business_id)), business_id)


def clock_of(docs: Sequence[Doc], business_id: str) -> Clock:
    by_owner = {doc["_id"]: doc for doc in docs}
    shared, own = by_owner.get("", {}), by_owner.get(business_id, {})
    position: Position = {"global": shared.get("tick", 0), "own": own.get("tick", 0)}
    stamps = [
        f"{each.get('tick')}:{each.get('stamp') or each.get('uid')}" for each in (shared, own)
    ]
    return Clock(position, " ".join(stamps))


def as_it_was(db: Session, business_id: str, then: Position, later: Position) -> Source:
    """The library at `then`.

    An entry, a bridge or a vehicle's load that did not exist yet is as it stood at `later`.
    """

    async def fetch(kind: Kind, names: Sequence[str] | None) -> list[Doc]:
        names = names or ()
        keys = [kind.key(name) for name in names]
        keys += [kind.name_key(owner, name) for name in names for owner in (None, business_id)]
        where = {"keys": {"$in": keys}, "kind": kind.name, "owner": {"$in": ["", business_id]}}
        versions = await db.find(VERSIONS, where)
        since = _entries_at(versions, later)
        old = [_filled(doc, since.get(uid)) for uid, doc in _entries_at(versions, then).items()]

        # A later entry may not displace an old one, even by name: that is a change of factors.
        taken = {doc["uid"] for doc in old}
        if kind.named_by:
            taken.update(kind.name_of(doc) for doc in old)
        new = [doc for uid, doc in since.items() if uid not in taken]
        return old + [doc for doc in new if kind.name_of(doc) not in taken or doc["uid"] in names]

    return fetch


def _entries_at(versions: list[Doc], moment: Position) -> dict[str, Doc]:
    """By uid, those that existed."""
    entries = {}
    for version in sorted(versions, key=lambda version: version["version"]):
        if version["tick"] <= (moment["own"] if version["owner"] else moment["global"]):
            entries[version["subject"]] = version["entry"]
    return {uid: entry for uid, entry in entries.items() if entry}


def _filled(entry: Doc, later: Doc | None) -> Doc:
    """The entry, with the bridges or loads that only its later version has."""
    if later_bridges := subdocument(later, "flexibilityOfUnit"):
        bridges = subdocument(entry, "flexibilityOfUnit")
        had = {name: bridge for name, bridge in bridges.items() if bridge}
        return entry | {"flexibilityOfUnit": later_bridges | had}
    if later_loads := _loads(later):
        return entry | {"efs": list((later_loads | _loads(entry)).values())}
    return entry


def _loads(vehicle: Doc | None) -> dict[float, Doc]:
    """A producer may have stored anything there."""
    rows = (vehicle or {}).get("efs")
    if not isinstance(rows, list):
        return {}
    return {
        row["loadPercentage"]: row
        for row in rows
        if isinstance(row, dict) and isinstance(row.get("loadPercentage"), int | float)
    }
