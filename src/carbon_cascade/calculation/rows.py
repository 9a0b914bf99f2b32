"""A row of the ledger: one activity's result, with the terms that it is the sum of."""

import math
from collections.abc import Iterable

import msgspec

from carbon_cascade.calculation import evaluation
from carbon_cascade.common.dicts import Doc
from carbon_cascade.common.encoding import digest, to_json
from carbon_cascade.engine import ActivityResult, EmissionFactor, Term
from carbon_cascade.engine.footprint.plain_terms import Stated, stated_of
from carbon_cascade.engine.footprint.quality import Quality, quality_of
from carbon_cascade.engine.stated_uncertainty import Uncertainty
from carbon_cascade.records.schemas.totals import Remark

_FACTOR = EmissionFactor.kind
_WARNINGS_PER_ROW = 10
_LAST_DIGITS = 1e-14
"""Of the terms' size: what a different order of multiplying and adding can change."""


class Used(msgspec.Struct, array_like=True, frozen=True, gc=False):
    """A library entry, in the version that a result used."""

    kind: str
    uid: str
    version: int


class Row(msgspec.Struct, array_like=True, frozen=True, gc=False):
    """Format 1 stored the fields that have no default, as a JSON array."""

    group: str | None
    """The node, or in a period the category, into which it is summed."""
    material: float
    transport: float
    digest: str
    """Of the inputs that the result depends on."""
    error: Remark | None
    warnings: list[Remark] | None
    upstream: list[str] | None
    """The batches whose totals it uses, through derived factors."""
    terms: list[Term] | None = None
    """None beside an error, and in a batch that was finalized under format 1."""
    basis: tuple[Used, ...] = ()
    date: str | None = None
    """The activity's own."""
    has_uid: bool = False
    """Whether its activity is known to have this uid. A producer's may have none, or no text."""
    quality: Quality | None = None
    """None where neither the activity nor its factors state any."""

    @property
    def total(self) -> float:
        return self.material + self.transport

    @property
    def stated(self) -> list[Stated] | None:
        """What is known of each term's quality. None where the terms are not plain."""
        return None if self.terms is None else stated_of(self.terms, self.quality)

    @property
    def is_plain(self) -> bool:
        """Whether its terms are plain and name all its factors, and there is no more to say."""
        if self.error or self.warnings or self.upstream or self.stated is None:
            return False
        with_a_term = [term.uid for term in self.terms or () if term.kind == _FACTOR]
        return all(used.uid in with_a_term for used in self.basis if used.kind == _FACTOR)


def row_and_input(group: str | None, doc: Doc, outcome: evaluation.Evaluation) -> tuple[Row, bytes]:
    """A calculated activity as the ledger keeps it, and its input as the history does."""
    given = evaluation.counted_input(doc)
    as_json = to_json(given | {"emissionSource": doc.get("emissionSource")})
    return _row_of(group, doc, given, outcome), as_json


def _row_of(group: str | None, doc: Doc, given: Doc, outcome: evaluation.Evaluation) -> Row:
    upstream = outcome.upstream or None
    if outcome.error:
        return Row(group, 0.0, 0.0, digest(given), evaluation.remark(outcome.error), None, upstream)
    result = outcome.unwrap()
    warnings = [
        Remark(code=notice.code, message=notice.message[:500])
        for notice in result.warnings[:_WARNINGS_PER_ROW]
    ]
    return Row(
        group=group,
        material=result.material,
        transport=result.transport,
        digest=digest(given),
        error=None,
        warnings=warnings or None,
        upstream=upstream,
        terms=result.terms,
        basis=tuple([Used(entry.kind, entry.uid, entry.version) for entry in result.basis]),
        date=result.date,
        has_uid=doc.get("uid") == evaluation.uid_of(doc),
        quality=_quality_of(given, result),
    )


def _quality_of(given: Doc, result: ActivityResult) -> Quality | None:
    stated = given.get("uncertainty")
    uncertainty = Uncertainty.model_validate(stated) if stated else None
    return quality_of(result, uncertainty, given.get("dataSource"))


def is_same_figure(stored: object, new: float, terms: Iterable[Term]) -> bool:
    """Whether a stored figure differs from a sum of these terms in its last digits at most."""
    if stored == new:
        return True
    size = math.fsum(abs(term.emission) for term in terms)
    return isinstance(stored, int | float) and abs(stored - new) <= _LAST_DIGITS * size


def with_digits_of(stored: Row | None, row: Row) -> Row:
    """Keeps the stored figures where they are the same, so that rounding makes no new total."""
    if stored is None or stored.error or row.terms is None or stored.digest != row.digest:
        return row
    same_material = is_same_figure(stored.material, row.material, row.terms)
    if same_material and is_same_figure(stored.transport, row.transport, row.terms):
        return msgspec.structs.replace(row, material=stored.material, transport=stored.transport)
    return row
