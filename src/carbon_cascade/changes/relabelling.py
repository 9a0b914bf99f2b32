"""Versions that the product itself makes of an entry, and that change none of its figures.

An upgrade rewords a built-in entry, or a derived factor takes on its batch's warnings. A snapshot
that cites the version before is as true as ever, so it is not repeated.
"""

from carbon_cascade.common.dicts import AnyRecord, Doc
from carbon_cascade.records.kinds import version_of

RELABELS = "relabels"
"""The earlier versions that an entry only relabels."""


def relabelled(before: Doc, after: Doc) -> Doc:
    """`after`, which is about to be stored as the next version."""
    return after | {RELABELS: versions_alike(before)}


def versions_alike(entry: AnyRecord) -> list[int]:
    """Its own, and those that it relabels. Any other edit ends the run."""
    version, earlier = version_of(entry), entry.get(RELABELS)
    if isinstance(earlier, list) and earlier[-1:] == [version - 1]:
        return [*earlier, version]
    return [version]
