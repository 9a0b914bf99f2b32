"""The old factors that a new edition leaves behind, each with the rows that may be it under another name."""

import asyncio
from collections.abc import Sequence

from rapidfuzz import fuzz, process

from carbon_cascade import engine
from carbon_cascade.files.matching.editions import unit_text
from carbon_cascade.files.matching.revising import unit_ratio
from carbon_cascade.files.publishers import FactorRow
from carbon_cascade.files.reading.text import squashed
from carbon_cascade.plain import Doc
from carbon_cascade.turns import in_turns

_SEARCHES = 1000
_SHOWN = ("uid", "name", "edition", "publisherId", "value")


def _wording(factor: Doc) -> str:
    return squashed(str(factor.get("name")))[:120]


async def with_suggestions(left: Sequence[Doc], rows: Sequence[FactorRow]) -> list[Doc]:
    listed = [{name: f.get(name) for name in _SHOWN} | {"unit": unit_text(f), "suggestions": []} for f in left]
    wordings = [_wording(row.body) async for row in in_turns(rows if left else ())]
    for factor, entry in zip(left[:_SEARCHES], listed, strict=False):
        near = process.extract(_wording(factor), wordings, scorer=fuzz.ratio, limit=10, score_cutoff=45)
        alike = [rows[n] for _, _, n in near if unit_ratio(factor, rows[n].body["unit"], engine.UnitConventions())]
        entry["suggestions"] = [
            {"row": row.place.row} | {name: row.body[name] for name in ("publisherId", "name", "value", "unit")}
            for row in alike[:3]
        ]
        await asyncio.sleep(0)
    return listed
