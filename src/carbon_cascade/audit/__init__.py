"""The change log, explanations, comparisons, drift and impact."""
