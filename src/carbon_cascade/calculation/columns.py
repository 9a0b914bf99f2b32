"""How a page of the ledger is stored: by column, in MessagePack.

It has two parts. A new value changes the figures, and leaves the coefficients as they are.
"""

from collections.abc import Sized
from functools import lru_cache

import msgspec

from carbon_cascade.calculation.rows import Row
from carbon_cascade.engine.footprint.plain_terms import NOTHING_STATED, Stated
from carbon_cascade.engine.footprint.quality import Quality
from carbon_cascade.engine.terms import Part, SourceKind
from carbon_cascade.records.schemas.totals import Remark

_TermDetails = tuple[Part, SourceKind, float | None, str, str]
"""A term's part, kind, load, unit and resource."""


class Details(msgspec.Struct, array_like=True, gc=False):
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
decode_details = msgspec.msgpack.Decoder(Details).decode
decode_coefficients = msgspec.msgpack.Decoder(Coefficients).decode
decode_figures = msgspec.msgpack.Decoder(Figures).decode
_STATED = msgspec.msgpack.Decoder(Stated)


def belong_together(fixed: Coefficients, figures: Figures) -> bool:
    of_rows: list[Sized] = [fixed.uids, fixed.groups, fixed.is_plain, fixed.details]
    of_rows += [figures.material, figures.transport, figures.versions]
    of_terms: list[Sized] = [fixed.term_rows, fixed.sources, fixed.coefficients, fixed.stated]
    of_terms += [figures.values]
    return len(set(map(len, of_rows))) == 1 and len(set(map(len, of_terms))) == 1


def versions_of(row: Row) -> tuple[int, ...]:
    return tuple([used.version for used in row.basis])


def stated_of_terms(row: Row) -> list[bytes | None]:
    stated = row.stated
    return [None] * len(row.terms or ()) if stated is None else list(map(_encode_stated, stated))


@lru_cache(maxsize=1024)
def _encode_stated(stated: Stated) -> bytes:
    return b"" if stated == NOTHING_STATED else encode(stated)


@lru_cache(maxsize=1024)
def decode_stated(stated: bytes | None) -> Stated:
    return _STATED.decode(stated) if stated else NOTHING_STATED


def details_of(row: Row) -> msgspec.Raw:
    terms = None
    if row.terms is not None:
        terms = [(term.part, term.kind, term.load, term.unit, term.resource) for term in row.terms]
    details = Details(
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
