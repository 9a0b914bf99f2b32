"""Product carbon footprints that stay right as records and emission factors change."""

__version__ = "1.0.0"
