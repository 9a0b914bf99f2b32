"""Periods with dates, exchange rates, and all that a period says beside its total."""

import pytest
from pytest import approx

from carbon_cascade.calculation.periods import Period
from carbon_cascade.console.wording import plainly
from tests.support.api import material
from tests.support.console import Console
from tests.support.contract import refused
from tests.support.periods import COMMUTE, add_actual, period, period_total, save
from tests.support.translations import in_thai
from tests.support.uploads import counts, lines, places, upload

YEAR = {"startDate": "2025-01-01", "endDate": "2025-12-31"}
QUARTER = {"startDate": "2026-01-01", "endDate": "2026-03-31"}


def path_of(api, name="2026"):
    return f"/api/businesses/{api.business}/periods/{name}"


def set_rate(api, rate):
    rates = [{"from": "THB", "to": "USD", "rate": rate}]
    api.patch(f"/api/businesses/{api.business}", {"exchangeRates": rates})


def codes(answer):
    return [warning["code"] for warning in answer["warnings"]]


def test_a_periods_dates_keep_a_new_edition_from_rewriting_it(api):
    grid = api.factor(0.4, earlierValues=[{"until": "2025-12-31", "value": 0.6}])
    activity = add_actual(api, grid, 1000, "Category 3")["uid"]
    save(api, capitalGoods=[{"emissionFactorId": grid, "amount": 100, "unit": "kg"}])
    assert (period_total(api), codes(period(api))) == (440, ["period_has_no_dates"] * 2)

    read = api.put(path_of(api), YEAR)
    assert api.put(path_of(api), read) == api.get(path_of(api)) == read
    assert (period_total(api), codes(period(api))) == (660, [])
    assert api.get(f"/api/activities/{activity}/explanation")["totalEmission"] == 600
    assert add_actual(api, grid, 10, "3")["calculatedEmission"][-1]["totalEmission"] == 6
    refused(api.put(path_of(api), YEAR | {"endDate": "2024-01-01"}, 422), "endDate")

    api.delete(path_of(api))
    assert period_total(api) == 444
    (change,) = api.get(f"/api/businesses/{api.business}/changes", limit=1)["items"]
    api.http.post(f"/api/changes/{change['changeId']}/undo").raise_for_status()
    assert period_total(api) == 666


def test_a_quarter_gets_a_quarters_commuting_or_a_warning(api):
    save(api, reportingPeriodId="2026-Q1", **COMMUTE)
    assert codes(period(api, "2026-Q1")) == ["period_has_no_dates"]
    api.put(path_of(api, "2026-Q1"), QUARTER)
    assert period_total(api, "2026-Q1") == approx(46_350.81 * 90 / 365)
    calculated = api.post(f"/api/estimations/{api.business}/2026-Q1/calculate", expect=200)
    assert (calculated["totalKgCo2e"], codes(calculated)) == (approx(46_350.81 * 90 / 365), [])


@pytest.mark.parametrize(
    ("name", "is_a_part"),
    [
        *((name, True) for name in ("2026 มกราคม", "ม.ค. 69", "01-2026", "2026-1", "2026-W05")),
        *((name, False) for name in ("2026", "FY2025-26", "2025-2026", "ปี พ.ศ. 2569")),
    ],
)
def test_only_a_name_that_is_part_of_a_year_asks_for_dates(name, is_a_part):
    assert bool(Period.of(name, None).warnings_for(["Employee Commuting"])) == is_a_part


def test_a_purchase_of_a_resource_type_gets_a_suggestion(api):
    save(api, purchases=[{"emissionFactorId": "diesel-on-road", "amount": 1000, "unit": "L"}])
    (suggestion,) = period(api)["suggestions"]
    assert suggestion["savingKgCo2e"] == approx(period_total(api) / 10)


def test_a_revenue_with_no_sector_warns_until_the_sector_is_set(api):
    api.put(path_of(api), QUARTER)
    assert codes(period(api)) == []
    api.put(path_of(api), QUARTER | {"revenue": {"amount": 1000, "unit": "USD"}})
    (warning,) = period(api)["warnings"]
    assert warning["code"] == "benchmark_not_calculated"
    assert "has no sector" in warning["message"]
    assert "ภาคธุรกิจ" in in_thai(plainly, warning["message"])
    api.patch(f"/api/businesses/{api.business}", {"sector": api.factor(0.2, "USD")})
    assert (codes(period(api)), period(api)["benchmark"]["kgCo2e"]) == ([], approx(200))


def test_an_exchange_rate_cascades_to_estimates_activities_and_the_benchmark(api):
    sector = api.factor(0.2, "USD")
    purchases = [{"emissionFactorId": sector, "amount": 35_000, "unit": "THB"}]
    refused(save(api, 422, purchases=purchases), "purchases.0.unit", "exchangeRates")
    set_rate(api, 0.03)
    save(api, purchases=purchases, wasteTonnes=1)
    batch = api.batch()
    spend = api.add(batch, material(sector, 35_000, "THB"))
    api.put(path_of(api), QUARTER | {"revenue": {"amount": 1_000_000, "unit": "THB"}})
    assert (period_total(api), api.total(batch)) == approx((210 + 467, 210))
    assert period(api)["benchmark"] is None
    steps = api.get(f"/api/activities/{spend}/explanation")["steps"]
    assert ("exchange rate", 0.03) in [(i["label"], i["value"]) for s in steps for i in s["inputs"]]

    business = f"/api/businesses/{api.business}"
    refused(api.patch(business, {"sector": "tgo-hdpe"}, 422), "sector", "money")
    api.patch(business, {"sector": sector})
    assert period(api)["benchmark"]["kgCo2e"] == approx(6000)
    set_rate(api, 0.04)
    assert (period_total(api), api.total(batch)) == approx((280 + 467, 280))
    assert period(api)["benchmark"]["kgCo2e"] == approx(8000)

    api.patch(business, {"exchangeRates": None})
    assert (period(api)["status"], api.emissions(batch)["status"]) == ("incomplete", "incomplete")


def test_a_period_shows_fifteen_categories_its_quality_and_its_savings(api):
    one = api.factor(1)
    save(api, wasteTonnes=9, annualSpendServicesGBP=1000, numberOfFlights=5, avgFlightDistanceKm=1)
    add_actual(api, one, 100, "Waste generated in operations")
    add_actual(api, one, 100, "Category 5")
    add_actual(api, one, 40, "Upstream transportation and distribution")
    add_actual(api, one, 50, "Category 4")
    totals, flown = period(api), 5 * 0.24587
    assert totals["totalEmissions"] == approx(500 + flown)
    counted = {c["number"]: (c["basis"], c["kgCo2e"]) for c in totals["categories"] if c["kgCo2e"]}
    assert len(totals["categories"]) == 15
    assert counted == {
        1: ("estimated", 210),
        4: ("actual", 90),
        5: ("actual", 200),
        6: ("estimated", approx(flown)),
    }
    shares = {"actual": 290, "activityBased": flown, "spendBased": 210}
    assert totals["dataQuality"] == approx({k: v / (500 + flown) for k, v in shares.items()})
    assert [each["savingKgCo2e"] for each in totals["suggestions"]] == approx([21, flown / 5])


def test_an_estimate_follows_a_factor_that_is_derived_from_a_batch(api):
    oil = api.factor(2)
    source = api.batch(material(oil, 100), output={"amount": 100, "unit": "kg"})
    save(api, purchases=[{"emissionFactorId": api.derived(source), "amount": 5, "unit": "kg"}])
    assert period_total(api) == 10
    api.set_factor(oil, 3)
    assert period_total(api) == 15


def test_a_file_gives_dates_purchases_and_sold_products_one_line_to_a_row(api):
    set_rate(api, 0.03)
    api.factor(0.2, "USD", name="Our packaging")
    grid, landfill, burn = api.factor(0.5, "kWh"), api.factor(0.3), api.factor(1)
    rows = [
        "period,start date,end date,waste tonnes,waste incinerated %,line type,line factor,"
        "line amount,line unit,sold product,units sold,uses per lifetime,mass of one kg,"
        "treatment %",
        "2026,2026-01-01,2026-12-31,1,100,,,,,,,,,",
        "2026,,,,,capital good,Our packaging,35000,THB,,,,,",
        f"2026,,,,,product use,{grid},1.3,kWh,Washer,10,1000,,",
        f"2026,,,,,product end of life,{landfill},,,Washer,10,,50,90",
        f"2026,,,,,product end of life,{burn},,,Washer,10,,50,10",
    ]
    path = "/api/estimations/import"
    faulty = lines(*rows).replace(b"THB", b"JPY")
    assert places(upload(api, path, faulty, 422)) == [(3, "line unit")]
    assert counts(upload(api, path, lines(*rows))) == (1, 0, 0)
    assert counts(upload(api, path, lines(*rows))) == (0, 0, 1)
    assert period_total(api) == approx(21 + 210 + 6500 + 185)
    assert api.get(path_of(api))["endDate"] == "2026-12-31"


def test_the_console_takes_dates_and_baht_and_compares_with_the_period_before(api):
    rates = [{"from": "GBP", "to": "THB", "rate": 40}]
    api.patch(f"/api/businesses/{api.business}", {"exchangeRates": rates})
    one, console = api.factor(1), Console.of(api)
    api.put(path_of(api, "last year"), YEAR)
    save(api, reportingPeriodId="last year", wasteTonnes=1)

    form = console.save("/reporting", {"reportingPeriodId": "2026"} | QUARTER)
    typed = {
        "annualSpendGoodsGBP": "4,000",
        "soldProducts.0.name": "Mat",
        "soldProducts.0.unitsSold": "10",
        "soldProducts.0.endOfLife.massKg": "2",
        "soldProducts.0.endOfLife.treatments.0.emissionFactorId": one,
        "soldProducts.0.endOfLife.treatments.0.share": "100",
    }
    console.save(form, typed)
    assert period_total(api) == approx(43 + 20)
    assert console.form(form).items() >= (typed | {"annualSpendGoodsGBP": "4000"}).items()
    console.save(form)
    assert api.get(f"/api/estimations/{api.business}/2026")["version"] == 1

    console.save("/reporting/2026/dates", {"revenue.amount": "5", "revenue.unit": "THB"})
    assert api.get(path_of(api))["revenue"] == {"amount": 5, "unit": "THB"}
    period(api, "last year")
    page = console.get("/reporting/2026").text
    assert page.count("Not counted") == 13
    assert all(text in page for text in ("In last year", "differ in length", "Buy 10% fewer goods"))
    offered = console.get("/pick/sector?q=rubber").json()["options"]
    assert "epa-sector-326299" in [option["value"] for option in offered]


def test_a_factor_is_one_error_in_a_periods_activities_and_estimates(api):
    factor, business = api.factor(2), f"/api/businesses/{api.business}"
    bought = [{"emissionFactorId": factor, "amount": 300, "unit": "kg"}]
    period = {"customerId": api.business, "reportingPeriodId": "2026"}
    api.post("/api/estimations", period | {"capitalGoods": bought, "purchases": bought})
    actual = material(factor, 100, node=None, reportingPeriodId="2026", ghgCategory="Category 1")
    api.post(f"{business}/activities", actual)
    api.patch(f"/api/emissionfactors/{factor}", {"uncertainty": {"percent": 49}})

    emissions = api.get(f"{business}/periods/2026/emissions", wait=30)

    assert emissions["totalEmissions"] == 800
    assert emissions["uncertainty"]["sd"] == approx(800 * 49 / 196)
    assert emissions["uncertainty"]["coveredShare"] == 1
