"""Finds the text that the console can show. Run it to list what lacks a Thai translation.

python -m tests.support.translations
"""

import ast
import json
import re
from contextvars import copy_context
from pathlib import Path

from babel.messages.extract import extract_from_dir

import carbon_cascade
from carbon_cascade.console import language
from carbon_cascade.console.catalog import translations
from carbon_cascade.console.sourcing import entry_name, note_in_words, sentences_of
from carbon_cascade.console.terms import english_name
from carbon_cascade.files.publishers import own
from carbon_cascade.files.sheets.activity_columns import LAYOUT
from carbon_cascade.records.kinds import BY_COLLECTION
from carbon_cascade.records.schemas import production
from carbon_cascade.records.schemas.footprints import DeclarationInput, ScenarioInput
from carbon_cascade.records.schemas.reporting import EstimationInput
from cascade_seed.library import library_entries

PACKAGE = Path(carbon_cascade.__file__).parent
CONSOLE = PACKAGE / "console"

_EDITED = [
    production.BusinessInput,
    production.ProductInput,
    production.BatchInput,
    production.ActivityInput,
    EstimationInput,
    DeclarationInput,
    ScenarioInput,
    *(kind.input for kind in BY_COLLECTION.values()),
]
_SOURCES = [("**.py", "python"), ("templates/**.html", "jinja2.ext:babel_extract")]
_KEYWORDS = {"_": None, "N_": None, "ngettext": (1, 2)}
# What the other packages say is for a terminal, a log, a program or a workbook.
_SPEAKING = [
    *("access", "audit", "calculation", "calculators", "changes", "common", "console", "engine"),
    *("files", "footprints", "library", "people", "production", "recalculation", "records"),
    *("reporting", "totals", "undo"),
]
_NOT_FOR_PAGES = re.compile(
    r"files/(report|form|sheets/(templates|writing|activity_export))|common/(logs|settings)"
    r"|library/search/(words|synonyms)"
)
_NOT_MESSAGES = {
    *("Field", "example", "compile", "sub", "split", "fullmatch", "match", "search", "lock"),
    *("_", "N_", "ngettext", "pages", "public", "Column", "_column", "_optional", "Property"),
    *("info", "warning", "error", "exception", "debug", "_json", "removeprefix", "partition"),
    *(
        "cast",
        "startswith",
        "endswith",
        "replace",
        "RuntimeError",
        "AssertionError",
        "published_row",
    ),
}
# Sentences that are protocol, the words of other people's files, or names that are stored as data.
_NOT_SHOWN = re.compile(
    r"openid |Traceback |\n|attachment; |/api/|january |How to fill in|Figures that the type"
    r"|ADEME Base|Changement |.*de produit|UK Government|Grid electricity|Ember, |US EPA "
    r"|TGO \w+ footprint|Cloud Carbon|emission factors for |metric tons|short ton|global warming"
    r"|(?i:stationary|mobile) combustion"
)
# A built-in note may keep these: a publisher's title, its name for a row, and symbols.
_ONLY_A_CITATION = re.compile(r"ADEME Base Carbone [\d.]+ \(Licence Ouverte\), \d+")
_NOT_OUR_WORDS = re.compile(
    r"NAICS \d+ [^ก-๛]*|Our World in Data|radiative forcing|globalwarmingpotentials|if-plugins"
    r"|\(average biofuel blend\)|Coal \(industrial\)|Waste oils|Petroleum coke|Sub-bituminous"
    r"|Wood and Wood|scf"
)


def marked_texts():
    """Each text given to gettext, with its plural if it has one."""
    found = {}
    options = {"templates/**.html": {"silent": "false"}}
    for _, _, message, _, _ in extract_from_dir(CONSOLE, _SOURCES, options, _KEYWORDS):
        one, many = message if isinstance(message, tuple) else (message, None)
        found[one] = found.get(one) or many
    return found


def _pattern_of(node):
    if isinstance(node, ast.Constant):
        return node.value if isinstance(node.value, str) else ""
    numbers = iter(range(len(node.values)))
    return "".join(
        part.value if isinstance(part, ast.Constant) else f"{{{next(numbers)}}}"
        for part in node.values
    )


def _is_a_sentence(pattern):
    if _NOT_SHOWN.match(pattern):
        return False
    words = re.findall(r"(?<![\w/\\.])[A-Za-z][a-z]+\b", re.sub(r"\{\d+\}", "", pattern))
    return (
        len(words) >= 2 and " " in pattern and not re.search(r"\(\?|\\|\||^[a-z]+, \w+, ", pattern)
    )


def _called(node):
    return getattr(node.func, "attr", None) or getattr(node.func, "id", None)


def _is_one_message(node):
    if isinstance(node, ast.Call):
        return _called(node) in ("Remark", "Unreadable")
    return isinstance(node, ast.Constant | ast.JoinedStr)


def _sentences_in(node, with_tables):
    if isinstance(node, ast.Constant | ast.JoinedStr):
        if _is_a_sentence(pattern := _pattern_of(node)):
            yield pattern
        return
    is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    if is_docstring or isinstance(node, ast.Assert | ast.Compare):
        return
    if isinstance(node, ast.Call) and _called(node) in _NOT_MESSAGES:
        return
    # In most modules, a table of constants holds the words of files, and not messages.
    is_table = isinstance(node, ast.Assign | ast.AnnAssign) and node.col_offset == 0
    if is_table and not with_tables and not _is_one_message(node.value):
        return
    for child in ast.iter_child_nodes(node):
        yield from _sentences_in(child, with_tables)


def service_messages():
    """The sentences in the services' code, as patterns such as `the unit {0} is unknown`."""
    found = {}
    for package in _SPEAKING:
        for file in sorted((PACKAGE / package).rglob("*.py")):
            name = file.relative_to(PACKAGE).as_posix()
            tree = ast.parse(file.read_text(encoding="utf-8"))
            if package == "console":  # its own text is marked, apart from refusals
                raised = [node for node in ast.walk(tree) if isinstance(node, ast.Raise)]
                tree = ast.Module(raised, [])
            if not _NOT_FOR_PAGES.match(name):
                found |= dict.fromkeys(
                    _sentences_in(tree, name.startswith("engine/estimation")), name
                )
    return found


def _words_in(schema):
    if isinstance(schema, dict):
        yield from schema.get("properties", ())
        yield from (value for value in schema.get("enum", ()) if isinstance(value, str))
    if isinstance(schema, dict | list):
        for inner in schema.values() if isinstance(schema, dict) else schema:
            yield from _words_in(inner)


def names():
    """Fields and choices, which the change log, the forms and the imports put into words."""
    words = [column.header for layout in (LAYOUT, own.LAYOUT) for column in layout.mappable]
    for model in _EDITED:
        words += _words_in(model.model_json_schema())
    spelt = dict.fromkeys(english_name(word) for word in words if "." not in word)
    return [name for name in spelt if name and not name.isupper()]


def untranslated(texts):
    known = translations("th")
    return [text for text in texts if text not in known]


def in_thai(call, *arguments):
    def run():
        language.current.set("th")
        language.use_time_zone("Asia/Bangkok")
        return call(*arguments)

    return copy_context().run(run)


def _is_english(text):
    ours = _NOT_OUR_WORDS.sub("", text)
    return not re.search("[ก-๛]", text) or bool(re.search(r"\b[a-z]{3,}\b", ours))


def built_in_notes():
    """Each sentence of the built-in entries' descriptions and references."""
    notes = (
        entry.get(field) for _, entry in library_entries() for field in ("description", "reference")
    )
    sentences = dict.fromkeys(each for note in notes if note for each in sentences_of(note))
    return [each for each in sentences if not _ONLY_A_CITATION.fullmatch(each)]


def untranslated_notes(sentences):
    """Also those that a pattern matches, but whose value holds English words."""
    return [each for each in sentences if _is_english(in_thai(note_in_words, each))]


def untranslated_entry_names():
    """A code such as HFC-32 needs no translation, and nor does an instance type's name."""
    found = [
        entry.get("name") or entry.get("commonName") or entry["transportVehicleResourceType"]
        for kind, entry in library_entries()
        if kind != "instancespec"
    ]
    worded = [name for name in found if re.search("[a-z]{3}", name)]
    return [name for name in worded if not re.search("[ก-๛]", in_thai(entry_name, name))]


def _quoted(text):
    return json.dumps(text, ensure_ascii=False)


if __name__ == "__main__":
    marked = marked_texts()
    for text in untranslated(marked):
        plural = f"msgid_plural {_quoted(marked[text])}\nmsgstr[0]" if marked[text] else "msgstr"
        print(f'msgid {_quoted(text)}\n{plural} ""\n')
    missing = {
        "names.po": untranslated(names()),
        "messages.po": untranslated(service_messages()),
        "library_notes.po": untranslated_notes(built_in_notes()),
        "entry_names.po": untranslated_entry_names(),
    }
    for file, texts in missing.items():
        print(f"# For {file}:\n")
        for text in texts:
            print(f'msgid {_quoted(text)}\nmsgstr ""\n')
