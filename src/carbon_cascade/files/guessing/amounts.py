"""Proposes which columns hold the amounts of activities."""

import math
from collections.abc import Sequence

from carbon_cascade.engine.unit_spelling import read_unit
from carbon_cascade.files.guessing import hints
from carbon_cascade.files.guessing.ledgers import outward_column
from carbon_cascade.files.guessing.profiles import Profile, Proposal
from carbon_cascade.files.reading.faults import BadCell
from carbon_cascade.files.reading.header_units import mentions_co2, split_unit
from carbon_cascade.files.reading.months import YEAR, years_in
from carbon_cascade.files.reading.numbers import NumberReader
from carbon_cascade.files.reading.text import display, mentions_total
from carbon_cascade.files.sheets.movements import is_inward, is_outward
from carbon_cascade.files.sheets.vocabulary import FACTOR, OUTPUT, PERCENT, QUANTITY

_UNNAMED = 10.0
"""The score of a column of numbers whose header tells nothing."""


def month_columns(months: Sequence[Profile]) -> list[str] | None:
    """None reads every month. A month may also have a column of costs, plans or results."""
    plain = [each for each in months if not (each.is_money or mentions_co2(each.label))]
    wanted = [each for each in months if each.ends_with(QUANTITY)] or plain
    if any(is_inward(each.title) for each in plain):
        wanted = [each for each in plain if is_outward(each.title)] or wanted
    if len({each.title.month for each in wanted}) < len(wanted):
        wanted = [each for each in wanted if each.ends_with(hints.USED)] or wanted
    return [each.label for each in wanted] if 0 < len(wanted) < len(months) else None


def quarter_columns(proposal: Proposal) -> list[Profile]:
    quarters = [each for each in proposal.free if each.says(hints.QUARTER) and not each.is_text]
    quarters = [each for each in quarters if not each.is_money]
    return quarters if len(quarters) > 1 else []


def resource_columns(proposal: Proposal) -> list[Profile]:
    """In a table with a row for each month, headers such as "Diesel (L)" name the resources."""
    is_by_time = not {"date", "month"}.isdisjoint(proposal.chosen)
    names = (hints.COMPONENT, hints.MATERIAL, hints.ITEM, hints.DESCRIPTION, hints.FUEL)
    has_names = any(each.is_text and any(map(each.says, names)) for each in proposal.free)
    if has_names or not (is_by_time or any(each.says(hints.BATCH) for each in proposal.free)):
        return []
    measured = [
        each
        for each in proposal.free
        if each.is_numeric and each.dimension and not each.is_money and each.usual in (None, "unit")
        if each.dimension != "power" and not _is_intensity(each) and not each.says(hints.READING)
        if not each.says(hints.NO_RESOURCE)
        if split_unit(each.title.parts[-1]).name and not each.says(hints.NO_AMOUNT)
        if not each.says(hints.DISTANCE) and (each.says(OUTPUT) or not mentions_total(each.label))
    ]
    return [each for each in measured if not _sums_the_others(each, measured)]


def _is_intensity(profile: Profile) -> bool:
    return read_unit(profile.title.stated_unit or "").is_ratio


def _sums_the_others(profile: Profile, measured: Sequence[Profile]) -> bool:
    """Such as "Electricity" beside "Peak" and "Off-peak". A mass may be a product's, and stays."""
    parts = [
        each
        for each in measured
        if each is not profile and each.title.stated_unit == profile.title.stated_unit
    ]
    if len(parts) < 2 or len(profile.cells) < 2 or profile.dimension != "energy":
        return False
    numbers = NumberReader(
        (c for each in (profile, *parts) for c in each.cells), None, ",", groups_by_comma=True
    )
    try:
        total = sum(numbers.read(cell) for each in parts for cell in each.cells)
        return total > 0 and math.isclose(total, sum(map(numbers.read, profile.cells)))
    except BadCell:
        return False


def year_columns(profiles: Sequence[Profile]) -> dict[int, Profile]:
    """Columns of amounts whose headers differ only in their year, by year."""
    alike: dict[str, dict[int, Profile]] = {}
    for each in profiles:
        years = years_in(each.label)
        is_other = each.title.month or each.says(hints.QUARTER) or each.says(hints.CHANGE)
        is_result = each.is_money or mentions_co2(each.label) or each.says(FACTOR)
        if each.is_numeric and len(years) == 1 and not (is_other or is_result):
            alike.setdefault(YEAR.sub("", each.label), {})[years.pop()] = each
    return next((columns for columns in alike.values() if len(columns) > 1), {})


def choose_amount(proposal: Proposal, year: int | None, *, has_trips: bool) -> None:
    proposal.choose_if("output", _is_output)
    if outward := outward_column(proposal.free):
        proposal.choose("amount", lambda each: each is outward)
        return
    if not has_trips and (by_year := year_columns(proposal.free)):
        latest = by_year[year if year in by_year else max(by_year)]
        proposal.choose("amount", lambda each: each is latest)
        return
    has_prices = any(each.is_numeric and each.is_money for each in proposal.free)
    has_units = any(each.is_units for each in proposal.free)
    scores = {each.label: _score(each, has_prices, has_units) for each in proposal.free}
    unnamed = [label for label, score in scores.items() if score == _UNNAMED]
    if has_trips or len(unnamed) > 1:
        scores |= dict.fromkeys(unnamed, 0.0)
    masses = [each for each in proposal.free if each.dimension == "mass" and scores[each.label]]
    counts = [each for each in proposal.free if _is_count(each)]
    of_one = [each for each in masses if each.says(hints.OF_ONE)]
    totals = [each for each in masses if _is_of_all(each)]
    # A row's own factor may be for a piece, which a mass must then not replace.
    pieces = [each for each in proposal.free if _is_packs(each)]
    replaces_pieces = pieces and (of_one or totals) and "factor" not in proposal.chosen
    if masses and counts and (replaces_pieces or not (has_units or pieces)):
        # A list of parts gives how many there are, and the mass of one or of all.
        mass = max(totals or of_one or masses, key=lambda each: scores[each.label])
        proposal.choose("amount", lambda each: 1 if each is mass else 0)
        proposal.choose("count", lambda each: 1 if each is counts[0] and not totals else 0)
        proposal.free = [each for each in proposal.free if each not in pieces]
    proposal.choose("amount", lambda each: scores[each.label] * (1 + each.fill / 4))


def _is_output(profile: Profile) -> bool:
    """In Thai, a yield is a percentage of "output"."""
    return profile.is_numeric and profile.says(OUTPUT) and not profile.says(PERCENT)


def _is_packs(profile: Profile) -> bool:
    """A column of units that are all pieces, or bags, rolls and the like."""
    dimensions = {read_unit(display(cell)[:40]).dimension for cell in profile.cells}
    is_named = profile.usual == "unit" and not profile.is_numeric
    return dimensions == {"count"} or (
        is_named and bool(dimensions) and dimensions <= {"count", None}
    )


def _is_of_all(profile: Profile) -> bool:
    return mentions_total(split_unit(profile.label).name)


def _is_count(profile: Profile) -> bool:
    is_named = profile.says(QUANTITY) or profile.ends_with(hints.COUNT)
    is_plain = profile.dimension in (None, "count") and not profile.is_money
    return is_named and is_plain and profile.is_numeric


def _score(profile: Profile, has_prices: bool, has_units: bool) -> float:
    is_other = profile.usual not in (None, "amount", "weight", "fuelAmount")
    if is_other or mentions_co2(profile.label) or profile.ends_with(hints.NO_AMOUNT):
        return 0
    if not profile.is_numeric and (profile.cells or profile.usual != "amount"):
        return 0
    if has_units and hints.PLAIN_VALUE.fullmatch(profile.label):
        return 9
    if profile.is_money and not profile.ends_with(QUANTITY):
        # Spending is an amount too, where its currency is stated and nothing better is there.
        return 5 if profile.dimension else 0
    if profile.says(QUANTITY):
        score = 80.0
    elif profile.dimension not in (None, "distance") or profile.says(hints.MEASURE):
        score = 60.0
    elif profile.usual == "amount":
        return 7 if has_prices else 45
    else:
        return _UNNAMED
    if profile.says(hints.NOT_USED):
        score -= 12
    elif profile.says(hints.USED):
        score += 4
    return score - 8 if profile.says(hints.PLANNED) or profile.says(hints.PER_UNIT) else score
