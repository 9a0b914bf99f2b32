"""An open batch's ledger is worked out again if another program damages it. No worker runs."""

import pytest

from carbon_cascade.recalculation import history
from tests.support.api import amount, material
from tests.support.checks import is_verified, snapshots


@pytest.fixture
def site(without_workers):
    return without_workers


@pytest.fixture
def api(site):
    return site.operator.new_business()


@pytest.mark.parametrize(
    "damage",
    [{"$unset": {"coefficients": ""}}, {"$unset": {"figures": ""}}, {"$set": {"figures": b"?"}}],
)
def test_a_damaged_ledger_is_worked_out_again_from_the_activities(site, api, worker, damage):
    factor = api.factor(2)
    batch = api.batch(material(factor, 10), material(api.factor(1), 5))
    worker.recalculate_pending()
    site.db.ledgers.update_many({"target": worker.target(batch)}, damage)
    assert site.report("verify", "--business", api.business, code=1)["differences"]

    api.set_factor(factor, 3)
    worker.recalculate_pending()

    assert api.total(batch) == 35
    assert snapshots(api, batch) == [[20, 30], [5]]
    assert is_verified(site, api)


def test_a_page_that_has_gone_is_worked_out_again(site, api, worker):
    factor = api.factor(2)
    batch = api.batch(*[material(factor, 1)] * 300)
    worker.recalculate_pending()
    second_page = {"target": worker.target(batch), "$or": [{"page": 1}, {"ofPage": 1}]}
    assert site.db.ledgers.delete_many(second_page).deleted_count == 2

    api.set_factor(factor, 3)
    worker.recalculate_pending()

    assert (api.total(batch), snapshots(api, batch)) == (900, [[2, 3]] * 300)


def test_the_history_loses_an_activity_that_was_deleted_from_a_damaged_page(site, api, worker):
    factor, target = api.factor(2), worker.target
    batch = api.batch(material(factor, 10), material(factor, 5))
    worker.recalculate_pending()
    site.db.ledgers.update_many({"target": target(batch)}, {"$set": {"figures": b"?"}})

    api.delete(f"/api/activities/{api.activities(batch)[1]['uid']}")
    worker.recalculate_pending()

    states = worker.run(lambda store: history.activities_at(store.direct, target(batch), 1, 2))
    assert [[past.total for past in state.values()] for state in states] == [[20, 10], [20]]


def test_the_history_goes_on_where_the_whole_ledger_is_lost(site, api, worker):
    factor, target = api.factor(2), worker.target
    batch = api.batch(material(factor, 10), material(factor, 5))
    worker.recalculate_pending()
    site.db.ledgers.delete_many({"target": target(batch)})

    api.delete(f"/api/activities/{api.activities(batch)[1]['uid']}")
    worker.recalculate_pending()

    listed = api.get(f"/api/batches/{batch}/calculations")["items"]
    assert [calculation["number"] for calculation in listed] == [2, 1]
    states = worker.run(lambda store: history.activities_at(store.direct, target(batch), 1, 2))
    assert [[past.total for past in state.values()] for state in states] == [[20, 10], [20]]


def test_rows_that_a_mark_cannot_give_are_calculated_from_the_activities(site, api, worker):
    batch = api.batch(material(api.factor(2), 10))
    unreadable = {"$set": {"precomputed": b"?"}}
    assert site.db.marks.update_many({"target": worker.target(batch)}, unreadable).matched_count

    worker.recalculate_pending()

    assert api.total(batch) == 20
    assert is_verified(site, api)


def test_a_calculation_is_recorded_where_the_history_lacks_the_one_before(site, api, worker):
    factor = api.factor(2)
    batch = api.batch(material(factor, 10))
    ours = {"target": worker.target(batch)}
    worker.recalculate_pending()
    api.set_factor(factor, 3)
    worker.recalculate_pending()
    site.db.calculations.delete_one(ours | {"number": 2})
    site.db.ledgers.update_many(ours, {"$set": {"figures": b"?"}})

    api.patch(f"/api/activities/{api.activities(batch)[0]['uid']}", amount(100))
    worker.recalculate_pending()

    latest = api.get(f"/api/batches/{batch}/calculations")["items"][0]
    assert (latest["number"], latest["totalBatchEmissions"]) == (3, 300)


def spoil_a_shape(ledgers, target):
    page = ledgers.find_one({"target": target, "ofPage": 0})
    spoilt = page["coefficients"].replace(b"\xa8material", b"\xa8materiaX")
    assert ledgers.update_one(page, {"$set": {"coefficients": spoilt}}).modified_count


def double_the_page(ledgers, target):
    coefficients = ledgers.find_one({"target": target, "ofPage": 0})
    figures = ledgers.find_one({"target": target, "page": 0}, {"figures": 1, "target": 1})
    ledgers.insert_one(coefficients | {"_id": f"1c#{target}", "ofPage": 1})
    ledgers.insert_one(figures | {"_id": f"1#{target}", "page": 1})


@pytest.mark.parametrize("damage", [spoil_a_shape, double_the_page])
def test_recalculating_mends_damage_that_leaves_a_page_readable(site, api, worker, damage):
    batch = api.batch(material(api.factor(2), 10))
    worker.recalculate_pending()
    damage(site.db.ledgers, worker.target(batch))

    site.report("recalculate", "--batch", batch)

    assert api.total(batch) == 20
    assert is_verified(site, api)
