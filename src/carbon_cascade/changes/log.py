"""The change log: who changed what and when, before and after. It is only ever added to."""

from collections.abc import Iterable
from datetime import datetime
from typing import Annotated, NamedTuple
from weakref import WeakKeyDictionary

import bson
from bson.raw_bson import RawBSONDocument
from pydantic import Field
from typing_extensions import TypedDict

from carbon_cascade.changes.actor import Actor
from carbon_cascade.common import limits
from carbon_cascade.common.clock import now
from carbon_cascade.common.dicts import AnyRecord, Doc, R
from carbon_cascade.common.encoding import digest, to_json
from carbon_cascade.common.ids import new_uid
from carbon_cascade.common.logs import correlation_id
from carbon_cascade.common.yielding import yielding
from carbon_cascade.records.documents.changes import CHANGES
from carbon_cascade.storage.documents import content
from carbon_cascade.storage.packing import packed
from carbon_cascade.storage.session import Session
from carbon_cascade.storage.transaction import Transaction

Edit = tuple[Doc | None, Doc | None]
"""A document before and after; None where it did not exist."""

AnyEdit = tuple[AnyRecord | None, AnyRecord | None]
"""The same, of a record of any type."""


class Cause(TypedDict):
    """Names a change, wherever its effects are recorded."""

    uid: Annotated[str, Field(description="The `changeId` in the change log")]
    type: str
    subject: Annotated[str | None, Field(description="Null where one write changed many")]
    action: str
    by: str
    at: datetime
    count: int


class Logged(NamedTuple):
    """A document before and after a logged change; None where it did not exist."""

    before: Doc | None
    after: Doc | None


_LOGGED_BYTES = 2 * limits.MEGABYTE
_first_changes: WeakKeyDictionary[Transaction, str] = WeakKeyDictionary()
_undone: WeakKeyDictionary[Transaction, str] = WeakKeyDictionary()


def first_change_id(tx: Transaction) -> str | None:
    """Names the whole transaction. Its later changes are `partOf` this one, and undone with it."""
    return _first_changes.get(tx)


def log_as_undoing(tx: Transaction, change_id: str) -> None:
    """Each change that the transaction logs from now on says that it `undoes` that one."""
    _undone[tx] = change_id


def subject_of(edit: tuple[R | None, R | None]) -> R:
    doc = edit[1] or edit[0]
    assert doc is not None
    return doc


def loggable(doc: Doc | None) -> Doc | None:
    """A log entry holds a document twice, so an outsize field stands there as its digest."""
    if doc is None or len(to_json(doc)) < _LOGGED_BYTES:
        return doc
    most = _LOGGED_BYTES // len(doc) + 1000
    return {
        name: value if len(to_json(value)) < most else f"too large: {digest(value)}"
        for name, value in doc.items()
    }


def action_of(edit: AnyEdit) -> str:
    before, after = edit
    if before is None:
        return "created"
    return "deleted" if after is None else "updated"


def _entry(edit: AnyEdit, action: str | None) -> RawBSONDocument:
    before, after = edit
    entry = {
        "subject": subject_of(edit)["uid"],
        "action": action or action_of(edit),
        "before": before and content(before),
        "after": after and content(after),
    }
    return RawBSONDocument(bson.encode(entry))


async def log_change(
    db: Session,
    actor: Actor,
    kind: str,
    business_id: str | None,
    edits: Iterable[AnyEdit],
    *,
    action: str | None = None,
    reason: str | None = None,
    continuing: Cause | None = None,
) -> Cause:
    """One write is one change, however many documents it touched.

    A write that is stored in parts gives the change of its first part as `continuing`.
    """
    entries = [_entry(edit, action) async for edit in yielding(edits)]
    subject = entries[0]["subject"] if len(entries) == 1 else None
    change = continuing or cause(actor, kind, subject, entries[0]["action"])
    head = {
        "changeId": change["uid"],
        "type": change["type"],
        "at": change["at"],
        "by": actor.name,
        "keyId": actor.key_id,
        "memberId": actor.member_id,
        "businessId": business_id,
        "reason": reason,
        "requestId": correlation_id(),
    }
    if isinstance(db, Transaction):
        first = _first_changes.setdefault(db, change["uid"])
        if first != change["uid"]:
            head["partOf"] = first
        if db in _undone:
            head["undoes"] = _undone[db]
    packs = packed(entries, lambda entry: len(entry.raw))
    parts: list[Doc] = [{"uid": new_uid(), **head, "entries": pack} for pack in packs]
    if continuing:
        change["count"] += len(entries)
        change["subject"] = None
    else:
        parts[0]["uid"] = change["uid"]
        change["count"] = len(entries)
    await db.insert(CHANGES, parts)
    return change


def cause(actor: Actor, kind: str, subject: str | None, action: str) -> Cause:
    return {
        "uid": new_uid(),
        "type": f"{kind}.changed",
        "subject": subject,
        "action": action,
        "by": actor.name,
        "at": now(),
        "count": 1,
    }


async def last_logged(db: Session, kind: str, subject: str) -> Logged | None:
    """The newest entry about a subject."""
    where = {"entries.subject": subject, "type": f"{kind}.changed"}
    found = await db.find(
        CHANGES, where, {"uid": 1, "entries": {"$elemMatch": {"subject": subject}}}
    )
    newest = max(found, key=lambda change: str(change["uid"]), default=None)
    if newest is None:
        return None
    entry = newest["entries"][0]
    return Logged(entry["before"], entry["after"])
