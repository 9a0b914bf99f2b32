"""Whether totals are current, following the batches that they depend on."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from datetime import datetime

from carbon_cascade.changes import targets
from carbon_cascade.common.dicts import AnyRecord, Doc, subdocument
from carbon_cascade.recalculation.fanout import users_of
from carbon_cascade.records.documents.calculations import MARKS
from carbon_cascade.records.documents.production import BATCHES
from carbon_cascade.storage.read_ahead import Query
from carbon_cascade.storage.session import Session

Graph = dict[str, list[str]]
"""For each batch, the batches whose totals it uses."""

Pending = dict[str, datetime]
"""For each target that has dirty marks, the origin of the oldest."""

_UPSTREAM_FIELDS = {"uid": 1, "status": 1, "calc": 1, "emissions.frozen": 1}


def is_frozen(owner: AnyRecord | None) -> bool:
    return subdocument(owner, "emissions").get("frozen") is True


def upstream_of(owner: AnyRecord | None) -> list[str]:
    """A frozen batch no longer follows anything."""
    uids = subdocument(owner, "calc").get("upstream")
    if is_frozen(owner) or not isinstance(uids, list):
        return []
    return [uid for uid in uids if isinstance(uid, str)]


@dataclass
class Upstream:
    """Some batches, and all that they depend on."""

    graph: Graph = field(default_factory=dict)
    open: dict[str, Doc] = field(default_factory=dict)
    """Those that are not frozen, each with its stored `calc`."""

    def open_targets(self, business_id: str) -> list[str]:
        return [targets.batch(business_id, uid) for uid in self.open]

    def has_freed(self, batch: AnyRecord | None) -> bool:
        """Whether a batch that was found in a cycle is in it no longer."""
        if batch is None or not subdocument(batch, "calc").get("inCycle"):
            return False
        paths = (path_between(self.graph, source, batch["uid"]) for source in upstream_of(batch))
        return not any(paths)


async def read_upstream(db: Session, first: Iterable[str]) -> Upstream:
    found = Upstream()
    wanted = set(first)
    while wanted:
        docs = await db.find(BATCHES, {"uid": {"$in": list(wanted)}}, _UPSTREAM_FIELDS)
        by_uid = {doc["uid"]: doc for doc in docs}
        for uid in wanted:
            doc = by_uid.get(uid, {})
            found.graph[uid] = [] if doc.get("status") == "deleted" else upstream_of(doc)
            if not is_frozen(doc):
                found.open[uid] = subdocument(doc, "calc")
        wanted = {source for uid in wanted for source in found.graph[uid]} - set(found.graph)
    return found


def path_between(graph: Graph, start: str, end: str) -> list[str] | None:
    """The shortest, with both ends."""
    came_from: dict[str, str | None] = {start: None}
    queue = [start]
    for uid in queue:
        if uid == end:
            path = [uid]
            while (before := came_from[path[-1]]) is not None:
                path.append(before)
            return path[::-1]
        for source in graph.get(uid, ()):
            if source not in came_from:
                came_from[source] = uid
                queue.append(source)
    return None


def marks_query(business_id: str, among: Collection[str] | None = None) -> Query:
    """The marks of some targets, or of the whole business, with those of its libraries."""
    libraries = targets.libraries_of(business_id)
    if among is not None:
        where = {"target": {"$in": [*among, *libraries]}}
        return Query(MARKS, where, {"target": 1, "origin": 1, "keys": 1})
    # Only a library's keys are needed, and a business can have many marks that repeat them.
    keys = {"$cond": [{"$in": ["$target", {"$literal": libraries}]}, "$keys", []]}
    fields = {"target": 1, "origin": 1, "keys": keys}
    return Query(MARKS, {"businessId": {"$in": ["", business_id]}}, fields)


async def pending(db: Session, business_id: str, among: Collection[str] | None = None) -> Pending:
    """A library change that awaits its fan-out counts against every target that depends on it."""
    libraries = targets.libraries_of(business_id)
    found: Pending = {}
    changed_keys: set[str] = set()
    library_origins: list[datetime] = []

    def note(target: str, origin: datetime) -> None:
        found[target] = min(origin, found.get(target, origin))

    for mark in await db.ask(marks_query(business_id, among)):
        if mark["target"] in libraries:
            changed_keys.update(mark["keys"])
            library_origins.append(mark["origin"])
        else:
            note(mark["target"], mark["origin"])
    scope = targets.within(business_id) if among is None else {"$in": list(among)}
    for user in await users_of(db, changed_keys, scope):
        note(user, min(library_origins))
    return found


async def pending_upstream(db: Session, business_id: str, batch_ids: Iterable[str]) -> Pending:
    upstream = await read_upstream(db, batch_ids)
    return await pending(db, business_id, upstream.open_targets(business_id))


async def is_pending(db: Session, target: str, owner: AnyRecord | None) -> bool:
    """Whether anything stands between one batch or period and a current total."""
    if is_frozen(owner):
        return False
    business_id = targets.split(target).business_id
    upstream = await read_upstream(db, upstream_of(owner))
    if upstream.has_freed(owner):
        return True
    return bool(await pending(db, business_id, [target, *upstream.open_targets(business_id)]))
