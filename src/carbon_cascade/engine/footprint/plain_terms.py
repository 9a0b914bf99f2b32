"""Terms that add up without their activities, which saves making a line of each."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from carbon_cascade.engine.footprint.flows import Tally, add_tallies, tally_of
from carbon_cascade.engine.footprint.quality import NO_TRAITS, Quality, Traits
from carbon_cascade.engine.footprint.uncertainty import Errors, add_error, error_of
from carbon_cascade.engine.terms import Term


class Stated(NamedTuple):
    """All that is known of a plain term's quality."""

    is_primary: bool = False
    """Whether its amount was measured or invoiced."""
    traits: Traits = NO_TRAITS


NOTHING_STATED = Stated()

PlainTerm = tuple[str | None, str, float, float]
"""Its node, source, coefficient and value."""

PlainTerms = Mapping[Stated, Sequence[PlainTerm]]


def stated_of(terms: Sequence[Term], quality: Quality | None) -> list[Stated] | None:
    """One for each term of an activity, or None where they are not plain.

    An uncertain amount ties an activity's terms together, an uncertain vehicle ties its loads
    together, and a derived factor must be opened.
    """
    if quality is None:
        return [NOTHING_STATED] * len(terms)
    if quality.variance is not None:
        return None
    for term, traits in zip(terms, quality.traits, strict=True):
        if traits.is_derived or (traits.variance and term.load is not None):
            return None
    return [Stated(quality.is_primary, traits) for traits in quality.traits]


def _sum(figures: Iterable[float]) -> float:
    """The same terms give the same digits in any order."""
    return sum(sorted(figures), 0.0)


def tally_in(plain: PlainTerms) -> Tally:
    tallies = [Tally()]
    for stated, terms in plain.items():
        emissions = [coefficient * value for _, _, coefficient, value in terms]
        gross = _sum(map(abs, emissions))
        if stated == NOTHING_STATED:
            tallies.append(Tally(gross))
            continue
        # Amounts in different units can be too large to add, so only a figure that needs it does.
        amount = _sum(term[2] for term in terms) if stated.traits.biogenic_co2 else 0.0
        tallies.append(tally_of(stated.traits, stated.is_primary, amount, _sum(emissions), gross))
    return add_tallies(sorted(tallies))


def errors_in(plain: PlainTerms) -> Errors:
    emissions: defaultdict[tuple[str, float], list[float]] = defaultdict(list)
    for stated, terms in plain.items():
        if variance := stated.traits.variance:
            for _, source, coefficient, value in terms:
                if emission := coefficient * value:
                    emissions[source, variance].append(emission)
    errors: Errors = {}
    for source, variance in sorted(emissions):
        add_error(errors, source, error_of(_sum(emissions[source, variance]), variance))
    return errors
