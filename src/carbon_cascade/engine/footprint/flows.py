"""Flows: an activity's terms, with each derived factor opened into what its batch used."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from carbon_cascade.engine.footprint.quality import NO_TRAITS, Quality, Traits
from carbon_cascade.engine.footprint.uncertainty import NO_ERROR, ROUGH_ABOVE, Error, error_of
from carbon_cascade.engine.terms import SourceKind, Term

# A source is a factor's uid, or one of these. No uid begins with #.
VEHICLE = "#vehicle:"
GIVEN = "#given"
"""The factors that activities state themselves."""
UNRECORDED = "#unrecorded"
"""What a batch emitted, if it was finalized before terms were kept."""
AMOUNTS = "#amounts:"
"""The errors of a batch's amounts. Such a flow emits nothing."""
OUTPUT = "#output:"
"""The use of a batch's output. Such a flow's amount is a share of it, and it emits nothing."""
TAKEN = "#taken:"
"""The same, before the user's allocation and recycling."""


class Tally(NamedTuple):
    """Figures that add up. The first four are sums of absolute kgCO2e."""

    gross: float = 0.0
    covered: float = 0.0
    """With an uncertainty stated for the amount or for the factor."""
    rough: float = 0.0
    primary: float = 0.0
    fossil: float = 0.0
    biogenic: float = 0.0
    land_use_change: float = 0.0
    biogenic_co2: float = 0.0

    def scaled(self, by: float) -> "Tally":
        size = abs(by)
        return Tally(
            self.gross * size,
            self.covered * size,
            self.rough * size,
            self.primary * size,
            self.fossil * by,
            self.biogenic * by,
            self.land_use_change * by,
            self.biogenic_co2 * by,
        )

    @property
    def specified(self) -> float:
        return self.fossil + self.biogenic + self.land_use_change

    def share_of(self, part: float) -> float:
        return min(part / self.gross, 1.0) if self.gross else 0.0


def add_tallies(tallies: Iterable[Tally]) -> Tally:
    return Tally(*map(sum, zip(*tallies, strict=True)))


class Flow(NamedTuple):
    source: str
    via: tuple[str, ...] = ()
    """The resource types, vehicles and derived factors that lead to it, outermost first."""
    unit: str = ""
    amount: float = 0.0
    emission: float = 0.0
    error: Error = NO_ERROR
    tally: Tally = Tally()
    vehicle: str = ""
    """Set for the factor of a vehicle's load. All of a vehicle's loads err together."""

    def scaled(self, by: float, through: tuple[str, ...] = ()) -> "Flow":
        return Flow(
            self.source,
            through + self.via,
            self.unit,
            self.amount * by,
            self.emission * by,
            self.error.scaled(by),
            self.tally.scaled(by),
            self.vehicle,
        )

    @property
    def is_finite(self) -> bool:
        return all(map(math.isfinite, (self.amount, self.emission, *self.error, *self.tally)))


class Carried(NamedTuple):
    """What is inside one unit of a derived factor."""

    value: float
    flows: list[Flow]


class Line(NamedTuple):
    """The material or the transport of one activity: flows that share one amount."""

    node: str
    variance: float | None
    is_primary: bool
    flows: list[Flow]


def source_of(term: Term) -> str:
    if term.kind == "emissionfactor":
        return term.uid
    return VEHICLE + term.uid if term.kind == "vehicle" else GIVEN


def uid_in(kind: SourceKind, source: str) -> str:
    """The reverse of `source_of`."""
    if kind == "emissionfactor":
        return source
    return source.removeprefix(VEHICLE) if kind == "vehicle" else ""


def lines_of(
    node: str, terms: Sequence[Term], quality: Quality | None, carried: Mapping[str, Carried]
) -> list[Line]:
    """`carried` is by the uid of the derived factor."""
    quality = quality or Quality(None, False, [NO_TRAITS] * len(terms))
    lines: dict[str, Line] = {}
    for number, (term, traits) in enumerate(zip(terms, quality.traits, strict=True)):
        if term.part not in lines:
            lines[term.part] = Line(node, quality.variance, quality.is_primary, [])
        line = lines[term.part]
        quantity = quality.quantities[number] if quality.quantities else None
        line.flows.extend(flows_in(line, term, traits, carried, quantity))
    return list(lines.values())


def flows_in(
    line: Line,
    term: Term,
    traits: Traits,
    carried: Mapping[str, Carried],
    quantity: float | None = None,
) -> list[Flow]:
    """The flows of one term, as they count in that line.

    `quantity` is the term's coefficient before recycling and allocation, if that differs.
    """
    closed = _flow(line, term, traits)
    inside = carried.get(term.uid) if traits.is_derived else None
    if inside is None or inside.value != term.value:
        return [closed]
    opened = _opened(closed, traits, inside, closed.amount if quantity is None else quantity)
    if not all(flow.is_finite for flow in opened):
        return [closed]
    return [_restated(flow, line.variance, keeps_primary=line.is_primary) for flow in opened]


def tally_of(
    traits: Traits,
    is_primary: bool,
    amount: float,
    emission: float,
    gross: float,
    variance: float | None = None,
) -> Tally:
    """Of terms whose factors have those traits. The other arguments describe their amounts."""
    is_covered = traits.variance is not None or variance is not None
    is_rough = max(traits.variance or 0.0, variance or 0.0) > ROUGH_ABOVE
    is_primary = is_primary and traits.is_primary and not traits.is_derived
    return Tally(
        gross,
        gross if is_covered else 0.0,
        gross if is_rough else 0.0,
        gross if is_primary else 0.0,
        emission * traits.fossil,
        emission * traits.biogenic,
        emission * traits.land_use_change,
        amount * traits.biogenic_co2,
    )


def _flow(line: Line, term: Term, traits: Traits) -> Flow:
    emission = term.emission
    return Flow(
        source_of(term),
        (term.resource,) if term.resource else (),
        term.unit,
        term.coefficient,
        emission,
        error_of(emission, traits.variance) if traits.variance else NO_ERROR,
        tally_of(traits, line.is_primary, term.coefficient, emission, abs(emission), line.variance),
        "" if term.load is None else term.resource,
    )


def _opened(closed: Flow, traits: Traits, inside: Carried, quantity: float) -> list[Flow]:
    """The derived factor keeps its amount and what it states itself, and hands on its emission."""
    through = (*closed.via, closed.source)
    flows = [
        flow.scaled(quantity if flow.source.startswith(TAKEN) else closed.amount, through)
        for flow in inside.flows
    ]
    if traits.variance is not None:
        flows = [_restated(flow, traits.variance, keeps_primary=True) for flow in flows]
    unspecified = closed.emission - sum(flow.tally.specified for flow in flows)
    stated = Tally(
        fossil=unspecified * traits.fossil,
        biogenic=unspecified * traits.biogenic,
        land_use_change=unspecified * traits.land_use_change,
        biogenic_co2=closed.tally.biogenic_co2,
    )
    return [closed._replace(emission=0.0, tally=stated), *flows]


def _restated(flow: Flow, variance: float | None, *, keeps_primary: bool) -> Flow:
    """As it counts when it is multiplied by a figure of that variance."""
    tally = flow.tally
    if variance is not None:
        rough = tally.gross if variance > ROUGH_ABOVE else tally.rough
        tally = tally._replace(covered=tally.gross, rough=rough)
    if tally.primary and not keeps_primary:
        tally = tally._replace(primary=0.0)
    return flow if tally is flow.tally else flow._replace(tally=tally)


def merged(flows: Iterable[Flow]) -> list[Flow]:
    """One flow for each source and route, in the order in which they first come."""
    alike: dict[tuple[str, tuple[str, ...], str], list[Flow]] = {}
    for flow in flows:
        alike.setdefault((flow.source, flow.via, flow.unit), []).append(flow)
    return [_sum(some[0], some) for some in alike.values()]


def _sum(first: Flow, flows: Collection[Flow]) -> Flow:
    return first._replace(
        amount=sum(flow.amount for flow in flows),
        emission=sum(flow.emission for flow in flows),
        error=Error(*map(sum, zip(*(flow.error for flow in flows), strict=True))),
        tally=add_tallies(flow.tally for flow in flows),
    )
