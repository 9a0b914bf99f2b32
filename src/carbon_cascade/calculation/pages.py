"""A page of the ledger: some rows, kept by column.

Sums run down the columns, so a row is put together only when it is asked for. The columns are
stored in two parts: a new value changes the figures, and leaves the coefficients as they are.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator, Sized
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import compress
from typing import Self

import msgspec

from carbon_cascade.calculation.rows import Row, Used
from carbon_cascade.engine.footprint.flows import source_of, uid_in
from carbon_cascade.engine.footprint.plain_terms import NOTHING_STATED, PlainTerm, Stated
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
    # One item for each term, row after row.
    term_rows: list[int] = []
    """The index of its row."""
    sources: list[str] = []
    coefficients: list[float] = []
    stated: list[bytes | None] = []
    """What is known of its quality, encoded. None for a term that is not plain."""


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
_STATED = msgspec.msgpack.Decoder(Stated)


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
        return page if page._has_even_columns() else None

    def _has_even_columns(self) -> bool:
        fixed, figures = self.fixed, self.figures
        of_rows: list[Sized] = [fixed.uids, fixed.groups, fixed.is_plain, fixed.details]
        of_rows += [figures.material, figures.transport, figures.versions]
        of_terms: list[Sized] = [fixed.term_rows, fixed.sources, fixed.coefficients, fixed.stated]
        of_terms += [figures.values]
        return len(set(map(len, of_rows))) == 1 and len(set(map(len, of_terms))) == 1

    @property
    def uids(self) -> list[str]:
        return self.fixed.uids

    def row(self, index: int) -> Row:
        fixed, figures = self.fixed, self.figures
        details = _DETAILS.decode(fixed.details[index])
        terms = None
        if details.terms is not None:
            terms = []
            first = bisect_left(fixed.term_rows, index)
            for n, (part, kind, load, unit, resource) in enumerate(details.terms, first):
                uid = uid_in(kind, fixed.sources[n])
                coefficient, value = fixed.coefficients[n], figures.values[n]
                terms.append(Term(part, kind, uid, coefficient, value, load, unit, resource))
        return Row(
            fixed.groups[index],
            figures.material[index],
            figures.transport[index],
            details.digest,
            details.error,
            details.warnings,
            details.upstream,
            terms,
            tuple(map(Used, details.basis_kinds, details.basis_uids, figures.versions[index])),
            details.date,
            details.object_id,
            details.quality,
        )

    def append(self, uid: str, row: Row) -> None:
        fixed, figures = self.fixed, self.figures
        index = len(fixed.uids)
        fixed.uids.append(uid)
        fixed.groups.append(row.group)
        fixed.is_plain.append(row.is_plain)
        fixed.details.append(_details_of(row))
        figures.material.append(row.material)
        figures.transport.append(row.transport)
        figures.versions.append(_versions_of(row))
        for term, stated in zip(row.terms or (), _stated_column(row), strict=True):
            fixed.term_rows.append(index)
            fixed.sources.append(source_of(term))
            fixed.coefficients.append(term.coefficient)
            fixed.stated.append(stated)
            figures.values.append(term.value)

    def replace(self, index: int, row: Row) -> None:
        """The row keeps its place, since the figures may be stored without the coefficients."""
        fixed = self.fixed
        terms = row.terms or ()
        self.set_figures(index, row)
        place = self._terms_at(index)
        fixed.groups[index] = row.group
        fixed.is_plain[index] = row.is_plain
        fixed.details[index] = _details_of(row)
        fixed.term_rows[place] = [index] * len(terms)
        fixed.sources[place] = map(source_of, terms)
        fixed.coefficients[place] = [term.coefficient for term in terms]
        fixed.stated[place] = _stated_column(row)

    def set_figures(self, index: int, row: Row) -> None:
        figures = self.figures
        figures.material[index] = row.material
        figures.transport[index] = row.transport
        figures.versions[index] = _versions_of(row)
        figures.values[self._terms_at(index)] = [term.value for term in row.terms or ()]

    def remove(self, index: int) -> None:
        fixed, figures = self.fixed, self.figures
        place = self._terms_at(index)
        fixed.term_rows[place.start :] = [later - 1 for later in fixed.term_rows[place.stop :]]
        del fixed.sources[place], fixed.coefficients[place], fixed.stated[place]
        del fixed.uids[index], fixed.groups[index], fixed.is_plain[index], fixed.details[index]
        del figures.values[place]
        del figures.material[index], figures.transport[index], figures.versions[index]

    def _terms_at(self, index: int) -> slice:
        term_rows = self.fixed.term_rows
        return slice(bisect_left(term_rows, index), bisect_right(term_rows, index))

    def rows_not_plain(self) -> list[int]:
        """The indexes of those of which the columns do not say enough."""
        if all(self.fixed.is_plain):
            return []
        return [index for index, is_plain in enumerate(self.fixed.is_plain) if not is_plain]

    def rows_with_a_term_of(self, sources: Collection[str]) -> Iterator[int]:
        """Their indexes. One with several such terms comes as often."""
        return compress(self.fixed.term_rows, map(sources.__contains__, self.fixed.sources))

    def plain_parts(self) -> Iterator[Parts]:
        fixed, figures = self.fixed, self.figures
        parts = zip(fixed.groups, figures.material, figures.transport, strict=True)
        return compress(parts, fixed.is_plain)

    def plain_terms(self) -> list[tuple[Stated, list[PlainTerm]]]:
        fixed = self.fixed
        groups = map(fixed.groups.__getitem__, fixed.term_rows)
        terms = zip(groups, fixed.sources, fixed.coefficients, self.figures.values, strict=True)
        alike: defaultdict[bytes | None, list[PlainTerm]] = defaultdict(list)
        for stated, term in zip(fixed.stated, terms, strict=True):
            alike[stated].append(term)
        return [(_decoded(stated), some) for stated, some in alike.items() if stated is not None]


def _versions_of(row: Row) -> tuple[int, ...]:
    return tuple([used.version for used in row.basis])


def _stated_column(row: Row) -> list[bytes | None]:
    stated = row.stated
    return [None] * len(row.terms or ()) if stated is None else list(map(_encoded, stated))


@lru_cache(maxsize=1024)
def _encoded(stated: Stated) -> bytes:
    return b"" if stated == NOTHING_STATED else encode(stated)


@lru_cache(maxsize=1024)
def _decoded(stated: bytes) -> Stated:
    return _STATED.decode(stated) if stated else NOTHING_STATED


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
