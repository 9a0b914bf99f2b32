"""The sheet of paper on which one calculation is worked.

Formulas do their arithmetic through it, so an explanation is a record of the
very operations that made the number.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from carbon_cascade.engine import terms
from carbon_cascade.engine.dating import Span
from carbon_cascade.engine.entries import Entry
from carbon_cascade.engine.errors import ResultOverflows, UnknownReference
from carbon_cascade.engine.library import E, Library

KG_CO2E = "kgCO2e"

Operand = tuple[str, float, str]
"""Its label, value and unit."""

Term = Operand

Operation = Literal["multiply", "divide", "add", "subtract", "lookup", "formula", "note"]


class Notice(NamedTuple):
    """A warning: the result stands, but may not be what was meant."""

    code: str
    message: str


@dataclass(frozen=True, slots=True)
class Step:
    description: str
    operation: Operation
    inputs: tuple[Operand, ...] = ()
    value: float | None = None
    unit: str | None = None
    entry: Entry | None = None
    """The library entry that supplied a figure in this step."""


def finite_sum(values: Iterable[float]) -> float:
    try:
        total = math.fsum(values)
    except (OverflowError, ValueError):
        total = math.inf
    if not math.isfinite(total):
        raise ResultOverflows("the sum is too large to represent")
    return total


def sum_of(all_terms: Iterable[terms.Term], part: terms.Part) -> float:
    """The kgCO2e of one part."""
    return _sum([term.coefficient * term.value for term in all_terms if term.part == part])


def sums_by_part(
    parts: Iterable[terms.Part], coefficients: Iterable[float], values: Iterable[float]
) -> tuple[float, float]:
    """The material and the transport kgCO2e of terms that are kept by column."""
    emissions: dict[terms.Part, list[float]] = {"material": [], "transport": []}
    for part, coefficient, value in zip(parts, coefficients, values, strict=True):
        emissions[part].append(coefficient * value)
    return _sum(emissions["material"]), _sum(emissions["transport"])


def _sum(emissions: list[float]) -> float:
    return finite_sum(emissions) + 0.0 if emissions else 0.0  # no negative zero


class Working:
    __slots__ = (
        "basis", "category", "day", "library", "part", "span", "steps", "terms", "warnings"
    )  # fmt: skip

    def __init__(
        self,
        library: Library,
        day: str | None = None,
        *,
        span: Span | None = None,
        category: str | None = None,
        explain: bool = False,
    ) -> None:
        """`span` counts only where there is no `day`. `category` is that of the node."""
        self.library = library
        self.span = None if day else span
        self.day = day or (span.day if span else None)
        self.category = category
        self.basis: dict[tuple[str, str], Entry] = {}
        self.warnings: list[Notice] = []
        self.steps: list[Step] | None = [] if explain else None
        self.terms: list[terms.Term] = []
        self.part: terms.Part = "material"
        """The part of the activity to which new terms belong."""

    def find(self, kind: type[E], key: str) -> E | None:
        entry = self.library.find(kind, key)
        if entry is not None:
            self.basis[entry.kind, entry.key] = entry
        return entry

    def require(self, kind: type[E], key: str, field: str = "") -> E:
        entry = self.find(kind, key)
        if entry is None:
            raise UnknownReference(f"no {kind.kind} {key!r} is in the library", field)
        return entry

    def warn(self, code: str, message: str) -> None:
        notice = Notice(code, message)
        if notice not in self.warnings:
            self.warnings.append(notice)

    def note(self, description: str) -> None:
        if self.steps is not None:
            self.steps.append(Step(description, "note"))

    def record(
        self,
        description: str,
        operation: Operation,
        value: float,
        unit: str,
        *inputs: Operand,
        entry: Entry | None = None,
    ) -> float:
        if not math.isfinite(value):
            raise ResultOverflows(f"the result is too large to represent ({description})")
        value += 0.0  # no negative zero
        if self.steps is not None:
            self.steps.append(Step(description, operation, inputs, value, unit, entry))
        return value

    def multiply(
        self, description: str, unit: str, *inputs: Operand, entry: Entry | None = None
    ) -> float:
        product = math.prod([operand[1] for operand in inputs])
        return self.record(description, "multiply", product, unit, *inputs, entry=entry)

    def divide(
        self,
        description: str,
        unit: str,
        dividend: Operand,
        divisor: Operand,
        entry: Entry | None = None,
    ) -> float:
        quotient = dividend[1] / divisor[1] if divisor[1] else math.inf
        return self.record(description, "divide", quotient, unit, dividend, divisor, entry=entry)

    def add(
        self, description: str, unit: str, *inputs: Operand, entry: Entry | None = None
    ) -> float:
        total = finite_sum([operand[1] for operand in inputs])
        return self.record(description, "add", total, unit, *inputs, entry=entry)

    def emit(
        self, description: str, term: terms.Term, *inputs: Operand, entry: Entry | None = None
    ) -> float:
        """Multiplies `inputs` into kgCO2e, and adds the same to the result as a term."""
        self.terms.append(term)
        return self.multiply(description, KG_CO2E, *inputs, entry=entry)

    def scale(self, description: str, part: terms.Part, emission: float, share: Operand) -> float:
        """Multiplies a part's kgCO2e, and each of its terms."""
        self.terms = [
            term._replace(coefficient=term.coefficient * share[1]) if term.part == part else term
            for term in self.terms
        ]
        return self.multiply(description, KG_CO2E, (part, emission, KG_CO2E), share)
