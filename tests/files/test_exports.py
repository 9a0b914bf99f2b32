import io
import zipfile

import pytest
from pytest import approx

from tests.support.api import material
from tests.support.uploads import counts, exported, into
from tests.support.workbooks import every_method, opened, recalculated, rows_of, text_of

RESULT, TOTAL, EACH = "Result (kgCO2e)", "Total (kgCO2e)", "kgCO2e per functional unit"


@pytest.fixture(scope="module")
def full(in_process):
    api = in_process.operator.new_business()
    return api, every_method(api)


def summary_of(api, batch, **params):
    return opened(exported(api, batch, "xlsx", **params).content)["Summary"]


def test_libreoffice_recalculates_every_cell_to_its_stored_value_and_to_the_apis_totals(
    full, tmp_path
):
    api, batch = full
    balanced = api.batch(material(api.factor(2), 5), material(api.factor(-1), 10, node="use"))
    batches = [batch, balanced, api.batch()]
    files = [exported(api, each, "xlsx").content for each in batches]
    for uid, data, book in zip(batches, files, recalculated(tmp_path, *files), strict=True):
        for sheet in opened(data):
            for cell in (
                cell for row in sheet.iter_rows() for cell in row if cell.value is not None
            ):
                stored = cell.value if cell.data_type == "s" else approx(cell.value, rel=1e-12)
                assert book[sheet.title][cell.coordinate].value == stored, cell
        ours, (*stages, total) = api.emissions(uid), rows_of(book["Summary"])
        assert total[TOTAL] == approx(ours["totalBatchEmissions"], rel=1e-12)
        assert total[EACH] == (
            approx(ours["perFunctionalUnit"], rel=1e-12) if uid == batch else None
        )
        assert total["Share"] == (1 if uid == batch else "–")
        for row, stage in zip(stages, ours["stages"], strict=True):
            assert row["Stage"] == stage["name"]
            assert row["Material (kgCO2e)"] == approx(
                stage["totalStageMaterialBasedEmissions"], rel=1e-12
            )
            assert row["Transport (kgCO2e)"] == approx(
                stage["totalStageTransportationBasedEmissions"], rel=1e-12
            )


def test_a_verifier_can_follow_a_material_and_a_trip(full):
    data = exported(*full, "xlsx").content
    book = opened(data)
    rubber = rows_of(book["Materials"])[0]
    assert (
        rubber["Quantity"],
        rubber["Unit"],
        rubber["Unit conversion"],
        rubber["Allocation"],
    ) == (
        1.2,
        "t",
        1000,
        0.8,
    )
    assert rubber["Factor source"].startswith("TGO 20")
    assert rubber[RESULT] == approx(1200 * rubber["Factor"] * 0.8)
    assert rubber["Quantity per functional unit"] == approx(1.2 / 2100)
    river = next(row for row in rows_of(book["Transport"]) if row["Item"] == "By river")
    assert (river["Outbound (tkm)"], river["Return (km)"], river[RESULT]) == (
        500,
        5,
        approx(1181.7),
    )
    formulas = opened(data, values=False)
    for name in ("Materials", "Transport", "Other transport"):
        assert all(row[RESULT].startswith("=") for row in rows_of(formulas[name]))
    assert "xl/charts/chart1.xml" in zipfile.ZipFile(io.BytesIO(data)).namelist()


@pytest.mark.parametrize("format", ["csv", "xlsx"])
def test_an_export_gives_another_batch_the_same_total_and_its_own_batch_nothing(full, format):
    api, batch = full
    data, copy = exported(api, batch, format).content, api.batch(endDate="2026-03-31")
    count = len(api.activities(batch))
    assert counts(into(api, batch, data)) == (0, 0, count)
    assert counts(into(api, copy, data)) == (count, 0, 0)
    assert api.total(copy) == approx(api.total(batch), rel=1e-14)


def test_users_text_stays_text_in_cells_and_in_the_files_name(api):
    names = ["=1+1", "+A1", "-2", "@SUM(A1)", "<r><t>x</t></r>", "{=A1}", "ไฟฟ้า"]
    product = api.product(name='=ยาง"\r\nX-Evil: 1/../')
    batch = api.batch(
        *(material("tgo-pp", 1, emissionSource=name) for name in names), product=product, name="a;b"
    )
    answer = exported(api, batch, "xlsx")
    assert answer.headers["content-disposition"] == (
        'attachment; filename="_-X-Evil-1-a-b.xlsx"; '
        "filename*=UTF-8''%E0%B8%A2%E0%B8%B2%E0%B8%87-X-Evil-1-a-b.xlsx"
    )
    cells = [row[0] for row in opened(answer.content, values=False)["Materials"]["C5:C11"]]
    assert [(cell.value.strip(), cell.data_type) for cell in cells] == [
        (name, "s") for name in names
    ]
    text = exported(api, batch, "csv").content
    assert text.startswith(b"\xef\xbb\xbf")
    assert ",'=1+1," in text.decode()
    for data in (text, answer.content):
        into(api, copy := api.batch(), data)
        assert [activity["emissionSource"] for activity in api.activities(copy)] == names


def test_a_finalized_batch_exports_what_was_frozen(api):
    factor, product = api.factor(2), api.product(functionalUnit={"amount": 1, "unit": "kg"})
    batch = api.batch(material(factor, 10), product=product, output={"amount": 4, "unit": "kg"})
    api.finalize(batch)
    api.set_factor(factor, 7)
    chain = [
        {
            "chainId": "a",
            "name": "A",
            "nodes": [{"vcaNodeId": "raw_material", "name": "N", "category": "use"}],
        }
    ]
    api.patch(f"/api/products/{product}", {"functionalUnit": {"amount": 2}, "valueChain": chain})
    first, *_, total = rows_of(summary_of(api, batch))
    assert (first["Stage"], total[TOTAL], total[EACH]) == ("Raw material", 20, 5)
    assert exported(api, batch, "csv").text.splitlines()[1].endswith(",20,0,20")


def test_an_incomplete_batch_says_so_everywhere_and_has_no_figure_per_unit(api):
    factor, product = api.factor(2), api.product(functionalUnit={"amount": 1, "unit": "kg"})
    activities = [material(factor, 10, emissionSource="Latex"), material(api.factor(3), 1)]
    batch = api.batch(*activities, product=product, output={"amount": 4, "unit": "kg"})
    api.patch(f"/api/emissionfactors/{factor}", {"unit": "L"})
    answer = exported(api, batch, "xlsx")
    assert answer.headers["x-batch-status"] == "incomplete"
    assert "INCOMPLETE.xlsx" in answer.headers["content-disposition"]
    book = opened(answer.content)
    assert all(
        "INCOMPLETE" in text_of(book[name]) for name in ("Summary", "Materials", "Transport")
    )
    assert "Latex materialBased.unit: cannot convert" in text_of(book["Summary"])
    assert (rows_of(book["Summary"])[-1][TOTAL], rows_of(book["Summary"])[-1][EACH]) == (3, None)
    assert exported(api, batch, "csv").text.splitlines()[1].endswith(",kg,,,")


def test_an_export_needs_no_worker_unless_a_batch_that_it_rests_on_is_behind(
    without_workers, tmp_path
):
    api = without_workers.operator.new_business()
    factor = api.factor(2)
    source = api.batch(material(factor, 10), output={"amount": 5, "unit": "kg"})
    user = api.batch(material(api.derived(source), 1))
    api.set_factor(factor, 3)
    assert exported(api, source, "csv").headers["x-batch-status"] == "current"
    assert rows_of(summary_of(api, source))[-1][TOTAL] == 30
    assert "PENDING" in text_of(summary_of(api, user, wait=0))
    assert exported(api, user, "csv", wait=0.1).text.splitlines()[1].endswith(",kg,,,")
    assert (
        without_workers.report("export", user, "-o", tmp_path / "user.xlsx")["status"] == "current"
    )
    assert rows_of(opened((tmp_path / "user.xlsx").read_bytes())["Summary"])[-1][TOTAL] == 6


def test_a_viewer_may_export_and_another_business_may_not(full, operator):
    api, batch = full
    assert (
        exported(operator.with_role("viewer", api.business), batch, "csv")
        .headers["content-type"]
        .startswith("text/csv")
    )
    operator.new_business().get(f"/api/batches/{batch}/export", 404)
    api.get(f"/api/batches/{batch}/export", 422, format="pdf")
