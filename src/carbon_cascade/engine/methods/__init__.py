"""The ways to calculate an activity. Listing one here gives activities its field."""

from carbon_cascade.engine.methods import (
    business_travel,
    cloud,
    composition,
    distance,
    fuel,
    material,
    modal_split,
)
from carbon_cascade.engine.methods.base import Method

__all__ = ["METHODS", "Method"]

METHODS: tuple[Method, ...] = (
    material.METHOD,
    distance.METHOD,
    fuel.METHOD,
    cloud.METHOD,
    composition.METHOD,
    modal_split.METHOD,
    business_travel.METHOD,
)
