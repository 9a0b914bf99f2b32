"""New totals as events: `batch.recalculated` and `period.recalculated`."""

from collections import defaultdict
from collections.abc import Sequence

from carbon_cascade.changes import targets
from carbon_cascade.common.dicts import Doc
from carbon_cascade.messaging import events, outbox
from carbon_cascade.recalculation.history import StoredCalculation
from carbon_cascade.storage.transaction import Transaction

CONFIRMED_AT = "confirmedAt"
"""The field of a calculation that first went out as provisional, and again once confirmed."""

_CONFIRMATION = "-confirmed"


def calculation_id_of(event_id: str) -> str:
    return event_id.removesuffix(_CONFIRMATION)


def event_of(calculation: StoredCalculation[Doc]) -> events.CloudEvent | None:
    """None for the activities that are in neither a batch nor a period."""
    target = targets.split(calculation["target"])
    if not target.id:
        return None
    totals = calculation["totals"]
    event_id = calculation["uid"]
    sequence = 2 * calculation["number"]
    if CONFIRMED_AT in calculation:  # or a consumer would drop it as a duplicate
        event_id += _CONFIRMATION
        sequence += 1
    data = {
        **calculation["identity"],
        **{name: value for name, value in totals.items() if not isinstance(value, list)},
        "calculationId": calculation["uid"],
        "number": calculation["number"],
        "sequence": sequence,
        "timestamp": calculation["timestamp"],
    }
    if not calculation["whole"]:
        data["status"] = "pending"
    event = events.cloud_event(f"{target.kind}.recalculated", target.id, event_id)
    event["time"] = calculation["timestamp"]
    event["data"] = data
    return event


async def publish(
    tx: Transaction, calculations: Sequence[StoredCalculation[Doc]], request_id: str
) -> None:
    """Puts their events in the outbox, unless there is no broker to take them."""
    if not outbox.has_consumer(tx, "results"):
        return
    by_type = defaultdict(list)
    for calculation in calculations:
        if event := event_of(calculation):
            by_type[event["type"]].append(event)
    await outbox.enqueue(tx, [events.results(some, request_id) for some in by_type.values()])
