import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from carbon_cascade import engine
from carbon_cascade.calculation.pages import Page
from carbon_cascade.calculation.rows import Row

GASES = ["ar5-co2", "ar5-ch4", "ar5-n2o"]
UNITS = {
    "steel": "kg",
    "burnt": "L",
    "refined": "kg",
    "loaded": "tkm",
    "empty": "km",
    "aws-grid-us-east-1": "kWh",
    "freight-road": "tkm",
    "freight-sea": "tkm",
    "epa-travel-2023-passengerCars": "mile",
}
BUILT_IN = engine.builtin_library()


def inputs(amount):
    """One for every method."""
    return {
        "materialBased": {"materialResourceType": "steel", "unitAmount": amount, "unit": "t"},
        "transportationFuelAmountBased": {
            "transportFuelResourceType": "diesel",
            "transportFuelUnitAmount": amount,
            "transportFuelUnit": "L",
        },
        "transportationDistanceBased": {
            "transportVehicleResourceType": "truck",
            "transportWeight": amount,
            "transportDistance": 120,
            "transportDepartPercentage": 100,
            "transportArrivePercentage": [0, 50, 100][int(amount) % 3],
        },
        "cloudBased": {"instanceType": "t3.micro", "region": "us-east-1", "hours": amount},
        "compositionBased": {
            "weightKg": amount,
            "materials": [{"share": 0.7, "emissionFactorId": "steel"}, {"share": 0.3, "factor": 2}],
        },
        "transportationModalBased": {
            "weightKg": amount,
            "distanceKm": 900,
            "modalSplit": {"road": 0.5, "sea": 0.3, "air": 0.2},
            "modeFactors": {"air": 600},
        },
        "businessTravelBased": {
            "personalVehicleRentalCarOrTaxiBusinessTravel": [
                {"vehicleType": "passengerCars", "vehicleMiles": amount}
            ]
        },
    }


def library(values):
    kept = [BUILT_IN.find(engine.Gwp, uid) for uid in GASES]
    kept.append(BUILT_IN.find(engine.InstanceSpec, "t3.micro"))
    factors = []
    for uid, (now, earlier) in values.items():
        factor = {"uid": uid, "name": uid, "unit": UNITS[uid], "value": now}
        factor["type"] = "multiple_ghgs" if isinstance(now, list) else "co2_only"
        factor["earlierValues"] = [{"until": "2024-12-31", "value": earlier}]
        factors.append(engine.EmissionFactor.model_validate(factor))
    diesel = {
        "uid": "diesel",
        "name": "Diesel",
        "emissionFactorId": "burnt",
        "upstreamEmissionFactorId": "refined",
        "flexibilityOfUnit": {"density": {"value": 0.83, "unit": "kg/L"}},
    }
    truck = {
        "uid": "truck",
        "transportVehicleResourceType": "Truck",
        "maximumLoadTonne": 16,
        "efs": [
            {"loadPercentage": 100, "emissionFactorId": "loaded"},
            {"loadPercentage": 50, "unitAmount": 0.09, "unit": "tkm"},
            {"loadPercentage": 0, "emissionFactorId": "empty"},
        ],
    }
    others = [engine.ResourceType.model_validate(diesel), engine.Vehicle.model_validate(truck)]
    return engine.MemoryLibrary([*kept, *factors, *others])


number = st.integers(-2000, 9000).map(lambda thousandths: thousandths / 1000)
by_gas = st.lists(number, min_size=3, max_size=3).map(
    lambda kg: [{"gwpId": gas, "value": each} for gas, each in zip(GASES, kg, strict=True)]
)
dated_value = st.tuples(number, number) | st.tuples(by_gas, by_gas)
values = st.fixed_dictionaries(dict.fromkeys(UNITS, dated_value))


@pytest.mark.parametrize("method", engine.METHODS, ids=lambda method: method.field)
@settings(derandomize=True, max_examples=25, deadline=None)
@given(
    before=values,
    after=values,
    amount=st.floats(0, 5000),
    day=st.sampled_from([None, "2024-12-31", "2025-01-01"]),
    rate=st.floats(0, 1),
    co_product=st.floats(0, 50),
)
def test_terms_with_new_values_agree_with_a_calculation_from_scratch(
    method, before, after, amount, day, rate, co_product
):
    activity = {
        method.field: inputs(amount)[method.field],
        "recycle": {"recycleType": "primary_manual_input", "recycleRate": rate},
        "allocation": {
            "allocationType": "physical_based",
            "mainProduct": 7,
            "coProduct": co_product,
        },
    }
    old = engine.calculate_activity(activity, library(before), category="waste", day=day)
    edited = library(after)
    expected = engine.calculate_activity(activity, edited, category="waste", day=day)

    working = engine.Working(edited, day)
    factors = [edited.find(engine.EmissionFactor, uid) for uid in UNITS]
    values = {factor.uid: engine.factor_value(working, factor) for factor in factors}
    terms = engine.revalue(old.terms, values)

    assert terms == expected.terms
    noise = 1e-13 * math.fsum(abs(term.emission) for term in terms) + 1e-300
    assert engine.sum_of(terms, "material") == pytest.approx(expected.material, abs=noise, rel=0)
    assert engine.sum_of(terms, "transport") == pytest.approx(expected.transport, abs=noise, rel=0)

    # The workers do the same down the columns of a ledger's page.
    page = Page.of({"uid": Row(None, old.material, old.transport, "", None, None, None, old.terms)})
    page.revalue(0, values, versions=())
    row = page.row(0)
    assert row.terms == expected.terms
    parts = (expected.material, expected.transport)
    assert (row.material, row.transport) == pytest.approx(parts, abs=noise, rel=0)


def test_a_coefficient_holds_the_amount_its_conversion_and_the_allocation():
    activity = {
        "transportationFuelAmountBased": inputs(100)["transportationFuelAmountBased"],
        "allocation": {"allocationType": "other", "allocationPercentage": 50},
    }
    result = engine.calculate_activity(activity, library({"burnt": (3, 3), "refined": (0.4, 0.4)}))
    assert [term[:5] for term in result.terms] == [
        ("transport", "emissionfactor", "burnt", 50, 3),
        ("transport", "emissionfactor", "refined", pytest.approx(41.5), 0.4),
    ]
    assert [term.unit for term in result.terms] == ["L", "kg"]
