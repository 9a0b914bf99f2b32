"""A corrected file of more rows than are revised at a time is still one write."""

import pytest

from carbon_cascade import bootstrap
from carbon_cascade.changes.actor import Actor
from carbon_cascade.common import limits
from carbon_cascade.common.problems import TooLarge
from carbon_cascade.files.service.activities import import_activities
from carbon_cascade.production.revisions import ACTIVITIES_PER_PART as PART
from carbon_cascade.storage import schema
from carbon_cascade.undo.service import undo_change
from tests.support.by_hand import Worker
from tests.support.uploads import counts, into, lines, places

ROWS = 2 * PART + 100


def items(numbers, amount):
    return [f"Item {number},Latex,{amount},kg" for number in numbers]


def table(rows):
    return lines("source,resource,amount,unit", *rows)


def replace(api, batch, rows, expect=200, **params):
    return into(api, batch, table(rows), expect, mode="replace", **params)


def latest_causes(api, batch):
    (latest,) = api.get(f"/api/batches/{batch}/calculations", limit=1)["items"]
    return [(each["action"], each["count"], each["subject"]) for each in latest["changes"]]


def amounts_by_uid(api, batch):
    activities = api.get(f"/api/batches/{batch}", include="activities")["activities"]
    return {each["uid"]: each["materialBased"]["unitAmount"] for each in activities}


@pytest.fixture
def latex(api):
    return api.factor(2, name="Latex")


@pytest.fixture
def batch(api, latex):
    batch = api.batch()
    into(api, batch, table(items(range(ROWS), 1)))
    assert api.total(batch) == 2 * ROWS
    return batch


def test_changes_and_removals_are_counted_listed_and_undone_whole(api, batch):
    before = amounts_by_uid(api, batch)
    changed, removed = PART + 50, PART + 40
    rows = [*items(range(10), 1), *items(range(10, 10 + changed), 3), "New,Latex,5,kg"]

    answer = replace(api, batch, rows)

    assert (*counts(answer), answer["removed"]) == (1, changed, 10, removed)
    assert api.total(batch) == 2 * (10 + 3 * changed + 5)
    most = limits.FAULTS_LISTED
    assert [(each["action"], each["source"], each["row"]) for each in answer["changes"]] == [
        *(("updated", f"Item {n}", n + 2) for n in range(10, 10 + most)),
        *(("removed", f"Item {n}", None) for n in range(10 + changed, 10 + changed + most)),
        ("created", "New", len(rows) + 1),
    ]
    assert latest_causes(api, batch)[:2] == [("updated", changed, None), ("deleted", removed, None)]
    assert len(amounts_by_uid(api, batch).keys() & before.keys()) == 10 + changed

    undone = api.post(f"/api/changes/{answer['changeId']}/undo", expect=200)
    assert undone["counts"] == {"activity": changed + removed + 1}
    assert (amounts_by_uid(api, batch), api.total(batch)) == (before, 2 * ROWS)
    logged = api.every(f"/api/businesses/{api.business}/changes", changeId=undone["changeId"])
    assert [entry["undoes"] for entry in logged] == [answer["changeId"]] * changed


def test_an_undo_is_refused_whole_for_a_fault_in_its_last_part(api, batch):
    last = api.factor(1, name="Last")
    into(api, batch, table(["Last,Last,1,kg"]))
    answer = replace(api, batch, items([0], 1))
    assert api.total(batch) == 2
    api.delete(f"/api/emissionfactors/{last}")

    refusal = api.post(f"/api/changes/{answer['changeId']}/undo", expect=422)

    assert [last in fault["message"] for fault in refusal["errors"]] == [True]
    assert (len(amounts_by_uid(api, batch)), api.total(batch)) == (1, 2)


def test_an_undo_that_takes_too_long_changes_nothing(api, batch, in_process):
    change_id = replace(api, batch, items(range(ROWS), 3))["changeId"]

    async def undo(store):
        store.work_seconds = 0.05
        await undo_change(store, Actor("Editor", "editor", api.business), change_id)

    with Worker(in_process.mongodb_url, api.business) as here:
        here.run(schema.prepare, bootstrap.DOCUMENTS, bootstrap.BOOKKEEPING)
        with pytest.raises(TooLarge, match="nothing was changed"):
            here.run(undo)
    assert set(amounts_by_uid(api, batch).values()) == {3}


def test_faults_in_later_parts_name_their_rows_and_nothing_is_stored(api, batch):
    before = amounts_by_uid(api, batch)
    rows = items(range(ROWS - 10), 3)
    faulty = [PART + 5, 2 * PART + 5]
    for number in faulty:
        rows[number] = f"Item {number},Latex,3,kWh"

    problem = replace(api, batch, [*rows, "New,Latex,5,kWh"], 422)

    assert places(problem) == [(number + 2, "unit") for number in (*faulty, len(rows))]
    assert (amounts_by_uid(api, batch), api.total(batch)) == (before, 2 * ROWS)


def test_an_inactive_factor_that_a_later_part_uses_may_be_taken_in_the_first(api, batch):
    old = api.factor(10, name="Old latex")
    into(api, batch, table([f"Last,{old},1,kg"]))
    api.patch(f"/api/emissionfactors/{old}", {"status": "inactive"})
    rows = [f"Item 0,{old},1,kg", *items(range(1, ROWS), 3), f"Last,{old},3,kg"]

    answer = replace(api, batch, rows, dryRun="true")

    assert answer["batches"][0]["totalEmissions"] == 10 + 2 * 3 * (ROWS - 1) + 30


def test_a_correction_that_takes_too_long_is_not_told_to_split(api, batch, in_process):
    editor = Actor("Editor", "editor", api.business)
    data = table(items(range(ROWS), 3))

    async def correct(store):
        store.work_seconds = 0.05
        await import_activities(store, editor, batch, data, mode="replace")

    with Worker(in_process.mongodb_url, api.business) as here:
        here.run(schema.prepare, bootstrap.DOCUMENTS, bootstrap.BOOKKEEPING)
        with pytest.raises(TooLarge, match="Change fewer rows at a time"):
            here.run(correct)
    assert set(amounts_by_uid(api, batch).values()) == {1}
