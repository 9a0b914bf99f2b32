"""Rows that the API worked out as it stored activities, and hands to the worker in a dirty mark.

They save the worker from reading and calculating those activities again. It takes them only if
the library and the batch are as the API saw them.
"""

from collections.abc import Sequence
from typing import cast

import msgspec

from carbon_cascade.calculation import evaluation
from carbon_cascade.calculation.batch_totals import node_of
from carbon_cascade.calculation.columns import encode
from carbon_cascade.calculation.context import Context
from carbon_cascade.calculation.ledger_rows import ROWS_PER_PAGE
from carbon_cascade.calculation.pages import Page
from carbon_cascade.calculation.rows import row_and_input
from carbon_cascade.common.dicts import Doc
from carbon_cascade.common.encoding import digest
from carbon_cascade.common.yielding import yielding
from carbon_cascade.records.fields.production import StoredActivity
from carbon_cascade.records.kinds import is_entry_key
from carbon_cascade.storage.packing import sliced

_MAX_BYTES = 4_000_000


class Precomputed(msgspec.Struct, array_like=True):
    conditions: str
    pages: list[Page]
    inputs: dict[str, bytes]
    """By uid, as the history keeps them."""


_DECODER = msgspec.msgpack.Decoder(Precomputed)


def conditions_of(library_stamp: str, context: Context) -> str:
    """Names all that a row depends on, apart from its activity."""
    return digest([library_stamp, context.stored()])


async def pack(
    conditions: str, results: Sequence[tuple[StoredActivity, evaluation.Evaluation]]
) -> bytes | None:
    """From the activities of one batch, as they are stored, and their outcomes."""
    found = Precomputed(conditions, [], {})
    # Calculations read an activity as a document that a producer may have written.
    unchecked = cast("Sequence[tuple[Doc, evaluation.Evaluation]]", results)
    for some in sliced(unchecked, ROWS_PER_PAGE):
        rows = {}
        async for doc, outcome in yielding(some):
            if _is_plain(doc, outcome):
                uid = doc["uid"]
                rows[uid], found.inputs[uid] = row_and_input(node_of(doc), doc, outcome)
        found.pages.append(Page.of(rows))
    packed = encode(found)
    return packed if found.inputs and len(packed) <= _MAX_BYTES else None


def unpack(packed: bytes, conditions: str) -> Precomputed | None:
    """None unless the rows can be read, and were worked out under those conditions."""
    try:
        found = _DECODER.decode(packed)
    except msgspec.DecodeError:
        return None
    return found if found.conditions == conditions else None


def _is_plain(doc: Doc, outcome: evaluation.Evaluation) -> bool:
    if outcome.value is None or outcome.error or outcome.value.warnings:
        return False
    # The library's stamp covers its entries, but not the settings of the business.
    return evaluation.has_known_fields(doc) and all(map(is_entry_key, outcome.keys))
