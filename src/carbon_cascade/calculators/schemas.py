from datetime import datetime

from carbon_cascade.inputs import Output
from carbon_cascade.production.schemas import Remark


class ActivityPreview(Output):
    calculated_at: datetime
    total_emission: float
    material_emission: float
    transportation_emission: float
    allocation_percentage: float
    warnings: list[Remark]
