"""Hands the API's own results of a bulk write to the worker, which would otherwise work them all out again.

They count only while the library and the batch stand as they did for the API, and nothing else has marked
those activities. Otherwise they are ignored.
"""

from collections import Counter
from collections.abc import Sequence

import orjson

from carbon_cascade import limits
from carbon_cascade.library.sources import Position
from carbon_cascade.plain import Doc
from carbon_cascade.recalculation.batch_totals import node_of
from carbon_cascade.recalculation.evaluation import Context, Evaluation, counted_input
from carbon_cascade.recalculation.plan import Plan, input_of, row_of

FEWEST = 10


def attach(mark: Doc, results: Sequence[tuple[Doc, Evaluation]], position: Position, context: Context) -> None:
    lines = []
    for doc, outcome in results:
        given = counted_input(doc)
        lines.append((doc["uid"], row_of(node_of(doc), given, outcome), input_of(given, doc).decode()))
    packed = orjson.dumps(lines)
    if len(packed) < 4 * limits.MEGABYTE:
        mark["worked"] = {"position": position, "context": context.stored(), "lines": packed}


def take(plan: Plan) -> set[str]:
    """Enters the results that still hold, and returns their activities' uids."""
    taken: set[str] = set()
    handed = [mark["worked"] for mark in plan.marks if "worked" in mark]
    named = Counter(uid for mark in plan.marks for uid in mark["activities"]) if handed else Counter()
    for worked in handed:
        if worked["position"] == plan.position and worked["context"] == plan.holder.context.stored():
            for uid, row, given in orjson.loads(worked["lines"]):
                if named[uid] == 1 and uid not in plan.ledger.rows:
                    plan.inputs[uid] = given.encode()
                    plan.ledger.put(uid, row)
                    taken.add(uid)
    return taken
