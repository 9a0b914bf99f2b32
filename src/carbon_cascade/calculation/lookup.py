"""Lets the engine, which does no I/O, calculate on a library that is in MongoDB.

A calculation that asks for an entry not yet read is stopped, and run again once it has been. What
it asked for is exactly what it depends on, so no method has to declare its dependencies. Entries
are kept between calculations only under the stamp of the library's clock, which is read in the same
snapshot of the database, so they cannot be stale.
"""

import asyncio
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Generic, TypeVar, cast

import bson
from pydantic import ValidationError

from carbon_cascade.calculation import sources
from carbon_cascade.common.dicts import AnyRecord, Doc, subdocument, without
from carbon_cascade.common.inputs import faults_of
from carbon_cascade.common.yielding import TimeSlice
from carbon_cascade.engine.entries import EmissionFactor, Entry
from carbon_cascade.engine.errors import (
    CalculationError,
    InvalidLibraryEntry,
    SourceBatchIncomplete,
)
from carbon_cascade.engine.library import E
from carbon_cascade.engine.money import BusinessConventions
from carbon_cascade.records.kinds import KINDS, Kind, conventions_key, version_of
from carbon_cascade.storage.documents import decoded
from carbon_cascade.storage.session import Session

T = TypeVar("T")
R = TypeVar("R")

_PARSED_KEPT = 2000
_NOT_CALCULATED = frozenset({"_id", "createdAt", "updatedAt"})
_MISSES_ONE_BY_ONE = 30
_LIBRARIES_CACHED = 30
_ENTRIES_CACHED = 1000
"""Of each library."""


class _NotRead(Exception):
    pass


@dataclass(slots=True)
class Outcome(Generic[R]):
    value: R | None
    error: CalculationError | None
    keys: list[str]
    """What it asked the library for, found or not."""
    upstream: list[str]
    """The batches whose totals it used, through derived factors."""

    def unwrap(self) -> R:
        if self.error:
            raise self.error
        return cast(R, self.value)


@dataclass(slots=True)
class _Found:
    entry: Entry | None
    keys: tuple[str, ...]
    fault: str | None = None
    source: str | None = None
    unsettled: bool = False
    doc: Doc | None = None


_Entries = dict[tuple[str, str], _Found]
"""By kind, and by the key that a calculation asked for."""

_caches: OrderedDict[str | None, tuple[str, _Entries]] = OrderedDict()
"""By business, with the stamp of its library. The least recently used comes first."""


def conventions_of(business: AnyRecord | None) -> Doc:
    """The settings of a business that calculations read."""
    stated = {name: (business or {}).get(name) for name in ("exchangeRates", "sector")}
    given = {name: value for name, value in stated.items() if value}
    return subdocument(business, "unitConventions") | given


class StoredLibrary:
    def __init__(
        self,
        db: Session,
        business_id: str | None,
        source: sources.Source | None = None,
        conventions: Doc | None = None,
    ) -> None:
        self._db = db
        self._business_id = business_id
        self._source = source or sources.live(db, business_id)
        self._found: _Entries = {}
        self._cache: _Entries | None = None
        self._names: dict[str, list[str]] = {}
        self._wanted: defaultdict[str, set[str | None]] = defaultdict(set)
        self._asked: list[_Found] = []
        self.stated_conventions = conventions if business_id else {}
        """None until a calculation has needed them."""

    @property
    def read(self) -> dict[tuple[str, str], Doc]:
        """Every entry that was asked for and found, by kind and uid."""
        found = self._found.items()
        return {(kind, each.doc["uid"]): each.doc for (kind, _), each in found if each.doc}

    def stored(self, kind: str, uid: str) -> Doc | None:
        """One of `read`."""
        found = self._found.get((kind, uid))
        return found.doc if found and found.doc else self.read.get((kind, uid))

    def use_cache(self, stamp: str) -> None:
        """Shares entries with the other calculations that see the library with this stamp."""
        cached = _caches.pop(self._business_id, None)
        if cached is None or cached[0] != stamp or len(cached[1]) > _ENTRIES_CACHED:
            cached = (stamp, {})
        _caches[self._business_id] = cached
        if len(_caches) > _LIBRARIES_CACHED:
            _caches.popitem(last=False)
        self._cache = cached[1]

    def find(self, kind: type[E], key: str) -> E | None:
        name = (kind.kind, key)
        found = self._found.get(name)
        if found is None and self._cache and name in self._cache:
            found = self._found[name] = self._cache[name]
        if found is None:
            self._wanted[kind.kind].add(key)
            raise _NotRead
        self._asked.append(found)
        if found.fault:
            raise InvalidLibraryEntry(found.fault)
        return cast(E | None, found.entry)

    def keys(self, kind: type[Entry]) -> Iterable[str]:
        if kind.kind not in self._names:
            self._wanted[kind.kind].add(None)
            raise _NotRead
        return self._names[kind.kind]

    def conventions(self) -> BusinessConventions:
        if self.stated_conventions is None:
            self._wanted["conventions"].add(None)
            raise _NotRead
        self._asked.append(_Found(None, (conventions_key(self._business_id),)))
        try:
            return BusinessConventions.model_validate(self.stated_conventions)
        except ValidationError as error:
            raise InvalidLibraryEntry(
                f"the business's conventions or exchange rates are not valid: {_why(error)}"
            ) from None

    async def run(self, calculate: Callable[[], R]) -> Outcome[R]:
        return (await self.run_each([None], lambda _: calculate()))[0]

    async def run_in_thread(self, calculate: Callable[[], R]) -> Outcome[R]:
        """As `run`, in a thread, for one calculation that may be long.

        Each miss starts it again, so after a few the whole kind is read at once.
        """
        misses = 0
        while not (outcome := await asyncio.to_thread(self._attempt, lambda _: calculate(), None)):
            misses += 1
            if misses > _MISSES_ONE_BY_ONE:
                for name in self._wanted.keys() & KINDS.keys():
                    await self._want_all(KINDS[name])
            await self._read_wanted()
        return outcome

    async def _want_all(self, kind: Kind) -> None:
        for doc in await self._source(kind, None):
            self._wanted[kind.name].add(kind.name_of(doc) if kind.named_by else doc["uid"])

    async def run_each(self, items: Sequence[T], calculate: Callable[[T], R]) -> list[Outcome[R]]:
        outcomes: dict[int, Outcome[R]] = {}
        waiting: Sequence[int] = range(len(items))
        has_read = False
        while waiting:
            turn = TimeSlice()
            for number in waiting:
                if outcome := self._attempt(calculate, items[number]):
                    outcomes[number] = outcome
                if turn.is_over():
                    await turn.yield_now()
            waiting = [number for number in waiting if number not in outcomes]
            if waiting:
                await self._read_wanted()
                has_read = True
        if any(outcome.error for outcome in outcomes.values()):
            self._cache = None  # a producer may add the entry that is missing, and try at once
        if has_read and self._cache is not None:
            self._cache |= self._found
        return [outcomes[number] for number in range(len(items))]

    def _attempt(self, calculate: Callable[[T], R], item: T) -> Outcome[R] | None:
        asked = self._asked = []
        value = error = None
        try:
            value = calculate(item)
        except _NotRead:
            return None
        except CalculationError as failure:
            error = failure.with_traceback(None)
        if len(asked) == 1 and not asked[0].source:
            return Outcome(value, error, sorted(asked[0].keys), [])
        derived = [found for found in asked if found.source]
        unsettled = next((found for found in derived if found.unsettled), None)
        if unsettled and not error:
            label = cast(Entry, unsettled.entry).label
            error = SourceBatchIncomplete(
                f"{label!r} rests on batch {unsettled.source}, which is incomplete"
            )
        keys = sorted({key for found in asked for key in found.keys})
        return Outcome(value, error, keys, sorted({str(found.source) for found in derived}))

    async def _read_wanted(self) -> None:
        wanted, self._wanted = self._wanted, defaultdict(set)
        if wanted.pop("conventions", None):
            business = await self._db.one("businesses", {"uid": self._business_id})
            self.stated_conventions = conventions_of(business)
        for name, keys in wanted.items():
            kind = KINDS[name]
            if None in keys:
                self._names[name] = [kind.name_of(doc) for doc in await self._source(kind, None)]
            if named := [key for key in keys if key is not None]:
                self._sort_out(kind, named, await self._source(kind, named))

    def _sort_out(self, kind: Kind, names: list[str], docs: list[Doc]) -> None:
        # Were a name ever held twice, the first by uid would always win.
        last_to_first = sorted(docs, key=lambda doc: str(doc["uid"]), reverse=True)
        by_key = {key: doc for doc in last_to_first for key in kind.keys_of(doc)}
        for name in names:
            tried = [kind.key(name)] if kind.named_by in (None, kind.searched[0]) else []
            if kind.named_by:
                tried += [kind.name_key(owner, name) for owner in (self._business_id, None)]
            hit = next((n for n, key in enumerate(tried) if key in by_key), None)
            if hit is None:
                self._found[kind.name, name] = _Found(None, tuple(tried))
            else:
                doc = by_key[tried[hit]]
                found = _parsed(kind, doc, tuple(tried[: hit + 1]))
                found.doc = doc
                self._found[kind.name, name] = found


@lru_cache(maxsize=_PARSED_KEPT)
def _entry_from(kind: type[Entry], stored: bytes) -> Entry:
    doc = decoded(stored)
    return kind.model_validate(doc | {"version": version_of(doc)}, extra="ignore")


def _parsed(kind: Kind, doc: Doc, keys: tuple[str, ...]) -> _Found:
    try:
        # Remembered by its whole content, so no edit is missed, even without a new version.
        entry = _entry_from(kind.entry, bson.encode(without(doc, _NOT_CALCULATED)))
    except ValidationError as error:
        return _Found(
            None, keys, f"the stored {kind.noun.lower()} {doc['uid']} is not valid: {_why(error)}"
        )
    if isinstance(entry, EmissionFactor) and entry.derived_from:
        # With a stand-in value the rest of the activity is still checked,
        # and its other dependencies are learned.
        stand_in = entry.model_copy(update={"value": 0.0}) if entry.value is None else entry
        return _Found(
            stand_in, keys, source=entry.derived_from.batch_id, unsettled=entry.value is None
        )
    return _Found(entry, keys)


def _why(error: ValidationError) -> str:
    return "; ".join(
        f"{fault['field']}: {fault['message']}" for fault in faults_of(error.errors())[:3]
    )
