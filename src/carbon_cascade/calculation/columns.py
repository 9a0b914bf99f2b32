"""How a page of the ledger is stored: by column, in MessagePack.

It has two parts. A new value changes the figures, and leaves the coefficients as they are.
"""

from functools import lru_cache

import msgspec

from carbon_cascade.calculation.rows import Row
from carbon_cascade.engine.footprint.plain_terms import NOTHING_STATED, Stated
from carbon_cascade.engine.footprint.quality import Quality
from carbon_cascade.engine.terms import Part, SourceKind
from carbon_cascade.records.schemas.totals import Remark

_TermShape = tuple[Part, SourceKind, float | None, str, str]
"""A term's part, kind, load, unit and resource."""


class Shape(msgspec.Struct, array_like=True, frozen=True, gc=False):
    """A row without its numbers, which many rows have in common.

    New fields go last, with a default.
    """

    terms: list[_TermShape] | None
    basis: list[tuple[str, str]]
    """The kind and the uid of each library entry that it used."""
    date: str | None
    has_uid: bool
    quality: Quality | None


class Remarks(msgspec.Struct, array_like=True, frozen=True, gc=False):
    """What few rows have."""

    error: Remark | None = None
    warnings: list[Remark] | None = None
    upstream: list[str] | None = None


class Coefficients(msgspec.Struct):
    """What stays fixed until an activity is calculated again."""

    # One item for each row.
    uids: list[str]
    groups: list[str | None]
    digests: list[str]
    remarks: list[Remarks | None]
    is_plain: list[bool]
    shapes: list[bytes]
    term_counts: list[int]
    # One item for each term, row after row.
    sources: list[str]
    coefficients: list[float]
    stated: list[bytes | None]
    """What is known of its quality, encoded. None for a term that is not plain."""


class Figures(msgspec.Struct):
    """What a new value changes."""

    # One item for each row.
    material: list[float]
    transport: list[float]
    versions: list[tuple[int, ...]]
    # One item for each term.
    values: list[float]


encode = msgspec.msgpack.Encoder().encode
decode_coefficients = msgspec.msgpack.Decoder(Coefficients).decode
decode_figures = msgspec.msgpack.Decoder(Figures).decode
decode_shape = lru_cache(maxsize=1024)(msgspec.msgpack.Decoder(Shape).decode)
_STATED = msgspec.msgpack.Decoder(Stated)


def shape_of(row: Row) -> bytes:
    terms = None
    if row.terms is not None:
        terms = [(term.part, term.kind, term.load, term.unit, term.resource) for term in row.terms]
    basis = [(used.kind, used.uid) for used in row.basis]
    return encode(Shape(terms, basis, row.date, row.has_uid, row.quality))


def remarks_of(row: Row) -> Remarks | None:
    if row.error or row.warnings or row.upstream:
        return Remarks(row.error, row.warnings, row.upstream)
    return None


def stated_of_terms(row: Row) -> list[bytes | None]:
    stated = row.stated
    return [None] * len(row.terms or ()) if stated is None else list(map(_encode_stated, stated))


@lru_cache(maxsize=1024)
def _encode_stated(stated: Stated) -> bytes:
    return b"" if stated == NOTHING_STATED else encode(stated)


@lru_cache(maxsize=1024)
def decode_stated(stated: bytes | None) -> Stated:
    return _STATED.decode(stated) if stated else NOTHING_STATED
