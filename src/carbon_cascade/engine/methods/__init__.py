"""The ways to calculate an activity. Listing one here gives activities its field."""

from carbon_cascade.engine.methods import distance, fuel, material
from carbon_cascade.engine.methods.base import Method

__all__ = ["METHODS", "Method"]

METHODS: tuple[Method, ...] = (
    material.METHOD,
    distance.METHOD,
    fuel.METHOD,
)
