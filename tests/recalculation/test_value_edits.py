"""An edit of a factor's value goes into the stored terms. With no workers, steps can be ordered."""

import bson
import pytest
from bson import Decimal128, Int64
from pytest import approx

from carbon_cascade.recalculation import service
from tests.support.api import amount, material
from tests.support.checks import is_verified, snapshots

THIRD = {"allocation": {"allocationType": "physical_based", "mainProduct": 1, "coProduct": 2}}


@pytest.fixture
def site(without_workers):
    return without_workers


@pytest.fixture
def api(site):
    return site.operator.new_business()


def test_no_activity_is_read_for_a_new_value_but_each_is_for_a_new_unit(site, api, worker):
    factor = api.factor(2)
    batch = api.batch(material(factor, 10), material(api.factor(1), 5))
    worker.recalculate_pending()

    api.set_factor(factor, 3)
    plan = worker.plan(batch)
    assert (plan.total, plan.calculated) == (35, set())
    worker.recalculate_pending()
    assert snapshots(api, batch) == [[20, 30], [5]]

    api.patch(f"/api/emissionfactors/{factor}", {"value": 4000, "unit": "t"})
    plan = worker.plan(batch)
    assert (plan.total, len(plan.calculated)) == (45, 1)


@pytest.mark.parametrize("count", [1, 2])
def test_a_new_value_reaches_activities_that_no_worker_has_read(site, api, worker, count):
    factor = api.factor(2)
    worker.recalculate_pending()
    batch = api.batch(*[material(factor, 10)] * count)
    api.add(batch, material(factor, 1))
    assert worker.plan(batch).activity_writes == []
    worker.recalculate_pending()

    api.set_factor(factor, 3)
    assert worker.plan(batch).calculated == set()
    worker.recalculate_pending()

    assert snapshots(api, batch) == [[20, 30]] * count + [[2, 3]]
    assert is_verified(site, api)


def test_new_rows_that_fill_several_pages_are_not_calculated_twice(site, api, worker):
    factor = api.factor(2)
    worker.recalculate_pending()
    batch = api.batch(*[material(factor, 1)] * 130)
    api.post(f"/api/batches/{batch}/activities", [material(factor, 3)] * 300)
    # Were the worker to read the activities, it would find other amounts.
    hidden = {"$mul": {"materialBased.unitAmount": 2}}
    site.db.activities.update_many({"batchId": batch}, hidden)

    worker.recalculate_pending()

    assert api.total(batch) == 2 * (130 + 900)


def test_a_new_edition_goes_through_the_terms(site, api, worker):
    factor = api.factor(2, edition="2025")
    batch = api.batch(material(factor, 10))
    worker.recalculate_pending()

    api.patch(f"/api/emissionfactors/{factor}", {"value": 3, "edition": "2026", "region": "TH"})
    plan = worker.plan(batch)
    worker.recalculate_pending()

    assert (plan.total, plan.calculated) == (30, set())
    assert is_verified(site, api)


def test_dated_values_and_gases_go_through_the_terms(site, api, worker):
    def methane(kg):
        return [{"gwpId": "ar5-ch4", "value": kg}]

    earlier = [{"until": "2024-12-31", "value": methane(1)}]
    factor = api.factor(methane(2), type="multiple_ghgs", earlierValues=earlier)
    batch = api.batch(
        material(factor, 1, date="2024-06-01"), material(factor, 1, date="2025-06-01")
    )
    worker.recalculate_pending()

    api.set_factor(factor, methane(3))
    assert worker.plan(batch).calculated == set()
    worker.recalculate_pending()
    assert snapshots(api, batch) == [[28, 28], [56, 84]]

    api.set_factor(factor, [{"gwpId": "ar5-n2o", "value": 1}])
    worker.recalculate_pending()
    assert api.total(batch) == 28 + 265
    assert is_verified(site, api)


def test_a_calculation_from_scratch_after_terms_adds_no_snapshot_and_no_total(site, api, worker):
    factor = api.factor(2)
    batch = api.batch(*[material(factor, n / 7, **THIRD) for n in range(1, 30)])
    worker.recalculate_pending()
    api.set_factor(factor, 0.37)
    worker.recalculate_pending()
    before = api.emissions(batch), snapshots(api, batch)

    site.report("recalculate", "--batch", batch)

    assert api.total(batch) == approx(435 / 7 / 3 * 0.37)
    assert (api.emissions(batch), snapshots(api, batch)) == before
    assert is_verified(site, api)


def test_a_snapshot_from_terms_never_follows_that_of_a_later_edit(api, worker):
    factor = api.factor(2)
    batch = api.batch(material(factor, 10), material(factor, 1))
    worker.recalculate_pending()
    api.set_factor(factor, 3)
    worker.fan_out()
    plan = worker.plan(batch)

    api.patch(f"/api/activities/{api.activities(batch)[0]['uid']}", amount(100))
    worker.commit(plan)
    worker.recalculate_pending()

    assert api.total(batch) == 303
    assert snapshots(api, batch) == [[20, 300], [2, 3]]


def test_snapshots_stored_ahead_of_a_crash_are_not_stored_twice(api, worker, monkeypatch):
    factor = api.factor(2)
    batch = api.batch(*[material(factor, 1)] * 5)
    worker.recalculate_pending()
    api.set_factor(factor, 3)
    worker.fan_out()

    monkeypatch.setattr(service, "_SNAPSHOTS_PER_TRANSACTION", 2)
    worker.run(service._write_ahead, worker.plan(batch))
    assert snapshots(api, batch).count([2, 3]) == 4
    worker.recalculate_pending()

    assert snapshots(api, batch) == [[2, 3]] * 5


@pytest.mark.parametrize(
    "update",
    [
        {"$set": {"calculatedEmission": "none"}},
        {"$set": {"calculatedEmission": None}},
        {"$unset": {"calculatedEmission": ""}},
    ],
)
def test_what_a_producer_has_written_over_is_read_again_for_a_new_value(site, api, worker, update):
    factor = api.factor(2)
    batch = api.batch(material(factor, 10))
    worker.recalculate_pending()
    site.db.activities.update_one({"batchId": batch}, update)
    site.db.activities.update_one({"batchId": batch}, {"$set": {"materialBased.unitAmount": 100}})

    api.set_factor(factor, 3)
    worker.recalculate_pending()

    assert (api.total(batch), snapshots(api, batch)) == (300, [[300]])


@pytest.mark.parametrize("own", [{"note": "x"}, {"_id": "erp-1"}, {"uid": 4711, "note": "x"}, {}])
def test_a_new_value_reaches_a_producers_activity_that_has_no_uid(site, api, worker, own):
    factor = api.factor(2)
    batch = api.batch(material(factor, 1))
    worker.recalculate_pending()
    stored = site.db.activities.insert_one({"batchId": batch, **material(factor, 10), **own})
    try:
        site.report("recalculate", "--batch", batch)

        api.set_factor(factor, 3)
        worker.recalculate_pending()

        assert api.total(batch) == 33
        theirs = site.db.activities.find_one(stored.inserted_id)["calculatedEmission"]
        assert [each["totalEmission"] for each in theirs] == [20, 30]
    finally:
        site.db.activities.delete_one({"_id": stored.inserted_id})


def test_a_new_value_leaves_a_producers_own_fields_as_they_are(site, api, worker):
    factor = api.factor(2)
    batch = api.batch(material(factor, 10))
    worker.recalculate_pending()
    own = {"_erp": {"$price": Decimal128("1.10"), "lot.no": Int64(7), "text": "$uid"}}
    stored = site.db.activities.find_one_and_delete({"batchId": batch}) | own
    site.db.activities.insert_one(stored)

    api.set_factor(factor, 3)
    assert worker.plan(batch).calculated == set()
    worker.recalculate_pending()

    after = site.db.activities.find_one({"batchId": batch})
    first, second = after["calculatedEmission"]
    assert bson.encode(after) == bson.encode(stored | {"calculatedEmission": [first, second]})
    assert [first] == stored["calculatedEmission"]
    assert list(second) == list(first)
    totals = site.db.batches.find_one({"uid": batch})["emissions"]
    assert second["calculatedAt"] <= totals["timestamp"]
    assert second["factorVersions"] == [{"kind": "emissionfactor", "uid": factor, "version": 2}]


def test_each_activity_gets_its_own_snapshot_and_keeps_the_last_twenty(site, api, worker):
    factor, other = api.factor(1), api.factor(1)
    trip = {
        "transportFuelResourceType": other,
        "transportFuelUnitAmount": 100,
        "transportFuelUnit": "kg",
    }
    carried = material(factor, 10, transportationFuelAmountBased=trip)
    batch = api.batch(material(factor, 1), carried, material(factor, 2))
    for value in range(2, 24):
        worker.recalculate_pending()
        api.set_factor(factor, value)
    worker.recalculate_pending()

    values = range(4, 24)
    assert snapshots(api, batch) == [
        list(values),
        [10 * value + 100 for value in values],
        [2 * value for value in values],
    ]
    last = api.activities(batch)[1]["calculatedEmission"][-1]
    assert (last["materialEmission"], last["transportationEmission"]) == (230, 100)
    assert is_verified(site, api)


def test_snapshots_that_take_several_updates_each_reach_their_own_activity(api, worker):
    factor, amounts = api.factor(2), range(1, 251)
    batch = api.batch(*[material(factor, each) for each in amounts])
    worker.recalculate_pending()

    api.set_factor(factor, 3)
    worker.recalculate_pending()

    assert snapshots(api, batch) == [[2 * each, 3 * each] for each in amounts]


def test_a_value_that_makes_one_result_too_large_fails_that_activity_alone(api, worker):
    factor = api.factor(1e280)
    batch = api.batch(material(factor, 1), material(factor, 5e9))
    worker.recalculate_pending()

    api.set_factor(factor, 5e280)
    worker.recalculate_pending()

    emissions = api.emissions(batch)
    assert (emissions["status"], emissions["errorCount"]) == ("incomplete", 1)
    assert snapshots(api, batch) == [[1e280, 5e280], [approx(5e289)]]


def test_a_unit_written_with_no_message_is_not_taken_for_an_edit_of_the_value(site, api, worker):
    factor = api.factor(2)
    batch = api.batch(material(factor, 10))
    worker.recalculate_pending()
    site.db.emissionfactors.update_one({"uid": factor}, {"$set": {"unit": {"id": "t"}}})

    api.set_factor(factor, 3000)
    worker.recalculate_pending()

    assert api.total(batch) == approx(30)


def test_rows_from_the_api_are_taken_only_while_library_and_batch_are_as_it_saw_them(api, worker):
    factor = api.factor(2, earlierValues=[{"until": "2024-12-31", "value": 1.5}])
    batch = api.batch(material(factor, 10))
    assert worker.plan(batch).total == 20

    api.patch(f"/api/batches/{batch}", {"endDate": "2024-06-30"})
    assert worker.plan(batch).total == 15

    other = api.batch(material(factor, 10))
    api.set_factor(factor, 2.5)
    assert worker.plan(other).total == 25


def test_a_snapshot_goes_to_no_other_document_that_has_taken_the_uid(site, api, worker):
    factor = api.factor(2)
    batch = api.batch(material(factor, 10))
    other = site.operator.new_business()
    their_factor, their_batch = other.factor(7), other.batch()
    worker.recalculate_pending()
    api.set_factor(factor, 3)
    worker.fan_out()
    plan = worker.plan(batch)

    uid = site.db.activities.find_one_and_delete({"batchId": batch})["uid"]
    place = {"uid": uid, "businessId": other.business, "batchId": their_batch}
    site.db.activities.insert_one(place | material(their_factor, 5))
    site.report("recalculate", "--batch", their_batch)
    worker.commit(plan)

    assert snapshots(other, their_batch) == [[35]]


def test_an_activity_whose_uid_became_a_list_gets_no_snapshot_of_another(site, api, worker):
    factor = api.factor(2)
    batch = api.batch(material(factor, 1), material(factor, 1000))
    worker.recalculate_pending()
    small = {"batchId": batch, "materialBased.unitAmount": 1}
    site.db.activities.update_one(small, [{"$set": {"uid": ["$uid", f"erp-{batch}"]}}])

    api.set_factor(factor, 3)
    worker.recalculate_pending()

    stored = site.db.activities.find_one(small)["calculatedEmission"]
    assert [snapshot["totalEmission"] for snapshot in stored] == [2]
