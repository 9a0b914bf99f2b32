"""Keys: making, finding and revoking them. Only a key's hash is stored."""

import base64
import hashlib
import hmac
import secrets
from collections.abc import Awaitable, Callable
from typing import Any

from carbon_cascade.access import memberships
from carbon_cascade.access.idempotency import once
from carbon_cascade.changes.actor import Actor
from carbon_cascade.changes.log import log_change
from carbon_cascade.common.dicts import AnyRecord, Doc
from carbon_cascade.common.inputs import Input, check_etag, field_names, parse, patched, stored_form
from carbon_cascade.common.problems import Conflict, Unauthorized
from carbon_cascade.common.settings import Settings
from carbon_cascade.common.shown import Listing, show
from carbon_cascade.records.documents.keys import KEYS, KeyDocument
from carbon_cascade.records.fields.access import ShownKey, ShownNewKey, StoredKey
from carbon_cascade.records.schemas.keys import Key, KeyInput, NewKey, OperatorKeyInput
from carbon_cascade.storage.documents import created, edited
from carbon_cascade.storage.paging import Page, page_of
from carbon_cascade.storage.store import Store
from carbon_cascade.storage.transaction import Transaction

KEY_PREFIX = "cck_"


def hash_of(key: str) -> str:
    # Generated keys hold 256 random bits, so a slow hash would add nothing.
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()


def present(doc: StoredKey) -> ShownKey:
    return show(Key, doc, ShownKey)


async def actor_for(store: Store, settings: Settings, credential: str) -> Actor:
    """`credential` is the hash of a key, or names a member."""
    if memberships.is_of_a_member(credential):
        (membership,) = await memberships.still_valid(store.direct, [credential])
        return membership.actor
    configured = settings.operator_key
    if configured and hmac.compare_digest(credential, hash_of(configured.get_secret_value())):
        return Actor("operator", "operator", key_id="operator")
    key = await store.direct.one(KEYS, {"hash": credential})
    if key is None:
        raise Unauthorized("The key is unknown or has been revoked.")
    return Actor(key["name"], key["role"], key.get("businessId"), key["uid"])


def _input_for(business_id: str | None) -> type[Input]:
    return KeyInput if business_id else OperatorKeyInput


def _secret_from(actor: Actor, prefix: str, nonce: str) -> str:
    mac = hmac.digest((actor.secret or "").encode(errors="replace"), nonce.encode(), "sha256")
    return prefix + base64.urlsafe_b64encode(mac).decode().rstrip("=")


async def once_with_secret(
    store: Store,
    actor: Actor,
    prefix: str,
    work: Callable[[Transaction, str], Awaitable[AnyRecord]],
) -> tuple[Doc, str]:
    """Gives `work` a new secret, and returns it beside the answer.

    A retried request must show the same secret, which may not be stored. So only a nonce is kept
    with the answer, and it is of no use without the caller's own key or token.
    """

    async def with_secret(tx: Transaction) -> Doc:
        nonce = secrets.token_hex(32)
        secret = _secret_from(actor, prefix, nonce)
        return {**await work(tx, secret), "nonce": nonce, "secretHash": hash_of(secret)}

    answer = await once(store, actor, with_secret)
    secret = _secret_from(actor, prefix, answer["nonce"])
    if answer.get("secretHash", hash_of(secret)) != hash_of(secret):
        message = "this was done already, and its secret is shown only to the token that asked"
        raise Conflict.at("Idempotency-Key", message)
    return answer, secret


async def create_key(store: Store, actor: Actor, business_id: str | None, body: Any) -> ShownNewKey:
    """With no business, the key is an operator's."""
    actor.require("admin" if business_id else "operator")

    async def work(tx: Transaction, secret: str) -> ShownKey:
        if business_id:
            await actor.business(tx, business_id)
            await tx.lock_shared(business_id)
        fields = stored_form(parse(_input_for(business_id), body))
        fields |= {"businessId": business_id, "hash": hash_of(secret)}
        key = present((await KeyDocument.add(tx, created(fields))).stored)
        await log_change(tx, actor, "key", business_id, [(None, key)])
        return key

    answer, secret = await once_with_secret(store, actor, KEY_PREFIX, work)
    return show(NewKey, answer, ShownNewKey) | {"key": secret}


async def list_keys(
    store: Store, actor: Actor, business_id: str | None, page: Page
) -> Listing[ShownKey]:
    """With no business, every key there is."""
    actor.require("admin" if business_id else "operator")
    if business_id:
        await actor.business(store.direct, business_id)
    return await page_of(
        store.direct, KEYS, {"businessId": business_id} if business_id else {}, page, present
    )


async def get_key(store: Store, actor: Actor, uid: str) -> ShownKey:
    actor.require("admin")
    return present((await actor.open(store.direct, KeyDocument, uid)).stored)


async def update_key(
    store: Store, actor: Actor, uid: str, patch: Any, if_match: str | None = None
) -> ShownKey:
    actor.require("admin")

    async def work(tx: Transaction) -> ShownKey:
        key = await actor.open(tx, KeyDocument, uid)
        before = key.stored
        check_etag(present(before), if_match)
        model = _input_for(key.business_id)
        after = edited(before, field_names(model), stored_form(patched(model, before, patch)))
        if after is not before:
            await key.change_to(tx, after)
            await log_change(tx, actor, "key", key.business_id, [(present(before), present(after))])
        return present(after)

    return await store.write(work)


async def revoke_key(store: Store, actor: Actor, uid: str, if_match: str | None = None) -> None:
    actor.require("admin")

    async def work(tx: Transaction) -> None:
        key = await actor.open(tx, KeyDocument, uid)
        check_etag(present(key.stored), if_match)
        await remove_key(tx, actor, key)

    await store.write(work)


async def remove_key(tx: Transaction, actor: Actor, key: KeyDocument) -> None:
    await key.remove(tx)
    await log_change(tx, actor, "key", key.business_id, [(present(key.stored), None)])
