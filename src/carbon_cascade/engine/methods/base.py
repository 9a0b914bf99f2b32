"""What every way of calculating an activity provides."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from carbon_cascade.engine.model import Model
from carbon_cascade.engine.working import Working


@dataclass(frozen=True)
class Method:
    field: str
    """The activity's field that holds the input, in camelCase."""
    part: Literal["material", "transport"]
    model: type[Model]
    calculate: Callable[[Working, Any], float]
    """Gives kgCO2e. Its errors name fields relative to the input."""
