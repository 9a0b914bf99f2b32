"""A period's estimates, with what is said beside them: suggestions and a benchmark."""

from collections.abc import Container
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, cast

from carbon_cascade import engine
from carbon_cascade.calculation.evaluation import InvalidDocument, read_stored, remark, warning
from carbon_cascade.calculation.lookup import Outcome, StoredLibrary
from carbon_cascade.calculation.periods import Period
from carbon_cascade.calculation.rows import Row
from carbon_cascade.common.dicts import Doc
from carbon_cascade.engine import estimation_advice as advice
from carbon_cascade.engine.estimation_quality import FactorUse, uses_in
from carbon_cascade.engine.footprint.quality import Quality, traits_of
from carbon_cascade.engine.units import unit_of
from carbon_cascade.records.schemas import period_totals as schemas
from carbon_cascade.records.schemas.period_totals import EstimatedEmission
from carbon_cascade.records.schemas.totals import Remark


@dataclass
class Estimates:
    by_category: dict[str, EstimatedEmission] = field(default_factory=dict)
    uses: list[FactorUse] = field(default_factory=list)
    """Of the estimates that count."""
    rows: dict[str, Row] = field(default_factory=dict)
    """Of those too, by category, for the period's range."""
    suggestions: list[schemas.SavingSuggestion] = field(default_factory=list)
    benchmark: schemas.Benchmark | None = None
    errors: list[Remark] = field(default_factory=list)
    warnings: list[Remark] = field(default_factory=list)
    keys: list[str] = field(default_factory=list)
    upstream: set[str] = field(default_factory=set)
    """The batches whose totals they use, through derived factors."""


class _Worked(NamedTuple):
    estimate: engine.Estimate | None
    working: engine.Working
    uses: list[FactorUse]
    suggestions: list[advice.Suggestion]


async def estimate_period(
    period: Period, estimation: Doc | None, library: StoredLibrary, replaced: Container[str]
) -> Estimates:
    """`replaced` are the categories that have actual data."""
    found = Estimates()
    await _add_benchmark(found, period, library)
    if estimation is None:
        return found
    try:
        given = read_stored(engine.EstimationInput, estimation, "estimation input")
    except InvalidDocument as error:
        found.errors.append(remark(error))
        return found
    # Read together, since each one that is missing would start its category again.
    await library.run_each(given.factor_ids, partial(library.find, engine.EmissionFactor))
    categories = engine.ESTIMABLE_CATEGORIES
    outcomes = await library.run_each(categories, partial(_work, given, period, library))
    for category, outcome in zip(categories, outcomes, strict=True):
        _add_category(found, category, outcome, counts=category not in replaced)
    found.suggestions.sort(key=lambda suggestion: suggestion["savingKgCo2e"], reverse=True)
    counted = [category for category in found.by_category if category not in replaced]
    found.warnings += period.warnings_for(counted)
    return found


def _work(
    given: engine.EstimationInput, period: Period, library: StoredLibrary, category: str
) -> _Worked:
    working = engine.Working(library, span=period.span)
    estimate = engine.work_estimate(working, given, category)
    suggestions = advice.suggestions_for(given, estimate, library, period.span) if estimate else []
    return _Worked(estimate, working, uses_in(working, working.terms), suggestions)


def _add_category(
    found: Estimates, category: str, outcome: Outcome[_Worked], *, counts: bool
) -> None:
    found.keys += outcome.keys
    found.upstream.update(outcome.upstream)
    if outcome.error:
        (found.errors if counts else found.warnings).append(remark(outcome.error))
        return
    worked = outcome.unwrap()
    found.warnings += [
        said for said in map(warning, worked.working.warnings) if said not in found.warnings
    ]
    if worked.estimate is None:
        return
    fields = worked.estimate.model_dump() | {"kgCo2e": worked.estimate.estimated_kg_co2e}
    found.by_category[category] = cast(EstimatedEmission, fields)
    if counts:
        found.uses += worked.uses
        found.rows[category] = _as_row(category, worked, outcome.upstream)
        found.suggestions += [
            {"text": each.text, "category": category, "savingKgCo2e": each.saving}
            for each in worked.suggestions
        ]


def _as_row(category: str, worked: _Worked, upstream: list[str]) -> Row:
    """Its factors may state an uncertainty. Its amounts state none."""
    terms = worked.working.terms
    quality = Quality(None, False, [traits_of(use.factor) for use in worked.uses])
    total = engine.sum_of(terms, "material")
    return Row(category, total, 0.0, "", None, None, upstream, terms, quality=quality)


async def _add_benchmark(found: Estimates, period: Period, library: StoredLibrary) -> None:
    if period.revenue is None:
        return
    outcome = await library.run(lambda: _benchmark(period, library))
    found.keys += outcome.keys
    found.upstream.update(outcome.upstream)
    if outcome.error:
        found.warnings.append(_no_benchmark(outcome.error.message))
    elif outcome.value is None:
        cause = "the period has a revenue, but the business has no sector; set one in its settings"
        found.warnings.append(_no_benchmark(cause))
    else:
        found.benchmark = outcome.value


def _no_benchmark(cause: str) -> Remark:
    return {"code": "benchmark_not_calculated", "message": f"there is no benchmark: {cause}"}


def _benchmark(period: Period, library: StoredLibrary) -> schemas.Benchmark | None:
    sector, revenue = library.conventions().sector, period.revenue
    if sector is None or revenue is None:
        return None
    working = engine.Working(library, span=period.span)
    factor, term = advice.benchmark(working, revenue, sector)
    return {
        "kgCo2e": term.emission,
        "sector": factor.uid,
        "sectorName": factor.name,
        "revenue": {"amount": revenue.amount, "unit": revenue.unit},
        "intensity": term.value,
        "intensityUnit": f"kgCO2e/{unit_of(factor)}",
        "note": advice.BENCHMARK_NOTE,
        "warnings": [warning(notice) for notice in working.warnings],
    }
