"""Walks every input field: changing it changes the result, is refused or warns, or it is listed.

A new field fails here until it is given a value in a case below, or is listed as descriptive.
"""

import copy
from fnmatch import fnmatch
from typing import get_args

import pytest
from pydantic import BaseModel, ValidationError

from carbon_cascade import engine
from carbon_cascade.calculation import evaluation
from carbon_cascade.calculation.context import Context
from carbon_cascade.engine.estimation_advice import benchmark
from carbon_cascade.engine.rollup import nodes_after_gate
from carbon_cascade.records.schemas import library, production, reporting
from tests.support.contract import CARS, METHODS, fuel, trip

MODELS = {
    "activity": production.ActivityInput,
    "batch": production.BatchInput,
    "product": production.ProductInput,
    "business": production.BusinessInput,
    "factor": library.EmissionFactorInput,
    "resource": library.ResourceTypeInput,
    "vehicle": library.VehicleInput,
    "rate": library.RecycleRateInput,
    "estimate": reporting.EstimationDraft,
    "period": reporting.PeriodInput,
}

_OF_AN_ENTRY = "uid version belongTo reference"
DESCRIPTIVE = {
    "activity": "emissionSource activityRemark evidence compositionBased.materials.name "
    "*.sourceId *.sourceDescription *.version *.instruction cloudBased.resourceType",
    "batch": "name createdBy updatedBy",
    "product": "name valueChain.name valueChain.nodes.name",
    "business": "name timeZone",
    "factor": f"{_OF_AN_ENTRY} aliases region description stage publisher publisherId "
    "isSupportingProcess editions.*",
    "resource": f"{_OF_AN_ENTRY} name aliases",
    "vehicle": f"{_OF_AN_ENTRY} transportVehicleResourceType englishName aliases",
    "rate": f"{_OF_AN_ENTRY} source",
    "estimate": "officeAreaM2 dataCenter dataCenterServers notes createdBy soldProducts.name",
}
COUNTED_ABOVE_THE_ENGINE = {
    # They say where a result is summed, or whether it is.
    "activity": "batchId reportingPeriodId uncertainty.* dataSource",
    # Each of a batch's `importDoubts` becomes a warning of its total.
    "batch": "status stage importDoubts",
    "estimate": "customerId reportingPeriodId",
    # With an activity's uncertainty and dataSource, they make a footprint's interval and shares.
    "factor": "uncertainty.* split.* biogenicCo2 derivedFrom.* sourceWarnings.*",
}

PHYSICAL = {"allocationType": "physical_based", "mainProduct": 80, "coProduct": 20}
OTHER = {"allocationType": "other", "allocationPercentage": 40}
SET_ASIDE = PHYSICAL | {"allocationType": "no_allocation", "keepUnused": True}
LINE = {"emissionFactorId": "epa-sector-322211", "amount": 100, "unit": "THB"}
MONEY = {"amount": 100, "unit": "GBP"}
BRIDGES = {
    "density": ({"value": 0.9, "unit": "kg/L"}, "L"),
    "heatingValue": ({"value": 40, "unit": "MJ/kg"}, "MJ"),
    "powerConsumption": ({"value": 2, "unit": "kW"}, "h"),
    "massPerItem": ({"value": 2, "unit": "kg"}, "pcs"),
    "massPerArea": ({"value": 180, "unit": "g/m2"}, "m2"),
}


def using(uid, unit="kg", **more):
    given = {"materialResourceType": uid, "unitAmount": 100, "unit": unit}
    return {"emissionSource": "Any", "materialBased": given, **more}


def by(method, given):
    return {"activity": {"emissionSource": "Any", method: given}}


BASE = {
    "activity": using("f", vcaNodeId="waste"),
    "batch": {"output": {"amount": 5, "unit": "kg"}},
    "product": {
        "name": "Any",
        "functionalUnit": {"amount": 1, "unit": "kg"},
        "valueChain": [
            {
                "chainId": "distribution",
                "name": "Any",
                "nodes": [{"vcaNodeId": "waste", "name": "Any", "category": "waste"}],
            }
        ],
    },
    "business": {"name": "Any", "exchangeRates": [{"from": "THB", "to": "USD", "rate": 0.03}]},
    "factor": {"uid": "f", "name": "Any", "value": 2, "unit": "kg"},
    "resource": {
        "uid": "r",
        "name": "Any",
        "emissionFactorId": "f",
        "flexibilityOfUnit": {name: bridge for name, (bridge, _) in BRIDGES.items()},
    },
    "vehicle": {
        "uid": "v",
        "transportVehicleResourceType": "Any",
        "maximumLoadTonne": 16,
        "efs": [
            {"loadPercentage": 0, "unitAmount": 0.5, "unit": "km"},
            {"loadPercentage": 100, "emissionFactorId": "freight-road"},
        ],
    },
    "rate": {"material": "glass", "rate": 0.5, "source": "Any"},
    "estimate": {},
    "period": {"startDate": "2026-01-01", "endDate": "2026-03-31"},
}
DATED = BASE["factor"] | {"earlierValues": [{"until": "2026-01-31", "value": 3}]}
GASES = [{"gwpId": "ar5-ch4", "value": 1}]
LPG = BASE["factor"] | {"name": "LPG", "covers": "production"}
QUARTER = BASE["period"] | {"dating": "spread"}
PURCHASE = {"purchases": [{"emissionFactorId": "f", "amount": 1, "unit": "kg"}]}
TRIPS = {
    CARS: [{"vehicleType": "passengerCars", "vehicleMiles": 250}],
    "railOrBusBusinessTravel": [{"vehicleType": "bus", "passengerMiles": 250}],
    "airBusinessTravel": [{"flightLength": "shortHaul", "passengerMiles": 250}],
}
CASES = [
    {},
    *({"activity": using("f", allocation=each)} for each in (PHYSICAL, OTHER, SET_ASIDE)),
    *({"batch": {"allocation": each}} for each in (PHYSICAL, OTHER, SET_ASIDE)),
    *(
        {"activity": using("f", vcaNodeId="waste", recycle=recycle, isReturn=True)}
        for recycle in (
            {"recycleType": "primary_manual_input", "recycleRate": 0.5},
            {"recycleType": "secondary_tgo_material_based", "recycleMaterial": "glass"},
            {"recycleType": "no_recycle", "recycleRate": 0.5, "keepUnused": True},
        )
    ),
    {"activity": using("f", date="2026-01-15"), "factor": DATED},
    {"activity": using("f", ghgCategory="Category 3"), "factor": LPG},
    {"batch": QUARTER, "factor": DATED},
    {"period": QUARTER, "factor": DATED, "estimate": PURCHASE},
    {"factor": LPG | {"status": "active", "previousValue": 3}},
    {"factor": DATED | {"previousUnit": "kg"}},
    {"batch": {"startDate": "2026-01-01", "durationInDays": 40}, "factor": DATED},
    {"factor": BASE["factor"] | {"unit": {"id": "kg", "name": "kg"}}},
    {"factor": BASE["factor"] | {"unit": {"name": "kg"}}},
    {"factor": BASE["factor"] | {"type": "multiple_ghgs", "value": GASES}},
    {
        "activity": using("f", date="2026-01-15"),
        "factor": DATED
        | {"type": "multiple_ghgs", "value": GASES}
        | {"earlierValues": [{"until": "2026-01-31", "value": GASES}]},
    },
    {
        "activity": using("f", "USD", date="2026-01-15"),
        "factor": BASE["factor"] | {"unit": "USD", "priceYear": 2026},
    },
    *(
        {"factor": BASE["factor"] | {"source": "supplier"} | year, "estimate": PURCHASE}
        for year in ({"edition": "2026"}, {"date": "2026-01-01"})
    ),
    *({"activity": using("r", unit)} for _, unit in BRIDGES.values()),
    {"activity": using("r"), "resource": BASE["resource"] | {"upstreamEmissionFactorId": "tgo-pp"}},
    {
        "activity": using("r", "gallon"),
        "batch": {"output": {"amount": 5, "unit": "ton"}},
        "business": {"name": "Any", "unitConventions": {"ton": "short", "gallon": "us"}},
    },
    {
        "product": BASE["product"]
        | {"valueChain": [BASE["product"]["valueChain"][0] | {"afterGate": False}]}
    },
    {"business": BASE["business"] | {"sector": LINE["emissionFactorId"]}}
    | {"period": BASE["period"] | {"revenue": {"amount": 5, "unit": "THB"}}},
    by("transportationDistanceBased", trip("v", transportWeightUnit="kg")),
    by("transportationDistanceBased", trip("v", transportDistanceUnit="mile")),
    by("transportationDistanceBased", trip("v", back=None, transportOneWay=True)),
    by("transportationFuelAmountBased", fuel("diesel-on-road")),
    by(
        "cloudBased",
        {"instanceType": "t3.micro", "region": "us-east-1"}
        | {"utilization": 0.6, "hours": 10, "count": 4},
    ),
    by(
        "cloudBased",
        {"instanceType": "own", "region": "us-east-1"}
        | {"spec": {"vcpuCount": 4, "minWatts": 1, "maxWatts": 4}},
    ),
    by("compositionBased", METHODS["compositionBased"]),
    by("compositionBased", {"weightKg": 1, "materials": [{"share": 1, "emissionFactorId": "f"}]}),
    by(
        "transportationModalBased",
        METHODS["transportationModalBased"] | {"modeFactors": {"sea": 9}},
    ),
    by("businessTravelBased", TRIPS | {"edition": 2024}),
    {
        "estimate": {
            "numberOfEmployees": 50,
            "avgCommuteKm": 15,
            "avgWorkdaysPerYear": 220,
            **{f"transportSplit{mode}": 25 for mode in ("Car", "Public", "Walk", "Motorcycle")},
            "numberOfFlights": 20,
            "avgFlightDistanceKm": 1500,
            "businessTravelSpendGBP": 5,
            "annualSpendGoodsGBP": 5,
            "annualSpendServicesGBP": 5,
            "wasteTonnes": 5,
            "wasteRecycledPercent": 30,
            "wasteIncineratedPercent": 30,
            "factorSet": "baseline",
            "confidenceLevel": "LOW",
        }
    },
    {
        "estimate": {
            **dict.fromkeys(["businessTravelSpend", "annualSpendGoods"], MONEY),
            "annualSpendServices": MONEY,
            "purchases": [LINE],
            "capitalGoods": [LINE],
            "soldProducts": [
                {
                    "name": "Any",
                    "unitsSold": 4,
                    "use": {"emissionFactorId": "f", "unit": "kg"}
                    | {"usesPerLifetime": 4, "amountPerUse": 4},
                    "endOfLife": {
                        "massKg": 4,
                        "treatments": [{"emissionFactorId": "f", "share": 1}],
                    },
                }
            ],
        }
    },
]
OTHER_TEXTS = ("other", "2020-01-15", "2026-02-15", "production", "end", "g", "inactive")
BUILT_IN = engine.builtin_library()


class Library(engine.MemoryLibrary):
    def find(self, kind, key):
        return super().find(kind, key) or BUILT_IN.find(kind, key)


def result_of(documents):
    """All that a user would see of the figures. None where something is refused."""
    try:
        given = {name: MODELS[name].model_validate(doc) for name, doc in documents.items()}
        business, batch, product = given["business"], given["batch"], given["product"]
        stated = documents["business"].get("unitConventions", {})
        rates = {"exchangeRates": documents["business"].get("exchangeRates")}
        own = Library(
            [given[name] for name in ("factor", "resource", "vehicle", "rate")],
            engine.BusinessConventions.model_validate(stated | rates),
        )
        nodes = {n.vca_node_id: n.category for stage in product.chain for n in stage.nodes}
        context = Context.over(batch.span, nodes, batch.allocation)
        result = evaluation.calculate(given["activity"], context, own)
        unit, period = product.functional_unit, given["period"]
        span = engine.Span(period.start_date, period.end_date, period.dating or "end", "period")
        estimates = engine.calculate_estimation(given["estimate"], own, span=span)
        return (
            result.total,
            [warning.code for warning in result.warnings],
            engine.per_functional_unit(result.total, batch.output, unit, own.conventions),
            nodes_after_gate(product.chain),
            [
                (each.estimated_kg_co2e, each.confidence_level, each.confidence_reasons)
                for each in estimates.estimations
            ],
            business.sector
            and benchmark(engine.Working(own), period.revenue, business.sector).term,
        )
    except (ValidationError, engine.CalculationError):
        return None


def models_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for inner in get_args(annotation) for model in models_in(inner)]


def fields_of(model, prefix=""):
    for name, field in model.model_fields.items():
        path = prefix + (field.alias or name)
        inner = models_in(field.annotation)
        yield from (leaf for each in inner for leaf in fields_of(each, f"{path}."))
        if not inner:
            yield path


def leaves_of(value, steps=()):
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves_of(inner, (*steps, key))
    elif value is not None:
        yield steps, value


def others_than(value):
    if isinstance(value, bool):
        return [not value]
    if isinstance(value, str):
        return [text for text in OTHER_TEXTS if text != value]
    return [value // 2 if isinstance(value, int) else value / 2, value + 1, value * 100]


def changed(documents, steps, value):
    parent = documents = dict(documents)
    for step in steps[:-1]:
        parent[step] = copy.copy(parent[step])
        parent = parent[step]
    parent[steps[-1]] = value
    return documents


@pytest.fixture(scope="module")
def effective():
    """The fields whose change was seen to change a result, to warn or to be refused."""
    found = set()
    for case in CASES:
        documents = BASE | case
        before = result_of(documents)
        assert before is not None, case
        for steps, value in leaves_of(documents):
            path = ".".join(step for step in steps if isinstance(step, str))
            if path not in found and any(
                result_of(changed(documents, steps, other)) != before
                for other in others_than(value)
            ):
                found.add(path)
    return found


@pytest.mark.parametrize("name", MODELS)
def test_every_field_takes_effect_is_refused_warns_or_is_listed(name, effective):
    listed = f"{DESCRIPTIVE.get(name, '')} {COUNTED_ABOVE_THE_ENGINE.get(name, '')}".split()
    silent = [
        field
        for field in fields_of(MODELS[name])
        if not any(f"{each}.".startswith(f"{name}.{field}.") for each in effective)
        and not any(fnmatch(field, pattern) for pattern in listed)
    ]
    assert silent == []
