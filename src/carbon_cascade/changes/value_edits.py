"""Tells an edit of a factor's values alone from any other edit of the library."""

from carbon_cascade.common.dicts import AnyRecord
from carbon_cascade.common.inputs import field_names
from carbon_cascade.engine import EmissionFactor

_VALUES = {"value", "earlierValues", "type", "version"}
_LABELS = {"reference", "edition", "date", "region", "aliases"}
_NOT_IN_TERMS = _VALUES | _LABELS
_SHAPE = [name for name in field_names(EmissionFactor) if name not in _NOT_IN_TERMS]
"""The engine's fields on which a coefficient or a warning can depend."""


def is_value_edit(recorded: AnyRecord | None, edited: AnyRecord | None) -> bool:
    """Whether the terms that were worked out with the recorded factor still hold."""
    if recorded is None or edited is None:
        return False
    return all(recorded.get(name) == edited.get(name) for name in ("belongTo", *_SHAPE))
