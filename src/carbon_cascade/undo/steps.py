"""What one write did to each resource, read from the change log, and whether it still stands."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

import bson

from carbon_cascade.audit.schemas import Change
from carbon_cascade.changes.actor import Actor
from carbon_cascade.changes.relabelling import RELABELS
from carbon_cascade.common.dicts import AnyRecord, Doc, subdocument, without
from carbon_cascade.common.encoding import to_json
from carbon_cascade.common.problems import Conflict, NotFound
from carbon_cascade.common.yielding import yielding
from carbon_cascade.library.builtin import SEED
from carbon_cascade.recalculation.derived import CASCADE, WARNINGS
from carbon_cascade.records.documents.changes import CHANGES, FOR_ADMINS
from carbon_cascade.records.documents.footprints import SCENARIOS
from carbon_cascade.records.documents.imports import IMPORT_MAPPINGS, IMPORT_NAMES
from carbon_cascade.records.documents.production import ACTIVITIES, BATCHES, BUSINESSES, PRODUCTS
from carbon_cascade.records.documents.reporting import ESTIMATIONS, REPORTING_PERIODS
from carbon_cascade.records.kinds import KINDS
from carbon_cascade.records.schemas.keys import Role
from carbon_cascade.storage.documents import content, decoded
from carbon_cascade.storage.packing import sliced
from carbon_cascade.storage.session import Session

COLLECTIONS = {
    "activity": ACTIVITIES,
    "batch": BATCHES,
    "product": PRODUCTS,
    "business": BUSINESSES,
    "estimation": ESTIMATIONS,
    "scenario": SCENARIOS,
    "importname": IMPORT_NAMES,
    "importmapping": IMPORT_MAPPINGS,
    "period": REPORTING_PERIODS,
    **{kind.name: kind.collection for kind in KINDS.values()},
}
"""The kinds of resource whose changes can be undone."""

_NOT_COMPARED = {"createdAt", "updatedAt", "createdBy", "updatedBy", "version"}
_SET_BY_THE_CASCADE = {"value", WARNINGS, RELABELS}
"""Fields of a derived factor whose change is nobody's edit."""
_LONGEST_WRITE = timedelta(minutes=3)
_MAX_CONFLICTS_NAMED = 20
_PACKS_PER_READ = 4
_STEPS_PER_READ = 1000


class ChangedSince(Conflict):
    """What the change wrote has been changed again. Undo the later change first."""

    code = "changed_since"


class CannotBeUndone(Conflict):
    """This kind of change has no reverse."""

    code = "cannot_be_undone"


@dataclass(slots=True)
class Step:
    """One resource, before and after the write. None where it did not exist.

    An import has a step for each row, so both are kept encoded, which saves most of the memory.
    """

    kind: str
    uid: str
    business_id: str | None
    encoded_before: bytes | None
    encoded_after: bytes | None = None
    batch_before: object = None
    """An activity's `batchId`."""
    batch_after: object = None
    actions: tuple[str, ...] = ()
    stored: Doc | None = None
    """The resource as it is now. It is not kept for an activity."""

    @property
    def before(self) -> Doc | None:
        return decoded(self.encoded_before) if self.encoded_before else None

    @property
    def after(self) -> Doc | None:
        return decoded(self.encoded_after) if self.encoded_after else None

    @property
    def label(self) -> str:
        doc = self.after or self.before or {}
        name = doc.get("name") or doc.get("emissionSource")
        return f"{self.kind} {name!r}" if name else f"{self.kind} {self.uid}"


def can_be_undone(kind: str, action: str) -> bool:
    if kind == "business":
        return action == "updated"
    return kind in COLLECTIONS and action not in ("finalized", "reopened")


def offers_undo(actor: Actor, change: Change) -> bool:
    """For a page, before any check of what has happened since."""
    kind = change["type"].removesuffix(".changed")
    role: Role = "admin" if kind == "business" else "editor"
    is_allowed = actor.may(role if change["businessId"] else "operator")
    return is_allowed and not _is_by_the_product(change) and can_be_undone(kind, change["action"])


def _is_by_the_product(change: AnyRecord) -> bool:
    return change["by"] in (CASCADE.name, SEED.name) and not change["keyId"]


async def read_steps(db: Session, actor: Actor, change_id: str) -> tuple[str, list[Step]]:
    """The id of the whole write that the change is part of, and its steps."""
    head = await db.one(CHANGES, {"uid": change_id}, {"entries": 0})
    if head is None or head["changeId"] != change_id or not _sees(actor, head):
        raise NotFound("Change not found")
    if _is_by_the_product(head):
        raise CannotBeUndone.at("changeId", "Carbon Cascade made this change itself")
    if await _may_be_part_of_more(db, head):
        raise CannotBeUndone.at(
            "changeId", "an earlier version stored it together with other changes"
        )
    write_id = head.get("partOf", change_id)
    first = await db.one(CHANGES, {"uid": write_id}, {"at": 1}) or head
    where = {"$or": [{"at": first["at"], "changeId": write_id}, {"partOf": write_id}]}
    steps: dict[tuple[str, str], Step] = {}
    for uids in sliced(sorted(await db.distinct(CHANGES, "uid", where)), _PACKS_PER_READ):
        for pack in await db.find(CHANGES, {"uid": {"$in": uids}}, sort=[("uid", 1)]):
            async for new in yielding(_steps_in(pack)):
                step = steps.setdefault((new.kind, new.uid), new)
                if step is not new:
                    step.encoded_after = new.encoded_after
                    step.batch_after = new.batch_after
                    step.actions += new.actions
    return write_id, list(steps.values())


async def _may_be_part_of_more(db: Session, change: Doc) -> bool:
    """Format 1 has no `partOf`. A request's id is only a sign, since a client may repeat it."""
    if change["schemaVersion"] > 1:
        return False
    others = {
        "at": {"$gte": change["at"] - _LONGEST_WRITE, "$lte": change["at"] + _LONGEST_WRITE},
        "requestId": change["requestId"],
        "businessId": change["businessId"],
        "changeId": {"$ne": change["changeId"]},
    }
    return await db.one(CHANGES, others, {"_id": 1}) is not None


def _steps_in(pack: Doc) -> Iterator[Step]:
    kind = pack["type"].removesuffix(".changed")
    for entry in pack["entries"]:
        before, after = entry["before"], entry["after"]
        yield Step(
            kind,
            entry["subject"],
            pack["businessId"],
            encoded_before=bson.encode(before) if before else None,
            encoded_after=bson.encode(after) if after else None,
            batch_before=subdocument(entry, "before").get("batchId"),
            batch_after=subdocument(entry, "after").get("batchId"),
            actions=(entry["action"],),
        )


def _sees(actor: Actor, change: Doc) -> bool:
    business_id = change["businessId"]
    if change["type"] in FOR_ADMINS and not actor.may("admin" if business_id else "operator"):
        return False
    return business_id is None or actor.owns(business_id)


async def refuse_if_changed_since(db: Session, steps: list[Step]) -> None:
    """Also gives each step the resource as it is now."""
    by_kind = defaultdict(list)
    for step in steps:
        by_kind[step.kind].append(step)
    changed = []
    for kind, of_kind in by_kind.items():
        for some in sliced(of_kind, _STEPS_PER_READ):
            docs = await db.find(COLLECTIONS[kind], {"uid": {"$in": [step.uid for step in some]}})
            by_uid = {str(doc["uid"]): doc for doc in docs}
            async for step in yielding(some):
                stored = by_uid.get(step.uid)
                if _compared(stored) != _compared(step.after):
                    changed.append(step)
                if kind != "activity":
                    step.stored = stored
    faults = [
        {"field": "changeId", "message": f"the {step.label} has changed since"}
        for step in changed[:_MAX_CONFLICTS_NAMED]
    ]
    if faults:
        raise ChangedSince.of(faults)


def _compared(doc: Doc | None) -> bytes | None:
    if doc is None:
        return None
    ignored = _NOT_COMPARED | _SET_BY_THE_CASCADE if doc.get("derivedFrom") else _NOT_COMPARED
    fields = without(content(doc), ignored)
    return to_json({name: value for name, value in fields.items() if value is not None}, sort=True)
