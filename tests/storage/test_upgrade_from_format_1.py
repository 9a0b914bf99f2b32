"""The backup was made by the release of format 1, of inputs that it calculated wrongly or rightly.

The factor "Dated" is 0.6 until 2025 ends and 0.4 after. "Plain" is 0.37.
"""

import asyncio
import csv
from pathlib import Path

import pytest
from pytest import approx

from carbon_cascade.operations import upgrades
from carbon_cascade.storage import schema
from carbon_cascade.storage.store import Store
from tests.support.outside import at_rest
from tests.support.servers import Installation
from tests.support.uploads import exported
from tests.support.workbooks import opened, recalculated, rows_of, text_of

BACKUP = Path(__file__).parent / "formats" / "1-with-corrections.zip"
DEMO = BACKUP.with_name("1.zip")
SOUND = sum(range(1, 30)) / 7 / 3 * 0.37


def stored(site):
    """By the batch's name."""
    return {
        batch["name"]: {
            "uid": batch["uid"],
            "total": batch["emissions"]["totalBatchEmissions"],
            "calculation": batch["emissions"]["calculationId"],
            "snapshots": [
                activity["calculatedEmission"]
                for activity in site.db.activities.find({"batchId": batch["uid"]}).sort("uid")
            ],
        }
        for batch in site.db.batches.find()
    }


def kill_the_migration_halfway(site):
    request = upgrades.dirty_marks.request
    calls = []

    async def dying(tx, marks):
        calls.append(marks)
        if len(calls) == 3:
            raise KeyboardInterrupt
        await request(tx, marks)

    with (
        pytest.MonkeyPatch.context() as patch,
        asyncio.Runner(loop_factory=asyncio.new_event_loop) as runner,
    ):
        patch.setattr(upgrades, "_TARGETS_PER_TRANSACTION", 2)
        patch.setattr(upgrades.dirty_marks, "request", dying)
        store = Store(site.mongodb_url)
        with pytest.raises(KeyboardInterrupt):
            runner.run(schema.migrate(store, 2, upgrades.MIGRATIONS))
        store.close()
    assert site.db.meta.find_one({"_id": "format"})["version"] == 1


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory, mongo):
    with Installation(tmp_path_factory.mktemp("upgrade"), mongo) as site:
        site.report("restore", BACKUP)
        before = stored(site)
        kill_the_migration_halfway(site)
        site.serve()
        at_rest(site)
        yield site, before, stored(site)


@pytest.mark.parametrize(
    "name", ["Sound", "Made from it", "Sound, finalized", "Thai year, finalized"]
)
def test_a_right_or_frozen_total_keeps_its_digits_calculation_and_snapshots(upgraded, name):
    _, before, after = upgraded
    assert after[name] == before[name]


@pytest.mark.parametrize(
    ("name", "was", "right"), [("Thai year", 400, 600), ("Array inside", 0, 37)]
)
def test_a_wrong_total_is_corrected_with_the_cause_in_its_history(upgraded, name, was, right):
    site, before, after = upgraded
    assert (before[name]["total"], after[name]["total"]) == (was, approx(right))
    history = site.operator.get(f"/api/batches/{after[name]['uid']}/calculations")["items"]
    assert "upgrade to format 2" in [change["by"] for change in history[0]["changes"]]


def test_a_finalized_total_shows_the_correction_as_drift_and_in_its_explanation(upgraded):
    site, _, after = upgraded
    batch = after["Thai year, finalized"]["uid"]
    assert site.operator.get(f"/api/batches/{batch}/drift")["liveTotal"] == approx(600)

    (activity,) = site.operator.activities(batch)
    explanation = site.operator.get(f"/api/activities/{activity['uid']}/explanation")
    assert explanation["totalEmission"] == explanation["steps"][-1]["value"] == 400
    assert [warning["code"] for warning in explanation["warnings"]] == ["rule_corrected"]

    report = site.report("verify")
    assert report["differences"] == []
    assert [batch in note for note in report["notes"]] == [True]


def test_the_exports_of_a_finalized_batch_add_up_to_its_frozen_total(upgraded, tmp_path):
    site, _, after = upgraded
    batch = after["Thai year, finalized"]["uid"]
    (row,) = csv.DictReader(exported(site.operator, batch, "csv").text.splitlines())
    assert row["total emission (kgCO2e)"] == "400"

    data = exported(site.operator, batch, "xlsx").content
    for book in (opened(data), *recalculated(tmp_path, data)):
        results = [row["Result (kgCO2e)"] for row in rows_of(book["Materials"])]
        assert results == approx([600, -200, 400])
        assert rows_of(book["Summary"])[-1]["Total (kgCO2e)"] == approx(400)
        assert "corrected since" in text_of(book["Summary"])


def test_reworded_built_in_entries_add_no_snapshot_to_the_demo(tmp_path, mongo):
    with Installation(tmp_path, mongo) as site:
        site.report("restore", DEMO)
        before = list(site.db.activities.find({}, {"calculatedEmission": 1}))
        site.serve()
        at_rest(site)
        assert site.db.emissionfactors.find_one({"uid": "tgo-grid-electricity"})["version"] > 1
        assert list(site.db.activities.find({}, {"calculatedEmission": 1})) == before

        for batch in site.db.batches.find({"stage": {"$ne": "finalized"}}):
            site.operator.finalize(batch["uid"])
        assert site.report("verify")["differences"] == []


def test_after_the_upgrade_a_new_value_cascades_to_the_open_batches(upgraded):
    site, _, after = upgraded
    plain = site.db.emissionfactors.find_one({"name": "Plain"})["uid"]
    site.operator.set_factor(plain, 0.74)
    assert site.operator.total(after["Sound"]["uid"]) == approx(2 * SOUND)
    assert site.operator.total(after["Made from it"]["uid"]) == approx(SOUND / 2)
