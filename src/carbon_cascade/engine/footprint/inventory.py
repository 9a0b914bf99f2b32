"""A batch's inventory: the small summary from which footprints are added up."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from carbon_cascade.engine.entries import Boundary
from carbon_cascade.engine.footprint import uncertainty
from carbon_cascade.engine.footprint.counting import Use
from carbon_cascade.engine.footprint.flows import (
    AMOUNTS,
    OUTPUT,
    TAKEN,
    VEHICLE,
    Carried,
    Flow,
    Line,
    Tally,
    add_tallies,
    merged,
)
from carbon_cascade.engine.footprint.plain_terms import PlainTerms, errors_in, tally_in
from carbon_cascade.engine.footprint.uncertainty import (
    NO_ERROR,
    Error,
    Errors,
    UncertainAmount,
    add_error,
)
from carbon_cascade.engine.rollup import UNASSIGNED

Weights = dict[str, dict[str, float]]
"""kgCO2e by node, and within it by source."""


class Interval(NamedTuple):
    low: float
    high: float
    sd: float
    covered_share: float
    rough: bool


@dataclass
class Profile:
    """All that is known within one boundary, except the weights."""

    tally: Tally = field(default_factory=Tally)
    errors: Errors = field(default_factory=dict)
    vehicles: dict[str, str] = field(default_factory=dict)
    """For each factor that is a vehicle's load, the vehicle."""
    uses: list[Use] = field(default_factory=list)

    def independent(self, errors: Errors) -> Errors:
        """With the loads of each vehicle as one source."""
        if not self.vehicles:
            return errors
        grouped: Errors = {}
        for source, error in errors.items():
            add_error(grouped, self._group_of(source), error)
        return grouped

    def _group_of(self, source: str) -> str:
        return VEHICLE + self.vehicles[source] if source in self.vehicles else source

    def interval(self, total: float) -> Interval | None:
        bounds = uncertainty.bounds(total, self.independent(self.errors).values())
        if bounds is None:
            return None
        return Interval(*bounds, self.tally.share_of(self.tally.covered), self.tally.rough > 0)

    def variance_shares(self, sd: float) -> dict[str, float]:
        groups = self.independent(self.errors)
        return {
            source: (error.spread / sd) * (groups[self._group_of(source)].spread / sd)
            for source, error in self.errors.items()
        }


@dataclass
class Inventory:
    weights: Weights
    after_gate: list[str]
    """The nodes that are."""
    to_gate: Profile
    whole: Profile | None
    """None where nothing is past the gate, so that one profile is not stored twice."""
    is_recorded: bool = True
    """False where the weights are only the totals of the nodes."""

    @property
    def to_grave(self) -> Profile:
        return self.whole or self.to_gate

    def profile(self, boundary: Boundary) -> Profile:
        return self.to_gate if boundary == "cradle_to_gate" else self.to_grave

    def is_within(self, node: str, boundary: Boundary) -> bool:
        return boundary == "cradle_to_grave" or node not in self.after_gate


def inventory_of(
    batch_id: str,
    lines: Sequence[Line],
    after_gate: Collection[str] = (),
    plain: PlainTerms | None = None,
) -> Inventory:
    """A term goes in `plain` or in `lines`. It adds the same, and costs less in `plain`."""
    plain = plain or {}
    weights: Weights = defaultdict(dict)
    for terms in plain.values():
        for node, source, coefficient, value in terms:
            by_source = weights[node or UNASSIGNED]
            by_source[source] = by_source.get(source, 0.0) + coefficient * value
    for line in lines:
        by_source = weights[line.node]
        for flow in line.flows:
            if flow.emission:
                by_source[flow.source] = by_source.get(flow.source, 0.0) + flow.emission

    before = [line for line in lines if line.node not in after_gate]
    is_all_before = len(before) == len(lines) and weights.keys().isdisjoint(after_gate)
    to_grave = _profile(lines, plain)
    to_gate = to_grave if is_all_before else _profile(before, _without_nodes(plain, after_gate))

    # The amounts on the two sides of the gate are two sources, since a derived factor may take
    # in one side or both.
    amounts_before = _error_of_amounts(before, to_gate)
    amounts = amounts_before if is_all_before else _error_of_amounts(lines, to_grave)
    if amounts_before != NO_ERROR:
        to_gate.errors[AMOUNTS + batch_id] = to_grave.errors[AMOUNTS + batch_id] = amounts_before
    if amounts != amounts_before:
        to_grave.errors[f"{AMOUNTS}{batch_id}#"] = uncertainty.remainder(amounts, amounts_before)
    whole = None if is_all_before else to_grave
    return Inventory(dict(weights), sorted(after_gate), to_gate, whole)


def _without_nodes(plain: PlainTerms, nodes: Collection[str]) -> PlainTerms:
    return {
        stated: [term for term in terms if term[0] not in nodes] for stated, terms in plain.items()
    }


def _profile(lines: Sequence[Line], plain: PlainTerms) -> Profile:
    if not lines:
        return Profile(tally_in(plain), errors_in(plain))
    flows = [flow for line in lines for flow in line.flows]
    errors = errors_in(plain)
    for source, error in _errors_of(flows).items():
        add_error(errors, source, error)
    return Profile(
        add_tallies([tally_in(plain), *(flow.tally for flow in flows)]),
        errors,
        {flow.source: flow.vehicle for flow in flows if flow.vehicle and flow.error != NO_ERROR},
        _uses_of(flows),
    )


def _errors_of(flows: Iterable[Flow]) -> Errors:
    errors: Errors = {}
    for flow in flows:
        if flow.error != NO_ERROR:
            add_error(errors, flow.source, flow.error)
    return errors


def _uses_of(flows: Sequence[Flow]) -> list[Use]:
    outputs = merged(flow for flow in flows if flow.source.startswith(OUTPUT))
    # The last step on the way to a batch's output is the factor that is derived from it.
    batch_of = {flow.via[-1]: flow.source.removeprefix(OUTPUT) for flow in outputs}
    unadjusted = merged(flow for flow in flows if flow.source.startswith(TAKEN))
    taken = {flow.via: flow.amount for flow in unadjusted}
    uses = []
    for flow in outputs:
        *earlier, factor = flow.via
        through = tuple(batch_of[uid] for uid in earlier if uid in batch_of)
        uses.append(Use(batch_of[factor], flow.amount, through, taken.get(flow.via)))
    return uses


def _error_of_amounts(lines: Iterable[Line], profile: Profile) -> Error:
    amounts = [
        UncertainAmount(
            sum(flow.emission for flow in line.flows),
            line.variance,
            profile.independent(_errors_of(line.flows)),
        )
        for line in lines
        if line.variance
    ]
    if not amounts:
        return NO_ERROR
    return uncertainty.error_of_amounts(amounts, profile.independent(profile.errors))


def carried_by(
    batch_id: str,
    lines: Sequence[Line],
    after_gate: Collection[str],
    boundary: Boundary,
    *,
    value: float,
    share_of_output: float,
) -> Carried | None:
    """What one unit of a factor with that `value` holds, being that share of the batch's output."""
    inventory = inventory_of(batch_id, lines, after_gate)
    within = [line for line in lines if inventory.is_within(line.node, boundary)]
    flows = merged(flow for line in within for flow in line.flows)
    errors = inventory.profile(boundary).errors
    for source in (AMOUNTS + batch_id, f"{AMOUNTS}{batch_id}#"):
        if source in errors:
            flows.append(Flow(source, error=errors[source]))
    flows += [Flow(OUTPUT + batch_id, amount=1.0), Flow(TAKEN + batch_id, amount=1.0)]
    each = [flow.scaled(share_of_output) for flow in flows]
    return Carried(value, each) if all(flow.is_finite for flow in each) else None
