"""One warning for all the rows that share a caution."""

from collections import defaultdict
from collections.abc import Iterable

from carbon_cascade.files.reading.faults import Place, places_named

_MAX_WARNINGS = 20


def row_cautions(cautions: Iterable[tuple[Place, str | None]]) -> list[str]:
    places: defaultdict[str, list[Place]] = defaultdict(list)
    for place, caution in cautions:
        if caution:
            places[caution].append(place)
    groups = list(places.items())
    warnings = [
        f"Counted, but in doubt: {places_named(rows)}. {caution}"
        for caution, rows in groups[:_MAX_WARNINGS]
    ]
    if others := [place for _, rows in groups[_MAX_WARNINGS:] for place in rows]:
        warnings.append(f"Further rows are in doubt: {places_named(others)}.")
    return warnings
