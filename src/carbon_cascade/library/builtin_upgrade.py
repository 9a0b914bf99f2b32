"""Brings a stored built-in entry's descriptions up to date, and leaves every edit as it is.

Values, units and names never follow the seed: totals and imports rest on them.
"""

from collections.abc import Sequence
from itertools import pairwise

from carbon_cascade.changes.relabelling import relabelled
from carbon_cascade.common.clock import now
from carbon_cascade.common.dicts import AnyRecord, Doc
from carbon_cascade.records.fields.library import VersionRecord

_FOLLOWING = ("covers", "region", "aliases", "description", "reference")
_FIGURES = {"value", "unit", "emissionFactorId", "upstreamEmissionFactorId", "flexibilityOfUnit"}
_ABOUT_THE_FIGURES = {"description", "reference"}


def upgraded(stored: Doc, seeded: Doc, history: Sequence[VersionRecord], seeder: str) -> Doc | None:
    """None if nothing is to change. `history` is the entry's version records, oldest first."""
    if not history or history[0]["changedBy"] != seeder:
        return None  # the operator's own entry, under a uid that the seed came to use later
    if any(record["entry"] is None for record in history):
        return None  # deleted, and its uid used again
    edited = _edited_fields(stored, history, seeder)
    if edited & _FIGURES:
        edited |= _ABOUT_THE_FIGURES
    news = {
        field: seeded[field]
        for field in _FOLLOWING
        if field in seeded and field not in edited and stored.get(field) != seeded[field]
    }
    return relabelled(stored, stored | news | {"updatedAt": now()}) if news else None


def _edited_fields(stored: Doc, history: Sequence[VersionRecord], seeder: str) -> set[str]:
    # A producer's write may not have its version yet.
    edited = _differing(history[-1]["entry"] or {}, stored)
    for earlier, later in pairwise(history):
        if later["changedBy"] != seeder:
            edited |= _differing(earlier["entry"] or {}, later["entry"] or {})
    return edited


def _differing(before: AnyRecord, after: AnyRecord) -> set[str]:
    return {field for field in {*_FOLLOWING, *_FIGURES} if before.get(field) != after.get(field)}
