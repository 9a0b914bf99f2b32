"""A page of the ledger: some rows, kept by column.

Sums and new values run down the columns, so a row is put together only when it is asked for.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import chain, compress, repeat, zip_longest
from typing import Any, NamedTuple, Self, TypeVar

import msgspec
from msgspec.structs import astuple

from carbon_cascade.calculation import columns
from carbon_cascade.calculation.columns import Coefficients, Figures, Remarks, Shape
from carbon_cascade.calculation.evaluation import refuse_if_too_large
from carbon_cascade.calculation.rows import Row, Used
from carbon_cascade.engine.footprint.flows import source_of, uid_in
from carbon_cascade.engine.footprint.plain_terms import PlainTerm, Stated
from carbon_cascade.engine.terms import Term
from carbon_cascade.engine.working import sums_by_part

T = TypeVar("T")

Parts = tuple[str | None, float, float]
"""A row's group, and its material and transport kgCO2e."""

_NO_REMARKS = Remarks()


class RowResult(NamedTuple):
    """A row without its bookkeeping."""

    uid: str
    material: float
    transport: float
    remarks: Remarks | None
    digest: str
    group: str | None


class Page(msgspec.Struct, array_like=True):
    fixed: Coefficients
    figures: Figures

    @classmethod
    def of(cls, by_uid: Mapping[str, Row]) -> Self:
        rows = by_uid.values()
        terms = [term for row in rows for term in row.terms or ()]
        fixed = Coefficients(
            uids=list(by_uid),
            groups=[row.group for row in rows],
            digests=[row.digest for row in rows],
            remarks=[columns.remarks_of(row) for row in rows],
            is_plain=[row.is_plain for row in rows],
            shapes=[columns.shape_of(row) for row in rows],
            term_counts=[len(row.terms or ()) for row in rows],
            sources=[source_of(term) for term in terms],
            coefficients=[term.coefficient for term in terms],
            stated=[stated for row in rows for stated in columns.stated_of_terms(row)],
        )
        figures = Figures(
            material=[row.material for row in rows],
            transport=[row.transport for row in rows],
            versions=[tuple([used.version for used in row.basis]) for row in rows],
            values=[term.value for term in terms],
        )
        return cls(fixed, figures)

    @classmethod
    def decode(cls, coefficients: bytes, figures: bytes) -> Self | None:
        """None unless the two parts can be read, and belong together."""
        try:
            page = cls(columns.decode_coefficients(coefficients), columns.decode_figures(figures))
        except msgspec.DecodeError:
            return None
        has_all_rows = set(map(len, page._row_columns())) == {len(page.uids)}
        has_all_terms = set(map(len, page._term_columns())) == {sum(page.fixed.term_counts)}
        return page if has_all_rows and has_all_terms else None

    def can_be_read_whole(self) -> bool:
        """`decode` leaves the shapes and the terms' qualities encoded, and so unchecked."""
        try:
            self.plain_terms()
            for index in range(len(self.uids)):
                self.row(index)
        except (msgspec.DecodeError, ValueError, IndexError):
            return False
        return True

    def copy(self) -> "Page":
        fixed = Coefficients(*map(list.copy, astuple(self.fixed)))
        return Page(fixed, Figures(*map(list.copy, astuple(self.figures))))

    @property
    def uids(self) -> list[str]:
        return self.fixed.uids

    def shape(self, index: int) -> Shape:
        return columns.decode_shape(self.fixed.shapes[index])

    def row(self, index: int) -> Row:
        fixed, figures = self.fixed, self.figures
        shape = self.shape(index)
        remarks = fixed.remarks[index] or _NO_REMARKS
        basis = zip(shape.basis, figures.versions[index], strict=True)
        return Row(
            group=fixed.groups[index],
            material=figures.material[index],
            transport=figures.transport[index],
            digest=fixed.digests[index],
            error=remarks.error,
            warnings=remarks.warnings,
            upstream=remarks.upstream,
            terms=None if shape.terms is None else self._terms(index, shape),
            basis=tuple([Used(kind, uid, version) for (kind, uid), version in basis]),
            date=shape.date,
            has_uid=shape.has_uid,
            quality=shape.quality,
        )

    def _terms(self, index: int, shape: Shape) -> list[Term]:
        terms = []
        first = self._terms_of(index, index).start
        for n, (part, kind, load, unit, resource) in enumerate(shape.terms or (), first):
            uid = uid_in(kind, self.fixed.sources[n])
            coefficient, value = self.fixed.coefficients[n], self.figures.values[n]
            terms.append(Term(part, kind, uid, coefficient, value, load, unit, resource))
        return terms

    def splice(self, start: int, stop: int, other: "Page") -> None:
        """Puts the other's rows in place of those from `start` up to `stop`. Either may be none."""
        terms = self._terms_of(start, stop)
        for ours, theirs in zip(self._row_columns(), other._row_columns(), strict=True):
            ours[start:stop] = theirs
        for ours, theirs in zip(self._term_columns(), other._term_columns(), strict=True):
            ours[terms] = theirs

    def revalue(
        self, index: int, by_factor: Mapping[str, float], versions: tuple[int, ...]
    ) -> bool:
        """Multiplies a row's coefficients by those values. False if the row has them already.

        If the result is too large, it raises `ResultOverflows` and changes nothing.
        """
        fixed, figures = self.fixed, self.figures
        terms = self._terms_of(index, index + 1)
        before = figures.values[terms]
        values = list(map(by_factor.get, fixed.sources[terms], before))
        if values != before:
            parts = [term[0] for term in self.shape(index).terms or ()]
            material, transport = sums_by_part(parts, fixed.coefficients[terms], values)
            refuse_if_too_large(material, transport)
            figures.material[index] = material
            figures.transport[index] = transport
            figures.values[terms] = values
        elif versions == figures.versions[index]:
            return False
        figures.versions[index] = versions
        return True

    def rows_not_plain(self) -> list[int]:
        """The indexes of those of which the columns do not say enough."""
        if all(self.fixed.is_plain):
            return []
        return [index for index, is_plain in enumerate(self.fixed.is_plain) if not is_plain]

    def rows_that_may_use(self, factors: Collection[str]) -> list[int]:
        """The indexes of at least the rows that rest on one of the factors with those uids."""
        indexes = self._for_each_term(range(len(self.uids)))
        with_a_term = compress(indexes, map(factors.__contains__, self.fixed.sources))
        return sorted({*with_a_term, *self.rows_not_plain()})

    def results_unlike(self, other: "Page") -> tuple[list[RowResult], list[RowResult]]:
        """Its own and the other's, at each index where the two differ."""
        pairs = zip_longest(self._results(), other._results())
        unlike = [(ours, theirs) for ours, theirs in pairs if ours != theirs]
        return (
            [RowResult._make(ours) for ours, _ in unlike if ours],
            [RowResult._make(theirs) for _, theirs in unlike if theirs],
        )

    def _results(self) -> Iterator[tuple[object, ...]]:
        """As plain tuples, which are quicker to make."""
        fixed, figures = self.fixed, self.figures
        return zip(
            *(fixed.uids, figures.material, figures.transport),
            *(fixed.remarks, fixed.digests, fixed.groups),
            strict=True,
        )

    def plain_parts(self) -> Iterator[Parts]:
        fixed, figures = self.fixed, self.figures
        parts = zip(fixed.groups, figures.material, figures.transport, strict=True)
        return compress(parts, fixed.is_plain)

    def plain_terms(self) -> list[tuple[Stated, list[PlainTerm]]]:
        fixed = self.fixed
        groups = self._for_each_term(fixed.groups)
        terms = zip(groups, fixed.sources, fixed.coefficients, self.figures.values, strict=True)
        alike: defaultdict[bytes | None, list[PlainTerm]] = defaultdict(list)
        for stated, term in zip(fixed.stated, terms, strict=True):
            alike[stated].append(term)
        alike.pop(None, None)
        return [(columns.decode_stated(stated), some) for stated, some in alike.items()]

    def _for_each_term(self, of_rows: Iterable[T]) -> Iterable[T]:
        """Repeats each row's item for each of its terms."""
        counts = self.fixed.term_counts
        if counts.count(1) == len(counts):
            return of_rows
        return chain.from_iterable(map(repeat, of_rows, counts))

    def _terms_of(self, start: int, stop: int) -> slice:
        """Where the terms of the rows from `start` up to `stop` are."""
        counts = self.fixed.term_counts
        first = sum(counts[:start])
        return slice(first, first + sum(counts[start:stop]))

    def _row_columns(self) -> list[list[Any]]:
        fixed, figures = self.fixed, self.figures
        return [
            *(fixed.uids, fixed.groups, fixed.digests, fixed.remarks),
            *(fixed.is_plain, fixed.shapes, fixed.term_counts),
            *(figures.material, figures.transport, figures.versions),
        ]

    def _term_columns(self) -> list[list[Any]]:
        fixed = self.fixed
        return [fixed.sources, fixed.coefficients, fixed.stated, self.figures.values]
