"""Reads and writes one resource at a time, through its Beanie document.

Bulk writes and the workers use Motor directly, by way of `Session`. A transaction queues these
writes, so the values that were written must not be changed afterwards.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, ClassVar, Self

from beanie import BulkWriter, PydanticObjectId
from pydantic import BaseModel, ConfigDict, PrivateAttr, ValidationError

from carbon_cascade.common.dicts import AnyRecord, Doc
from carbon_cascade.storage.documents import Stored
from carbon_cascade.storage.driver import Collection
from carbon_cascade.storage.read_ahead import Query
from carbon_cascade.storage.session import SCHEMA_VERSION, Session

_in_use: ContextVar[Collection | None] = ContextVar("collection in use", default=None)


@contextmanager
def _using(collection: Collection) -> Iterator[None]:
    """Beanie ties a class to one database. This lends it the caller's, whichever that is."""
    token = _in_use.set(collection)
    try:
        yield
    finally:
        _in_use.reset(token)


class _AsStored(BaseModel):
    """A projection that keeps every field, unchecked."""

    model_config = ConfigDict(extra="allow")


class EditableSettings:
    name: ClassVar[str]
    # Dictionaries are in stored form already, and may hold any BSON type that a producer left.
    bson_encoders: ClassVar[dict[type, Any]] = {dict: lambda value: value}


class Editable(Stored):
    """A stored resource. Outside producers write these too, so one may be invalid.

    The attributes of an invalid document are its stored values, unchecked. It can still be shown,
    mended and deleted.
    """

    noun: ClassVar[str]
    """What a refusal calls it."""
    owner_field: ClassVar[str] = "businessId"

    Settings: ClassVar[type[EditableSettings]]

    _stored: AnyRecord | None = PrivateAttr(None)
    _is_valid: bool = PrivateAttr(True)

    @property
    def stored(self) -> AnyRecord:
        """The whole document as MongoDB holds it, with a producer's own fields.

        Each kind of document narrows this to its TypedDict.
        """
        if self._stored is None:
            self._stored = self.model_dump(by_alias=True, exclude_none=True, exclude={"id"})
        return self._stored

    @property
    def is_valid(self) -> bool:
        return self._is_valid

    @property
    def owner(self) -> Any:
        """The uid of the business that it belongs to."""
        return self.stored.get(self.owner_field)

    def __iter__(self) -> Any:
        # Beanie writes what this yields. So a document is stored just as a bulk write stores it.
        yield from self.stored.items()

    @classmethod
    def get_motor_collection(cls) -> Any:
        lent = _in_use.get()
        return super().get_motor_collection() if lent is None else lent

    @classmethod
    def from_stored(cls, stored: AnyRecord) -> Self:
        names = cls._stored_names()
        known = {name: value for name, value in stored.items() if name in names}
        try:
            document: Self = cls.model_validate(known)
        except ValidationError:
            document = cls.model_construct(**dict.fromkeys(cls._required_names()) | known)
            document._is_valid = False
        document._stored = stored
        return document

    @classmethod
    async def load(cls, db: Session, where: Doc) -> Self | None:
        name = cls.get_collection_name()
        if (docs := db.take_answer(Query(name, where))) is not None:
            return cls.from_stored(docs[0]) if docs else None
        with _using(await db.collection(name)):
            found = await cls.find_one(where, projection_model=_AsStored, session=db.driver_session)
        return None if found is None else cls.from_stored(found.model_extra or {})

    @classmethod
    async def add(cls, db: Session, fields: AnyRecord) -> Self:
        """Stores a new document, whose fields must all be declared by its class."""
        if undeclared := fields.keys() - cls._stored_names():
            raise TypeError(f"{cls.__name__} declares no {', '.join(sorted(undeclared))}")
        document_id = PydanticObjectId()
        document = cls.from_stored({"_id": document_id, **fields, "schemaVersion": SCHEMA_VERSION})
        document.id = document_id  # or Beanie leaves it out, and the driver makes another
        writer = BulkWriter()
        await cls.insert_one(document, bulk_writer=writer)
        await db.bulk(cls.get_collection_name(), writer.operations)
        return document

    async def change_to(self, db: Session, after: AnyRecord) -> None:
        """Stores the difference alone, so that the fields of other writers stay."""
        before = self.stored
        changed = {
            name: value
            for name, value in after.items()
            if name not in before or before[name] != value
        }
        dropped = {name: "" for name in before if name not in after}
        update = {"$set": changed, "$unset": dropped}
        if update := {operator: fields for operator, fields in update.items() if fields}:
            writer = BulkWriter()
            await self.find_one({"uid": self.uid}).update(update, bulk_writer=writer)
            await db.bulk(self.get_collection_name(), writer.operations)

    async def remove(self, db: Session) -> None:
        writer = BulkWriter()
        await self.find_one({"uid": self.uid}).delete(bulk_writer=writer)
        await db.bulk(self.get_collection_name(), writer.operations)

    @classmethod
    @cache
    def _stored_names(cls) -> frozenset[str]:
        ours = cls.model_fields.keys() - {"id", "revision_id"}
        return frozenset(cls.model_fields[name].alias or name for name in ours)

    @classmethod
    def _required_names(cls) -> list[str]:
        fields = cls.model_fields.items()
        return [field.alias or name for name, field in fields if field.is_required()]
