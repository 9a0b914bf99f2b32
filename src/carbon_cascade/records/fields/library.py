"""Library entries. One code path serves every kind, so one type holds the fields of them all."""

from datetime import datetime
from typing import NotRequired

from typing_extensions import TypedDict

from carbon_cascade.common.dicts import Doc
from carbon_cascade.records.fields.common import ResourceFields, StorageFields
from carbon_cascade.records.schemas.totals import Remark


class GasFields(TypedDict):
    gwpId: str
    value: float


class EarlierValueFields(TypedDict):
    until: str
    value: float | list[GasFields]


class UnitFields(TypedDict, total=False):
    id: str | None
    name: str | None


class DerivedFromFields(TypedDict):
    batchId: str
    boundary: NotRequired[str | None]


class LoadFields(TypedDict, total=False):
    loadPercentage: float
    unitAmount: float | None
    unit: str | None
    emissionFactorId: str | None


class _Factor(TypedDict, total=False):
    type: str
    value: float | list[GasFields] | None
    unit: UnitFields
    status: str
    stage: str
    earlierValues: list[EarlierValueFields] | None
    previousValue: float | None
    previousUnit: str | None
    derivedFrom: DerivedFromFields | None
    covers: str | None
    region: str | None
    uncertainty: Doc | None
    split: Doc | None
    biogenicCo2: float | None
    date: str | None
    priceYear: int | None
    isSupportingProcess: bool | None
    description: str | None
    publisher: str | None
    publisherId: str | None
    edition: str | None
    editions: list[Doc] | None


class _Gwp(TypedDict, total=False):
    commonName: str
    formulaName: str
    gwp100yr: float


class _ResourceType(TypedDict, total=False):
    emissionFactorId: str
    upstreamEmissionFactorId: str | None
    flexibilityOfUnit: Doc | None


class _Vehicle(TypedDict, total=False):
    transportVehicleResourceType: str
    englishName: str | None
    maximumLoadTonne: float
    efs: list[LoadFields]


class _RecycleRate(TypedDict, total=False):
    material: str
    rate: float


class _InstanceSpec(TypedDict, total=False):
    processor: str | None
    vcpuCount: int
    minWatts: float
    maxWatts: float


class EntryFields(
    ResourceFields, _Factor, _Gwp, _ResourceType, _Vehicle, _RecycleRate, _InstanceSpec
):
    version: int
    belongTo: str | None
    name: NotRequired[str]
    aliases: NotRequired[list[str] | None]
    source: NotRequired[str]
    reference: NotRequired[str | None]


class ShownEntry(EntryFields):
    warnings: NotRequired[list[Remark]]


class StoredEntry(EntryFields, StorageFields):
    sourceWarnings: NotRequired[list[Remark] | None]
    lookupKey: NotRequired[str | None]
    relabels: NotRequired[list[int] | None]


class VersionRecord(TypedDict):
    """An entry as one write left it. Only our own code writes these."""

    kind: str
    subject: str
    version: int
    keys: list[str]
    entry: StoredEntry | None
    """None where the write deleted it."""
    changeId: str
    changedAt: datetime
    changedBy: str
    owner: NotRequired[str]
    tick: NotRequired[int]


class ShownVersion(TypedDict):
    """The entry's own fields stand beside these too, for clients. Our code reads `entry`."""

    uid: str
    version: int
    changedAt: datetime
    changedBy: str
    changeId: str
    deleted: bool
    entry: ShownEntry | None
