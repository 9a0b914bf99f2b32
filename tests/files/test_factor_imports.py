import json

import pytest
from pytest import approx

from tests.support.api import fields, material
from tests.support.files import published
from tests.support.servers import Installation
from tests.support.uploads import FACTORS, counts, found, lines, places, upload


def edition(year, *rows):
    return lines("publisher,edition,id,name,value,unit", *(f"Acme,{year},{row}" for row in rows))


def desnz(year, unit, value):
    header = f"ID,Scope,Level 1,Level 2,UOM,GHG/Unit,GHG Conversion Factor {year}"
    return lines(header, f"1_1,Scope 1,Fuels,Coal,{unit},kg CO2e,{value}")


def past(api):
    (factor,) = found(api, "")
    return [(each["until"], each["value"]) for each in factor["earlierValues"] or ()], factor[
        "value"
    ]


def test_a_newer_desnz_edition_updates_the_same_factors_and_the_dry_run_foretells_it(api):
    old = upload(api, FACTORS, published("desnz/ghg-conversion-factors-2023-flat-file-update.xlsx"))
    assert (old["format"], counts(old)) == ("desnz", (2587, 0, 0))
    (car,) = found(api, "desnz 2023 25_301_3074_4_1")
    batch = api.batch(material(car["uid"], 1000, "km"))
    data = published("desnz/ghg-conversion-factors-2025-flat-format.xlsx")
    rehearsed = upload(api, FACTORS, data, dryRun="true")
    assert rehearsed["impact"]["totalChange"] == approx(167.25 - 1000 * car["value"])
    assert api.total(batch) == approx(1000 * car["value"])
    new = upload(api, FACTORS, data)
    assert counts(new) == counts(rehearsed)
    assert (sum(counts(new)), new["updated"] + len(new["unmatched"])) == (2616, 2587)
    assert api.total(batch) == approx(167.25)
    assert counts(upload(api, FACTORS, data)) == (0, 0, 2616)


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("epa/SupplyChainGHGEmissionFactors_v1.3.0_NAICS_CO2e_USD2022.csv", 1016),
        ("ademe/sample-cp1252.csv", 107),
    ],
)
def test_a_publishers_file_is_stored_once(api, name, count):
    assert counts(upload(api, FACTORS, published(name))) == (count, 0, 0)
    assert counts(upload(api, FACTORS, published(name))) == (0, 0, count)


def test_tgo_in_a_businesss_library_lists_what_is_left_and_spares_the_starters(api):
    starter = api.get("/api/emissionfactors/tgo-grid-electricity")
    assert counts(upload(api, FACTORS, published("tgo/cfp-factors-2022.csv"))) == (603, 0, 0)
    (grid,) = found(api, "tgo-grid-electricity")
    new = upload(api, FACTORS, published("tgo/cfp-factors-2026.csv"))
    assert (sum(counts(new)), new["updated"] + len(new["unmatched"])) == (540, 603)
    assert any(left["suggestions"] for left in new["unmatched"])
    assert (grid["value"], api.get(f"/api/emissionfactors/{grid['uid']}")["value"]) == (
        0.5986,
        0.5562,
    )
    assert api.get("/api/emissionfactors/tgo-grid-electricity") == starter


def test_tgo_in_the_global_library_updates_the_starters_and_keeps_their_names(mongo, tmp_path):
    data, path = published("tgo/cfp-factors-2022.csv"), "/api/emissionfactors/tgo-grid-electricity"
    with Installation(tmp_path, mongo) as site:
        site.serve("--no-workers")
        before, answer, after = (
            site.operator.get(path),
            upload(site.operator, FACTORS, data),
            site.operator.get(path),
        )
    assert answer["warnings"][0].startswith("An older edition replaces a newer one")
    assert (after["value"], after["name"], after["stage"]) == (0.5986, before["name"], "verified")


def test_a_later_edition_in_the_global_library_moves_the_built_in_factor_chosen_from_it(
    mongo, tmp_path
):
    def fuel_oil(year, per_kg):
        header = f"ID,Level 1,Level 2,UOM,GHG/Unit,GHG Conversion Factor {year}"
        return lines(header, f"1_101_1013_15_1,Fuels,Fuel oil,kg,kg CO2e,{per_kg}")

    path = "/api/emissionfactors/desnz-fuel-oil-combustion"
    with Installation(tmp_path, mongo) as site:
        site.serve("--no-workers")
        before = site.operator.get(path)
        assert counts(upload(site.operator, FACTORS, fuel_oil(2023, 3.1))) == (1, 0, 0)
        assert site.operator.get(path) == before
        assert counts(upload(site.operator, FACTORS, fuel_oil(2026, 3.3))) == (0, 2, 0)
        after = site.operator.get(path)
    assert (after["value"], after["edition"]) == (3300, "2026")
    for name in ("name", "unit", "description", "covers"):
        assert after[name] == before[name]


def test_effective_from_keeps_the_value_of_every_earlier_day(api):
    upload(api, FACTORS, edition(2022, "r,Resin,1,kg"))
    uid = found(api, "")[0]["uid"]
    batch = api.batch(material(uid, 1, date="2023-12-31"), material(uid, 100, date="2024-01-01"))
    upload(api, FACTORS, edition(2024, "r,Resin,2,kg"), effectiveFrom="2024-01-01")
    assert api.total(batch) == 201
    assert counts(
        upload(api, FACTORS, edition(2024, "r,Resin,2,kg"), effectiveFrom="2024-01-01")
    ) == (0, 0, 1)
    upload(api, FACTORS, edition(2024, "r,Resin,3,kg"), effectiveFrom="2024-01-01")
    assert past(api) == ([("2023-12-31", 1)], 3)
    upload(api, FACTORS, edition(2025, "r,Resin,4000,t"), effectiveFrom="2025-01-01")
    assert past(api) == ([("2023-12-31", 1000), ("2024-12-31", 3000)], 4000)
    assert api.total(batch) == approx(301)
    earlier = upload(api, FACTORS, edition(2023, "r,Resin,5000,t"), effectiveFrom="2023-06-01")
    assert past(api) == ([("2023-05-31", 1000)], 5000)
    assert [warning[:12] for warning in earlier["warnings"]] == ["An older edi", "Values dated"]
    assert places(upload(api, FACTORS, edition(2026, "r,Resin,1,L"), 422)) == [(2, "unit")]
    for day in ("2999-01-01", "01/02/2024", "2024-02-30"):
        assert fields(
            upload(api, FACTORS, edition(2026, "r,Resin,1,t"), 422, effectiveFrom=day)
        ) == ["effectiveFrom"]


def test_a_published_unit_that_no_longer_converts_leaves_the_old_factor_and_says_so(api):
    upload(api, FACTORS, desnz(2023, "tonnes", 2000))
    (old,) = found(api, "")
    batch = api.batch(material(old["uid"], 1, "t"))
    answer = upload(api, FACTORS, desnz(2025, "litres", 3))
    assert [(c["before"], c["after"], c["updated"]) for c in answer["unitChanges"]] == [
        ("t", "L", False)
    ]
    assert (counts(answer), answer["unmatched"][0]["uid"], api.total(batch)) == (
        (1, 0, 0),
        old["uid"],
        2000,
    )
    assert counts(upload(api, FACTORS, desnz(2025, "litres", 3))) == (0, 0, 1)


def test_a_mapping_joins_a_renamed_row_to_its_factor_and_is_remembered(api):
    old, new = (
        edition(2022, "a,Epoxy resin,1,kg"),
        edition(2024, "x,Steel,9,kg", "b,Epoxy resin (liquid),2,kg"),
    )
    upload(api, FACTORS, old)
    (left,) = upload(api, FACTORS, new, dryRun="true")["unmatched"]
    assert [(near["row"], near["publisherId"]) for near in left["suggestions"]] == [(3, "b")]
    batch = api.batch(material(left["uid"], 10))
    mapped = upload(api, FACTORS, new, form={"mapping": json.dumps({left["uid"]: 3})})
    assert (counts(mapped), mapped["unmatched"], api.total(batch)) == ((1, 1, 0), [], 20)
    assert (counts(upload(api, FACTORS, old)), api.total(batch)) == ((0, 1, 0), 10)
    assert (counts(upload(api, FACTORS, new)), api.total(batch)) == ((0, 1, 1), 20)
    wrong = json.dumps({"tgo-pp": "b", left["uid"]: 99})
    assert fields(upload(api, FACTORS, new, 422, mapping=wrong)) == [
        "mapping.tgo-pp",
        f"mapping.{left['uid']}",
    ]


def test_a_factor_can_be_mapped_after_its_row_has_been_imported(api):
    upload(api, FACTORS, edition(2022, "a,Resin,1,kg"))
    uid = upload(api, FACTORS, edition(2024, "b,Epoxy,2,kg"))["unmatched"][0]["uid"]
    upload(api, FACTORS, edition(2024, "b,Epoxy,2,kg"), mapping=json.dumps({uid: "b"}))
    upload(api, FACTORS, edition(2025, "b,Epoxy,3,kg"))
    assert [factor["value"] for factor in found(api, "")] == [3, 3]


def test_the_users_own_fields_stay_and_a_derived_factor_is_never_overwritten(api):
    mine = {
        "source": "supplier",
        "stage": "verified",
        "status": "inactive",
        "reference": "Letter",
        "publisher": "Acme",
    }
    by_uid, by_name = api.factor(1, **mine), api.factor(1, name="Wax")
    derived = api.derived(api.batch(material("tgo-pp", 0), output={"amount": 1, "unit": "kg"}))
    rows = [f"{by_uid},Resin,2,kg", ",wax,3,kg", f"{derived},Own,4,kg", "tgo-pp,Mine,5,kg"]
    answer = upload(api, FACTORS, lines("uid,name,value,unit", *rows))
    assert (counts(answer), answer["skippedReasons"]) == (
        (1, 2, 0),
        {"Its factor is derived from a batch.": 1},
    )
    stored = {
        uid: api.get(f"/api/emissionfactors/{uid}") for uid in (by_uid, by_name, derived, "tgo-pp")
    }
    assert stored[by_uid].items() >= mine.items()
    assert [factor["value"] for factor in stored.values()][:3] == [2, 3, 0]
    assert stored["tgo-pp"]["version"] == 1
    assert counts(upload(api, FACTORS, lines("uid,name,value,unit", *rows))) == (0, 0, 3)


def test_an_id_that_a_spreadsheet_formatted_as_a_number_finds_the_same_factor(api):
    upload(api, FACTORS, edition(2025, "1001,Resin,1,kg"))
    assert counts(upload(api, FACTORS, edition('"2,025"', "1001.0,Resin,1,kg"))) == (0, 0, 1)


def test_one_bad_factor_stores_none(api):
    data = lines(
        "name,value,unit,gas:nothing", "Good,1,kg,", "Text,one,kg,", "Bare,1,ton,", "Gas,,kg,1"
    )
    for dry_run in ("true", "false"):
        problem = upload(api, FACTORS, data, 422, dryRun=dry_run)
        assert places(problem) == [(3, "value"), (4, "unit"), (5, "gas:nothing")]
    assert found(api, "") == []


def test_a_business_imports_into_its_own_library_alone(api, operator):
    data = edition(2022, "a,Resin,1,kg")
    upload(api, FACTORS, data, 403, belongTo="global")
    assert fields(upload(api, FACTORS, data, 422, belongTo=operator.new_business().business)) == [
        "belongTo"
    ]
    upload(operator, FACTORS, data, belongTo=api.business)
    assert len(found(api, "acme")) == 1


@pytest.mark.parametrize(
    ("header", "cell"), [("uncertainty", "high"), ("covers", "all"), ("biogenic CO2", "no")]
)
def test_an_optional_header_over_something_else_is_left_unread_with_a_warning(api, header, cell):
    answer = upload(api, FACTORS, lines(f"name,value,unit,{header}", f"Resin,2,kg,{cell}"))
    assert counts(answer) == (1, 0, 0)
    assert f'\\"{header}\\" is not known and was not read' in json.dumps(answer["warnings"])


def test_one_unreadable_cell_among_readable_ones_is_refused(api):
    data = lines("name,value,unit,uncertainty", "Resin,2,kg,10", "Ink,3,kg,high")
    assert places(upload(api, FACTORS, data, 422)) == [(3, "uncertainty")]
