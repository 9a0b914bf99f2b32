"""verify and recalculate, as commands."""

import struct
import threading

import pytest

from carbon_cascade.calculation.ledger import head_page
from carbon_cascade.changes import targets
from tests.support.api import amount, material
from tests.support.outside import at_rest, insert_activity
from tests.support.servers import Installation


@pytest.fixture(scope="module")
def site(tmp_path_factory, mongo):
    with Installation(tmp_path_factory.mktemp("verified"), mongo) as site:
        site.serve("--demo")
        yield site


@pytest.fixture
def api(site):
    return site.operator.new_business()


def first_page(site, api, batch):
    return site.db.ledgers.find_one(head_page(targets.batch(api.business, batch)))


def test_the_demo_verifies_and_sending_its_whole_history_again_changes_nothing(site):
    def record():
        at_rest(site)
        return [
            site.db[name].count_documents({}) for name in ("changes", "calculations", "deadletters")
        ]

    before = record()
    assert (
        site.operator.post("/api/ops/replay", {"since": "2020-01-01", "businessId": "demo"}, 200)[
            "replayed"
        ]
        > 20
    )
    assert record() == before
    found = site.report("verify", "--business", "demo")
    assert (found["checked"] > 3, found["differences"], found["pending"], found["notes"]) == (
        True,
        [],
        0,
        [],
    )


def test_each_kind_of_wrong_figure_is_reported_and_mended(site, api):
    factor, edited, db = api.factor(2), api.factor(2), site.db
    names = [
        "total",
        "node",
        "snapshot",
        "ledger",
        "input",
        "inserted",
        "flag",
        "frozen",
        "source",
        "links",
        "sound",
    ]
    batch = {
        name: api.batch(material(factor, 5), output={"amount": 1, "unit": "kg"}) for name in names
    }
    activity = {name: api.activities(uid)[0]["uid"] for name, uid in batch.items()}
    derived = api.derived(batch["source"])
    user, unannounced = api.batch(material(derived, 1)), api.batch(material(edited, 5))
    api.finalize(batch["frozen"])
    at_rest(site)
    for name, figure, value in [
        ("total", "totalBatchEmissions", 11),
        ("node", "stages.0.nodes.0.totalSubstageEmissions", float("nan")),
        ("flag", "frozen", True),
        ("frozen", "totalBatchEmissions", 1),
    ]:
        db.batches.update_one({"uid": batch[name]}, {"$set": {f"emissions.{figure}": value}})
    db.batches.update_one({"uid": batch["links"]}, {"$set": {"calc.restsOn": ["other"]}})
    for name in ("snapshot", "frozen"):
        db.activities.update_one(
            {"uid": activity[name]}, {"$set": {"calculatedEmission.0.totalEmission": 3}}
        )
    db.activities.update_one({"uid": activity["input"]}, {"$set": {"materialBased.unitAmount": 6}})
    insert_activity(site, api, batch["inserted"], factor, 1)
    page = first_page(site, api, batch["ledger"])
    wrong = page["figures"].replace(struct.pack(">d", 10), struct.pack(">d", 70))
    db.ledgers.update_one({"_id": page["_id"]}, {"$set": {"figures": wrong}})
    db.emissionfactors.update_many({"uid": {"$in": [derived, edited]}}, {"$set": {"value": 4}})

    found = site.report("verify", "--business", api.business, code=1)["differences"]

    assert {each["uid"] for each in found} >= {
        *batch.values(),
        derived,
        edited,
        user,
        unannounced,
    } - {batch[name] for name in ("snapshot", "source", "sound")} | {
        activity["snapshot"],
        activity["frozen"],
    }
    assert not {batch["sound"], activity["sound"]} & {each["uid"] for each in found}
    assert {
        "kind": "batch",
        "uid": batch["total"],
        "figure": "totalBatchEmissions",
        "stored": 11,
        "expected": 10,
    } in found
    mended = site.run("verify", "--fix", "--business", api.business)
    assert (mended.returncode, "After mending, 0 do." in mended.stdout) == (0, True), (
        mended.stdout + mended.stderr
    )
    totals = {name: api.total(uid) for name, uid in batch.items()}
    assert totals == dict.fromkeys(names, 10) | {"input": 12, "inserted": 12}
    assert (api.total(user), api.total(unannounced)) == (10, 20)
    assert {
        api.activities(batch[n])[0]["calculatedEmission"][-1]["totalEmission"]
        for n in ("snapshot", "frozen")
    } == {10}


def test_a_wrong_inventory_is_reported_and_mended(site, api):
    factor, product = api.factor(2, uncertainty={"percent": 10}), api.product()
    source = api.batch(material(factor, 5), output={"amount": 1, "unit": "kg"})
    derived = api.derived(source)
    rows = [material(factor, 5), material(factor, 1, node="end_of_life")]
    live = api.batch(*rows, product=product)
    frozen = api.batch(*rows, material(derived, 1), product=product, stage="finalized")
    path = f"/api/products/{product}/footprint"
    right = api.get(path, wait=30)
    at_rest(site)
    for batch in (live, frozen):
        page = first_page(site, api, batch)
        wrong = page["head"]["inventory"].replace(":2.0}", ":3.0}")
        site.db.ledgers.update_one({"_id": page["_id"]}, {"$set": {"head.inventory": wrong}})
    site.db.emissionfactors.update_one({"uid": derived}, {"$set": {"calc.carried": None}})
    assert (right["totalEmissions"], api.get(path)["totalEmissions"]) == (34, 36)

    found = site.report("verify", "--business", api.business, code=1)["differences"]

    expected = {live: "inventory", frozen: "inventory", derived: "flows"}
    assert {each["uid"]: each["figure"] for each in found} == expected
    assert site.run("verify", "--fix", "--business", api.business).returncode == 0
    assert api.get(path, wait=30) == right


def test_a_write_under_a_frozen_batch_is_noted(site, api):
    api.finalize(batch := api.batch(material(factor := api.factor(2), 5)))
    api.set_factor(factor, 3)
    late = insert_activity(site, api, batch, factor, 1)
    at_rest(site)

    found = site.report("verify", "--batch", batch)

    assert (found["checked"], found["differences"]) == (1, [])
    assert late in found["notes"][0]


def test_writes_beside_it_raise_no_false_alarm(site, api):
    factor = api.factor(2)
    batches = [
        api.batch(material(factor, n), output={"amount": 1, "unit": "kg"}) for n in range(1, 6)
    ]
    edited = api.add(batches[0], material(factor, 1))
    api.batch(material(api.derived(batches[0]), 2))
    api.finalize(batches[-1])
    enough = threading.Event()

    def write():
        for number in range(2, 10**6):
            api.patch(
                f"/api/activities/{edited}", amount(number) | {"batchId": batches[number % 3]}
            )
            if number % 4 == 0:
                api.set_factor(factor, number)
            if enough.wait(0.02):
                return

    (writer := threading.Thread(target=write)).start()
    try:
        reports = [site.report("verify", "--business", api.business) for _ in range(2)]
    finally:
        enough.set()
        writer.join()
    assert [(each["differences"], each["checked"] + each["pending"]) for each in reports] == [
        ([], 6)
    ] * 2


def test_recalculate_takes_a_batch_a_business_or_everything(site, api):
    neighbour = site.operator.new_business()
    batches = [(each, each.batch(material(each.factor(2), 5))) for each in (api, api, neighbour)]
    at_rest(site)
    site.db.activities.update_many(
        {"batchId": {"$in": [b for _, b in batches]}}, {"$mul": {"materialBased.unitAmount": 2}}
    )

    for scope, totals in [
        (["--batch", batches[0][1]], [20, 10, 10]),
        (["--business", api.business], [20, 20, 10]),
        ([], [20, 20, 20]),
    ]:
        assert site.report("recalculate", *scope)["recalculated"] >= 1
        assert [each.total(batch) for each, batch in batches] == totals

    assert site.report("recalculate", "--batch", "nothing", code=1)["code"] == "not_found"
