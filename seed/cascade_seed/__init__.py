"""The built-in library and the demo business, as data."""
