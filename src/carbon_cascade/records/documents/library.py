from typing import TYPE_CHECKING, ClassVar

from pymongo import IndexModel

from carbon_cascade.records.fields.library import StoredEntry
from carbon_cascade.records.schemas import library as schemas
from carbon_cascade.storage.documents import Indexes, by_uid, index
from carbon_cascade.storage.editable import Editable, EditableSettings

FACTORS = "emissionfactors"
VERSIONS = "libraryversions"
CLOCKS = "libraryclocks"


def _indexes(*more: IndexModel) -> list[IndexModel]:
    return [by_uid(), index("belongTo", "uid"), *more]


class EntryDocument(Editable):
    owner_field: ClassVar[str] = "belongTo"

    relabels: list[int] | None = None

    if TYPE_CHECKING:

        @property
        def stored(self) -> StoredEntry: ...


class EmissionFactorDocument(EntryDocument, schemas.EmissionFactorInput, extra="ignore"):
    noun: ClassVar[str] = "Emission factor"

    class Settings(EditableSettings):
        name = FACTORS
        indexes: ClassVar[list[IndexModel]] = _indexes(
            index("derivedFrom.batchId", sparse=True),
            index("value.gwpId", sparse=True),
            index("earlierValues.value.gwpId", sparse=True),
            index("publisher", "belongTo"),
        )


class GwpDocument(EntryDocument, schemas.GwpInput, extra="ignore"):
    noun: ClassVar[str] = "GWP"

    class Settings(EditableSettings):
        name = "gwps"
        indexes: ClassVar[list[IndexModel]] = _indexes()


class ResourceTypeDocument(EntryDocument, schemas.ResourceTypeInput, extra="ignore"):
    noun: ClassVar[str] = "Resource type"

    class Settings(EditableSettings):
        name = "resourcetypes"
        indexes: ClassVar[list[IndexModel]] = _indexes(
            index("emissionFactorId"), index("upstreamEmissionFactorId")
        )


class VehicleDocument(EntryDocument, schemas.VehicleInput, extra="ignore"):
    noun: ClassVar[str] = "Vehicle"

    class Settings(EditableSettings):
        name = "vehicles"
        indexes: ClassVar[list[IndexModel]] = _indexes(
            index("transportVehicleResourceType"), index("efs.emissionFactorId", sparse=True)
        )


class RecycleRateDocument(EntryDocument, schemas.RecycleRateInput, extra="ignore"):
    noun: ClassVar[str] = "Recycle rate"

    class Settings(EditableSettings):
        name = "recyclerates"
        indexes: ClassVar[list[IndexModel]] = _indexes(index("material"))


class InstanceSpecDocument(EntryDocument, schemas.InstanceSpecInput, extra="ignore"):
    noun: ClassVar[str] = "Instance type"

    lookup_key: str | None = None

    class Settings(EditableSettings):
        name = "instancespecs"
        indexes: ClassVar[list[IndexModel]] = _indexes(index("lookupKey"))


DOCUMENTS = [
    EmissionFactorDocument,
    GwpDocument,
    ResourceTypeDocument,
    VehicleDocument,
    RecycleRateDocument,
    InstanceSpecDocument,
]
BOOKKEEPING: Indexes = {
    VERSIONS: [index("kind", "subject", "version"), index("keys", "tick"), index("owner", "kind")],
    CLOCKS: [],
}
