"""Words by which headers tell what a column holds, in English and Thai, and SAP's German."""

import re


def words(*spellings: str) -> re.Pattern[str]:
    """Any of the spellings, between commas. A Latin word must be whole, or end in `*`."""
    patterns = []
    for word in ", ".join(spellings).split(", "):
        pattern = re.escape(word.removesuffix("*"))
        if word[0].isascii() and word[0].isalpha():
            pattern = f"(?<![a-z]){pattern}" + ("" if word.endswith("*") else "s?(?![a-z])")
        patterns.append(pattern)
    return re.compile("|".join(patterns))


def says(vocabulary: re.Pattern[str], header: str) -> bool:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|[_\s]+", " ", header[:200])
    return vocabulary.search(spaced.lower()) is not None


QUANTITY = words("qty, quantit*, menge, mnglg, consum*, usage, ปริมาณ, จำนวนที่, จำนวนหน่วย")
MONEY = words(
    "price, cost, rate, value, spend, amt, vat, tax, discount, currency, amount in, net amount",
    "total amount, thb, baht, usd, eur, gbp, betrag, ราคา, มูลค่า, เงิน, บาท, ต้นทุน, ค่าใช้จ่าย, ละ",
)
PERCENT = words("%, percent*, pct, ร้อยละ, เปอร์เซ็นต์")
MOVEMENT_TYPE = words("movement type, mvt, mvmt type, bwa, bewegungsart")
FACTOR = words("ef, factor, แฟคเตอร์, แฟกเตอร์, สัมประสิทธิ์, ค่าการปล่อย")
OUTPUT = words(
    "output, produced, production volume, production quantity, production qty, finished goods",
    "total production, ผลผลิต, ยอดผลิต, ยอดการผลิต, ปริมาณการผลิต, ปริมาณผลิต, ผลิตได้, จำนวนผลิต",
    "สินค้าสำเร็จรูป, ปริมาณผลิตภัณฑ์",
)
_NOT_OUTPUT = words("waste, scrap, for, in, per, ของเสีย, เศษ, สำหรับ, ใช้, พลอยได้")


def is_output(text: str) -> bool:
    """Whether a row's name says how much was made."""
    is_plain = text.strip().lower() in ("production", "การผลิต", "ผลิต", "ผลิตภัณฑ์")
    return is_plain or (says(OUTPUT, text) and not says(_NOT_OUTPUT, text))
