"""A stale total is never called current. With no workers, each step can be held still."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

import pytest

from carbon_cascade.recalculation.commit import StaleFencingToken
from carbon_cascade.recalculation.provisional import confirm
from carbon_cascade.recalculation.service import recalculate
from carbon_cascade.storage.store import Store
from tests.support.api import amount, material
from tests.support.servers import Installation, eventually


@pytest.fixture
def api(without_workers):
    return without_workers.operator.new_business()


def seen(api, batch):
    emissions = api.emissions(batch, wait=0)
    return emissions["status"], emissions["totalBatchEmissions"]


@contextmanager
def waiting_read(site, api, path, seconds):
    """Gives a read with `?wait=` that has seen the dirty marks once, and has not yet answered."""

    def has_looked():
        return any("'marks'" in str(each.get("command")) for each in site.db.system.profile.find())

    site.db.command("profile", 2)
    with ThreadPoolExecutor(1) as pool:
        read = pool.submit(api.get, path, wait=seconds)
        try:
            eventually(has_looked, what="the first look")
        finally:
            site.db.command("profile", 0)
            site.db.system.profile.drop()
        assert not read.done()
        yield read


def test_a_new_batch_is_pending_until_it_is_calculated(api, worker):
    batch = api.batch(material(api.factor(2), 10))
    emissions = api.emissions(batch, wait=0.3)
    assert (emissions["status"], emissions["calculationId"]) == ("pending", None)

    worker.recalculate_pending()

    assert seen(api, batch) == ("current", 20)


def test_users_are_pending_before_and_after_a_factor_s_fan_out_and_bystanders_never(api, worker):
    factor = api.factor(2)
    user, bystander = api.batch(material(factor, 10)), api.batch(material(api.factor(1), 1))
    worker.recalculate_pending()

    api.set_factor(factor, 3)

    for _ in "before", "after":
        assert (seen(api, user), seen(api, bystander)) == (("pending", 20), ("current", 1))
        business = api.get(f"/api/businesses/{api.business}/emissions")
        assert (business["status"], business["pendingBatches"]) == ("pending", 1)
        worker.fan_out()
    worker.recalculate_pending()
    assert seen(api, user) == ("current", 30)


def test_a_batch_is_pending_at_every_step_of_a_chain_above_it(api, worker):
    factor, kg = api.factor(2), {"amount": 1, "unit": "kg"}
    top = api.batch(material(factor, 1), output=kg)
    middle = api.batch(material(api.derived(top), 10), output=kg)
    bottom = api.batch(material(api.derived(middle), 10))
    worker.recalculate_pending()

    api.set_factor(factor, 3)

    for batch in top, middle, bottom:
        assert seen(api, bottom) == ("pending", 200)
        worker.fan_out()
        assert seen(api, bottom) == ("pending", 200)
        worker.run(recalculate, [worker.target(batch)])
    worker.fan_out()
    worker.recalculate_pending()
    assert seen(api, bottom) == ("current", 300)


def test_a_worker_that_read_a_factor_just_before_it_changed_cannot_overwrite_a_newer_total(
    api, worker
):
    factor = api.factor(1)
    batch = api.batch(material(factor, 10))
    worker.recalculate_pending()
    api.set_factor(factor, 2)
    worker.fan_out()
    slow = worker.plan(batch)

    api.set_factor(factor, 3)
    worker.recalculate_pending()

    with pytest.raises(StaleFencingToken):
        worker.commit(slow)
    assert seen(api, batch) == ("current", 30)
    assert [each["totalEmission"] for each in api.activities(batch)[0]["calculatedEmission"]] == [
        10,
        30,
    ]


def test_a_slow_worker_s_total_is_stored_but_stays_pending_for_what_it_missed(api, worker):
    factor = api.factor(1)
    batch = api.batch(material(factor, 10))
    slow = worker.plan(batch)

    api.set_factor(factor, 2)
    worker.fan_out()
    worker.commit(slow)

    assert seen(api, batch) == ("pending", 10)
    worker.recalculate_pending()
    assert seen(api, batch) == ("current", 20)


def test_a_factor_that_changes_while_a_worker_first_learns_of_it_is_not_missed(api, worker):
    successor = api.factor(2)
    resource = api.post("/api/resourcetypes", {"name": "Fuel", "emissionFactorId": api.factor(1)})[
        "uid"
    ]
    batch = api.batch(material(resource, 10))
    worker.recalculate_pending()
    api.patch(f"/api/resourcetypes/{resource}", {"emissionFactorId": successor})
    worker.fan_out()
    slow = worker.plan(batch)

    api.set_factor(successor, 3)
    worker.fan_out()  # finds no user: nothing stored says yet that the batch rests on it
    worker.commit(slow)

    assert seen(api, batch) == ("pending", 20)
    worker.recalculate_pending()
    assert seen(api, batch) == ("current", 30)


def test_a_worker_s_snapshot_does_not_land_on_an_activity_edited_meanwhile(api, worker):
    factor = api.factor(1)
    batch = api.batch()
    activity = api.add(batch, material(factor, 10))
    worker.recalculate_pending()
    api.set_factor(factor, 2)
    worker.fan_out()
    slow = worker.plan(batch)

    api.patch(f"/api/activities/{activity}", amount(50))
    worker.commit(slow)
    worker.recalculate_pending()

    assert [each["totalEmission"] for each in api.activities(batch)[0]["calculatedEmission"]] == [
        10,
        100,
    ]
    assert seen(api, batch) == ("current", 100)


def test_a_wait_is_not_ended_by_a_later_edit_that_drops_the_dependency(
    without_workers, api, worker
):
    factor = api.factor(2)
    batch = api.batch()
    activity = api.add(batch, material(factor, 10))
    worker.recalculate_pending()
    api.set_factor(factor, 3)

    with waiting_read(without_workers, api, f"/api/batches/{batch}/emissions", 3) as waiting:
        api.delete(f"/api/activities/{activity}")

    assert waiting.result()["status"] == "pending"


@pytest.mark.parametrize("owner", ["batch", "business"])
def test_a_wait_is_answered_by_a_later_calculation_though_newer_work_is_pending(
    without_workers, api, worker, owner
):
    batch = api.batch()
    activity = api.add(batch, material(api.factor(2), 10))
    worker.fan_out()

    path = f"/api/batches/{batch}" if owner == "batch" else f"/api/businesses/{api.business}"

    with waiting_read(without_workers, api, f"{path}/emissions", 20) as waiting:
        api.patch(f"/api/activities/{activity}", amount(11))
        plan = worker.plan(batch)
        api.patch(f"/api/activities/{activity}", amount(12))
        worker.commit(plan)

    answer = waiting.result()
    total = (
        answer["totalBatchEmissions"]
        if owner == "batch"
        else answer["products"][0]["totalEmissions"]
    )
    assert (answer["status"], total) == ("current", 22)
    assert seen(api, batch) == ("pending", 22)


def test_a_bulk_write_s_own_results_are_dropped_once_the_library_or_an_activity_has_moved(
    api, worker
):
    factor = api.factor(1)
    untouched, edited = (api.batch(*[material(factor, 1)] * 12) for _ in range(2))
    first, second, *_ = api.activities(edited)
    api.patch(f"/api/activities/{first['uid']}", amount(5))
    api.delete(f"/api/activities/{second['uid']}")
    worker.recalculate_pending()
    assert (seen(api, untouched), seen(api, edited)) == (("current", 12), ("current", 15))

    late = api.batch(*[material(factor, 1)] * 12)
    api.set_factor(factor, 2)
    worker.run(recalculate, [worker.target(late)])

    assert seen(api, late) == ("pending", 24)


def test_a_cycle_that_only_old_bookkeeping_shows_is_pending_and_then_clears(api, worker):
    kg = {"amount": 1, "unit": "kg"}
    first, second = api.batch(material(api.factor(3), 1), output=kg), api.batch(output=kg)
    former = api.add(first, material(api.derived(second), 1))
    worker.recalculate_pending()
    api.delete(f"/api/activities/{former}")
    api.add(second, material(api.derived(first), 2))

    worker.run(recalculate, [worker.target(second)])
    worker.recalculate_pending()

    assert seen(api, second) in [("pending", 0), ("current", 6)]
    api.patch(f"/api/batches/{second}", {"name": "Renamed"})
    worker.recalculate_pending()
    assert seen(api, second) == ("current", 6)


def test_renaming_a_derived_factor_is_no_change_in_a_preview_with_work_pending(api, worker):
    factor, kg = api.factor(2), {"amount": 1, "unit": "kg"}
    derived = api.derived(
        api.batch(material(api.derived(api.batch(material(factor, 1), output=kg)), 1), output=kg)
    )
    api.batch(material(derived, 1))
    worker.recalculate_pending()
    api.set_factor(factor, 3)

    impact = api.post(f"/api/emissionfactors/{derived}/impact", {"name": "Renamed"}, 200)

    assert [(each["before"], each["after"]) for each in impact["batches"]] == [(3, 3)]


def test_a_total_made_while_a_batch_above_was_pending_is_confirmed_without_a_new_calculation(
    api, worker
):
    top = api.batch(material(api.factor(2), 1), output={"amount": 1, "unit": "kg"})
    bottom = api.batch(material(api.derived(top), 10))
    worker.run(recalculate, [worker.target(bottom)])
    worker.recalculate_pending()
    (provisional,) = api.every(f"/api/batches/{bottom}/calculations")

    with api.http.stream("GET", f"/api/businesses/{api.business}/events") as stream:
        worker.run(Store.write, partial(confirm, collection="batches", where={"uid": bottom}))
        lines = stream.iter_lines()
        event_id = next(line for line in lines if line.startswith("id: "))[4:]
        event = json.loads(next(line for line in lines if line.startswith("data: "))[6:])
    # A client that saw only the provisional event, and then lost its connection.
    seen = {"Last-Event-ID": provisional["uid"]}
    with api.http.stream("GET", stream.url, headers=seen) as again:
        assert f"id: {event_id}" in again.iter_lines()

    assert provisional["status"] == "pending"
    assert api.every(f"/api/batches/{bottom}/calculations") == [provisional | {"status": "current"}]
    assert (event["calculationId"], event["status"]) == (provisional["uid"], "current")
    assert event_id == f"{provisional['uid']}-confirmed"
    assert event["sequence"] == 2 * provisional["number"] + 1


def test_a_burst_of_edits_is_one_calculation_that_names_them_all(api, worker):
    batch = api.batch()
    activity = api.add(batch, material(api.factor(1), 0))
    worker.recalculate_pending()

    for n in range(1, 21):
        api.patch(f"/api/activities/{activity}", amount(n))
    worker.recalculate_pending()

    latest, _first = api.every(f"/api/batches/{batch}/calculations")
    assert (latest["totalBatchEmissions"], len(latest["changes"])) == (20, 20)


def test_finalizing_needs_no_worker_and_takes_in_a_whole_chain(api):
    factor = api.factor(2)
    top = api.batch(material(factor, 1), output={"amount": 1, "unit": "kg"})
    bottom = api.batch(material(api.derived(top), 10))
    api.set_factor(factor, 3)

    api.finalize(bottom)

    assert seen(api, bottom) == ("current", 30)


def test_an_impact_preview_counts_work_that_is_still_pending(api):
    pending, proposed = api.factor(2), api.factor(1)
    top = api.batch(material(pending, 1), output={"amount": 1, "unit": "kg"})
    bottom = api.batch(material(api.derived(top), 10), material(proposed, 1))
    api.set_factor(pending, 3)

    impact = api.post(f"/api/emissionfactors/{proposed}/impact", {"value": 5}, 200)

    assert [(each["batchId"], each["before"], each["after"]) for each in impact["batches"]] == [
        (bottom, 31, 35)
    ]


def test_with_no_broker_an_edit_that_dies_with_its_process_is_still_calculated(tmp_path, mongo):
    with Installation(tmp_path, mongo) as site:
        server = site.serve()
        api = site.operator.new_business()
        batch = api.batch(material(api.factor(2), 10))
        assert api.total(batch) == 20

        with site.db.client.start_session() as holding:
            holding.start_transaction()  # which keeps the worker from storing the total
            site.db.ledgers.update_many({}, {"$set": {"held": True}}, session=holding)
            api.patch(f"/api/activities/{api.activities(batch)[0]['uid']}", amount(30))
            assert api.get(f"/api/batches/{batch}/emissions")["status"] == "pending"
            server.kill()

        server.start()
        emissions = api.get(f"/api/batches/{batch}/emissions", wait=60)
        assert (emissions["status"], emissions["totalBatchEmissions"]) == ("current", 60)
