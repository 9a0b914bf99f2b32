"""Whether totals are current, following the batches that they rest on, and waiting until they are."""

import time
from collections.abc import Awaitable, Callable, Collection, Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Generic, TypeVar

from carbon_cascade.plain import Doc, part
from carbon_cascade.production.documents import BATCHES
from carbon_cascade.recalculation import targets
from carbon_cascade.recalculation.documents import MARKS
from carbon_cascade.recalculation.fanout import users_of
from carbon_cascade.storage.session import Query, Session
from carbon_cascade.storage.store import Store

T = TypeVar("T")

Graph = dict[str, list[str]]
"""For each batch, the batches whose totals it uses."""

Owed = dict[str, datetime]
"""For each target with work owed, the origin of the oldest."""

_POLL_SECONDS = 0.25


def is_frozen(holder: Doc | None) -> bool:
    return part(holder, "emissions").get("frozen") is True


def upstream_of(holder: Doc | None) -> list[str]:
    """A frozen batch no longer follows anything."""
    uids = part(holder, "calc").get("upstream")
    return [uid for uid in uids if isinstance(uid, str)] if isinstance(uids, list) and not is_frozen(holder) else []


async def read_upstream(db: Session, first: Iterable[str]) -> tuple[Graph, set[str]]:
    """Those batches and all that they rest on, and the frozen ones among them."""
    graph: Graph = {}
    frozen: set[str] = set()
    wanted = set(first)
    while wanted:
        graph |= {uid: [] for uid in wanted}
        for doc in await db.find(BATCHES, {"uid": {"$in": list(wanted)}}, {"uid": 1, "calc": 1, "emissions.frozen": 1}):
            graph[doc["uid"]] = upstream_of(doc)
            frozen.update([doc["uid"]] if is_frozen(doc) else [])
        wanted = {uid for each in wanted for uid in graph[each]} - set(graph)
    return graph, frozen


def path_between(graph: Graph, start: str, end: str) -> list[str] | None:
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
    libraries = targets.libraries_of(business_id)
    where = {"businessId": {"$in": ["", business_id]}} if among is None else {"target": {"$in": [*among, *libraries]}}
    keys = {"$cond": [{"$in": ["$target", {"$literal": libraries}]}, "$keys", []]}
    return Query(MARKS, where, {"target": 1, "origin": 1, "keys": keys})


async def owed(db: Session, business_id: str, among: Collection[str] | None = None) -> Owed:
    """Counts a library change that has not been spread yet against every target that rests on it."""
    libraries = targets.libraries_of(business_id)
    found: Owed = {}
    keys: set[str] = set()
    for mark in await db.ask(marks_query(business_id, among)):
        origin: datetime = mark["origin"]
        found[mark["target"]] = min(origin, found.get(mark["target"], origin))
        keys.update(mark["keys"])
    if origins := [found.pop(library) for library in libraries if library in found]:
        scope = targets.within(business_id) if among is None else {"$in": list(among)}
        for user in await users_of(db, keys, scope):
            found[user] = min([*origins, found[user]] if user in found else origins)
    return found


async def owed_upstream(db: Session, business_id: str, sources: Iterable[str], also: Collection[str] = ()) -> Owed:
    graph, frozen = await read_upstream(db, sources)
    return await owed(db, business_id, [*also, *(targets.batch(business_id, uid) for uid in graph.keys() - frozen)])


async def owed_by(db: Session, target: str, holder: Doc | None) -> Owed:
    """What stands between one batch or period and a current total."""
    if is_frozen(holder):
        return {}
    return await owed_upstream(db, targets.split(target).business_id, upstream_of(holder), [target])


@dataclass
class Look(Generic[T]):
    """What a reader saw at one moment."""

    seen: T
    owed: Owed
    whole: bool = True
    """False if the totals were made while a batch that they rest on was catching up."""


async def await_current(
    store: Store, business_id: str, seconds: float, look: Callable[[Session], Awaitable[Look[T]]]
) -> Look[T]:
    """Looks again until no work from before the first look is owed; the answer then owes nothing.

    Work that began later is not waited for, or a batch under constant edits would never answer. Origins are
    compared only with each other, so the clocks of different machines need not agree.
    """
    deadline = time.monotonic() + seconds
    horizon: datetime | None = None

    async def once(db: Session) -> Look[T]:
        nonlocal horizon
        found = await look(db)
        if found.owed and horizon is None and seconds:
            where = {"businessId": {"$in": ["", business_id]}}
            newest = await db.one(MARKS, where, {"origin": 1}, [("origin", -1)])
            horizon = max([*found.owed.values(), *([newest["origin"]] if newest else [])])
        return found

    with store.bell.listen(targets.settled_topic(business_id)) as bell:
        while True:
            found = await store.read(once, latest=True)
            if not found.owed or (horizon and found.whole and min(found.owed.values()) > horizon):
                return Look(found.seen, {})
            if (left := deadline - time.monotonic()) <= 0 or store.closing:
                return found
            await bell.wait(min(left, _POLL_SECONDS))
