"""Proposes the columns of a table of activities."""

from collections.abc import Sequence

from carbon_cascade.files.guessing import hints
from carbon_cascade.files.guessing.amounts import (
    choose_amount,
    month_columns,
    quarter_columns,
    resource_columns,
)
from carbon_cascade.files.guessing.profiles import Profile, Proposal
from carbon_cascade.files.guessing.units import choose_unit
from carbon_cascade.files.reading.header_units import states_intensity
from carbon_cascade.files.reading.options import Columns
from carbon_cascade.files.reading.text import display
from carbon_cascade.files.sheets.vocabulary import FACTOR, MOVEMENT_TYPE, QUANTITY, says

_TRIP_FIELDS = ("vehicle", "weight", "weightUnit", "distance", "distanceUnit")


def guess_activity_columns(profiles: Sequence[Profile], year: int | None = None) -> Columns:
    """`year` chooses among columns that are each for a year. The latest is the default."""
    months = [each for each in profiles if each.title.month]
    proposal = Proposal([each for each in profiles if not each.title.month])
    columns: Columns = {}
    _choose_time(proposal, is_wide=bool(months))
    _choose_fuel_of_trips(proposal)
    proposal.choose("factor", _factor_score)
    proposal.choose_if("factorUnit", lambda each: each.is_emission_units)
    has_trips = _choose_trip(proposal)
    resources = [] if months else resource_columns(proposal)
    if months:
        columns["amount"] = month_columns(months)
    elif several := resources or quarter_columns(proposal):
        columns["amount"] = [each.label for each in several]
        proposal.free = [each for each in proposal.free if each not in several]
    else:
        choose_amount(proposal, year, has_trips=has_trips)
    if "amount" in columns or "amount" in proposal.chosen or not has_trips:
        choose_unit(proposal, profiles)
    if any(each.is_numeric and each.says(hints.BASE) for each in proposal.free):
        # Beside a base quantity and components, SAP's "Material" is the parent.
        has_components = any(each.says(hints.COMPONENT) for each in proposal.free)
        proposal.choose_if("product", lambda each: has_components and each.usual == "resource")
    if not resources:
        _choose_names(proposal, has_trips=has_trips)
    proposal.choose_if("stage", lambda each: each.is_text and each.says(hints.STAGE))
    # In a list of stock movements, a lot is the material's, and no batch of the product.
    is_stock = any(each.says(MOVEMENT_TYPE) or each.says(hints.SERIAL) for each in profiles)
    if not (is_stock and "date" in proposal.chosen):
        proposal.choose_if("batch", lambda each: each.says(hints.BATCH) and not each.is_dates)
    proposal.choose_if("evidence", lambda each: each.says(hints.EVIDENCE) and not each.is_dates)
    settled = (
        "amount",
        "unit",
        "resource",
        "output",
        "batch",
        "factor",
        *(() if has_trips else _TRIP_FIELDS),
    )
    proposal.choose_usual(but=settled)
    columns |= _scale_and_sign(proposal, profiles)
    _settle_method(proposal, has_trips=has_trips, is_wide="amount" in columns)
    columns |= {field: profile.label for field, profile in proposal.chosen.items()}
    if "amount" in columns and "source" in columns and not resources:
        columns.setdefault("resource", columns["source"])
    return columns


def _choose_time(proposal: Proposal, *, is_wide: bool) -> None:
    if is_wide:
        return
    proposal.choose("date", _date_score)
    if "date" not in proposal.chosen:
        proposal.choose_if("month", lambda each: each.is_months)
        proposal.choose_if("month", lambda each: each.is_periods and each.says(hints.PERIOD))
        proposal.choose_if("year", lambda _: False)


def _date_score(profile: Profile) -> float:
    if profile.usual == "date":
        return 3
    if not profile.is_dates:
        return 0.5 if profile.is_numeric and profile.ends_with(hints.DATE) else 0
    return 2 if profile.says(hints.DATE) else 1


def _factor_score(profile: Profile) -> float:
    if profile.usual == "factor":
        return 0 if profile.is_text else 2
    is_named = profile.says(FACTOR) and not profile.says(hints.OTHER_FACTOR)
    return 1 if profile.is_numeric and (states_intensity(profile.label) or is_named) else 0


def _choose_fuel_of_trips(proposal: Proposal) -> None:
    """TGO's transport form has a group of columns for trips that are known by their fuel."""
    if not any(each.says(hints.OUTBOUND) for each in proposal.free):
        return
    grouped = [each for each in proposal.free if len(each.title.parts) > 1]
    group = [each for each in grouped if says(hints.FUEL, each.title.parts[0])]
    fields = {"fuel": hints.FUEL, "fuelUnit": hints.UNIT, "fuelAmount": QUANTITY, "factor": FACTOR}
    for each in group:
        proposal.free.remove(each)
        if field := next((name for name in reversed(fields) if each.ends_with(fields[name])), None):
            proposal.chosen.setdefault(field, each)


def _choose_trip(proposal: Proposal) -> bool:
    """A vehicle with litres and no load is a fuel log, and no transport by distance."""
    vehicle = any(each.usual == "vehicle" or each.says(hints.VEHICLE) for each in proposal.free)
    distance = any(each.usual == "distance" or each.says(hints.DISTANCE) for each in proposal.free)
    cargo = any(each.usual == "weight" or each.says(hints.OUTBOUND) for each in proposal.free)
    if not (vehicle and distance and cargo):
        return False
    proposal.choose_if("vehicle", lambda each: each.is_text and each.says(hints.VEHICLE))
    proposal.choose_if("distance", lambda each: each.is_numeric and each.ends_with(hints.DISTANCE))
    proposal.choose_if("distance", lambda each: each.is_numeric and each.says(hints.DISTANCE))
    proposal.choose_if("outboundLoadPercent", lambda each: each.says(hints.OUTBOUND))
    proposal.choose_if("returnLoadPercent", lambda each: each.says(hints.RETURN))
    for field in ("weight", "weightUnit", "distanceUnit", "fuel", "fuelAmount", "fuelUnit"):
        proposal.choose_if(field, lambda _: False)
    return True


def _choose_names(proposal: Proposal, *, has_trips: bool) -> None:
    is_described = any(each.is_text and each.says(hints.DESCRIPTION) for each in proposal.free)
    resource = proposal.choose("resource", lambda each: _resource_score(each, is_described))
    if resource and (resource.fill == 1 or resource.says(hints.COMPONENT)):
        is_component = resource.says(hints.COMPONENT)
        proposal.choose_if("product", lambda each: _is_parent(each, sure=is_component))
    if not has_trips and not resource:
        proposal.choose_if("fuel", lambda each: each.is_text and each.says(hints.FUEL))
    proposal.choose("source", lambda each: _source_score(each, is_alone=resource is None))


def _resource_score(profile: Profile, is_described: bool) -> float:
    if not profile.is_text or profile.says(hints.PEOPLE) or profile.usual not in (None, "resource"):
        return 0
    if profile.ends_with(hints.GROUPING) or _is_direction(profile):
        return 0
    if profile.usual == "resource":
        score = 3.0
    elif profile.says(hints.COMPONENT):
        score = 2.5
    elif profile.says(hints.MATERIAL):
        score = 2.0
    else:
        return 0
    # "Material" holds a number where "Material description" holds the name.
    if _is_code(profile) and profile.label.lower() != "resource":
        return 0 if is_described else score / 4
    return score + (0.25 if profile.says(hints.DESCRIPTION) else 0)


def _is_code(profile: Profile) -> bool:
    has_digits = any(letter.isdigit() for cell in profile.cells for letter in display(cell))
    return profile.is_codes or (has_digits and profile.ends_with(hints.IDENTIFIER))


def _is_direction(profile: Profile) -> bool:
    return all(hints.DIRECTION.fullmatch(display(cell)) for cell in profile.cells)


def _is_parent(profile: Profile, *, sure: bool) -> bool:
    is_named = profile.is_text and profile.says(hints.PARENT) and not profile.says(hints.COMPONENT)
    return is_named and not profile.ends_with(hints.GROUPING) and (sure or profile.fill < 1)


def _source_score(profile: Profile, *, is_alone: bool) -> float:
    if not profile.is_text or profile.says(hints.PEOPLE) or _is_direction(profile):
        return 0
    if profile.usual == "source":
        # Beside "Activity", a column "Source" cites where the figure is from.
        score = 3.5 if is_alone and profile.label.lower() == "source" else 4.0
    elif profile.usual not in (None, "vehicle") or profile.ends_with(hints.GROUPING):
        return 0
    elif any(map(profile.says, (hints.DESCRIPTION, hints.ITEM, hints.COMPONENT))):
        score = 3.0
    elif profile.says(hints.VEHICLE):
        score = 2.0
    else:
        score = (
            0.5
            if is_alone and not profile.says(hints.STAGE) and not profile.says(hints.BATCH)
            else 0
        )
    return score * profile.fill / (4 if _is_code(profile) else 1)


def _scale_and_sign(proposal: Proposal, profiles: Sequence[Profile]) -> Columns:
    amount, count = proposal.chosen.get("amount"), proposal.chosen.get("count")
    columns: Columns = {}
    if amount and (count or amount).says(hints.PER_UNIT):
        columns["per"] = {"value": "unit"}
    if amount and amount.negative_share:
        is_used = _is_use_negative(amount, profiles)
        columns["negative"] = {"value": "used" if is_used else "returned"}
    return columns


def _is_use_negative(amount: Profile, profiles: Sequence[Profile]) -> bool:
    """Use has the sign of most rows. Reversals may outnumber the issues, but not outweigh them."""
    has_reversals = any(each.says(MOVEMENT_TYPE) for each in profiles)
    if has_reversals or amount.negative_share == 0.5:
        return amount.total < 0
    return amount.negative_share > 0.5


def _settle_method(proposal: Proposal, *, has_trips: bool, is_wide: bool) -> None:
    """The one quantity of a list of trips is the cargo, and that of a fuel log is the fuel."""
    chosen = proposal.chosen
    if "resource" in chosen:
        return
    if has_trips and "weight" not in chosen:
        moves = {"amount": "weight", "unit": "weightUnit"}
    elif "fuel" in chosen and "fuelAmount" not in chosen:
        is_for_vehicles = not is_wide and any(
            each.says(hints.VEHICLE) for each in (*proposal.free, *chosen.values())
        )
        moves = {"amount": "fuelAmount", "unit": "fuelUnit"} if is_for_vehicles else {}
        moves = moves or {"fuel": "resource"}
    else:
        return
    for old, new in moves.items():
        if old in chosen:
            chosen[new] = chosen.pop(old)
