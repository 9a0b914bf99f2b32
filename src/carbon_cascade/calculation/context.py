"""What an activity takes from the batch or period that it is in."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from carbon_cascade import engine
from carbon_cascade.common.inputs import stored_form
from carbon_cascade.engine.model import calendar_day
from carbon_cascade.records.documents.calculations import StoredContext
from carbon_cascade.records.schemas.totals import Remark

_DEFAULT_CATEGORIES = {
    node.vca_node_id: node.category for stage in engine.DEFAULT_VALUE_CHAIN for node in stage.nodes
}
_NODES_NAMED = 20


@dataclass(frozen=True)
class Context:
    categories: dict[str, str] | None = None
    """By node. None outside a batch, where there is no value chain to check a node against."""
    day: str | None = None
    category: str | None = None
    """In a preview, stands for the node's."""
    span: engine.Span | None = None
    allocation: engine.Allocation | None = None

    def category_of(self, node: str | None) -> str | None:
        if self.category:
            return self.category
        if self.categories is None:
            return _DEFAULT_CATEGORIES.get(node or "")
        if node is None or node == engine.UNASSIGNED:
            return None
        if node not in self.categories:
            nodes = ", ".join(list(self.categories)[:_NODES_NAMED])
            message = f"no node {node!r} is in the value chain, which has {nodes}"
            raise engine.UnknownReference(message, "vcaNodeId")
        return self.categories[node]

    @classmethod
    def over(
        cls,
        span: engine.Span,
        categories: dict[str, str] | None = None,
        allocation: engine.Allocation | None = None,
    ) -> Self:
        return cls(categories, span.day, span=span, allocation=allocation)

    def working(
        self, library: engine.Library, own_date: str | None, *, explain: bool = False
    ) -> engine.Working:
        """With the dates that an activity here is calculated on."""
        return engine.Working(library, own_date or self.plain_day, span=self.span, explain=explain)

    @property
    def dates(self) -> tuple[str | None, engine.Span | None]:
        """All that `working` takes from here."""
        return self.day, self.span

    @property
    def plain_day(self) -> str | None:
        """The day of a calculation that was stored before spans were."""
        return None if self.span else self.day

    @property
    def warnings(self) -> list[Remark]:
        """Those that concern the batch or period itself."""
        span = self.span
        if span is None or span.dating != "spread" or span.days:
            return []
        message = f"dating is spread, which has no effect until the {span.of} has both its dates"
        return [{"code": "spread_needs_dates", "message": message}]

    def stored(self) -> StoredContext:
        stored: StoredContext = {"categories": None, "day": self.day}
        if self.categories is not None:
            # As pairs, since a node's id may not be fit for a field name.
            stored["categories"] = [list(pair) for pair in sorted(self.categories.items())]
        if self.span:
            stored["span"] = [self.span.first, self.span.last, self.span.dating, self.span.of]
        if self.span and self.span.duration:
            stored["duration"] = self.span.duration
        if self.allocation:
            stored["allocation"] = stored_form(self.allocation)
        return stored

    @classmethod
    def restored(cls, stored: StoredContext) -> Self:
        pairs = stored["categories"]
        day = stored["day"]
        span = stored.get("span")
        allocation = stored.get("allocation")
        return cls(
            None if pairs is None else {pair[0]: pair[1] for pair in pairs},
            day and in_common_era(day),
            span=engine.Span._make([*span, stored.get("duration")]) if span else None,
            allocation=engine.Allocation.model_validate(allocation) if allocation else None,
        )


def in_common_era(stored: str) -> str:
    """Format 1 stored the year 2568 as it was sent. What is no date stays, to be named later.

    It also took 2568 for a leap year, so a client may have ended February on the 29th.
    """
    for text in (stored, stored.replace("-02-29", "-02-28")):
        with suppress(ValueError):
            return calendar_day(text)
    return stored
