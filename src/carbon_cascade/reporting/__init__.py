"""Reporting periods and Scope 3 estimates."""
