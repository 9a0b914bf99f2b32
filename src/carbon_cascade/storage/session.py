"""Reads and writes on named collections, within one session or none."""

from collections.abc import AsyncIterator, Sequence
from typing import Any, ClassVar, cast

from bson import ObjectId, Timestamp
from pymongo import ReturnDocument

from carbon_cascade.common.dicts import AnyRecord, Doc
from carbon_cascade.common.ids import new_uid
from carbon_cascade.storage.driver import Collection, Collections, DriverSession
from carbon_cascade.storage.read_ahead import Answer, ByLookup, ByUnion, Query, Reference

SCHEMA_VERSION = 2

Sort = Sequence[tuple[str, int]]
_ONE_TRIP = 100_000


def on_insert(update: Doc) -> Doc:
    """An upsert that leaves what every document has."""
    return update | {"$setOnInsert": {"uid": new_uid(), "schemaVersion": SCHEMA_VERSION}}


class Session:
    _reads_ahead_by: ClassVar[type[ByLookup | ByUnion] | None] = None
    """None where the database may change between two reads."""

    def __init__(self, collections: Collections, session: DriverSession | None = None) -> None:
        self._db = collections
        self._session = session
        self._ahead: list[Answer] = []

    @property
    def driver_session(self) -> DriverSession | None:
        return self._session

    async def collection(self, name: str) -> Collection:
        """Motor's own, for a command that is sent at once."""
        return self._db[name]

    @property
    def moment(self) -> Timestamp | None:
        """By MongoDB's clock, after a first read: no earlier than what the session sees."""
        return self._session.delegate.operation_time if self._session else None

    async def one(
        self, collection: str, where: Doc, fields: Doc | None = None, sort: Sort | None = None
    ) -> Doc | None:
        stored = await self.collection(collection)
        return await stored.find_one(where, fields, sort=sort, session=self._session)

    async def find(
        self,
        collection: str,
        where: Doc,
        fields: Doc | None = None,
        sort: Sort | None = None,
        limit: int = 0,
    ) -> list[Doc]:
        stored = await self.collection(collection)
        cursor = stored.find(
            where, fields, sort=sort, limit=limit, batch_size=_ONE_TRIP, session=self._session
        )
        return await cursor.to_list(None)

    async def ask(self, query: Query) -> list[Doc]:
        docs = self.take_answer(query)
        return await self.find(*query) if docs is None else docs

    def take_answer(self, query: Query) -> list[Doc] | None:
        """None unless it has been read ahead."""
        for number, answer in enumerate(self._ahead):
            if answer.query == query:
                return self._ahead.pop(number).docs
        return None

    async def read_ahead(
        self,
        first: Query,
        *others: Query,
        references: Sequence[Reference] = (),
        may_be_large: bool = False,
    ) -> None:
        """Fetches in one command what is about to be asked, and what `first` refers to.

        `first` matches one document at most. Not every session can fetch answers that may be large.
        """
        if self._reads_ahead_by and (self._reads_ahead_by.takes_any_size or not may_be_large):
            command = self._reads_ahead_by(first, references, others)
            docs = await self.aggregate(first.collection, command.pipeline())
            self._ahead += command.answers(docs)

    async def chunks(
        self,
        collection: str,
        where: Doc,
        fields: Doc | None = None,
        sort: Sort | None = None,
        size: int = 1000,
    ) -> AsyncIterator[list[Doc]]:
        """The same as `find`, in bounded memory."""
        stored = await self.collection(collection)
        cursor = stored.find(where, fields, sort=sort, batch_size=size, session=self._session)
        while docs := await cursor.to_list(size):
            yield docs

    async def distinct(self, collection: str, field: str, where: Doc) -> list[Any]:
        stored = await self.collection(collection)
        return await stored.distinct(field, where, session=self._session)

    async def count(self, collection: str, where: Doc) -> int:
        stored = await self.collection(collection)
        return await stored.count_documents(where, session=self._session)

    async def aggregate(self, collection: str, pipeline: list[Doc]) -> list[Doc]:
        stored = await self.collection(collection)
        cursor = stored.aggregate(pipeline, session=self._session, batchSize=_ONE_TRIP)
        return await cursor.to_list(None)

    async def insert(self, collection: str, docs: Sequence[AnyRecord]) -> None:
        """Each dictionary is given its bookkeeping in place."""
        plain = cast("Sequence[Doc]", docs)
        for doc in plain:
            doc["schemaVersion"] = SCHEMA_VERSION
            if "uid" not in doc:
                doc["uid"] = new_uid()
            if "_id" not in doc:
                doc["_id"] = ObjectId()
        if docs:
            await self._insert(collection, plain)

    async def _insert(self, collection: str, docs: Sequence[Doc]) -> None:
        await self._db[collection].insert_many(docs, session=self._session)

    async def update(
        self, collection: str, where: Doc, update: Doc, *, upsert: bool = False
    ) -> int:
        """Updates every match, and returns how many there were."""
        update = on_insert(update) if upsert else update
        stored = await self.collection(collection)
        result = await stored.update_many(where, update, upsert=upsert, session=self._session)
        return result.matched_count

    async def advance(
        self, collection: str, key: str, counters: dict[str, int], fields: Doc | None = None
    ) -> Doc:
        """Adds to a document's counters and sets fields, creating it if need be. Returns it."""
        update: Doc = {"$inc": counters}
        if fields:
            update["$set"] = fields
        stored = await self.collection(collection)
        return await stored.find_one_and_update(
            {"_id": key},
            on_insert(update),
            upsert=True,
            return_document=ReturnDocument.AFTER,
            session=self._session,
        )

    async def rewrite(self, collection: str, before: AnyRecord, after: AnyRecord) -> None:
        """Stores the difference alone, so that fields of other writers stay."""
        changed = {
            name: value
            for name, value in after.items()
            if name not in before or before[name] != value
        }
        dropped = {name: "" for name in before if name not in after}
        update: Doc = {}
        if changed:
            update["$set"] = changed
        if dropped:
            update["$unset"] = dropped
        if update:
            await self.update(collection, {"_id": before["_id"]}, update)

    async def bulk(self, collection: str, operations: Sequence[Any]) -> None:
        if operations:
            await self._db[collection].bulk_write(list(operations), session=self._session)

    async def delete(self, collection: str, where: Doc) -> int:
        stored = await self.collection(collection)
        result = await stored.delete_many(where, session=self._session)
        return result.deleted_count
