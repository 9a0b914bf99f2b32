"""What stored documents have in common."""

from datetime import datetime
from typing import Any, cast

import bson
from beanie import Document
from pydantic import ConfigDict
from pydantic.alias_generators import to_camel
from pymongo import IndexModel

from carbon_cascade.common.clock import now
from carbon_cascade.common.dicts import AnyRecord, Doc, R, without
from carbon_cascade.common.ids import new_uid
from carbon_cascade.common.problems import Dependent
from carbon_cascade.storage.session import SCHEMA_VERSION, Session

BOOKKEEPING = frozenset({"_id", "schemaVersion", "calc", "emissions", "lookupKey", "revision_id"})

HAS_UID: Doc = {"uid": {"$type": "string", "$not": {"$type": "array"}}}
"""Leaves out what a producer stored without one: nothing can name it."""

_USERS_NAMED = 20
_ANY_DATE: bson.CodecOptions[Doc] = bson.CodecOptions(
    tz_aware=True, datetime_conversion=bson.DatetimeConversion.DATETIME_AUTO
)
"""A producer can store a date that Python has no year for."""

Indexes = dict[str, list[IndexModel]]
"""Collections that only our own code reads, with their indexes."""


class Stored(Document):
    """A resource as it is stored: the API's shape, and bookkeeping that producers may leave out."""

    model_config = ConfigDict(alias_generator=to_camel, populate_by_name=True, extra="ignore")

    uid: str
    schema_version: int = SCHEMA_VERSION
    created_at: datetime | None = None
    updated_at: datetime | None = None


def index(*fields: str, **options: Any) -> IndexModel:
    return IndexModel([(field, 1) for field in fields], **options)


def by_uid() -> IndexModel:
    return index("uid", unique=True)


def by_dependency() -> IndexModel:
    """From a library entry to whatever rests on it."""
    return index("calc.restsOn", "calc.target")


def unconfirmed() -> IndexModel:
    return index("calc.whole", partialFilterExpression={"calc.whole": False})


def created(fields: Doc, uid: str | None = None) -> Doc:
    moment = now()
    return {"uid": uid or new_uid(), **fields, "createdAt": moment, "updatedAt": moment}


def edited(before: R, writable: list[str], fields: Doc) -> R:
    """`before` with its writable fields replaced. It stays equal to `before` if none differs."""
    after = without(before, set(writable)) | fields
    if all(before.get(name) == after.get(name) for name in {*writable, *fields}):
        return before
    return cast(R, after | {"updatedAt": now()})


def content(doc: AnyRecord) -> Doc:
    """What people wrote, without bookkeeping or results."""
    return without(doc, BOOKKEEPING | {"calculatedEmission"})


def decoded(encoded: bytes) -> Doc:
    """From BSON, as if it were read from MongoDB."""
    return bson.decode(encoded, _ANY_DATE)


def shown(doc: AnyRecord, names: list[str]) -> Doc:
    """The named fields and no others, so that whatever is read can be sent back."""
    return {name: doc.get(name) for name in names}


async def users_in(
    db: Session, collection: str, where: Doc, kind: str, name: str = "name"
) -> list[Dependent]:
    """The first few matches, as a refusal to delete names them."""
    docs = await db.find(collection, where, {"uid": 1, name: 1}, limit=_USERS_NAMED)
    return [
        {"kind": kind, "uid": doc.get("uid"), "name": doc.get(name) or "unnamed"} for doc in docs
    ]
