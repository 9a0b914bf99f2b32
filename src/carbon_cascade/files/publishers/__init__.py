"""Emission factors and instance types, from publishers' files and from our own layout."""

from carbon_cascade.files.publishers.factor_file import FactorFile, FactorRow
from carbon_cascade.files.publishers.factors import parse_factor_file
from carbon_cascade.files.publishers.instances import parse_instance_file

__all__ = ["FactorFile", "FactorRow", "parse_factor_file", "parse_instance_file"]
