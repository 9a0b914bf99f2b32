"""The columns of an estimate's purchases and sold products: one line of a list to a row."""

from dataclasses import dataclass, field
from typing import Any

from carbon_cascade.files.reading import ParsedRow
from carbon_cascade.files.reading.layout import Column, Kind
from carbon_cascade.files.reading.record import Record
from carbon_cascade.files.reading.table import Table

_LINES = (
    ("purchase", "purchases", "การซื้อ", "สินค้าและบริการ"),
    ("capital good", "capital goods", "สินค้าทุน"),
    ("product use", "use", "การใช้งาน"),
    ("product end of life", "end of life", "การกำจัดซาก"),
)
_BOUGHT = ("emissionFactorId", "amount", "unit")
_SOLD = ("emissionFactorId", "name", "unitsSold")
_NEEDS = {
    "purchase": _BOUGHT,
    "capital good": _BOUGHT,
    "product use": (*_SOLD, "usesPerLifetime", "amount", "unit"),
    "product end of life": (*_SOLD, "massKg", "share"),
}


def _column(leaf: str, names: str, kind: Kind, help: str) -> Column:
    header, *aliases = names.split(", ")
    return Column(f"line.{leaf}", header, kind, tuple(aliases), help=help, hinted=False)


COLUMNS = (
    Column(
        "line.kind",
        "line type",
        aliases=("ประเภทรายการ",),
        choices=_LINES,
        help="Makes the row one line of its period's lists. A period may have many such rows.",
        hinted=False,
    ),
    _column("emissionFactorId", "line factor, ค่าการปล่อยของรายการ", "text", "A uid or unique name"),
    _column(
        "amount", "line amount, ปริมาณของรายการ", "number", "What was bought, or is used each time"
    ),
    _column("unit", "line unit, หน่วยของรายการ", "text", "A currency such as THB, or a unit"),
    _column("name", "sold product, ผลิตภัณฑ์ที่จำหน่าย", "text", "Its name"),
    _column("unitsSold", "units sold, จำนวนที่จำหน่าย", "number", "In the period"),
    _column("usesPerLifetime", "uses per lifetime, จำนวนครั้งที่ใช้", "number", "Of one unit"),
    _column("massKg", "mass of one kg, น้ำหนักต่อชิ้น กก", "number", "With its packaging"),
    _column(
        "share", "treatment %, สัดส่วนการกำจัด", "percentage", "A product's treatments sum to 100"
    ),
)


def read_line(table: Table, record: Record) -> dict[str, Any] | None:
    """None for a row that is no line, or is at fault."""
    leaves = [name.removeprefix("line.") for name in record.cells if name.startswith("line.")]
    kind = table.value(record, "line.kind", required=True) if leaves else None
    if not kind:
        return None
    line = {leaf: table.value(record, f"line.{leaf}", required=True) for leaf in _NEEDS[kind]}
    for leaf in leaves:
        if leaf not in line and leaf != "kind":
            message = f"This would not count in a line of type {kind}. Clear it."
            table.fault(record, message, f"line.{leaf}")
    return line | {"kind": kind}


class LineRefused(Exception):
    def __init__(self, column: str, message: str) -> None:
        self.column = column
        self.message = message


@dataclass
class Lists:
    """Gathers a period's lines into the lists of its estimate."""

    body: dict[str, Any]
    origins: dict[str, ParsedRow] = field(default_factory=dict)
    """The row behind each path in the body."""

    def add(self, row: ParsedRow, line: dict[str, Any]) -> None:
        if line["kind"] in ("purchase", "capital good"):
            name = "purchases" if line["kind"] == "purchase" else "capitalGoods"
            self._append(self.body, name, name, {leaf: line[leaf] for leaf in _BOUGHT}, row)
            return
        path, product = self._product(row, line)
        factor = {"emissionFactorId": line["emissionFactorId"]}
        if line["kind"] == "product use":
            if "use" in product:  # a second source of energy
                sold = {"name": line["name"], "unitsSold": line["unitsSold"]}
                path = self._append(self.body, "soldProducts", "soldProducts", sold, row)
                product = sold
            use = {"usesPerLifetime": line["usesPerLifetime"], "amountPerUse": line["amount"]}
            product["use"] = factor | use | {"unit": line["unit"]}
            self.origins[f"{path}.use"] = row
            return
        end = product.setdefault("endOfLife", {"massKg": line["massKg"]})
        if end["massKg"] != line["massKg"]:
            raise LineRefused("line.massKg", "An earlier row gives this product another mass.")
        self.origins.setdefault(f"{path}.endOfLife", row)
        treatment = factor | {"share": line["share"] / 100}
        self._append(end, "treatments", f"{path}.endOfLife.treatments", treatment, row)

    def _product(self, row: ParsedRow, line: dict[str, Any]) -> tuple[str, dict[str, Any]]:
        for index, product in enumerate(self.body.get("soldProducts", ())):
            if product["name"] == line["name"]:
                if product["unitsSold"] != line["unitsSold"]:
                    message = "An earlier row gives this product another number of units sold."
                    raise LineRefused("line.unitsSold", message)
                return f"soldProducts.{index}", product
        product = {"name": line["name"], "unitsSold": line["unitsSold"]}
        return self._append(self.body, "soldProducts", "soldProducts", product, row), product

    def _append(
        self, parent: dict[str, Any], name: str, path: str, item: dict[str, Any], row: ParsedRow
    ) -> str:
        items = parent.setdefault(name, [])
        items.append(item)
        self.origins[f"{path}.{len(items) - 1}"] = row
        return f"{path}.{len(items) - 1}"

    def source_of(self, path: str) -> tuple[ParsedRow, str] | None:
        """The row and the column from which a path in the body came, if from a line."""
        known = [each for each in self.origins if f"{path}.".startswith(f"{each}.")]
        if not known:
            return None
        leaf = path.rpartition(".")[2]
        leaf = {"amountPerUse": "amount", "treatments": "share"}.get(leaf, leaf)
        return self.origins[max(known, key=len)], f"line.{leaf}"
