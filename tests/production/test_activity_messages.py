"""What the messages of a write to activities name. With no workers they stay in the outbox."""

import json

import pytest

from tests.support.api import material


@pytest.fixture
def api(without_workers):
    return without_workers.operator.new_business()


@pytest.fixture
def sent(without_workers, api):
    """Gives the messages since it was last asked: type, subject, and the ids of the targets."""
    seen = set()

    def new_messages():
        ours = {"tracking.targets": {"$regex": f"^{api.business}/(batch|period)/"}}
        rows = [row for row in without_workers.db.outbox.find(ours) if row["_id"] not in seen]
        seen.update(row["_id"] for row in rows)
        found = set()
        for row in rows:
            event = json.loads(row["body"])
            ids = frozenset(target.split("/")[2] for target in row["tracking"]["targets"])
            found.add((event["type"], event["subject"], ids))
        assert len(found) == len(rows)
        return found

    return new_messages


def message(kind, subject, *targets):
    return f"{kind}.changed", subject, frozenset(targets)


def test_one_activity_is_named_and_several_name_their_batch(api, sent):
    line = material(api.factor(2), 10)
    batch, other = api.batch(), api.batch()
    sent()

    uid = api.post(f"/api/batches/{batch}/activities", line)["uid"]
    assert sent() == {message("activity", uid, batch)}
    api.post(f"/api/batches/{batch}/activities", [line, line])
    assert sent() == {message("batch", batch, batch)}
    api.patch(f"/api/activities/{uid}", {"batchId": other})
    assert sent() == {message("activity", uid, batch, other)}
    api.delete(f"/api/activities/{uid}")
    assert sent() == {message("activity", uid, other)}


def test_each_period_has_a_message_that_names_its_first_activity(api, sent):
    line = material(api.factor(2), 10) | {"ghgCategory": "Waste Generated"}
    lines = [line | {"reportingPeriodId": period} for period in ("2025", "2026", "2025")]

    first, second, _ = api.post(f"/api/businesses/{api.business}/activities", lines)["items"]

    assert sent() == {
        message("activity", first["uid"], "2025"),
        message("activity", second["uid"], "2026"),
    }
