"""The one place that turns uploaded bytes into typed cells. It knows no database and no HTTP."""

from carbon_cascade.files.reading.faults import Fault, FileRefused, FileTooLarge, Place, Skipped
from carbon_cascade.files.reading.options import ReadOptions
from carbon_cascade.files.reading.result import ParsedFile, ParsedRow

__all__ = [
    "Fault",
    "FileRefused",
    "FileTooLarge",
    "ParsedFile",
    "ParsedRow",
    "Place",
    "ReadOptions",
    "Skipped",
]
