"""A period's totals: its activities, and estimates for the categories that have none."""

from collections import defaultdict

from carbon_cascade import engine
from carbon_cascade.calculation.burning import excuse_fuel_burnt_apart
from carbon_cascade.calculation.evaluation import (
    remark,
)
from carbon_cascade.calculation.inventories import range_of, take_stock
from carbon_cascade.calculation.ledger_rows import LedgerRows
from carbon_cascade.calculation.lookup import StoredLibrary
from carbon_cascade.calculation.period_estimates import Estimates, estimate_period
from carbon_cascade.calculation.periods import Period, read_periods
from carbon_cascade.calculation.total_owner import Summary, TotalOwner, remarks
from carbon_cascade.changes import targets
from carbon_cascade.common.dicts import Doc
from carbon_cascade.engine.estimation_quality import data_quality
from carbon_cascade.engine.working import finite_sum
from carbon_cascade.records.documents.reporting import ESTIMATIONS, PERIODS
from carbon_cascade.records.schemas.period_totals import (
    ActualEmission,
    Basis,
    CategoryTotal,
    DataQuality,
    PeriodResult,
)
from carbon_cascade.records.schemas.production import spelt_as_estimated
from carbon_cascade.storage.session import Session

_UNCATEGORISED = "Uncategorised"

_ByActivity = list[tuple[str | None, float]]
"""Each activity's category and kgCO2e."""


class PeriodOwner(TotalOwner):
    collection = PERIODS

    def __init__(
        self, target: str, doc: Doc | None, estimation: Doc | None, period: Period | None = None
    ) -> None:
        super().__init__(target, doc)
        self.business_id, _, self.period_id = targets.split(target)
        self._estimation = estimation
        self._period = period or Period.of(self.period_id, None)
        self.context = self._period.context

    @property
    def filter(self) -> Doc:
        return {"businessId": self.business_id, "reportingPeriodId": self.period_id}

    @property
    def activities_filter(self) -> Doc:
        return {
            "businessId": self.business_id,
            "batchId": None,
            "reportingPeriodId": self.period_id or None,
        }

    @property
    def identity(self) -> dict[str, str | None]:
        return {"reportingPeriodId": self.period_id}

    def group_of(self, activity: Doc) -> str:
        category = activity.get("ghgCategory")
        return spelt_as_estimated(category) if isinstance(category, str) else _UNCATEGORISED

    async def summarise(self, rows: LedgerRows, library: StoredLibrary) -> Summary[PeriodResult]:
        # An activity that fails still replaces its category's estimate. The period is incomplete.
        by_activity = _by_activity(rows)
        parts = _by_category(by_activity)
        actual = {category: finite_sum(figures) for category, figures in parts.items()}

        estimates = await estimate_period(self._period, self._estimation, library, actual)
        if self._period.fault:
            estimates.errors.append(self._period.fault)
        found = estimates.by_category
        estimated = {category: estimate["kgCo2e"] for category, estimate in found.items()}
        try:
            totals = engine.period_totals(actual, estimated)
        except engine.CalculationError as error:
            totals = engine.period_totals(actual, {})
            estimates.errors.append(remark(error))

        counted = {f"#{name}": estimates.rows[name] for name in totals.counted_estimates}
        stock = await take_stock(self.target, rows, (), library, estimates=counted)

        said = remarks(rows, estimates.errors, estimates.warnings)
        await excuse_fuel_burnt_apart(said, rows, library)
        result: PeriodResult = {
            "actualEmissions": [
                ActualEmission(
                    category=category,
                    kgCo2e=kg,
                    activityCount=len(parts[category]),
                    estimatedKgCo2e=estimated.get(category),
                )
                for category, kg in actual.items()
            ],
            "estimatedEmissions": [found[category] for category in totals.counted_estimates],
            "replacedEstimates": [found[category] for category in found if category in actual],
            "totalEmissions": totals.total,
            "uncertainty": range_of(stock.inventory.to_grave.interval(totals.total)),
            "estimatedPercentage": totals.estimated_percentage,
            "categories": _fifteen(actual, totals.counted_estimates),
            "dataQuality": _quality(by_activity, estimates),
            "benchmark": estimates.benchmark,
            "suggestions": estimates.suggestions,
            **said,
        }
        return Summary(result, totals.total, estimates.keys, stock, estimates.upstream)


def _by_activity(rows: LedgerRows) -> _ByActivity:
    """One that fails has 0."""
    failed = [(row.group, 0.0) for row in rows.not_plain.values() if row.error]
    return [(group, material + transport) for group, material, transport in rows.parts()] + failed


def _by_category(by_activity: _ByActivity) -> dict[str, list[float]]:
    """Each activity's kgCO2e. A category that is spelt in several ways has one of them."""
    by_spelling = defaultdict(list)
    for group, total in by_activity:
        by_spelling[group or _UNCATEGORISED].append(total)
    labels: dict[int, str] = {}
    parts: defaultdict[str, list[float]] = defaultdict(list)
    for spelling in sorted(by_spelling):
        label = spelling
        if known := engine.scope_3_category(spelling):
            is_named = not any(letter.isdigit() for letter in spelling)
            label = labels.setdefault(known.number, spelling if is_named else known.name)
        parts[label] += by_spelling[spelling]
    return dict(sorted(parts.items()))


def _fifteen(actual: dict[str, float], estimated: dict[str, float]) -> list[CategoryTotal]:
    counted: dict[int, tuple[Basis, float]] = {}
    bases: dict[Basis, dict[str, float]] = {"actual": actual, "estimated": estimated}
    for basis, totals in bases.items():
        for name, kg in totals.items():
            if known := engine.scope_3_category(name):
                counted[known.number] = basis, kg
    listed: list[CategoryTotal] = []
    for number, name, _ in engine.SCOPE_3_CATEGORIES:
        basis, figure = counted.get(number, ("not_counted", None))
        listed.append({"number": number, "name": name, "basis": basis, "kgCo2e": figure})
    return listed


def _quality(by_activity: _ByActivity, estimates: Estimates) -> DataQuality | None:
    shares = data_quality([total for _, total in by_activity], estimates.uses)
    if shares is None:
        return None
    return {
        "actual": shares.actual,
        "activityBased": shares.activity_based,
        "spendBased": shares.spend_based,
    }


async def read_period_owners(db: Session, business_id: str, wanted: list[str]) -> list[PeriodOwner]:
    if not wanted:
        return []
    ids = [targets.split(target).id for target in wanted]

    async def by_period(collection: str, owner_field: str) -> dict[str, Doc]:
        where = {owner_field: business_id, "reportingPeriodId": {"$in": ids}}
        return {doc["reportingPeriodId"]: doc for doc in await db.find(collection, where)}

    periods = await by_period(PERIODS, "businessId")
    estimations = await by_period(ESTIMATIONS, "customerId")
    dated = await read_periods(db, business_id, ids)
    return [
        PeriodOwner(target, periods.get(period_id), estimations.get(period_id), dated[period_id])
        for target, period_id in zip(wanted, ids, strict=True)
    ]
