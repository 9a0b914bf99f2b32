"""Makes a declaration: a span's footprint and the lines behind it, frozen for good."""

from contextlib import suppress
from functools import partial
from typing import Any, Final, NamedTuple, cast

from carbon_cascade import engine
from carbon_cascade.access.idempotency import earlier_answer, once
from carbon_cascade.changes import targets
from carbon_cascade.changes.actor import Actor
from carbon_cascade.changes.log import log_change
from carbon_cascade.common.clock import now
from carbon_cascade.common.dicts import without
from carbon_cascade.common.ids import new_uid
from carbon_cascade.common.inputs import parse
from carbon_cascade.common.problems import BatchIsNotReady, Conflict, Invalid, NotFound, TooLarge
from carbon_cascade.footprints.declarations import bears_out, stored, successor_of
from carbon_cascade.footprints.form import Form, store_form
from carbon_cascade.footprints.form_filling import fill_form
from carbon_cascade.footprints.service import load_product, read_span
from carbon_cascade.production.finalizing import finalize_each
from carbon_cascade.recalculation.freezing import UpstreamPending
from carbon_cascade.recalculation.service import recalculate_pending
from carbon_cascade.records.documents.footprints import DECLARATIONS
from carbon_cascade.records.schemas.footprints import (
    BatchRemark,
    Declaration,
    DeclarationInput,
    Footprint,
    StoredDeclaration,
)
from carbon_cascade.storage.capacity import refusing_after
from carbon_cascade.storage.session import Session
from carbon_cascade.storage.store import Store
from carbon_cascade.storage.transaction import Transaction

_ATTEMPTS = 10
_SCOPE: Final = ("from", "to", "boundary")


class _Draft(NamedTuple):
    """The footprint and the form of one moment."""

    given: DeclarationInput
    footprint: Footprint
    form: Form


class _Moved(Exception):
    """The span has changed since its draft was read."""


async def create_declaration(store: Store, actor: Actor, product_id: str, body: Any) -> Declaration:
    """One transaction stores it and finalizes its batches, so a refusal leaves them open."""
    actor.require("editor")
    product = await load_product(store.direct, actor, product_id)
    given = parse(DeclarationInput, body)
    if earlier := await earlier_answer(store.direct, actor):
        return cast(Declaration, earlier)
    await _superseded(store.direct, product_id, given)
    for _ in range(_ATTEMPTS):
        with suppress(_Moved):
            if draft := await _draft(store, actor, product_id, given):
                work = partial(_declare, actor=actor, draft=draft, seconds=store.work_seconds)
                return await once(store, actor, work)
        await recalculate_pending(store, targets.business_of(product))
    raise Conflict("A batch of the span is still being edited or calculated. Try again.")


async def _draft(
    store: Store, actor: Actor, product_id: str, given: DeclarationInput
) -> _Draft | None:
    """None while anything in the span is pending."""

    async def read(db: Session) -> _Draft | None:
        found = await read_span(db, await load_product(db, actor, product_id), given)
        if found.pending:
            return None
        footprint = found.seen.footprint()
        _refuse_unless_declarable(footprint)
        return _Draft(given, footprint, await fill_form(db, found.seen))

    return await store.read(read, latest=True)


async def _declare(tx: Transaction, actor: Actor, draft: _Draft, seconds: float) -> Declaration:
    given, footprint = draft.given, draft.footprint
    product_id = footprint["productId"]
    await tx.lock_shared(targets.product_key(product_id))
    if given.supersedes:
        await tx.lock(f"declaration/{given.supersedes}")
    if given.finalize:
        footprint = await _finalized(tx, actor, draft, seconds)
    declared = await _declared(tx, actor, product_id, given, footprint)
    business_id = declared["businessId"]
    await tx.insert(DECLARATIONS, [dict(declared)])
    await store_form(tx, business_id, declared["uid"], draft.form)
    logged = without(declared, {"footprint"})
    logged["perFunctionalUnit"] = footprint["perFunctionalUnit"]
    await log_change(tx, actor, "declaration", business_id, [(None, logged)])
    return {**declared, "supersededBy": None, "outdated": False}


async def _finalized(tx: Transaction, actor: Actor, draft: _Draft, seconds: float) -> Footprint:
    """Finalizes the draft's open batches, and gives the footprint that they then make."""
    drafted = draft.footprint
    still_open = [part["batchId"] for part in drafted["byBatch"] if not part["frozen"]]
    message = (
        "the span has more than can be finalized at once, so nothing was stored: "
        "finalize some of its batches first"
    )
    try:
        async with refusing_after(seconds, TooLarge.at("finalize", message)):
            await finalize_each(tx, actor, still_open)
    except (UpstreamPending, NotFound):
        raise _Moved from None
    product = await load_product(tx, actor, drafted["productId"])
    found = await read_span(tx, product, draft.given)
    footprint = found.seen.footprint(found.pending)
    if footprint["batches"] != drafted["batches"] or not bears_out(footprint, drafted):
        raise _Moved
    return footprint


async def _superseded(
    db: Session, product_id: str, given: DeclarationInput
) -> StoredDeclaration | None:
    uid = given.supersedes
    if uid is None:
        return None
    doc = await db.one(DECLARATIONS, {"uid": uid, "productId": product_id})
    if doc is None:
        raise Invalid.at("supersedes", f"this product has no declaration {uid!r}")
    if successor := await successor_of(db, uid):
        raise Conflict.at("supersedes", f"it has been superseded already, by {successor}")
    return stored(doc)


def _refuse_unless_declarable(footprint: Footprint) -> None:
    if not footprint["batches"]:
        raise Conflict.at("from", "the product has no active batch in this span")
    if errors := footprint["errors"]:
        first = errors[0]
        raise BatchIsNotReady(
            f"The batch {first['batchId']} is incomplete, so nothing can be declared: "
            f"{first['message']}",
            [{"field": "batches", **error} for error in errors],
        )
    if footprint["functionalUnit"] is None:
        message = "a declaration states a figure per unit: give the product a functional unit"
        raise Conflict.at("functionalUnit", message)
    if footprint["perFunctionalUnit"] is None:
        causes = [each["message"] for each in footprint["warnings"] if each["code"] == "no_output"]
        causes = causes or ["there is no figure per unit, since the output of the span is 0"]
        raise Conflict.of([{"field": "output", "message": cause} for cause in causes])


def _change_per_unit(before: Footprint, after: Footprint) -> float | None:
    """For today's functional unit. None if the earlier one does not convert to it."""
    old, new = before["functionalUnit"], after["functionalUnit"]
    if old is None or new is None:
        return None
    try:
        old_units = engine.convert_amount(new["amount"], new["unit"], old["unit"]) / old["amount"]
    except engine.CalculationError:
        return None
    return (after["perFunctionalUnit"] or 0.0) - (before["perFunctionalUnit"] or 0.0) * old_units


def _scope_warnings(before: Footprint, after: Footprint) -> list[BatchRemark]:
    if all(before[name] == after[name] for name in _SCOPE):
        return []
    message = (
        "the declaration that this one corrects had other dates or another boundary, "
        "so the change from it does not compare like with like"
    )
    return [{"batchId": None, "activityId": None, "code": "scope_changed", "message": message}]


async def _declared(
    db: Session, actor: Actor, product_id: str, given: DeclarationInput, footprint: Footprint
) -> StoredDeclaration:
    product = await load_product(db, actor, product_id)
    business = await actor.business(db, targets.business_of(product))
    change = change_per_unit = None
    if earlier := await _superseded(db, product_id, given):
        before = earlier["footprint"]
        change = footprint["totalEmissions"] - before["totalEmissions"]
        change_per_unit = _change_per_unit(before, footprint)
        warnings = [*_scope_warnings(before, footprint), *footprint["warnings"]]
        footprint = footprint | {"warnings": warnings}
    return {
        "uid": new_uid(),
        "businessId": business["uid"],
        "productId": product_id,
        "businessName": str(business.get("name")),
        "productName": str(product.get("name")),
        "from": given.first_day,
        "to": given.last_day,
        "boundary": given.boundary,
        "finalize": given.finalize,
        "supersedes": given.supersedes,
        "preparedBy": given.prepared_by,
        "verifiedBy": given.verified_by,
        "rules": given.rules,
        "createdAt": now(),
        "createdBy": actor.name,
        "change": change,
        "changePerFunctionalUnit": change_per_unit,
        "footprint": footprint,
    }
