"""Targets: the names of what gets recalculated.

A target is `BUSINESS/batch/UID`, `BUSINESS/period/ID` or `OWNER/library/`.
Activities in neither a batch nor a period belong to their business's period with the empty id.
"""

import re
from typing import NamedTuple

from carbon_cascade.common.dicts import AnyRecord, Doc


class Target(NamedTuple):
    business_id: str
    kind: str
    id: str


def split(target: str) -> Target:
    business_id, _, rest = target.partition("/")
    kind, _, name = rest.partition("/")
    return Target(business_id, kind, name)


def batch(business_id: str, uid: str) -> str:
    return f"{business_id}/batch/{uid}"


def business_of(doc: AnyRecord) -> str:
    """Empty where a producer stored none, or something that cannot be a uid."""
    business_id = doc.get("businessId")
    return business_id if isinstance(business_id, str) and "/" not in business_id else ""


def of_batch(doc: AnyRecord) -> str:
    return batch(business_of(doc), doc["uid"])


def period(business_id: str, period_id: str | None) -> str:
    return f"{business_id}/period/{period_id or ''}"


def library(owner: str | None) -> str:
    return f"{owner or ''}/library/"


def libraries_of(business_id: str) -> list[str]:
    return [library(None), library(business_id)]


def of_activity(doc: AnyRecord) -> str:
    return of_activity_in(business_of(doc), doc)


def of_activity_in(business_id: str, doc: AnyRecord) -> str:
    if doc.get("batchId") is not None:
        return batch(business_id, doc["batchId"])
    return period(business_id, doc.get("reportingPeriodId"))


def within(business_id: str) -> Doc:
    """Matches every target of a business, as an index range."""
    return {"$regex": f"^{re.escape(business_id)}/"}


def product_key(uid: object) -> str:
    return f"product/{uid}"


def settled_topic(business_id: str) -> str:
    """Notified whenever work of the business has been done."""
    return f"settled/{business_id}"
