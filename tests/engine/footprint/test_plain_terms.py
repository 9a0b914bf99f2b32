"""Plain terms must give the inventory that lines give, which has worked values of its own."""

import random
from collections import defaultdict

import pytest
from pytest import approx

from carbon_cascade.engine import Term
from carbon_cascade.engine.footprint.flows import lines_of, source_of
from carbon_cascade.engine.footprint.inventory import inventory_of
from carbon_cascade.engine.footprint.plain_terms import stated_of
from carbon_cascade.engine.footprint.quality import NO_TRAITS, Quality, Traits

NODES = ["raw_material", "production", "end_of_life"]
AFTER_GATE = ["end_of_life"]
FACTORS = {
    "bare": NO_TRAITS,
    "exact": Traits(0.0),
    "unsure": Traits(0.04, is_primary=True),
    "rough": Traits(0.9, fossil=0.7, biogenic=0.2, land_use_change=0.1),
    "wood": Traits(biogenic=1.0, biogenic_co2=1.8, is_primary=True),
    "steam": Traits(0.02, is_derived=True),
}


def any_activity(dice):
    terms = []
    for uid in dice.choices(list(FACTORS), k=dice.randrange(1, 4)):
        amount, value = dice.uniform(-20, 100), dice.uniform(-1, 5)
        if dice.random() < 0.2:
            terms.append(Term("transport", "emissionfactor", uid, amount, value, 100, "tkm", "van"))
        else:
            terms.append(Term("material", "emissionfactor", uid, amount, value, unit="kg"))
    traits = [FACTORS[term.uid] for term in terms]
    quality = Quality(dice.choice([None, None, 0.01]), dice.random() < 0.5, traits)
    return dice.choice(NODES), terms, quality if dice.random() < 0.8 else None


def by_plain_terms(activities):
    plain, lines = defaultdict(list), []
    for node, terms, quality in activities:
        stated = stated_of(terms, quality)
        if stated is None:
            lines += lines_of(node, terms, quality, {})
            continue
        for term, each in zip(terms, stated, strict=True):
            plain[each].append((node, source_of(term), term.coefficient, term.value))
    assert plain
    return inventory_of("batch", lines, AFTER_GATE, plain)


@pytest.mark.parametrize("seed", range(20))
def test_plain_terms_count_as_their_lines_do(seed):
    dice = random.Random(seed)
    activities = [any_activity(dice) for _ in range(30)]
    lines = [line for activity in activities for line in lines_of(*activity, {})]

    found, expected = by_plain_terms(activities), inventory_of("batch", lines, AFTER_GATE)

    assert found.weights == {node: approx(some) for node, some in expected.weights.items()}
    for boundary in ("cradle_to_gate", "cradle_to_grave"):
        ours, theirs = found.profile(boundary), expected.profile(boundary)
        assert ours.tally == approx(theirs.tally)
        assert ours.errors == {source: approx(error) for source, error in theirs.errors.items()}
        assert ours.vehicles == theirs.vehicles


@pytest.mark.parametrize("seed", range(5))
def test_the_order_of_plain_terms_changes_no_digit_of_the_range(seed):
    dice = random.Random(seed)
    activities = [any_activity(dice) for _ in range(200)]
    activities = [each for each in activities if stated_of(*each[1:])]

    first = by_plain_terms(activities).to_grave.interval(1000)
    dice.shuffle(activities)

    assert first is not None
    assert by_plain_terms(activities).to_grave.interval(1000) == first
