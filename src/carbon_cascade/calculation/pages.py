"""A page of the ledger: some rows, kept by column.

Sums and new values run down the columns, so a row is put together only when it is asked for.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import compress
from typing import Self

import msgspec

from carbon_cascade.calculation import columns
from carbon_cascade.calculation.columns import Coefficients, Figures
from carbon_cascade.calculation.evaluation import refuse_if_too_large
from carbon_cascade.calculation.rows import Row, Used
from carbon_cascade.engine.footprint.flows import source_of, uid_in
from carbon_cascade.engine.footprint.plain_terms import PlainTerm, Stated
from carbon_cascade.engine.terms import Part, Term
from carbon_cascade.engine.working import sums_by_part

Parts = tuple[str | None, float, float]
"""A row's group, and its material and transport kgCO2e."""


class Outline(msgspec.Struct, gc=False):
    """As much of a row as a new value needs."""

    uid: str
    index: int
    """Its place in its page."""
    date: str | None
    basis: tuple[Used, ...]
    object_id: str | None
    has_warnings: bool
    parts: list[Part] | None
    """One for each term. None where the row has no terms."""


@dataclass
class Page:
    fixed: Coefficients = field(default_factory=Coefficients)
    figures: Figures = field(default_factory=Figures)

    @classmethod
    def decode(cls, coefficients: bytes | None, figures: bytes | None) -> Self | None:
        """None unless the two parts can be read, and belong together."""
        try:
            page = cls(
                columns.decode_coefficients(coefficients) if coefficients else Coefficients(),
                columns.decode_figures(figures) if figures else Figures(),
            )
        except msgspec.DecodeError:
            return None
        return page if columns.belong_together(page.fixed, page.figures) else None

    @property
    def uids(self) -> list[str]:
        return self.fixed.uids

    def row(self, index: int) -> Row:
        fixed, figures = self.fixed, self.figures
        details = columns.decode_details(fixed.details[index])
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

    def outline(self, index: int) -> Outline:
        details = columns.decode_details(self.fixed.details[index])
        versions = self.figures.versions[index]
        return Outline(
            self.uids[index],
            index,
            details.date,
            tuple(map(Used, details.basis_kinds, details.basis_uids, versions)),
            details.object_id,
            bool(details.warnings),
            None if details.terms is None else [term[0] for term in details.terms],
        )

    def append(self, uid: str, row: Row) -> None:
        fixed, figures = self.fixed, self.figures
        index = len(fixed.uids)
        fixed.uids.append(uid)
        fixed.groups.append(row.group)
        fixed.is_plain.append(row.is_plain)
        fixed.details.append(columns.details_of(row))
        figures.material.append(row.material)
        figures.transport.append(row.transport)
        figures.versions.append(columns.versions_of(row))
        for term, stated in zip(row.terms or (), columns.stated_of_terms(row), strict=True):
            fixed.term_rows.append(index)
            fixed.sources.append(source_of(term))
            fixed.coefficients.append(term.coefficient)
            fixed.stated.append(stated)
            figures.values.append(term.value)

    def replace(self, index: int, row: Row) -> None:
        """The row keeps its place, since the figures may be stored without the coefficients."""
        fixed, figures = self.fixed, self.figures
        terms = row.terms or ()
        place = self._terms_at(index)
        fixed.groups[index] = row.group
        fixed.is_plain[index] = row.is_plain
        fixed.details[index] = columns.details_of(row)
        fixed.term_rows[place] = [index] * len(terms)
        fixed.sources[place] = map(source_of, terms)
        fixed.coefficients[place] = [term.coefficient for term in terms]
        fixed.stated[place] = columns.stated_of_terms(row)
        figures.material[index] = row.material
        figures.transport[index] = row.transport
        figures.versions[index] = columns.versions_of(row)
        figures.values[place] = [term.value for term in terms]

    def revalue(
        self, row: Outline, by_factor: Mapping[str, float], versions: tuple[int, ...]
    ) -> bool:
        """Multiplies a row's coefficients by those values. False if the row has them already.

        If the result is too large, it raises `ResultOverflows` and changes nothing.
        """
        fixed, figures, index = self.fixed, self.figures, row.index
        place = self._terms_at(index)
        before = figures.values[place]
        values = list(map(by_factor.get, fixed.sources[place], before))
        if values != before:
            material, transport = sums_by_part(row.parts or (), fixed.coefficients[place], values)
            refuse_if_too_large(material, transport)
            figures.material[index] = material
            figures.transport[index] = transport
            figures.values[place] = values
        elif versions == figures.versions[index]:
            return False
        figures.versions[index] = versions
        return True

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
        alike.pop(None, None)
        return [(columns.decode_stated(stated), some) for stated, some in alike.items()]
