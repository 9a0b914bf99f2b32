import json
from importlib.resources import files

import pytest

from carbon_cascade.engine.entries import EmissionFactor, InstanceSpec
from carbon_cascade.engine.errors import UnitNotConvertible
from carbon_cascade.engine.units import convert_amount
from carbon_cascade.files.publishers import parse_factor_file, parse_instance_file
from cascade_seed.library import library_entries
from tests.support.files import bodies, parsed_once, places, published

DESNZ_2025 = "desnz/ghg-conversion-factors-2025-flat-format.xlsx"
DESNZ_2023 = "desnz/ghg-conversion-factors-2023-flat-file-update.xlsx"
EPA = "epa/SupplyChainGHGEmissionFactors_v1.3.0_NAICS_CO2e_USD2022.csv"
ADEME, ADEME_SAMPLE = "ademe/Base_Carbone_V23.6-v2.xlsx", "ademe/sample-cp1252.csv"
TGO = {year: f"tgo/cfp-factors-{year}.csv" for year in ("2022", "2026")}
TGO_HEAD = "ลำดับที่,ชื่อ,รายละเอียด,หน่วย,ค่าแฟคเตอร์ (kgCO2e/หน่วย),แหล่งข้อมูลอ้างอิง\n"


def by_id(name):
    return {row.body["publisherId"]: row.body for row in parsed_once(name).rows}


@pytest.mark.parametrize(
    ("name", "publisher", "edition", "count"),
    [
        (DESNZ_2025, "DESNZ", "2025", 2616),
        (DESNZ_2023, "DESNZ", "2023", 2587),
        (TGO["2026"], "TGO", "2026", 540),
        (TGO["2022"], "TGO", "2022", 603),
        (EPA, "EPA", "2022", 1016),
        (ADEME, "ADEME", "V23.6", 6518),
        (ADEME_SAMPLE, "ADEME", "2025", 107),
    ],
)
def test_a_published_file_gives_its_factors_each_with_its_own_id_and_name(
    name, publisher, edition, count
):
    file = parsed_once(name)
    assert (file.publisher, file.edition, len(file.rows)) == (publisher, edition, count)
    assert len(by_id(name)) == len({row.body["name"] for row in file.rows}) == count
    for row in file.rows:
        EmissionFactor.model_validate(
            {key: row.body[key] for key in ("name", "source", "value", "unit")}
        )


def test_desnz_ids_hold_across_years_and_a_blank_is_not_zero():
    car = by_id(DESNZ_2025)["25_301_3074_4_1"]
    assert (car["value"], car["unit"]) == (0.16725, "km")
    assert "25_301_3074_4_1" in by_id(DESNZ_2023)
    assert (
        parsed_once(DESNZ_2025).skipped_reasons["It has no value, and a blank is not zero."] == 809
    )


def test_epa_factors_include_margins():
    assert by_id(EPA)["111110"]["value"] == 0.532


def test_ademe_keeps_credits_and_its_sample_agrees_with_its_workbook():
    assert sum(body["value"] < 0 for body in by_id(ADEME).values()) == 290
    whole = by_id(ADEME)
    for id_, body in by_id(ADEME_SAMPLE).items():
        assert (body["value"], body["unit"]) == (whole[id_]["value"], whole[id_]["unit"])


@pytest.mark.parametrize(
    ("name", "ending", "unit", "size"),
    [
        (DESNZ_2025, "(per tonnes)", "kg", 1000),
        (DESNZ_2025, "(per tonne.km)", "kg km", 1000),
        (DESNZ_2025, "(per cubic metres)", "L", 1000),
        (DESNZ_2025, "(per million litres)", "m3", 1000),
        (DESNZ_2025, "(per passenger.km)", "pkm", 1),
        (DESNZ_2025, "(per miles)", "km", 1.609344),
        (DESNZ_2025, "(per kWh (Net CV))", "kWh", None),
        (ADEME, "par tonne)", "kg", 1000),
        (ADEME, "par passager.km)", "pkm", 1),
        (ADEME, "par m²)", "m2", 1),
        (ADEME, "par kWh PCI)", "kWh", None),
        (ADEME, "par tonne de N)", "t", None),
        (ADEME, "par m3 (n))", "m3", None),
        (ADEME, "par mL)", "mL", None),
        (ADEME, "par livre)", "lb", None),
    ],
)
def test_a_publishers_unit_converts_only_as_what_it_is(name, ending, unit, size):
    [theirs] = {body["unit"] for body in by_id(name).values() if body["name"].endswith(ending)}
    if size is None:
        with pytest.raises(UnitNotConvertible):
            convert_amount(1, theirs, unit)
    else:
        assert convert_amount(1, theirs, unit) == pytest.approx(size)


def test_tgo_rows_are_known_across_editions_even_where_a_starter_was_renamed():
    old, new = by_id(TGO["2022"]), by_id(TGO["2026"])
    assert len(old.keys() & new.keys()) == 452 + 7
    assert [edition["tgo-grid-electricity"]["value"] for edition in (old, new)] == [0.5986, 0.5562]
    assert 5.59e-10 in [body["value"] for body in new.values()]


@pytest.mark.parametrize("year", TGO)
def test_each_alias_finds_the_row_with_its_value(year):
    aliases = json.loads((files("cascade_seed") / "aliases" / "tgo.json").read_text())
    found = {row.starter_uid: row.body for row in parsed_once(TGO[year]).rows if row.starter_uid}
    assert {uid: body["value"] for uid, body in found.items()} == {
        uid: editions[year]["value"] for uid, editions in aliases.items() if year in editions
    }
    starters = {
        entry.get("uid"): entry for kind, entry in library_entries() if kind == "emissionfactor"
    }
    for uid, body in found.items():
        assert body["unit"] == starters[uid]["unit"]["id"]
        assert starters[uid]["edition"] != year or starters[uid]["value"] == body["value"]


def test_tgo_ids_ignore_spaces_and_row_numbers_and_tell_repeats_apart():
    first, second = bodies(
        TGO_HEAD + "1,ยาง แท่ง,ก,kg,1.5,x\n2,ยางแท่ง,ก,Kg,2.5,x", parse_factor_file
    )
    [moved] = bodies(TGO_HEAD + "9,ยางแ ท่ง, ก,kg,3.5,x", parse_factor_file)
    assert first["publisherId"] == moved["publisherId"] != second["publisherId"]
    assert first["name"] != second["name"]


def test_a_publishers_file_that_lacks_a_column_is_told_which():
    text = "ID,Scope,Level 1,Level 2,GHG/Unit,GHG Conversion Factor 2025\n1,s,a,b,kg CO2e,1"
    assert places(text, parse_factor_file) == [(1, "UOM")]


def test_our_own_layout_takes_a_value_or_gases():
    text = "Name,Value,Unit,id,AR5-CO2,gas:my-gas\nBox,-0.5,kgCO2e/kg,007,,\nDiesel,,L,,2.7,0.001"
    box, diesel = bodies(text, parse_factor_file)
    assert box == {
        "name": "Box",
        "source": "self",
        "type": "co2_only",
        "value": -0.5,
        "unit": "kg",
    } | {
        "publisher": "own",
        "publisherId": "007",
    }
    assert diesel["value"] == [
        {"gwpId": "ar5-co2", "value": 2.7},
        {"gwpId": "my-gas", "value": 0.001},
    ]


def test_our_own_layout_refuses_blanks_unstated_masses_and_clashes():
    text = "name,value,unit\na,,kg\nb,1,CO2e/t\nc,1,kg\nC,2,kg"
    assert places(text, parse_factor_file) == [(2, "value"), (3, "unit"), (5, "id")]
    assert places("name,value (tCO2e),unit\na,1,kgCO2e/kg", parse_factor_file) == [(2, "unit")]


def test_instance_watts_are_divided_by_vcpus():
    specs = {
        b["name"]: InstanceSpec(**b)
        for b in bodies(published("ccf/aws-instances.csv"), parse_instance_file)
    }
    assert len(specs) == 621
    assert (specs["a1.large"].min_watts, specs["a1.large"].max_watts) == (0.58 / 2, 5.09 / 2)


def test_a_plain_table_of_instances_is_per_vcpu_already():
    head = "name,vcpus,min watts,max watts\n"
    assert bodies(head + "x,4,0.5,2", parse_instance_file) == [
        {"name": "x", "vcpuCount": 4, "minWatts": 0.5, "maxWatts": 2}
    ]
    assert [row for row, _ in places(head + "x,0,1,2\ny,1,3,2", parse_instance_file)] == [2, 3]


@pytest.mark.parametrize("word", ["Total", "รวม"])
def test_a_totals_row_is_no_instance_type(word):
    table = f"name,vcpus,min watts,max watts\nx,4,0.5,2\ny,2,1,3\n{word},6,1.5,5"
    assert [body["name"] for body in bodies(table, parse_instance_file)] == ["x", "y"]


def test_an_id_formatted_as_a_number_is_the_same_id_and_a_totals_row_is_no_factor():
    head = "2017 NAICS Code;2017 NAICS Title;GHG;Unit;Supply Chain Emission Factors with Margins\n"
    rest = ";Soy;All GHGs;kg CO2e/2022 USD, purchaser price;0,5\n"
    text = f"{head}111110.0{rest}111 120{rest}Total;;;;1"
    assert [body["publisherId"] for body in bodies(text, parse_factor_file)] == ["111110", "111120"]
