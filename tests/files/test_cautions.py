"""Tables whose amounts are not simply what was used, imported as `inspect` proposes.

A kilogram counts 2 kgCO2e, and a kWh 0.5.
"""

import re

import pytest

from carbon_cascade.console.wording import plainly
from carbon_cascade.files.sheets.movements import MIXED_ROWS
from tests.files.test_mapped_imports import as_form, inspect
from tests.support.translations import in_thai
from tests.support.uploads import into

ROUTINE = re.compile("With no node|Columns that were not read|Counted as returns")
BILL = "Component,Qty,Unit,{}\nResin,100,kg,{}"
FLOWS = "Kind,Item,Qty,Unit\n{},Resin,100,kg\n{},Cups,90,kg"
ENTRIES = "Date,Item,Qty,Unit,{}\n2026-01-15,Resin,120,kg,{}\n2026-01-19,Resin,20,kg,{}"
MONTHS = "Item,Unit,Jan 26,Feb 26,Mar 26,Apr 26,May 26,Jun 26\nPower,kWh,{}"


@pytest.fixture
def accept(api):
    """Gives the total, the import's warnings apart from routine ones, and those of `inspect`."""
    mass, energy = api.factor(2), api.factor(0.5, "kWh")

    def run(text, names=None, columns=None, expect=200):
        batch, data = api.batch(), text.encode()
        seen = inspect(api, data, batchId=batch)
        matched = {n["text"]: energy if n["unit"] == "kWh" else mass for n in seen["names"]}
        options = {
            "columns": seen["columns"] | (columns or {}),
            "where": seen["where"],
            "names": matched | (names or {}),
        }
        answer = into(api, batch, data, expect, form=as_form(options))
        if expect != 200:
            return answer
        warnings = [each for each in answer["warnings"] if not ROUTINE.match(each)]
        return api.total(batch), warnings, seen["warnings"]

    return run


def is_translated(warning):
    ours = re.sub(r'"[^"]*"|Excel', "", in_thai(plainly, warning))
    return not re.search("[A-Za-z]", ours)


@pytest.mark.parametrize(
    ("text", "as_it_stands", "words"),
    [
        (BILL.format("Scrap %", 5), 200, '"Scrap %" seems to give scrap'),
        (BILL.format("Loss rate", "5%"), 200, '"Loss rate" seems to give scrap'),
        (BILL.format("Waste allowance", 1), 200, '"Waste allowance" seems to give scrap'),
        (BILL.format("Yield", 80), 200, '"Yield" seems to give scrap'),
        (BILL.format("ร้อยละของเสีย", 5), 200, '"ร้อยละของเสีย" seems to give scrap'),
        (BILL.format("อัตราผลผลิต (%)", 80), 200, '"อัตราผลผลิต (%)" seems to give scrap'),
        (BILL.format("% used", 50), 200, '"% used" may be a share'),
        (BILL.format("Trim", "3%"), 200, '"Trim" may be a share'),
        (BILL.format("Efficiency", 0.8), 200, '"Efficiency" may be a share'),
        (BILL.format("ตัวคูณ", 40), 200, '"ตัวคูณ" may be a share or a multiplier'),
        (BILL.format("Returned qty", 20), 200, '"Returned qty" seems to hold amounts too'),
        ("Item,Peak (kWh),Night (kWh)\nPower,600,400", 300, '"Night (kWh)" seems to hold amounts'),
        ("Item,ปริมาณสะสม,Unit\nPower,400,kWh", 200, '"ปริมาณสะสม" seems to hold readings'),
        ("Item,Start (kWh),End (kWh)\nPower,400,900", 200, '"Start (kWh)" seems to hold readings'),
        ("Meter readings\nItem,Unit,Jan 26,Feb 26\nPower,kWh,4,6", 5, "speaks of readings"),
        ("Item,Usage per day,Unit\nPower,40,kWh", 20, '"Usage per day" seems to hold a rate'),
        ("Recipe for 100 pcs\nItem,Qty,Unit\nFlour,10,kg", 20, '"Recipe for 100 pcs" seems'),
        ("สูตรต่อ 100 ชิ้น\nรายการ,ปริมาณ,หน่วย\nแป้ง,10,kg", 20, "how much product"),
        (FLOWS.format("In", "Out"), 180, '"Kind", but no item both'),
        ("Item,Unit,In,Out\nResin,kg,100,\nCups,kg,,90", 180, '"Out", but no item both'),
    ],
)
def test_a_doubtful_column_is_named_by_inspect_and_by_the_import(accept, text, as_it_stands, words):
    total, warnings, proposed = accept(text)
    [warning] = [each for each in warnings if words in each]
    assert (total, warning in proposed, is_translated(warning)) == (as_it_stands, True, True)


@pytest.mark.parametrize(
    ("text", "as_it_stands", "words"),
    [
        (FLOWS.format("Input", "Output"), 380, 'row 3. "Output" seems to mark what was made'),
        (FLOWS.format("สารขาเข้า", "สารขาออก"), 380, 'row 3. "สารขาออก"'),
        (FLOWS.format("วัตถุดิบ", "ผลิตภัณฑ์"), 380, 'row 3. "ผลิตภัณฑ์"'),
        (FLOWS.format("I", "O"), 380, 'row 3. "O"'),
        (FLOWS.format("Input", "Output") + "\n,Lids,10,kg", 400, 'rows 3, 4. "Output"'),
        ("Item,Qty,Unit\nOutputs\nCups,9,kg\nInputs\nResin,10,kg", 38, 'row 3. "Outputs"'),
        (FLOWS.format("", "Product").replace("Kind", "Remark"), 380, 'row 3. "Product"'),
        ("Item,Qty,Unit\nเหล็ก,10,kg\nฉาก (ผลิตภัณฑ์),9,kg", 38, 'row 3. "ฉาก (ผลิตภัณฑ์)"'),
        ("Month,Input,,Output\n,PP (kg),PE (kg),Cups (kg)\nJan 26,10,2,9", 42, 'row 3. "Output"'),
        (ENTRIES.format("Type", "Issue", "Transfer"), 280, 'row 3. "Transfer" in'),
        (MONTHS.format("450,454,459,463,,"), 913, 'row 2. The amounts of "Power" never fall'),
        ("Item,Qty,Unit\nPP,2,t\nPP,2000,kg", 8000, "row 3. An earlier row gives the same"),
        (ENTRIES.format("Type", "Invoice", "Credit note"), 280, 'row 3. "Credit note" in'),
        (ENTRIES.format("ประเภท", "เบิก", "คืน"), 280, 'row 3. "คืน" in the column "ประเภท"'),
        (ENTRIES.format("MvT", 261, 262), 280, 'row 3. "262" in the column "MvT"'),
        (ENTRIES.format("Status", "Posted", "Draft"), 280, 'row 3. "Draft" in'),
        (ENTRIES.format("Reversed", "", "X"), 280, 'row 3. "X" in the column "Reversed"'),
        (MONTHS.format("10,20,30,40,50,60"), 105, 'row 2. The amounts of "Power" never fall'),
        (
            "เดือน,มิเตอร์ไฟฟ้า (kWh)\nธ.ค. 68,10\nม.ค. 69,14\nก.พ. 69,20",
            22,
            "rows 2, 3, 4. The amounts",
        ),
        ("Item,Qty,Unit\nPlastics,15,kg\nPP,10,kg\nPE,5,kg", 60, "row 2. The amount equals"),
        ("Item,Qty,Unit\nPP,10,kg\nPE,5,kg\nPlastics,15,kg", 60, "row 4. The amount equals"),
        ("Item,Qty,Unit\nPower,10,kWh\nof which chiller,4,kWh", 7, "part of another row"),
        ("Month,Grid (kWh),Exported (kWh)\nJan 26,10,2", 6, '"Exported" seems to be energy'),
        ("Date,Invoice,Item,Qty,Unit" + "\n2026-01-15,A-1,PP,5,kg" * 2, 20, "row 3. An earlier"),
    ],
)
def test_doubtful_rows_are_named(accept, text, as_it_stands, words):
    total, [warning], _ = accept(text)
    assert words in warning
    assert (total, is_translated(warning)) == (as_it_stands, True)


@pytest.mark.parametrize(
    ("text", "total"),
    [
        (BILL.format("Scrap %", 0), 200),
        (BILL.format("# Scrap %", 5), 200),
        (BILL.format("Scrap cost", 5), 200),
        (BILL.format("VAT %", 7), 200),
        ("รายการ,หน่วย,ปริมาณ,ปริมาณ/ FU,ผลคูณ,สัดส่วน (%)\nแป้ง,kg,50,0.5,0.35,100", 100),
        (BILL.format("Ordered qty", 120), 200),
        ("Material,In (t),Out (t),Net weight (t)\nCane,15,9,6", 12000),
        ("Item,Type,Qty,Unit\nPP,IN,100,kg\nPP,OUT,30,kg", 60),
        (ENTRIES.format("Type", "Goods receipt", "Goods issue"), 40),
        (MONTHS.format("10,11,30,32,,"), 41.5),
        (FLOWS.format("Product", "Product"), 380),
        (MONTHS.format("10,20,30,25,50,60"), 97.5),
        ("Item,Qty,Unit\nPP,15,kg\nPE,10,kg\nPS,5,kg\nInk,1,kg", 62),
        (ENTRIES.format("Type", "Invoice", "Credit note").replace(",20,", ",-20,"), 200),
    ],
)
def test_a_sound_table_gives_no_warning(accept, text, total):
    assert accept(text)[:2] == (total, [])


def test_following_the_advice_gives_the_right_total_and_ends_the_warning(accept):
    bill = "Component,Qty,Unit,Scrap %,Qty incl. scrap\nResin,100,kg,5,105"
    assert accept(bill, columns={"amount": "Qty incl. scrap"})[:2] == (210, [])
    balance = FLOWS.format("Input", "Output") + "\nOutput,Trimmings,10,kg"
    total, warnings, _ = accept(balance, names={"Cups": "@output", "Trimmings": "@skip"})
    assert total == 200
    assert not any("in doubt" in each for each in warnings)


@pytest.mark.parametrize(("reversals", "total"), [([20], 200), ([20, 10], 180)])
def test_reversals_do_not_decide_the_sign_of_use_by_their_number(accept, reversals, total):
    rows = ["Resin,101,500,KG", "Resin,261,120-,KG", *(f"Resin,262,{kg},KG" for kg in reversals)]
    assert accept("\n".join(["Description,MvT,Quantity,BUn", *rows]))[:2] == (total, [])


@pytest.mark.parametrize(
    ("marks", "named"),
    [
        (("Receipt", "Issue", "Return"), '"Return"'),
        (("IN", "OUT", "Issue to line 2"), '"Issue to line 2"'),
        (("รับ", "เบิก", "คืนคลัง"), '"คืนคลัง"'),
        (("Plan", "Actual", "Estimate"), '"Estimate"'),
        (("Receipt", "Issue", "Transfer"), None),
        (("Receipt", "Issue", "Opening balance"), None),
    ],
)
def test_a_filter_names_the_rows_that_it_may_wrongly_leave_out(accept, marks, named):
    rows = [f"PP,{mark},{kg},kg" for mark, kg in zip(marks, (100, 30, 5), strict=True)]
    total, warnings, _ = accept("\n".join(["Item,Type,Qty,Unit", *rows]))
    assert total == 60
    assert [f"leaves out the rows with {named} in" in each for each in warnings] == (
        [True] if named else []
    )
    assert all(map(is_translated, warnings))


@pytest.mark.parametrize(
    ("marks", "is_doubted"),
    [
        (("GR", "Issue"), True),
        (("Goods receipt", "Consumption"), True),
        (("ซื้อเข้าคลัง", "เบิก"), True),
        (("Issue", "Issue"), False),
        (("Receipt", "Invoice"), False),
        (("Actual", "Estimated"), False),
    ],
)
def test_a_ledger_with_an_unknown_kind_of_row_is_doubted(accept, marks, is_doubted):
    total, warnings, _ = accept(ENTRIES.format("Type", *marks))
    assert (total, warnings) == (280, [MIXED_ROWS] if is_doubted else [])


def test_a_note_under_the_table_may_state_thousands(accept):
    text = "Item,Qty,Unit\nResin,3,kg\nNote: all figures in thousands"
    total, [warning], _ = accept(text)
    assert (total, "speaks of thousands" in warning) == (6, True)


def test_a_product_in_a_column_of_outputs_is_refused_with_advice(accept):
    [fault] = accept("Item,Unit,Input,Output\nResin,kg,100,\nCups,kg,,90", expect=422)["errors"][
        -1:
    ]
    assert (fault["row"], fault["column"]) == (3, "Output")
    assert "move its number" in fault["message"]


def test_rows_beyond_twenty_cautions_are_named_together(accept):
    rows = [f"of which line {n},{n * n + 100},kg" for n in range(22)]
    _, warnings, _ = accept("\n".join(["Item,Qty,Unit", *rows]))
    assert warnings[20:] == ["Further rows are in doubt: rows 22, 23."]
