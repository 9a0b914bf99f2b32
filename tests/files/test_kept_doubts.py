"""What an import doubts stays with the batch, until it is corrected or checked."""

import pytest

from tests.files.test_mapped_imports import as_form
from tests.support.api import material
from tests.support.console import Console
from tests.support.uploads import exported, into, lines, upload
from tests.support.workbooks import opened, text_of
from tests.support.years import footprint

COLUMNS = {"source": "Item", "resource": "Item", "amount": "Qty", "unit": "Unit"}
WITH_SCRAP = lines("Item,Qty,Unit,Scrap %", "Resin,100,kg,5")
SOUND = lines("Item,Qty,Unit", "Resin,105,kg")
CLEAR = {"importDoubts": None}


@pytest.fixture
def form(api):
    return as_form({"columns": COLUMNS, "names": {"Resin": api.factor(2)}})


def doubts(result):
    return [each["message"] for each in result["warnings"] if each["code"] == "import_in_doubt"]


def test_a_doubt_reaches_every_total_that_rests_on_the_batch(api, form):
    product = api.product(functionalUnit={"amount": 1, "unit": "kg"})
    batch = api.batch(product=product, output={"amount": 50, "unit": "kg"})
    into(api, batch, WITH_SCRAP, form=form)
    assert api.total(batch) == 200
    user = api.batch(material(api.derived(batch), 10))
    copy = api.post(f"/api/batches/{batch}/copy", {"name": "Again"})["uid"]
    results = [*map(api.emissions, (batch, user, copy)), footprint(api, product)]
    assert [len(doubts(result)) for result in results] == [1, 1, 1, 2]
    assert all('"Scrap %" seems to give scrap' in doubts(result)[0] for result in results)
    summary = opened(exported(api, batch, "xlsx").content)["Summary"]
    assert '"Scrap %" seems to give scrap' in text_of(summary)

    api.patch(f"/api/batches/{batch}", CLEAR)
    assert doubts(api.emissions(batch)) == doubts(api.emissions(user)) == []


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (lines("Item,Qty,Unit", "Resin,3,kg", "Note: figures in thousands"), "of thousands"),
        (lines("Item,Type,Qty,Unit", "Resin,IN,9,kg", "Resin,OUT,3,kg"), "seem to mix"),
        (lines("Resin,7,kg", "Item,Qty,Unit", "Resin,3,kg"), "above the header"),
        (lines("Item,Qty,Unit,Status", "Resin,3,kg,Done", "Resin,4,kg,Draft"), "in doubt: row 3"),
    ],
)
def test_each_kind_of_doubt_is_kept(api, form, data, words):
    batch = api.batch()
    into(api, batch, data, form=form)
    [doubt] = doubts(api.emissions(batch))
    assert words in doubt


def test_a_sound_file_and_a_dry_run_leave_no_doubt(api, form):
    batch = api.batch()
    into(api, batch, WITH_SCRAP, form=form, dryRun=True)
    into(api, batch, SOUND, form=form)
    assert doubts(api.emissions(batch)) == []


def test_adding_keeps_a_doubt_and_replacing_ends_it(api, form):
    batch = api.batch()
    into(api, batch, WITH_SCRAP, form=form)
    into(api, batch, lines("Item,Qty,Unit", "Resin,7,kg"), form=form)
    assert len(doubts(api.emissions(batch))) == 1

    replaced = into(api, batch, SOUND, form=form, mode="replace")
    assert any("no longer warns" in each for each in replaced["warnings"])
    assert (api.total(batch), doubts(api.emissions(batch))) == (210, [])

    api.post(f"/api/changes/{replaced['changeId']}/undo", expect=200)
    assert (api.total(batch), len(doubts(api.emissions(batch)))) == (214, 1)


@pytest.mark.parametrize("mode", ["add", "replace"])
def test_the_same_file_again_does_not_bring_back_a_cleared_doubt(api, form, mode):
    batch = api.batch()
    into(api, batch, WITH_SCRAP, form=form)
    api.patch(f"/api/batches/{batch}", CLEAR)
    assert into(api, batch, WITH_SCRAP, form=form, mode=mode)["changeId"] is None
    assert doubts(api.emissions(batch)) == []


def test_only_the_month_with_the_doubtful_row_warns_and_the_import_can_be_undone(api):
    product = api.product()
    data = lines(
        "Date,Item,Qty,Unit,Status", "2026-01-15,Resin,3,kg,Done", "2026-02-15,Resin,4,kg,Draft"
    )
    form = as_form({"columns": COLUMNS | {"date": "Date"}, "names": {"Resin": api.factor(2)}})
    answer = upload(api, f"/api/products/{product}/activities/import", data, form=form)
    assert [len(doubts(api.emissions(each["uid"]))) for each in answer["batches"]] == [0, 1]

    api.post(f"/api/changes/{answer['changeId']}/undo", expect=200)
    assert api.every(f"/api/products/{product}/batches") == []


def test_the_console_shows_a_doubt_as_text_and_records_who_cleared_it(api, form):
    batch, console = api.batch(), Console.of(api)
    into(api, batch, WITH_SCRAP.replace(b"Scrap %", b"Scrap % <b>"), form=form)
    assert doubts(api.emissions(batch))
    assert f"/batches/{batch}/doubts" in console.get(f"/batches/{batch}").text
    assert "Scrap % &lt;b&gt;" in console.get(f"/batches/{batch}/doubts").text

    console.save(f"/batches/{batch}/doubts")
    assert doubts(api.emissions(batch)) == []
    change = api.get(f"/api/businesses/{api.business}/changes", subject=batch)["items"][0]
    assert (len(change["before"]["importDoubts"]), change["after"].get("importDoubts")) == (1, None)
