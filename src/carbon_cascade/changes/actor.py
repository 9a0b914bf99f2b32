"""Who is acting, and what their role allows."""

from dataclasses import dataclass, field
from typing import TypeVar, cast

from carbon_cascade.common.dicts import Doc
from carbon_cascade.common.problems import Forbidden, NotFound
from carbon_cascade.records.fields.production import StoredBusiness
from carbon_cascade.records.schemas.keys import Role
from carbon_cascade.storage.editable import Editable
from carbon_cascade.storage.read_ahead import uid_query
from carbon_cascade.storage.session import Session

D = TypeVar("D", bound=Editable)

_RANK = {"viewer": 0, "editor": 1, "admin": 2, "operator": 3}


@dataclass(frozen=True)
class Retry:
    """An Idempotency-Key, and a fingerprint of the request that came with it."""

    key: str
    fingerprint: str


@dataclass(frozen=True)
class Actor:
    name: str
    role: Role
    business_id: str | None = None
    key_id: str | None = None
    secret: str | None = field(default=None, repr=False)
    retry: Retry | None = None
    member_id: str | None = None
    """Of a person, who then has no `key_id`."""
    other_businesses: tuple[str, ...] = ()
    """Where the same person is a member too. They are listed, and give no access."""

    @property
    def is_operator(self) -> bool:
        return self.role == "operator"

    def may(self, role: Role) -> bool:
        return _RANK[self.role] >= _RANK[role]

    def require(self, role: Role) -> None:
        if not self.may(role):
            if self.member_id:
                raise Forbidden(f"This needs the {role} role; you have the {self.role} role.")
            raise Forbidden(f"This needs the {role} role; the key has the {self.role} role.")

    def owns(self, business_id: object) -> bool:
        return self.is_operator or business_id == self.business_id

    async def load(
        self, db: Session, collection: str, uid: str, noun: str, owner: str = "businessId"
    ) -> Doc:
        """Another business's document is "not found", just like one that never existed."""
        doc = next(iter(await db.ask(uid_query(collection, uid))), None)
        if doc is None or not self.owns(doc.get(owner)):
            raise NotFound(f"{noun} not found")
        return doc

    async def open(self, db: Session, kind: type[D], uid: str) -> D:
        """The same as `load`, as a document that can be edited."""
        document = await kind.load(db, {"uid": uid})
        if document is None or not self.owns(document.owner):
            raise NotFound(f"{kind.noun} not found")
        return document

    async def business(self, db: Session, uid: str) -> StoredBusiness:
        return cast(StoredBusiness, await self.load(db, "businesses", uid, "Business", owner="uid"))


def program(name: str) -> Actor:
    """The product itself, or an operator at the command line."""
    return Actor(name, "operator")
