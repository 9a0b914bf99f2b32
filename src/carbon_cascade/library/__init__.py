"""Emission factors, GWPs, resource types, vehicles, recycle rates and instance types."""
