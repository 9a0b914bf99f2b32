from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from pytest import approx

from tests.support.api import amount, fields
from tests.support.files import xlsx
from tests.support.servers import Installation, eventually
from tests.support.uploads import HEADER, counts, into, lines, places, upload

LATEX = "raw_material,น้ำยาง,Latex,10,kg"


@pytest.fixture
def batch(api):
    api.factor(2, name="Latex")
    return api.batch()


def test_equal_rows_are_two_activities_and_the_same_file_again_adds_none(api, batch):
    data = lines(HEADER, LATEX, LATEX)
    first = into(api, batch, data)
    assert (counts(first), first["addedEmissions"]) == ((2, 0, 0), 40)
    for saved_again in (
        data,
        data.decode().replace(",", ";").encode("utf-16"),
        data.decode().encode("cp874"),
    ):
        again = into(api, batch, saved_again)
        assert counts(again) == (0, 0, 2)
        assert again["message"].startswith("Nothing changed")
    assert api.total(batch) == 40
    assert counts(into(api, batch, lines(HEADER, LATEX, LATEX, LATEX))) == (1, 0, 2)
    assert counts(into(api, batch, data, repeats="add")) == (2, 0, 0)
    assert api.total(batch) == 100


def test_an_edited_activity_is_not_imported_again_but_a_deleted_one_is(api, batch):
    data = lines(HEADER, LATEX, "use,Other,Latex,1,kg")
    into(api, batch, data)
    edited, deleted = api.activities(batch)
    api.patch(f"/api/activities/{edited['uid']}", amount(50))
    api.delete(f"/api/activities/{deleted['uid']}")
    assert counts(into(api, batch, data)) == (1, 0, 1)
    assert api.total(batch) == 102
    assert "never edits" in into(api, batch, lines(HEADER, "use,Other,Latex,2,kg"))["warnings"][0]


def test_of_uploads_that_race_one_counts(api, batch):
    with ThreadPoolExecutor(4) as pool:
        answers = pool.map(
            lambda _: counts(into(api, batch, lines(HEADER, *[LATEX] * 50))), range(4)
        )
    assert sorted(answers) == [(0, 0, 50)] * 3 + [(50, 0, 0)]
    assert api.total(batch) == 1000


def test_a_retry_gets_the_first_answer(api, batch):
    retry = {"headers": {"Idempotency-Key": "k"}, "repeats": "add"}
    assert into(api, batch, lines(HEADER, LATEX), **retry) == into(
        api, batch, lines(HEADER, LATEX), **retry
    )
    assert fields(into(api, batch, lines(HEADER, LATEX, LATEX), 422, **retry)) == [
        "Idempotency-Key"
    ]
    assert api.total(batch) == 20


def test_faults_of_every_kind_come_at_once_in_a_dry_run_too_and_nothing_is_stored(api, batch):
    rows = [
        LATEX,
        "use,a,Latex,ten,kg",
        "use,b,Latxe,1,kg",
        "use,c,Latex,1,L",
        "nowhere,d,Latex,1,kg",
    ]
    data = xlsx([row.split(",") for row in (HEADER, *rows)])
    problem = into(api, batch, data, 422)
    assert places(problem) == [(3, "amount"), (4, "resource"), (5, "unit"), (6, "node")]
    assert {fault["sheet"] for fault in problem["errors"]} == {"Sheet"}
    assert 'Near names: "Latex"' in problem["errors"][1]["message"]
    assert into(api, batch, data, 422, dryRun="true") == problem
    assert api.activities(batch) == []


def test_a_dry_run_stores_nothing_wherever_it_is_asked_for(api, batch):
    data = lines(HEADER + ",supplier", LATEX + ",Somchai")
    assert counts(into(api, batch, data, dryRun="true")) == (1, 0, 0)
    assert "supplier" in into(api, batch, data, form={"dryRun": "true"})["warnings"][0]
    assert fields(into(api, batch, data, 422, dry_run="true")) == ["dry_run"]
    assert api.activities(batch) == []
    assert counts(into(api, batch, data)) == (1, 0, 0)


def test_names_are_found_in_any_case_by_either_half_and_the_businesss_own_first(api, batch):
    own = api.factor(9, name="Kraft liner")
    rows = [
        "Raw Material,a,KRAFT  liner,1,kg",
        "การผลิต,b,ไฟฟ้า,1,kWh",
        "end of life,c,grid electricity (thailand),1,kWh",
        ",d,TGO-PP,1,kg",
    ]
    into(api, batch, lines(HEADER, *rows))
    assert [
        (a["vcaNodeId"], a["materialBased"]["materialResourceType"]) for a in api.activities(batch)
    ] == [
        ("raw_material", own),
        ("production", "tgo-grid-electricity"),
        ("end_of_life", "tgo-grid-electricity"),
        (None, "tgo-pp"),
    ]


def test_an_ambiguous_name_lists_its_uids_and_another_businesss_factor_is_unknown(
    api, batch, operator
):
    twins = [api.factor(value, name="Resin") for value in (1, 2)]
    secret = operator.new_business().factor(1, name="Secret blend")
    rows = ["use,a,Resin,1,kg", "use,b,Secret blenf,1,kg", f"use,c,{secret},1,kg"]
    ambiguous, near, by_uid = into(api, batch, lines(HEADER, *rows), 422)["errors"]
    assert all(uid in ambiguous["message"] for uid in twins)
    assert "Secret blend" not in near["message"] + by_uid["message"]


def test_transport_allocation_and_recycling_come_from_their_columns(api):
    api.factor(1, name="Scrap")
    efs = [{"loadPercentage": 0, "unitAmount": 0.5747, "unit": "km"}]
    efs += [{"loadPercentage": 100, "unitAmount": 0.0454, "unit": "tkm"}]
    api.post(
        "/api/vehicles",
        {"transportVehicleResourceType": "Truck", "maximumLoadTonne": 16, "efs": efs},
    )
    header = (
        f"{HEADER},vehicle,Weight (kg),distance,"
        "outbound load %,return load %,allocation %,recycle rate"
    )
    batch = api.batch()
    into(api, batch, lines(header, "production_waste,a,Scrap,100,kg,truck,1000,100,100,0,80,25%"))
    assert api.total(batch) == approx((75 + 8.131875) * 0.8)


def test_who_is_asking_is_checked_before_the_body(api, batch, operator):
    path, viewer = f"/api/batches/{batch}/activities/import", api.with_role("viewer")
    for each in (
        path,
        *(f"/api/{kind}/import" for kind in ("emissionfactors", "estimations", "instancespecs")),
    ):
        viewer.post(each, {"no": "file"}, 403, dryRun="perhaps")
        assert fields(api.post(each, {"no": "file"}, 422)) == ["file"]
    operator.new_business().post(path, {"no": "file"}, 404)
    broken = api.http.post(
        path,
        content=b"--x\r\nnonsense",
        headers={"Content-Type": "multipart/form-data; boundary=x"},
    )
    assert fields(broken.json()) == ["file"]
    into(api, batch, b"a" * (50 * 1024 * 1024 + 1), 413)
    api.finalize(batch)
    assert into(api, batch, lines(HEADER, LATEX), 409)["code"] == "batch_finalized"


@pytest.mark.parametrize("format", ["csv", "xlsx"])
def test_an_untouched_template_imports_as_nothing(api, batch, format):
    for kind, within in {
        "activities": f"batches/{batch}/",
        "emissionfactors": "",
        "estimations": "",
    }.items():
        template = api.http.get(f"/api/templates/{kind}", params={"format": format}).content
        answer = upload(api, f"/api/{within}{kind}/import", template)
        assert (counts(answer), list(answer["skippedReasons"])) == (
            (0, 0, 0),
            ["It is an example from the template."],
        )


def test_a_reader_that_dies_is_replaced_and_none_outlives_the_server(mongo, tmp_path):
    with Installation(tmp_path, mongo) as site:
        server = site.serve("--no-workers")
        api = site.operator.new_business()
        batch, data = api.batch(), lines(HEADER, "use,a,tgo-pp,1,kg")

        def reader():
            into(api, batch, data)
            (child,) = psutil.Process(server.popen.pid).children()
            return child

        def has_ended(process):
            return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE

        (first := reader()).kill()
        eventually(lambda: has_ended(first))
        second = reader()
        server.kill()
        assert eventually(lambda: has_ended(second))


def test_the_command_imports_and_names_each_faulty_row(in_process, api, batch, tmp_path):
    (file := tmp_path / "rows.csv").write_bytes(
        lines(HEADER, "use,a,Latxe,1,kg", "use,b,Latex,1,L")
    )
    refused = in_process.run("import", "activities", file, "--batch", batch)
    assert refused.returncode == 1
    assert "row 2, column resource" in refused.stderr
    assert "row 3, column unit" in refused.stderr
    file.write_bytes(lines(HEADER, 'use,a,Latex,"1,234",kg'))
    assert counts(
        in_process.report("import", "activities", file, "--batch", batch, "--decimal", "comma")
    ) == (1, 0, 0)
    assert api.total(batch) == approx(2.468)


def test_a_file_read_again_with_the_other_date_order_is_pointed_out(api, batch):
    data = lines(f"{HEADER},date", f"{LATEX},03/04/2026")
    assert into(api, batch, data, dateOrder="mdy")["warnings"] == []
    assert "day and month swapped" in into(api, batch, data, dateOrder="dmy")["warnings"][0]


def test_an_uncertainty_in_words_is_left_unread_with_a_warning(api):
    batch = api.batch()
    row = f"raw_material,Resin,{api.factor(2)},5,kg,high"
    answer = into(api, batch, lines(f"{HEADER},uncertainty", row))
    assert api.total(batch) == 10
    assert "uncertainty" in str(answer["warnings"])
