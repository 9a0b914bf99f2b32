from functools import cache
from typing import Annotated, Any, Literal, Self
from zoneinfo import available_timezones

from pydantic import AfterValidator, Field, model_validator

from carbon_cascade import engine
from carbon_cascade.common import limits
from carbon_cascade.common.inputs import CALCULATED, OWNED, Input, Output, Resource, example
from carbon_cascade.engine.model import Amount, Day, Measure, Name, Positive, Text
from carbon_cascade.engine.money import ExchangeRates
from carbon_cascade.engine.rollup import Category, ValueChain
from carbon_cascade.engine.stated_uncertainty import Uncertainty
from carbon_cascade.records.schemas.totals import Remark, Snapshot


def spelt_as_estimated(name: str) -> str:
    """Spells an estimated category as its estimate does, or both would be counted."""
    category = engine.scope_3_category(name)
    return category.name if category and category.name in engine.ESTIMABLE_CATEGORIES else name


def _fits_a_path(name: str) -> str:
    if len(name) > 100 or "/" in name or name in (".", ".."):
        raise ValueError("expected a name of up to 100 characters, without a slash")
    return name


def _is_a_time_zone(name: str) -> str:
    if name not in _time_zones():
        raise ValueError("expected the name of a time zone, such as Asia/Bangkok")
    return name


_time_zones = cache(available_timezones)

PeriodId = Annotated[Name, AfterValidator(_fits_a_path)]


class BusinessInput(Input):
    model_config = example(name="Siam Rubber Works", unitConventions={"ton": "metric"})

    name: Name
    unit_conventions: engine.UnitConventions | None = None
    exchange_rates: ExchangeRates | None = None
    sector: Name | None = Field(None, description="A spend factor's uid, for the benchmark")
    time_zone: Annotated[Name, AfterValidator(_is_a_time_zone)] | None = Field(
        None, examples=["Asia/Bangkok"]
    )


class NewBusinessInput(BusinessInput):
    owned = OWNED - {"uid"}

    uid: str | None = Field(
        None, description="For a client that already has an id for the business"
    )


class FunctionalUnit(Measure):
    amount: Positive


class ProductInput(Input):
    model_config = example(name="Block rubber STR 20", functionalUnit={"amount": 1, "unit": "kg"})
    owned = OWNED | {"businessId"}

    name: Name
    functional_unit: FunctionalUnit | None = None
    value_chain: ValueChain | None = Field(None, description="TGO's five stages by default")

    @property
    def chain(self) -> list[engine.Chain]:
        return self.value_chain or list(engine.DEFAULT_VALUE_CHAIN)


class BatchInput(Input):
    model_config = example(
        name="March 2026", endDate="2026-03-31", output={"amount": 1050, "unit": "t"}
    )
    owned = OWNED | {"businessId", "productId", "frozen"}

    name: Name | None = None
    start_date: Day | None = None
    end_date: Day | None = None
    duration_in_days: Amount | None = None
    output: Measure | None = None
    allocation: engine.Allocation | None = Field(
        None, description="For activities that have none of their own"
    )
    dating: Literal["end", "spread"] | None = Field(
        None,
        description="Whether undated activities fall on the last day (the default) or on all days",
    )
    import_doubts: list[Text] | None = Field(
        None,
        max_length=limits.MAX_DOUBTS_PER_BATCH,
        description="Signs of a wrong total that imports found. Each is a warning of the batch. "
        "Send null once they have been checked.",
    )
    status: Literal["active", "inactive", "deleted"] = "active"
    stage: Literal["created", "on_progress", "finalized"] = "created"
    created_by: Name | None = Field(None, description="The key's name by default")
    updated_by: Name | None = Field(None, description="The key's name by default")

    @model_validator(mode="after")
    def _does_not_end_before_it_starts(self) -> Self:
        if self.start_date and self.end_date and self.end_date < self.start_date:
            raise engine.InvalidInput(
                f"the batch ends before its startDate, {self.start_date}", "endDate"
            )
        return self

    @model_validator(mode="after")
    def _allocation_has_its_figures(self) -> Self:
        engine.allocation_percentage(self.allocation)
        return self

    @property
    def span(self) -> engine.Span:
        has_one_end = bool(self.start_date) != bool(self.end_date)
        duration = self.duration_in_days if has_one_end else None
        return engine.Span(self.start_date, self.end_date, self.dating or "end", duration=duration)


class ActivityDraft(Input, engine.Activity):
    """What an activity and a preview of one have in common."""

    owned = OWNED | CALCULATED | {"businessId", "productId"}

    emission_source: Name | None = None
    activity_remark: Text | None = None
    uncertainty: Uncertainty | None = Field(None, description="Of the amounts")
    data_source: Literal["measured", "invoiced", "estimated"] | None = None
    evidence: Text | None = Field(None, description="Where the amount can be checked")
    vca_node_id: Name | None = None
    batch_id: Name | None = None
    reporting_period_id: PeriodId | None = Field(
        None, description="For an activity in no batch, with `ghgCategory`"
    )
    ghg_category: Annotated[Name, AfterValidator(spelt_as_estimated)] | None = Field(
        None, description="A GHG Protocol category by name or number, or any other"
    )


class ActivityInput(ActivityDraft):
    model_config = example(
        emissionSource="Dryer electricity",
        vcaNodeId="production",
        materialBased={
            "materialResourceType": "tgo-grid-electricity",
            "unitAmount": 1200,
            "unit": "kWh",
        },
    )

    emission_source: Name


class ActivityPreviewInput(ActivityDraft):
    model_config = ActivityInput.model_config

    category: Category | None = Field(
        None, description="The node's; by default that of `vcaNodeId`"
    )


class NewBatchInput(BatchInput):
    activities: list[ActivityInput] | None = Field(
        None, max_length=limits.MAX_ACTIVITIES_PER_REQUEST
    )


class ReopenInput(Input):
    model_config = example(reason="The supplier corrected an invoice")

    reason: Name


class Business(Resource, BusinessInput):
    model_config = Output.model_config


class Product(Resource, ProductInput):
    model_config = Output.model_config

    business_id: str


class Activity(Resource, ActivityInput):
    model_config = Output.model_config

    business_id: str
    product_id: str | None
    calculated_emission: list[Snapshot] = Field(description="Oldest to newest; the last 20")
    calculation_error: Remark | None = Field(
        description="Why the last snapshot no longer holds, if it does not"
    )


class Batch(Resource, BatchInput):
    model_config = Output.model_config

    business_id: str
    product_id: str
    activities: list[Activity] | None = Field(None, description="Only with `?include=activities`")


def without_activities(body: Any) -> tuple[Any, Any]:
    if not isinstance(body, dict):
        return body, None
    return {name: value for name, value in body.items() if name != "activities"}, body.get(
        "activities"
    )
