"""Reads Scope 3 estimates: one row for a period, and one for each line of its lists."""

from typing import Any

from carbon_cascade.engine.estimation import EstimationInput
from carbon_cascade.files.reading import ParsedFile, ParsedRow, ReadOptions
from carbon_cascade.files.reading.asides import skip_aside, skip_total
from carbon_cascade.files.reading.checking import checked_text, fits
from carbon_cascade.files.reading.layout import Column, Kind, Layout
from carbon_cascade.files.reading.record import Record
from carbon_cascade.files.reading.result import finished
from carbon_cascade.files.reading.table import Table
from carbon_cascade.files.sheets import estimate_lines
from carbon_cascade.records.schemas.reporting import PeriodInput

_KEYS = ("customerId", "reportingPeriodId", "createdBy")
_COUNTS = ("numberOfEmployees", "numberOfFlights", "dataCenterServers")
_FIGURES: tuple[tuple[str, Kind, str, str], ...] = (
    ("numberOfEmployees", "number", "employees, พนักงาน, จำนวนพนักงาน", "How many commute"),
    (
        "avgCommuteKm",
        "number",
        "commute km, average commute km, ระยะทางเดินทาง กม",
        "One way, on average",
    ),
    (
        "avgWorkdaysPerYear",
        "number",
        "workdays, workdays per year, วันทำงาน, วันทำงานต่อปี",
        "In a year",
    ),
    ("transportSplitCar", "percentage", "car %, car, รถยนต์", "The shares sum to 100"),
    (
        "transportSplitMotorcycle",
        "percentage",
        "motorcycle %, motorcycle, รถจักรยานยนต์, มอเตอร์ไซค์",
        "Of those who commute",
    ),
    (
        "transportSplitPublic",
        "percentage",
        "public transport %, public %, public, ขนส่งสาธารณะ",
        "Counted as bus",
    ),
    (
        "transportSplitWalk",
        "percentage",
        "walk %, walk, เดิน",
        "With no shares, 70/20/10 is assumed",
    ),
    (
        "businessTravelSpendGBP",
        "number",
        "travel spend GBP, ค่าเดินทาง GBP",
        "Without the flights below",
    ),
    (
        "avgFlightDistanceKm",
        "number",
        "flight km, flight distance km, ระยะทางบิน กม",
        "Of one flight",
    ),
    (
        "numberOfFlights",
        "number",
        "flights, เที่ยวบิน, จำนวนเที่ยวบิน",
        "One for each traveller and direction",
    ),
    ("annualSpendGoodsGBP", "number", "goods spend GBP, ค่าสินค้า GBP", "In a year"),
    ("annualSpendServicesGBP", "number", "services spend GBP, ค่าบริการ GBP", "In a year"),
    ("wasteTonnes", "number", "waste tonnes, waste t, ขยะ ตัน, ของเสีย ตัน", "All waste"),
    (
        "wasteRecycledPercent",
        "percentage",
        "waste recycled %, recycled %, รีไซเคิล",
        "The rest is landfill",
    ),
    (
        "wasteIncineratedPercent",
        "percentage",
        "waste incinerated %, incinerated %, เผา",
        "With energy recovery",
    ),
    ("officeAreaM2", "number", "office area m2, พื้นที่สำนักงาน ตรม", "Stored, not calculated"),
    (
        "dataCenter",
        "flag",
        "data center, data centre, ศูนย์ข้อมูล",
        "yes or no; stored, not calculated",
    ),
    (
        "dataCenterServers",
        "number",
        "servers, data centre servers, เซิร์ฟเวอร์",
        "Stored, not calculated",
    ),
    ("notes", "text", "notes, note, remark, remarks, comment, comments, หมายเหตุ", "Any text"),
)
_MONEY = {
    "businessTravelSpend": ("travel spend", "ค่าเดินทาง"),
    "annualSpendGoods": ("goods spend", "ค่าสินค้า"),
    "annualSpendServices": ("services spend", "ค่าบริการ"),
    "revenue": ("revenue", "รายได้"),
}
_DATES = {"startDate": ("start date", "วันที่เริ่ม"), "endDate": ("end date", "วันที่สิ้นสุด")}
_LINE_NOTES = "Notes on the rows of purchases and sold products are not stored."
_LISTS = ("purchases", "capitalGoods", "soldProducts")

LAYOUT = Layout(
    "estimations",
    (
        Column(
            "customerId",
            "customer",
            aliases=("business", "business id", "ลูกค้า"),
            help="A business's uid",
        ),
        Column(
            "reportingPeriodId",
            "period",
            "code",
            aliases=("period id", "reporting period", "รอบการรายงาน", "ช่วงเวลา", "งวด"),
            required=True,
            help="Any short name, such as 2026",
        ),
        *(
            Column(field, header, "date", (thai,), help="Of the period", hinted=False)
            for field, (header, thai) in _DATES.items()
        ),
        *(
            Column(field, names.split(", ")[0], kind, tuple(names.split(", ")[1:]), help=help_text)
            for field, kind, names, help_text in _FIGURES
        ),
        *(
            Column(
                field,
                header,
                "number",
                (thai,),
                unit_field="currency",
                help="In the period, in the row's currency",
                hinted=False,
            )
            for field, (header, thai) in _MONEY.items()
        ),
        Column("currency", "currency", aliases=("สกุลเงิน",), help="Such as THB", hinted=False),
        Column(
            "confidenceLevel",
            "confidence",
            aliases=("ความเชื่อมั่น",),
            choices=(("HIGH", "สูง"), ("MEDIUM", "กลาง", "ปานกลาง"), ("LOW", "ต่ำ")),
            help="MEDIUM by default",
        ),
        Column(
            "factorSet",
            "factor set",
            choices=(("baseline",), ("desnz-2025",)),
            help="baseline by default",
        ),
        Column("createdBy", "created by", aliases=("ผู้บันทึก",), help="Who gave the figures"),
        *estimate_lines.COLUMNS,
        *(Column(name, name, "json", help="As the API takes it", hinted=False) for name in _LISTS),
    ),
    wording=("notes",),
    telling_words=(
        "employee",
        "commut",
        "workday",
        "split",
        "percent",
        "spend",
        "flight",
        "travel",
        "waste",
        "recyc",
    ),
)


def parse_estimate_file(data: bytes, options: ReadOptions | None = None) -> ParsedFile[ParsedRow]:
    """`customerId` and `createdBy` are there only if given. So are `period`, with the period's
    dates and revenue, and `line`, with one line of the estimate's lists.

    Raises `FileRefused` or `FileTooLarge`.
    """
    table = Table(data, options, [LAYOUT])
    rows: list[ParsedRow] = []
    first_rows: dict[tuple[str, str], int] = {}
    for record in table.records():
        if skip_aside(table, record, *_KEYS, "notes"):
            continue
        if skip_total(table, record, *_KEYS, next(iter(table.headings))):
            continue
        table.add_constants(record)
        keys = {
            f: checked_text(table, record, f, 500, required=f == "reportingPeriodId") for f in _KEYS
        }
        figures = _figures(table, record)
        period = {name: figures.pop(name) for name in (*_DATES, "revenue") if name in figures}
        line = estimate_lines.read_line(table, record)
        if line and figures.keys() == {"notes"}:
            del figures["notes"]
            if _LINE_NOTES not in table.warnings:
                table.warnings.append(_LINE_NOTES)
        if period:
            fits(table, record, PeriodInput, period)
        if not fits(table, record, EstimationInput, figures):
            continue
        if figures or not line:
            whose = keys["customerId"], keys["reportingPeriodId"]
            first = first_rows.setdefault(whose, record.place.row)
            if first != record.place.row:
                table.fault(record, f"Row {first} is for the same period.", "reportingPeriodId")
                continue
        given = keys | {"period": period, "line": line}
        body = {field: value for field, value in given.items() if value} | figures
        rows.append(ParsedRow(record.place, body))
    return finished(table, rows)


def _figures(table: Table, record: Record) -> dict[str, Any]:
    fields = [name for name in record.cells if name not in _KEYS and not name.startswith("line.")]
    figures = {field: table.value(record, field) for field in fields}
    currency = figures.pop("currency", None)
    for field in _COUNTS:
        if figures.get(field) is not None and figures[field].is_integer():
            figures[field] = int(figures[field])
    for field in _MONEY:
        if figures.get(field) is None:
            continue
        heading = table.headings.get(field)
        unit = (heading.unit if heading else None) or currency
        if unit is None:
            table.lacks(record, "currency")
        figures[field] = {"amount": figures[field], "unit": unit}
    return figures
