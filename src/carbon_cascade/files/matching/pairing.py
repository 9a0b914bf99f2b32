"""Pairs the rows of a corrected file with the activities that they are corrections of."""

import sys
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

from carbon_cascade.common.dicts import AnyRecord, subdocument
from carbon_cascade.common.yielding import yielding
from carbon_cascade.files.matching.resolving import Resolved
from carbon_cascade.files.reading.text import squashed
from carbon_cascade.files.sheets.totals import AMOUNTS, NAMERS
from carbon_cascade.records.documents.production import ACTIVITIES
from carbon_cascade.storage.packing import sliced
from carbon_cascade.storage.session import Session

_LIKENESSES = (
    ("source", "resource", "date", "node"),
    ("source", "resource", "date"),
    ("source", "date", "node"),
    ("source", "resource", "node"),
    ("source", "date"),
    ("source", "resource"),
    ("resource", "amount", "date", "node"),
)
"""What a row and its activity may have in common, from the surest sign down."""


_READ = dict.fromkeys(
    ["uid", "emissionSource", "date", "vcaNodeId", *(path.split(".")[0] for path in NAMERS)], 1
)
_UIDS_PER_QUERY = 2500


class _Traits(NamedTuple):
    source: str
    resource: str
    amount: str
    date: str
    node: str


@dataclass
class Pairing:
    """Activities stand here as their uids."""

    pairs: list[tuple[Resolved, str]]
    new: list[Resolved]
    left_over: list[str]


def _values(activity: AnyRecord, paths: Sequence[str]) -> str:
    steps = (path.split(".") for path in paths)
    return repr([subdocument(activity, group).get(leaf) for group, leaf in steps])


def _traits(activity: AnyRecord) -> _Traits:
    """Texts that repeat are interned, so that one copy of each is kept."""
    return _Traits(
        source=sys.intern(squashed(str(activity.get("emissionSource")))),
        resource=sys.intern(_values(activity, NAMERS)),
        amount=_values(activity, AMOUNTS),
        date=sys.intern(str(activity.get("date"))[:10]),
        node=sys.intern(str(activity.get("vcaNodeId"))),
    )


async def _stored_traits(db: Session, uids: Collection[str]) -> dict[str, _Traits]:
    """By uid, in their order."""
    traits = {}
    for some in sliced(sorted(uids), _UIDS_PER_QUERY):
        docs = await db.find(ACTIVITIES, {"uid": {"$in": some}}, _READ, [("uid", 1)])
        async for doc in yielding(docs):
            traits[doc["uid"]] = _traits(doc)
    return traits


async def pair_up(db: Session, rows: Sequence[Resolved], uids: Collection[str]) -> Pairing:
    """Each activity is paired with one row at most. Among equals, the order decides."""
    open_docs = await _stored_traits(db, uids)
    if not open_docs:
        return Pairing([], list(rows), [])
    open_rows = {n: _traits(each.body) async for n, each in yielding(enumerate(rows))}
    partners: list[str | None] = [None] * len(rows)
    for likeness in _LIKENESSES:
        if not (open_rows and open_docs):
            break
        key_of = attrgetter(*likeness)
        waiting: defaultdict[tuple[str, ...], list[str]] = defaultdict(list)
        async for uid, traits in yielding(reversed(open_docs.items())):
            waiting[key_of(traits)].append(uid)
        async for number in yielding(list(open_rows)):
            if alike := waiting.get(key_of(open_rows[number])):
                partners[number] = uid = alike.pop()
                del open_rows[number], open_docs[uid]
    return Pairing(
        [
            (row, partner)
            for row, partner in zip(rows, partners, strict=True)
            if partner is not None
        ],
        [rows[number] for number in open_rows],
        list(open_docs),
    )
