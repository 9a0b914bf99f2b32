"""Businesses, products, batches and activities."""

from typing import NotRequired

from typing_extensions import TypedDict

from carbon_cascade.common.dicts import Doc
from carbon_cascade.records.fields.bookkeeping import ActivityBookkeeping, OwnerBookkeeping
from carbon_cascade.records.fields.common import ResourceFields, StorageFields
from carbon_cascade.records.schemas.totals import Quantity, Remark, Snapshot


class UnitConventions(TypedDict, total=False):
    ton: str | None
    gallon: str | None


class ShownBusiness(ResourceFields):
    name: str
    unitConventions: UnitConventions | None
    exchangeRates: list[Doc] | None
    sector: str | None
    timeZone: str | None


class StoredBusiness(ShownBusiness, StorageFields):
    pass


class NodeFields(TypedDict):
    vcaNodeId: str
    name: str
    category: str


class StageFields(TypedDict):
    chainId: str
    name: str
    nodes: list[NodeFields]
    afterGate: NotRequired[bool | None]


class ProductFields(ResourceFields):
    businessId: str
    name: str
    functionalUnit: Quantity | None


class ShownProduct(ProductFields):
    valueChain: list[StageFields]


class StoredProduct(ProductFields, StorageFields):
    valueChain: list[StageFields] | None


class AllocationFields(TypedDict, total=False):
    allocationType: str
    mainProduct: float | None
    coProduct: float | None
    allocationPercentage: float
    keepUnused: bool | None


class BatchFields(ResourceFields):
    businessId: str
    productId: str
    name: str | None
    startDate: str | None
    endDate: str | None
    durationInDays: float | None
    output: Quantity | None
    allocation: AllocationFields | None
    dating: str | None
    importDoubts: list[str] | None
    status: str
    stage: str
    createdBy: str | None
    updatedBy: str | None


class MaterialFields(TypedDict):
    materialResourceType: str
    unitAmount: float
    unit: str


class ActivityFields(ResourceFields):
    """A `Doc` here is read through its model in the engine."""

    businessId: str
    productId: str | None
    batchId: str | None
    vcaNodeId: str | None
    reportingPeriodId: str | None
    ghgCategory: str | None
    emissionSource: str
    activityRemark: str | None
    date: str | None
    dataSource: str | None
    evidence: str | None
    uncertainty: Doc | None
    allocation: AllocationFields | None
    recycle: Doc | None
    isReturn: bool | None
    materialBased: MaterialFields | None
    transportationDistanceBased: Doc | None
    transportationFuelAmountBased: Doc | None
    transportationModalBased: Doc | None
    cloudBased: Doc | None
    compositionBased: Doc | None
    businessTravelBased: Doc | None
    calculatedEmission: list[Snapshot]


class ShownActivity(ActivityFields):
    calculationError: Remark | None


class StoredActivity(ActivityFields, StorageFields):
    calc: NotRequired[ActivityBookkeeping]


class ShownBatch(BatchFields):
    activities: NotRequired[list[ShownActivity]]
    warnings: NotRequired[list[Remark]]


class StoredBatch(BatchFields, StorageFields):
    calc: NotRequired[OwnerBookkeeping]
    emissions: NotRequired[Doc]
