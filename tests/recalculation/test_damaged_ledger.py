"""A finalized batch is never calculated again, so damage to its ledger must be told, not used."""

from tests.support.api import material
from tests.support.years import KG, footprint, made


def codes(remarks):
    return [remark["code"] for remark in remarks]


def test_damage_is_named_spreads_no_further_and_heals_on_reopening(in_process, api):
    factor, product = api.factor(2), api.product(functionalUnit=KG)
    batch = api.batch(material(factor, 10), product=product, output=made(1), stage="finalized")
    halving = {"name": "Half", "changes": [{"resource": factor, "scale": 0.5}]}
    scenario = api.post(f"/api/products/{product}/scenarios", halving)["uid"]
    before = footprint(api, product)

    def compared():
        return api.get(f"/api/scenarios/{scenario}/footprint", wait=30)

    def warnings():
        return api.get(f"/api/batches/{batch}/emissions", wait=30, depth="activity")["warnings"]

    ours = {"target": f"{api.business}/batch/{batch}", "page": 0}
    in_process.db.ledgers.update_one(ours, {"$set": {"figures": b"?"}})

    assert codes(warnings()) == ["ledger_damaged"]
    assert compared()["status"] == "incomplete"
    assert codes(compared()["scenario"]["errors"]) == ["ledger_damaged"]
    report = in_process.report("verify", "--business", api.business, "--fix")
    assert "cannot be read" in report["notes"][0]
    assert footprint(api, product) == before

    api.post(f"/api/batches/{batch}/reopen", {"reason": "Damaged"}, 200)

    assert warnings() == []
    assert (compared()["status"], compared()["change"]) == ("current", -10)


def test_the_users_of_a_damaged_source_are_told_of_the_damage(in_process, api):
    source = api.batch(material(api.factor(2), 10), output=made(1), stage="finalized")
    ours = {"target": f"{api.business}/batch/{source}", "page": 0}
    in_process.db.ledgers.update_one(ours, {"$set": {"figures": b"?"}})

    user = api.batch(material(api.factor(None, derivedFrom={"batchId": source}), 2))

    assert api.total(user) == 40
    assert codes(api.emissions(user)["warnings"]) == ["ledger_damaged"]
    api.post(f"/api/batches/{source}/reopen", {"reason": "Damaged"}, 200)
    assert (api.total(user), api.emissions(user)["warnings"]) == (40, [])


def test_a_finalized_batch_keeps_its_total_though_its_whole_ledger_is_lost(in_process, api):
    factor, product = api.factor(2), api.product(functionalUnit=KG)
    batch = api.batch(material(factor, 10), product=product, output=made(1), stage="finalized")
    activity = api.activities(batch)[0]["uid"]
    user = api.batch(material(api.factor(None, derivedFrom={"batchId": batch}), 2))
    in_process.db.ledgers.delete_many({"target": f"{api.business}/batch/{batch}"})

    api.set_factor(factor, 3)
    in_process.report("recalculate", "--business", api.business)

    emissions = api.get(f"/api/batches/{batch}/emissions", wait=30, depth="activity")
    assert (emissions["totalBatchEmissions"], emissions["frozen"]) == (20, True)
    assert codes(emissions["warnings"]) == ["ledger_damaged"]
    assert (api.total(user), footprint(api, product)["totalEmissions"]) == (40, 20)
    assert "cannot be read" in in_process.report("verify", "--business", api.business)["notes"][0]
    assert api.http.get(f"/api/activities/{activity}/explanation").status_code == 409

    api.post(f"/api/batches/{batch}/reopen", {"reason": "Damaged"}, 200)

    assert (api.total(batch), api.total(user)) == (30, 60)
