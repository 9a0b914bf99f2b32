"""The built-in library, read from `library/<kind>.<anything>.json`."""

import json
from collections.abc import Iterator
from importlib.resources import files
from typing import Any

KINDS = ("gwp", "emissionfactor", "resourcetype", "vehicle", "instancespec")
"""Each kind refers only to those before it."""


def library_entries() -> Iterator[tuple[str, dict[str, Any]]]:
    """Each entry's kind, and the entry as the API takes it."""
    paths = sorted((files("cascade_seed") / "library").iterdir(), key=lambda path: path.name)
    for kind in KINDS:
        for path in paths:
            if path.name.startswith(f"{kind}.") and path.name.endswith(".json"):
                for entry in json.loads(path.read_text(encoding="utf-8")):
                    yield kind, entry
