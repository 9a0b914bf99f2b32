"""Turns a file's rows into the bodies of activities, with uids in place of names."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field

from carbon_cascade import engine
from carbon_cascade.common.dicts import Doc
from carbon_cascade.common.encoding import digest
from carbon_cascade.common.yielding import yielding
from carbon_cascade.files.matching.matcher import (
    Given,
    Matcher,
    library_matcher,
    node_matcher,
    unused_choices,
)
from carbon_cascade.files.matching.memory import OUTPUT, SKIP, remember_names
from carbon_cascade.files.matching.names import NotResolved
from carbon_cascade.files.reading import Skipped
from carbon_cascade.files.reading.faults import Place, shown
from carbon_cascade.files.sheets.activity_columns import MATERIAL
from carbon_cascade.files.sheets.activity_rows import ActivityFile, ActivityRow, OutputRow
from carbon_cascade.files.sheets.cautions.wording import row_cautions
from carbon_cascade.files.sheets.totals import NAMERS
from carbon_cascade.storage.session import Session
from carbon_cascade.storage.store import Store

_MATERIAL, _FUEL, _VEHICLE = NAMERS
_LISTED = 10


@dataclass(slots=True)
class Resolved:
    row: ActivityRow
    body: Doc
    as_typed: str
    """A digest of the row's body while it still had its names."""
    faults: tuple[tuple[str, str], ...] = ()
    """The path and the cause of each name that has no uid."""


@dataclass
class Resolution:
    rows: list[Resolved] = field(default_factory=list)
    outputs: list[OutputRow] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    matchers: Sequence[Matcher] = ()

    async def remember(self, db: Session, business_id: str) -> None:
        for matcher in self.matchers:
            await remember_names(db, business_id, matcher.kind, matcher.chosen)


def text_at(body: Doc, path: str) -> str | None:
    group, leaf = path.split(".")
    return body[group][leaf] if group in body else None


def with_value(body: Doc, path: str, value: object) -> Doc:
    group, leaf = path.split(".")
    return body | {group: body[group] | {leaf: value}}


def factor_path(row: ActivityRow) -> str | None:
    """The name that a row's own factor replaces."""
    if row.factor is None:
        return None
    return _MATERIAL if MATERIAL in row.body else _FUEL


async def resolve(
    store: Store,
    business_id: str,
    chain: Sequence[engine.Chain],
    file: ActivityFile,
    names: Given,
    nodes: Given,
) -> Resolution:
    """Writes the uids into the rows' own bodies, since a copy of each would double their memory."""
    texts = {
        path: {text async for row in yielding(file.rows) if (text := text_at(row.body, path))}
        for path in NAMERS
    }
    node_texts = {row.body.get("vcaNodeId", "") for row in file.rows}
    node_texts |= {heading.text for heading in file.heading_rows}
    resource_texts = texts[_MATERIAL] | texts[_FUEL]
    resources = await library_matcher(store, business_id, "resource", resource_texts, names)
    vehicles = await library_matcher(store, business_id, "vehicle", texts[_VEHICLE], names)
    places = await node_matcher(store, business_id, chain, nodes)
    matchers = {_MATERIAL: resources, _FUEL: resources, _VEHICLE: vehicles}
    stages = _Stages(file, places)
    resolution = Resolution(outputs=list(file.outputs), matchers=(resources, vehicles, places))
    async for row in yielding(file.rows):
        named = {path: text for path in NAMERS if (text := text_at(row.body, path))}
        roles = {path: matchers[path].role(text) for path, text in named.items()}
        node = row.body.get("vcaNodeId")
        if SKIP in roles.values() or (node and places.role(node)):
            resolution.skipped.append(Skipped(row.place, "Its name is matched to @skip."))
        elif roles.get(_MATERIAL) == OUTPUT:
            resolution.outputs.append(_as_output(row))
        else:
            resolved = Resolved(row, row.body, digest(row.body))
            for path, text in named.items():
                if path != factor_path(row):
                    _put_uid(resolved, path, text, matchers[path])
            stages.put_node(resolved)
            resolution.rows.append(resolved)
    resolution.skipped = list(dict.fromkeys(resolution.skipped))
    cautions = ((each.row.place, each.row.caution) for each in resolution.rows)
    resolution.warnings = row_cautions(cautions) + stages.warnings()
    unused = unused_choices(names, resource_texts | texts[_VEHICLE])
    if unused := unused + unused_choices(nodes, node_texts):
        listed = ", ".join(map(shown, unused[:_LISTED]))
        resolution.warnings.append(f"Names that were matched, but that no row has: {listed}.")
    return resolution


def _put_uid(resolved: Resolved, path: str, text: str, matcher: Matcher) -> None:
    group, leaf = path.split(".")
    try:
        resolved.body[group][leaf] = matcher.match(text)
    except NotResolved as error:
        resolved.faults += ((path, str(error)),)


def _as_output(row: ActivityRow) -> OutputRow:
    material = row.body[MATERIAL]
    amount = -material["unitAmount"] if row.body.get("isReturn") else material["unitAmount"]
    dated = {"date": row.body["date"]} if "date" in row.body else {}
    return OutputRow(row.place, dated, amount, material["unit"], row.batch, adds_up=True)


class _Stages:
    """A row's node is its own, or else that of the nearest heading above which names one."""

    def __init__(self, file: ActivityFile, matcher: Matcher) -> None:
        self._matcher = matcher
        self._headings = file.heading_rows
        self._sheets: dict[str | None, int] = {}
        for heading in self._headings:
            self._sheets.setdefault(heading.place.sheet, len(self._sheets))
        self._places = [self._order(heading.place) for heading in self._headings]
        self._own_nodes = [matcher.match_or_none(heading.text) for heading in self._headings]
        self._nodes: list[str | None] = []
        for index, node in enumerate(self._own_nodes):
            follows = index > 0 and self._places[index - 1][0] == self._places[index][0]
            above = self._nodes[-1] if follows else None
            self._nodes.append(node if node and node != SKIP else above)
        self._passed_over: dict[str, None] = {}

    def _order(self, place: Place) -> tuple[int, int]:
        return self._sheets.get(place.sheet, -1), place.row

    def put_node(self, resolved: Resolved) -> None:
        if text := resolved.body.get("vcaNodeId"):
            try:
                resolved.body["vcaNodeId"] = self._matcher.match(text)
            except NotResolved as error:
                resolved.faults += (("vcaNodeId", str(error)),)
            return
        place = self._order(resolved.row.place)
        index = bisect_left(self._places, place) - 1
        if index >= 0 and self._places[index][0] == place[0] and self._nodes[index]:
            resolved.body["vcaNodeId"] = self._nodes[index]
            if not self._own_nodes[index]:
                self._passed_over[self._headings[index].text] = None

    def warnings(self) -> list[str]:
        if not self._passed_over:
            return []
        listed = ", ".join(map(shown, list(self._passed_over)[:_LISTED]))
        return [
            f"These headings name no node, so their rows stay in the stage above: {listed}. "
            "To change that, give the option nodes."
        ]
