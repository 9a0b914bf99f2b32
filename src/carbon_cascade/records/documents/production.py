from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import Field
from pymongo import IndexModel

from carbon_cascade.records.fields.production import (
    StoredActivity,
    StoredBatch,
    StoredBusiness,
    StoredProduct,
)
from carbon_cascade.records.schemas.production import (
    ActivityInput,
    BatchInput,
    BusinessInput,
    ProductInput,
)
from carbon_cascade.records.schemas.totals import Snapshot
from carbon_cascade.storage.documents import by_dependency, by_uid, index, unconfirmed
from carbon_cascade.storage.editable import Editable, EditableSettings
from carbon_cascade.storage.read_ahead import Reference

BUSINESSES = "businesses"
PRODUCTS = "products"
BATCHES = "batches"
ACTIVITIES = "activities"

ITS_PRODUCT = Reference("productId", PRODUCTS)
ITS_BATCH = Reference("batchId", BATCHES)

NOT_DELETED = {"status": {"$ne": "deleted"}}


class BusinessDocument(Editable, BusinessInput, extra="ignore"):
    noun: ClassVar[str] = "Business"
    owner_field: ClassVar[str] = "uid"

    if TYPE_CHECKING:

        @property
        def stored(self) -> StoredBusiness: ...

    class Settings(EditableSettings):
        name = BUSINESSES
        indexes: ClassVar[list[IndexModel]] = [by_uid()]


class ProductDocument(Editable, ProductInput, extra="ignore"):
    noun: ClassVar[str] = "Product"

    business_id: str

    if TYPE_CHECKING:

        @property
        def stored(self) -> StoredProduct: ...

    class Settings(EditableSettings):
        name = PRODUCTS
        indexes: ClassVar[list[IndexModel]] = [by_uid(), index("businessId", "uid")]


class BatchDocument(Editable, BatchInput, extra="ignore"):
    noun: ClassVar[str] = "Batch"

    business_id: str
    product_id: str
    emissions: dict[str, Any] | None = Field(None, description="Node, stage and batch totals")
    calc: dict[str, Any] | None = None

    if TYPE_CHECKING:

        @property
        def stored(self) -> StoredBatch: ...

    class Settings(EditableSettings):
        name = BATCHES
        indexes: ClassVar[list[IndexModel]] = [
            by_uid(),
            index("productId", "uid"),
            index("businessId", "uid"),
            by_dependency(),
            index("calc.inCycle", partialFilterExpression={"calc.inCycle": True}),
            unconfirmed(),
        ]


class ActivityDocument(Editable, ActivityInput, extra="ignore"):
    noun: ClassVar[str] = "Activity"

    business_id: str
    product_id: str | None = None
    calculated_emission: list[Snapshot] = Field(default_factory=list)
    calc: dict[str, Any] | None = None

    if TYPE_CHECKING:

        @property
        def stored(self) -> StoredActivity: ...

    class Settings(EditableSettings):
        name = ACTIVITIES
        indexes: ClassVar[list[IndexModel]] = [
            by_uid(),
            index("batchId", "uid"),
            index(
                "businessId", "reportingPeriodId", "uid", partialFilterExpression={"batchId": None}
            ),
            by_dependency(),
        ]


DOCUMENTS = [BusinessDocument, ProductDocument, BatchDocument, ActivityDocument]
