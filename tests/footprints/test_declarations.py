import asyncio
import json

import pytest
from pytest import approx

from carbon_cascade import bootstrap
from carbon_cascade.changes.actor import Actor
from carbon_cascade.common.problems import NotFound, TooLarge
from carbon_cascade.footprints.declaring import create_declaration
from carbon_cascade.footprints.links import public_declaration
from carbon_cascade.storage import schema
from carbon_cascade.storage.store import Store
from tests.support.api import amount, fields, material
from tests.support.by_hand import Worker
from tests.support.workbooks import every_method, opened, recalculated
from tests.support.years import KG, YEAR, footprint, made


@pytest.fixture
def year(api):
    factor = api.factor(2, name="Secret latex", uncertainty={"percent": 10})
    product = api.product(functionalUnit=KG)
    rows = [material(factor, 5000, emissionSource="Secret recipe")]
    batch = api.batch(*rows, product=product, output=made(1000), endDate="2026-03-31")
    return product, batch


def declare(api, product, expect=201, headers=None, **more):
    return api.post(f"/api/products/{product}/declarations", YEAR | more, expect, headers=headers)


def workbook(api, declaration, language):
    path = f"/api/declarations/{declaration['uid']}/export"
    answer = api.http.get(path, params={"format": "xlsx", "language": language})
    assert answer.status_code == 200, answer.text
    return answer.content


def cells_of(data):
    return [list(sheet.values) for sheet in opened(data)]


def test_a_declaration_never_changes_and_a_correction_shows_the_change(api, year):
    product, batch = year
    key = {"Idempotency-Key": "first"}
    first = declare(api, product, headers=key, finalize=True, preparedBy="Somchai")
    path, sheets = f"/api/declarations/{first['uid']}", cells_of(workbook(api, first, "en"))
    assert first["footprint"] == footprint(api, product, **YEAR)
    assert (api.get(path), api.emissions(batch)["frozen"]) == (first, True)

    api.post(f"/api/batches/{batch}/reopen", {"reason": "A wrong invoice"}, 200)
    assert api.get(path) == first
    api.patch(f"/api/activities/{api.activities(batch)[0]['uid']}", amount(4000))
    assert api.get(path) == first | {"outdated": True}
    assert cells_of(workbook(api, first, "en")) == sheets
    assert declare(api, product, headers=key, finalize=True, preparedBy="Somchai") == first
    assert not api.emissions(batch)["frozen"]

    second = declare(api, product, supersedes=first["uid"])
    assert (second["change"], second["changePerFunctionalUnit"]) == (-2000, -2)
    listed = api.every(f"/api/products/{product}/declarations")
    assert [(each["supersededBy"], each["outdated"]) for each in listed] == [
        (None, False),
        (second["uid"], True),
    ]
    assert fields(declare(api, product, 409, supersedes=first["uid"])) == ["supersedes"]
    assert fields(declare(api, api.product(), 422, supersedes=second["uid"])) == ["supersedes"]
    for method in ("PATCH", "DELETE"):
        assert api.http.request(method, path).status_code == 405


def test_what_has_no_figure_per_unit_is_not_declared_and_finalizes_nothing(api, year):
    product, batch = year
    assert fields(declare(api, product, 409, **{"from": "2026-06-01"})) == ["from"]
    factor = api.factor(1)
    other = api.batch(material(factor, 1), product=product, endDate="2026-04-30", name="April")
    assert "'April' has no output" in declare(api, product, 409, finalize=True)["detail"]
    api.patch(f"/api/batches/{other}", {"output": made(1)})
    api.patch(f"/api/emissionfactors/{factor}", {"unit": "kWh"})
    assert declare(api, product, 409, finalize=True)["code"] == "batch_incomplete"
    assert not api.emissions(batch)["frozen"]
    assert api.every(f"/api/products/{product}/declarations") == []


def test_a_batch_that_cannot_be_finalized_leaves_the_others_open(api, year, in_process):
    product, march = year
    dated = {"product": product, "output": made(1000), "endDate": "2026-04-30"}
    april = api.batch(material(api.derived(march), 100), **dated)
    in_process.db.batches.update_one({"uid": april}, {"$set": {"stage": "finalized"}})
    assert declare(api, product, 409, finalize=True)["code"] == "batch_finalized"
    assert api.get(f"/api/batches/{march}")["stage"] == "created"
    assert api.every(f"/api/products/{product}/declarations") == []

    api.post(f"/api/batches/{april}/reopen", {"reason": "It was never frozen"}, 200)
    declared = declare(api, product, finalize=True)["footprint"]
    assert [batch["frozen"] for batch in declared["byBatch"]] == [True, True]
    assert (declared["totalEmissions"], declared) == (10_000, footprint(api, product, **YEAR))


def test_a_span_that_takes_too_long_to_finalize_is_refused_and_stays_open(api, year, in_process):
    product, batch = year
    editor = Actor("Editor", "editor", api.business)

    async def declare(store):
        store.work_seconds = 0
        await create_declaration(store, editor, product, YEAR | {"finalize": True})

    with Worker(in_process.mongodb_url, api.business) as here:
        here.run(schema.prepare, bootstrap.DOCUMENTS, bootstrap.BOOKKEEPING)
        with pytest.raises(TooLarge) as refusal:
            here.run(declare)
    assert [fault["field"] for fault in refusal.value.errors] == ["finalize"]
    assert not api.emissions(batch)["frozen"]
    assert api.every(f"/api/products/{product}/declarations") == []


def test_steam_that_has_changed_since_finalizing_is_worked_by_the_factors_it_had(api):
    oil, product = api.factor(3, name="Oil"), api.product(functionalUnit=KG)
    steam = api.derived(api.batch(material(oil, 40), output=made(8)))
    dated = {"product": product, "output": made(1), "endDate": "2026-03-31"}
    api.finalize(api.batch(material(steam, 2), **dated))
    api.set_factor(oil, 5)
    footprint(api, product)
    rows = opened(workbook(api, declare(api, product), "en"))["Fr-04.3"].values
    assert ("Oil", "kg", 40, 5, "Not stated", 3) in [row[:6] for row in rows]


def test_a_correction_says_when_its_scope_differs_and_follows_a_restated_unit(api, year):
    product, _ = year
    first = declare(api, product)
    api.patch(f"/api/products/{product}", {"functionalUnit": {"amount": 500, "unit": "g"}})
    second = declare(api, product, supersedes=first["uid"])
    assert (second["changePerFunctionalUnit"], second["footprint"]["warnings"]) == (approx(0), [])
    third = declare(api, product, supersedes=second["uid"], boundary="cradle_to_gate")
    assert [each["code"] for each in third["footprint"]["warnings"]] == ["scope_changed"]


def test_another_split_outdates_a_declaration(api, year):
    declared = declare(api, year[0])
    factor = declared["footprint"]["hotspots"][0]["emissionFactorId"]
    api.patch(f"/api/emissionfactors/{factor}", {"split": {"biogenic": 1}})
    assert api.get(f"/api/declarations/{declared['uid']}")["outdated"]


@pytest.mark.parametrize("finalize", [False, True])
def test_the_workbook_follows_a_batchs_allocation_dating_and_value_chain(api, finalize):
    dryer = {"vcaNodeId": "dryer", "name": "Dryer", "category": "process"}
    chain = [{"chainId": "drying", "name": "Drying", "nodes": [dryer]}]
    product = api.product(functionalUnit=KG, valueChain=chain)
    grid = api.factor(0.4, "kWh", earlierValues=[{"until": "2025-12-31", "value": 0.6}])
    power = material(grid, 36_500, "kWh", "dryer", emissionSource="Power")
    dates = {"startDate": "2025-04-01", "endDate": "2026-03-31", "dating": "spread"}
    half = {"allocationPercentage": 50}
    api.batch(power, product=product, output=made(100), allocation=half, **dates)

    declaration = declare(api, product, finalize=finalize)

    rows = list(opened(workbook(api, declaration, "en"))["Fr-04.1"].values)
    (row,) = [row for row in rows if row[0] == "Drying" and row[1] != "Subtotal"]
    figures = [cell for cell in row if isinstance(cell, int | float)]
    assert (row[1], figures) == ("Power", approx([36_500, 365, 20_100 / 36_500, 0.5, 100.5, 1]))


def test_a_link_shows_the_figure_and_no_recipe_until_it_is_revoked(api, year, in_process):
    declaration = declare(api, year[0])
    links = f"/api/declarations/{declaration['uid']}/links"
    link = api.post(links)
    token = link["url"].rpartition("/")[2]
    assert (link["url"].startswith(api.url), api.every(links)) == (True, [link])
    assert token not in json.dumps(api.every(f"/api/businesses/{api.business}/changes"))

    async def visit():
        store = Store(in_process.mongodb_url)
        try:
            return await public_declaration(store, token)
        finally:
            store.close()

    shown = asyncio.run(visit())
    assert (shown["perFunctionalUnit"], shown["stages"][0]["share"]) == (10, 1)
    assert shown["uncertainty"]["sd"] == approx(10 * 10 / 196)
    text = json.dumps(shown, default=str)
    assert [word for word in ("Secret", "5000.0", "1000.0") if word in text] == []
    api.delete(f"/api/links/{link['uid']}")
    with pytest.raises(NotFound):
        asyncio.run(visit())


def test_a_declaration_outlives_its_product_and_goes_with_its_business(api, in_process):
    product = api.product(functionalUnit=KG)
    rows = [material("tgo-grid-electricity", 1, "kWh")]
    batch = api.batch(*rows, product=product, output=made(1), endDate="2026-03-31")
    declaration = declare(api, product)
    api.post(f"/api/declarations/{declaration['uid']}/links")
    change = {"resource": "tgo-grid-electricity", "scale": 0.5}
    api.post(f"/api/products/{product}/scenarios", {"name": "Less", "changes": [change]})
    api.delete(f"/api/batches/{batch}")
    api.delete(f"/api/products/{product}")
    assert api.get(f"/api/declarations/{declaration['uid']}") == declaration | {"outdated": True}
    api.delete(f"/api/businesses/{api.business}")
    for name in ("scenarios", "declarations", "declarationlines", "links"):
        assert in_process.db[name].count_documents({"businessId": api.business}) == 0


def test_libreoffice_works_the_verifiers_workbook_out_to_the_declared_figures(api, tmp_path):
    march = every_method(api)
    product = api.get(f"/api/batches/{march}")["productId"]
    palm = api.factor(3, name="=Palm oil", source="supplier", split={"landUseChange": 0.25})
    well = api.batch(material(palm, 20, emissionSource="Pump"), output=made(100, "m3"))
    water = api.factor(None, "m3", derivedFrom={"batchId": well})
    boiler = api.batch(
        material(palm, 40, emissionSource="Fuel", dataSource="measured", evidence="Tank 2"),
        material(water, 10, "m3", emissionSource="Feed water"),
        output=made(8, "t"),
        allocation={"allocationPercentage": 80},
    )
    steam = api.factor(None, "t", name="Own steam", derivedFrom={"batchId": boiler})
    bought = {"emissionSource": "Oil", "dataSource": "invoiced", "evidence": "INV-7"}
    for day in ("2026-04-30", "2026-05-31"):
        rows = material(palm, 100, **bought), material(steam, 2, "t", "production")
        api.batch(*rows, product=product, output=made(475), endDate=day)
    rework = material(api.derived(march), 50)
    api.batch(rework, product=product, output=made(50), endDate="2026-06-30")

    declarations = [declare(api, product), declare(api, product, boundary="cradle_to_gate")]
    files = [workbook(api, declarations[0], "en"), workbook(api, declarations[1], "th")]
    books = recalculated(tmp_path, *files)
    for declaration, data, book in zip(declarations, files, books, strict=True):
        for sheet in opened(data):
            for cell in (c for row in sheet.iter_rows() for c in row if c.value is not None):
                stored = cell.value if cell.data_type == "s" else approx(cell.value, rel=1e-9)
                assert book[sheet.title][cell.coordinate].value == stored, cell
        ours = declaration["footprint"]
        expected = [each["perFunctionalUnit"] for each in (*ours["stages"], ours)]
        totals = [row[3] for row in book["Fr-05"].iter_rows(min_row=10, values_only=True)]
        assert totals[: len(expected)] == approx(expected, rel=1e-9)
        assert totals[len(expected)] == approx(ours["split"]["landUseChange"] / 4000)

    english, thai = books
    numbers = ["01", "02", "03", "04.1", "04.2", "04.3", "04.4", "05", "06.1", "06.2"]
    assert english.sheetnames == [f"Fr-{number}" for number in numbers]
    rows = list(english["Fr-04.1"].values)
    (oil,) = [row for row in rows if row[1] == "Oil"]
    assert oil[2:9] == ("kg", 200, 0.05, "Invoiced: INV-7", 3, None, "✓")
    assert not [row for row in rows if "beyond what" in str(row[1])]
    formulas = opened(files[0], values=False)["Fr-04.1"].values
    assert any(str(row[6]).startswith("='Fr-04.3'!") and "Own steam" in row[14] for row in formulas)
    worked = {row[0]: row[1:8] for row in english["Fr-04.3"].values}
    assert worked["Fuel"] == ("kg", 40, 5, "Measured: Tank 2", 3, "=Palm oil", 0.8)
    assert worked["Feed water"][:5] == ("m3", 10, 1.25, "Not stated", 0.6)
    assert worked["Pump"][:3] == ("kg", 20, 0.2)
    headings = {cell for row in thai["Fr-04.1"].values for cell in row}
    assert {"ช่วงวัฎจักรชีวิต", "ปริมาณ/ FU", "แหล่งที่มาของค่า LCI", "การได้มาของวัตถุดิบ"} <= headings
