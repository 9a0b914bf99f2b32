"""The API's names and messages, in words for a page."""

import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from carbon_cascade import engine
from carbon_cascade.common.dicts import Doc
from carbon_cascade.console import language
from carbon_cascade.console.example_headers import with_readers_headers
from carbon_cascade.console.fields import NUMBER
from carbon_cascade.console.language import N_, _
from carbon_cascade.console.messages import in_language
from carbon_cascade.console.sourcing import entry_name, note_in_words
from carbon_cascade.console.terms import capital, english_name, english_words, terms_in_language

NEEDED = N_("This is needed")

# Whole messages of the validator and the services, as a form says them.
_SAID_OTHERWISE = {
    r"Field required": NEEDED,
    r"Input should be greater than or equal to 0": N_("This cannot be negative"),
    r"Input should be greater than or equal to 0; for goods sent back.*": N_(
        "This cannot be negative. For goods sent back, mark the activity as a return."
    ),
    r"Input should be greater than or equal to (?P<limit>.+)": N_("This must be at least {limit}"),
    r"Input should be greater than (?P<limit>.+)": N_("This should be greater than {limit}"),
    r"Input should be less than or equal to (?P<limit>.+)": N_("This can be at most {limit}"),
    r"Input should be less than (?P<limit>.+)": N_("This should be less than {limit}"),
    r"Input should be a valid integer.*": N_("Enter a whole number"),
    r"Input should be a (valid|finite) number.*": N_("This should be a number"),
    r"Input should be a valid date.*": N_("This should be a date, such as 2026-03-31"),
    r"Input should be (?P<choices>'.+'|\d.*\d)": N_("This should be {choices}"),
    r"String should have at most (?P<limit>\d+) .*": N_("Use at most {limit} characters"),
    r"(String|List) should have at least 1 .*": NEEDED,
    r"String should match pattern .*": N_("This holds a character that is not allowed here"),
    r"give exactly one of factor and emissionFactorId": N_(
        "Choose a library factor or enter your own, not both"
    ),
}
# Parts of English messages that speak of the API. A translation words these for itself.
_REWORDED: list[tuple[str, str | Callable[[re.Match[str]], str]]] = [
    (r"with (\w+) in its flexibilityOfUnit", lambda found: f"with a {english_words(found[1])}"),
    (r"See unmatched, and give the option mapping for", "Below, you can choose a row for"),
    (r"give the option mode=replace", "choose “Replace it with the file’s rows”"),
    (r"(with|in) the option (columns|year)", "under Columns"),
    (r"(?i)give the option columns\b(=.*)?", "say so under Columns"),
    (r"The option columns can name", "Under Columns, you can name"),
    (r"Give the option year, .*", "Choose one under Columns."),
    (r"give the option nodes|in the option names", "look under Names"),
    (r"[Tt]he option where", "the filter"),
    (r"with the option sheet", "under Columns"),
    (r"into the product with batchBy=\w+", "from the product’s page"),
    (r"in its exchangeRates", "under Settings"),
    (r"the business's unitConventions\.(\w+) to .*", r"what a \1 is under Settings"),
    (r" \(transportOneWay\)", ""),
    (r"transportArrivePercentage", "the load coming back"),
    (r"a node of category waste or eol", "a step of waste or end of life"),
    (r"(?<=[Nn]o )node\b|(?<=name, )node\b|(?<=A )node\b", "step"),
    (r"^(Input|String) should", "This should"),
    (r"give the option repeats=add", "choose “Add them again”"),
    (
        r"set one with PUT /api/recyclerates/\w+, or use .*",
        "set one in the library, or enter your own rate",
    ),
]
_FIELD_PATH = re.compile(r"^[a-z]\w*(\.\w+)+: ")
_THAI = re.compile("[ก-๛]")
_SHARES = re.compile(r"shares must sum to 1 \(.*\), not ([\d.e+-]+)")
_CHOICE = re.compile(r"[a-z][a-z0-9_]*")
_CHOICE_FIELDS = {
    *(
        "allocationType",
        "boundary",
        "category",
        "covers",
        "dataSource",
        "dating",
        "recycleMaterial",
    ),
    *("recycleType", "role", "stage", "status", "type"),
}
_BOOKKEEPING = {
    "uid",
    "createdAt",
    "updatedAt",
    "updatedBy",
    "version",
    "businessId",
    "productId",
    "belongTo",
    "relabels",
}
_DEFAULT_STAGES = (
    N_("Raw material"),
    N_("Production"),
    N_("Production waste"),
    N_("Distribution"),
    N_("Use"),
    N_("End of life"),
    N_("Unassigned"),
)
PROGRAMS = (
    N_("built-in library"),
    N_("cascade"),
    N_("command line"),
    N_("Demo data"),
    N_("Demo link"),
    N_("first start"),
    N_("operator"),
    N_("outside producer"),
    N_("sweeper"),
    N_("upgrade to format 2"),
)
_NAME_FIELDS = (
    "emissionSource",
    "name",
    "commonName",
    "transportVehicleResourceType",
    "material",
    "reportingPeriodId",
)


class Difference(NamedTuple):
    field: str
    before: str
    after: str


def plainly(message: str) -> str:
    """An error or a warning, in the reader's language and without the API's terms."""
    if shares := _SHARES.search(message):
        total = f"{float(shares[1]) * 100:g}"
        return _("The shares must sum to 100%, not {sum}%", sum=total)
    message = _FIELD_PATH.sub("", message)
    for pattern, words in _SAID_OTHERWISE.items():
        if found := re.fullmatch(pattern, message):
            values = {name: terms_in_language(text) for name, text in found.groupdict().items()}
            return _(words, **values)
    message = in_language(with_readers_headers(message))
    for pattern, replacement in _REWORDED:
        message = re.sub(pattern, replacement, message)
    starts_with_a_field = re.match(r"[a-z]+[A-Z_]", message)
    return message if starts_with_a_field else capital(message)


def _part_in_words(part: str) -> str:
    if part.isascii() and part.isdigit() and len(part) < 9:
        return str(int(part) + 1)
    english = english_name(part)
    translation = _(english)
    return translation if translation != english else english_words(part)


def in_words(name: object) -> str:
    """`materialBased.unitAmount` gives `Material based › unit amount`."""
    return capital(" › ".join(_part_in_words(part) for part in str(name).split(".")))


def _value_in_words(field: str, value: object) -> str:
    if isinstance(value, bool):
        return _("Yes") if value else _("No")
    if field in _CHOICE_FIELDS and isinstance(value, str) and _CHOICE.fullmatch(value):
        return in_words(value)
    if field in ("description", "reference") and isinstance(value, str):
        return note_in_words(value)
    if field == "createdBy":
        return author_name(value)
    if field == "ghgCategory":
        return category_name(value)
    return NUMBER.show(value)


def _leaves(value: Any, name: str = "") -> Iterator[tuple[str, object]]:
    if isinstance(value, dict | list):
        children = value.items() if isinstance(value, dict) else enumerate(value)
        for key, inner in children:
            if name:
                yield from _leaves(inner, f"{name}.{key}")
            elif key not in _BOOKKEEPING:
                yield from _leaves(inner, str(key))
    elif value is not None:
        yield name, value


def differences(before: Doc | None, after: Doc | None) -> list[Difference]:
    old, new = dict(_leaves(before)), dict(_leaves(after))

    def shown(values: dict[str, object], key: str) -> str:
        return _value_in_words(key.rpartition(".")[2], values[key]) if key in values else ""

    return [
        Difference(in_words(key), shown(old, key), shown(new, key))
        for key in old | new
        if old.get(key) != new.get(key)
    ]


def name_in(doc: Doc | None) -> str:
    """What a document of any kind is called."""
    return entry_name(next((doc[name] for name in _NAME_FIELDS if doc and doc.get(name)), ""))


def author_name(name: object) -> str:
    """The product's own parts are stored in English. Others are people's and keys' names."""
    return _(str(name)) if name in PROGRAMS else str(name or "")


def category_name(text: object) -> str:
    """A Scope 3 category may be stored in many spellings. Any other is the user's own."""
    known = engine.scope_3_category(text) if isinstance(text, str) else None
    if known is None or language.current.get() == language.ENGLISH:
        return str(text or "")
    return _(known.name)


def unit_in_words(unit: object) -> str:
    """Of a step of an explanation, such as `kg per t`."""
    top, per, bottom = str(unit or "").replace("CO2e", "CO₂e").partition(" per ")
    return _("{value} per {unit}", value=top, unit=bottom) if per else top


def stage_name(name: object) -> str:
    """The stages that a product starts with are stored in English. Others are the user's words."""
    return _(str(name)) if name in _DEFAULT_STAGES else str(name or "")


def readers_half(name: str) -> str:
    """Built-in entries are named `English / ไทย`. Where room is short, one of the two will do."""
    english, _slash, thai = entry_name(name).partition(" / ")
    if _THAI.search(english) or not _THAI.search(thai):
        return name
    return thai if language.current.get() == language.THAI else english
