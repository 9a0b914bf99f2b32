"""Calculations that store nothing."""
