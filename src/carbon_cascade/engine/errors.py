"""Why something could not be calculated."""

from typing import ClassVar


class CalculationError(ValueError):
    """States a cause, and the input at fault as a camelCase path such as `materialBased.unit`."""

    code: ClassVar[str] = "not_calculable"

    def __init__(self, message: str, field: str = "") -> None:
        super().__init__(message)
        self.message = message
        self.field = field

    def within(self, parent: str) -> "CalculationError":
        """Prefixes the path with the field that holds it."""
        self.field = f"{parent}.{self.field}" if self.field else parent
        return self


class InvalidInput(CalculationError):
    code = "invalid_input"


class UnknownReference(CalculationError):
    code = "unknown_reference"


class InvalidLibraryEntry(CalculationError):
    code = "invalid_library_entry"


class UnitNotConvertible(CalculationError):
    code = "unit_not_convertible"


class AmbiguousUnit(CalculationError):
    code = "ambiguous_unit"


class ResultOverflows(CalculationError):
    code = "result_overflows"


class SourceBatchIncomplete(CalculationError):
    code = "source_batch_incomplete"
