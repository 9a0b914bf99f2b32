"""A page of the ledger: some rows, kept by column.

Sums run down the columns, so a row is put together only when it is asked for. The columns are
stored in two parts: a new value changes the figures, and leaves the coefficients as they are.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import accumulate, chain, compress, repeat
from typing import Self

import msgspec

from carbon_cascade.calculation.rows import Row, Used
from carbon_cascade.engine.footprint.inventory import Emission
from carbon_cascade.engine.footprint.quality import Quality
from carbon_cascade.engine.terms import Part, SourceKind, Term
from carbon_cascade.records.schemas.totals import Remark

Parts = tuple[str | None, float, float]
"""A row's group, and its material and transport kgCO2e."""

_TermDetails = tuple[Part, SourceKind, float | None, str, str]
"""A term's part, kind, load, unit and resource."""


class _Details(msgspec.Struct, array_like=True, gc=False):
    """The fields of a row that have no column. New ones go last, with a default."""

    digest: str
    error: Remark | None
    warnings: list[Remark] | None
    upstream: list[str] | None
    terms: list[_TermDetails] | None
    basis_kinds: list[str]
    basis_uids: list[str]
    date: str | None
    object_id: str | None
    quality: Quality | None


class Coefficients(msgspec.Struct):
    """What stays fixed until an activity is calculated again."""

    # One item for each row.
    uids: list[str] = []
    groups: list[str | None] = []
    is_plain: list[bool] = []
    details: list[msgspec.Raw] = []
    term_counts: list[int] = []
    # One item for each term, row after row.
    sources: list[str] = []
    coefficients: list[float] = []


class Figures(msgspec.Struct):
    """What a new value changes."""

    # One item for each row.
    material: list[float] = []
    transport: list[float] = []
    versions: list[tuple[int, ...]] = []
    # One item for each term.
    values: list[float] = []


encode = msgspec.msgpack.Encoder().encode
_DETAILS = msgspec.msgpack.Decoder(_Details)
_COEFFICIENTS = msgspec.msgpack.Decoder(Coefficients)
_FIGURES = msgspec.msgpack.Decoder(Figures)


@dataclass
class Page:
    fixed: Coefficients = field(default_factory=Coefficients)
    figures: Figures = field(default_factory=Figures)

    @classmethod
    def decode(cls, coefficients: bytes | None, figures: bytes | None) -> Self | None:
        """None unless the two parts can be read, and belong together."""
        try:
            page = cls(
                _COEFFICIENTS.decode(coefficients) if coefficients else Coefficients(),
                _FIGURES.decode(figures) if figures else Figures(),
            )
        except msgspec.DecodeError:
            return None
        has_same_rows = len(page.uids) == len(page.figures.material)
        has_same_terms = len(page.fixed.sources) == len(page.figures.values)
        return page if has_same_rows and has_same_terms else None

    @property
    def uids(self) -> list[str]:
        return self.fixed.uids

    def row(self, uid: str) -> Row:
        index = self.uids.index(uid)
        return self._row_at(index, self._terms_at(index).start)

    def rows_not_plain(self) -> Iterator[tuple[str, Row]]:
        """Those of which the columns do not say enough."""
        fixed = self.fixed
        if all(fixed.is_plain):
            return
        first_terms = list(accumulate(fixed.term_counts, initial=0))
        for index, is_plain in enumerate(fixed.is_plain):
            if not is_plain:
                yield fixed.uids[index], self._row_at(index, first_terms[index])

    def _row_at(self, index: int, first_term: int) -> Row:
        fixed, figures = self.fixed, self.figures
        details = _DETAILS.decode(fixed.details[index])
        terms = None
        if details.terms is not None:
            terms = []
            for n, (part, kind, load, unit, resource) in enumerate(details.terms, first_term):
                source, coefficient = fixed.sources[n], fixed.coefficients[n]
                value = figures.values[n]
                terms.append(Term(part, kind, source, coefficient, value, load, unit, resource))
        versions = figures.versions[index]
        return Row(
            fixed.groups[index],
            figures.material[index],
            figures.transport[index],
            details.digest,
            details.error,
            details.warnings,
            details.upstream,
            terms,
            tuple(map(Used, details.basis_kinds, details.basis_uids, versions)),
            details.date,
            details.object_id,
            details.quality,
        )

    def append(self, uid: str, row: Row) -> None:
        fixed, figures = self.fixed, self.figures
        fixed.uids.append(uid)
        fixed.groups.append(row.group)
        fixed.is_plain.append(row.is_plain)
        fixed.details.append(_details_of(row))
        fixed.term_counts.append(len(row.terms or ()))
        figures.material.append(row.material)
        figures.transport.append(row.transport)
        figures.versions.append(tuple([used.version for used in row.basis]))
        for term in row.terms or ():
            fixed.sources.append(term.uid)
            fixed.coefficients.append(term.coefficient)
            figures.values.append(term.value)

    def replace(self, uid: str, row: Row) -> None:
        """The row keeps its place, since the figures may be stored without the coefficients."""
        fixed = self.fixed
        self.set_figures(uid, row)
        index = self.uids.index(uid)
        terms = self._terms_at(index)
        fixed.groups[index] = row.group
        fixed.is_plain[index] = row.is_plain
        fixed.details[index] = _details_of(row)
        fixed.term_counts[index] = len(row.terms or ())
        fixed.sources[terms] = [term.uid for term in row.terms or ()]
        fixed.coefficients[terms] = [term.coefficient for term in row.terms or ()]

    def set_figures(self, uid: str, row: Row) -> None:
        figures = self.figures
        index = self.uids.index(uid)
        figures.material[index] = row.material
        figures.transport[index] = row.transport
        figures.versions[index] = tuple([used.version for used in row.basis])
        figures.values[self._terms_at(index)] = [term.value for term in row.terms or ()]

    def remove(self, uid: str) -> None:
        fixed, figures = self.fixed, self.figures
        index = self.uids.index(uid)
        terms = self._terms_at(index)
        del fixed.sources[terms], fixed.coefficients[terms], figures.values[terms]
        del fixed.uids[index], fixed.groups[index], fixed.is_plain[index]
        del fixed.details[index], fixed.term_counts[index]
        del figures.material[index], figures.transport[index], figures.versions[index]

    def _terms_at(self, index: int) -> slice:
        counts = self.fixed.term_counts
        start = sum(counts[:index])
        return slice(start, start + counts[index])

    def plain_parts(self) -> Iterator[Parts]:
        fixed, figures = self.fixed, self.figures
        parts = zip(fixed.groups, figures.material, figures.transport, strict=True)
        return compress(parts, fixed.is_plain)

    def plain_emissions(self) -> list[Emission]:
        fixed = self.fixed
        columns = self._row_of_each_term(), fixed.sources, fixed.coefficients, self.figures.values
        return [
            (fixed.groups[index], source, coefficient * value)
            for index, source, coefficient, value in zip(*columns, strict=True)
            if fixed.is_plain[index]
        ]

    def with_a_term_of(self, sources: Collection[str]) -> list[str]:
        """The uids of those rows. One with several such terms is named as often."""
        is_wanted = map(sources.__contains__, self.fixed.sources)
        return [self.uids[index] for index in compress(self._row_of_each_term(), is_wanted)]

    def _row_of_each_term(self) -> Iterator[int]:
        counts = self.fixed.term_counts
        return chain.from_iterable(map(repeat, range(len(counts)), counts))


def _details_of(row: Row) -> msgspec.Raw:
    terms = None
    if row.terms is not None:
        terms = [(term.part, term.kind, term.load, term.unit, term.resource) for term in row.terms]
    details = _Details(
        digest=row.digest,
        error=row.error,
        warnings=row.warnings,
        upstream=row.upstream,
        terms=terms,
        basis_kinds=[used.kind for used in row.basis],
        basis_uids=[used.uid for used in row.basis],
        date=row.date,
        object_id=row.object_id,
        quality=row.quality,
    )
    return msgspec.Raw(encode(details))
