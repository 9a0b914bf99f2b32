"""The backup was made by the release of format 1, of batches that were edited and finalized.

| Batch | Holds |
|---|---|
| Source | 100 L of oil at 3. Its output of 100 kg became 200 kg after Rework was finalized. |
| Rework | 40 kg of Source and 20 L of oil, for 50 kg |
| Leap day | 1,000 kg of a dated factor. It ends on 2568-02-29. |
| Thai year, edited | 500 kg of that factor, then 1,000 kg; finalized. It ends on 2568-03-31. |
| Edited | 1 L of oil, then 5 L |

The dated factor is 0.6 until 2025 ends and 0.4 after. Format 1 took 0.4 for the year 2568.
"""

from pathlib import Path

import pytest
from pytest import approx

from tests.support.outside import at_rest
from tests.support.servers import Installation
from tests.support.years import footprint

BACKUP = Path(__file__).parent / "formats" / "1-with-history.zip"


@pytest.fixture(scope="module")
def site(tmp_path_factory, mongo):
    with Installation(tmp_path_factory.mktemp("history"), mongo) as site:
        site.report("restore", BACKUP)
        site.serve()
        at_rest(site)
        yield site


def batch(site, name):
    return site.operator.get(f"/api/batches/{site.db.batches.find_one({'name': name})['uid']}")


def changes_of(site, uid):
    """Oldest first."""
    return [each["changeId"] for each in site.db.changes.find({"entries.subject": uid}).sort("at")]


def test_rework_is_the_share_of_its_source_that_it_was_when_finalized(site):
    found = footprint(site.operator, batch(site, "Source")["productId"])
    assert found["totalEmissions"] == approx(0.6 * 300 + 180)
    assert found["output"]["amount"] == approx(0.6 * 200 + 50)


def test_a_leap_day_that_the_common_era_lacks_ends_february(site):
    leap_day = batch(site, "Leap day")
    assert leap_day["endDate"] == "2025-02-28"
    assert site.operator.total(leap_day["uid"]) == approx(600)


def test_an_old_edit_is_all_activity_data_though_a_rule_was_corrected_since(site):
    uid = batch(site, "Thai year, edited")["uid"]
    first = site.operator.every(f"/api/batches/{uid}/calculations")[-1]["calculationId"]
    found = site.operator.get(f"/api/batches/{uid}/comparison", **{"from": first})
    assert (found["change"], found["fromActivityData"], found["fromFactors"]) == (200, 200, 0)


def test_an_old_request_is_undone_whole_or_not_at_all(site):
    api, edited = site.operator, batch(site, "Edited")["uid"]
    (activity,) = api.activities(edited)
    added_with_its_batch, edit = changes_of(site, activity["uid"])

    api.post(f"/api/changes/{edit}/undo", None, 200)
    refusal = api.post(f"/api/changes/{added_with_its_batch}/undo", None, 409)

    assert refusal["code"] == "cannot_be_undone"
    assert api.total(edited) == 3


def test_the_loading_of_the_built_in_library_cannot_be_undone(site):
    loads = site.db.changes.distinct("changeId", {"by": "built-in library"})
    refusals = [site.operator.post(f"/api/changes/{each}/undo", None, 409) for each in loads]
    assert {refusal["code"] for refusal in refusals} == {"cannot_be_undone"}
