"""What an import did to its batches. Only the activities that its answer lists are kept whole."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from carbon_cascade.common import limits
from carbon_cascade.files.matching.resolving import Resolved
from carbon_cascade.records.fields.production import StoredActivity, StoredBatch

Action = Literal["updated", "removed", "created"]


class Created(NamedTuple):
    resolved: Resolved
    uid: str
    emission: float


@dataclass
class Filled:
    """What was done to one batch."""

    batch: StoredBatch
    is_new: bool = False
    created: list[Created] = field(default_factory=list)
    updated: list[tuple[Resolved, str]] = field(default_factory=list)
    """Each row, with its activity's uid."""
    unchanged: list[Resolved] = field(default_factory=list)
    removed: int = 0
    namesakes: list[Resolved] = field(default_factory=list)
    """Rows that were added beside an activity which they may be meant to correct."""

    @property
    def written(self) -> Iterator[tuple[Resolved, str]]:
        """Each row, with its activity's uid."""
        yield from ((each.resolved, each.uid) for each in self.created)
        yield from self.updated


class Listed(NamedTuple):
    batch: StoredBatch
    resolved: Resolved | None
    before: StoredActivity | None
    after: StoredActivity | None


class Listing:
    """The first changes of each kind, over all the batches of an import."""

    def __init__(self) -> None:
        self.by_action: dict[Action, list[Listed]] = {"updated": [], "removed": [], "created": []}

    def add(self, action: Action, change: Listed) -> None:
        if len(self.by_action[action]) < limits.FAULTS_LISTED:
            self.by_action[action].append(change)
