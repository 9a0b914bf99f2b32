"""The baseline: PyMongo alone, on the same documents and with the same durability.

It has no transaction, validation, history or messages, and an index only where its own queries
need one.
"""

import statistics
import time
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import pymongo
from pymongo import UpdateMany, UpdateOne
from pymongo.database import Database

from benchmarks import workload
from carbon_cascade.calculation.snapshots import appending_to_each
from carbon_cascade.common.ids import new_uid
from carbon_cascade.embedded.server import EmbeddedMongo
from carbon_cascade.records.schemas.totals import Snapshot
from carbon_cascade.storage.packing import sliced

Doc = dict[str, Any]


class _FanOut(NamedTuple):
    seconds: float
    pushing: float
    """Of those, the seconds in which it only stored snapshots that were ready."""


def _snapshot(emission: float, factor: str, version: int) -> Snapshot:
    return {
        "calculatedAt": datetime.now(UTC),
        "totalEmission": emission,
        "materialEmission": emission,
        "transportationEmission": 0.0,
        "factorVersions": [{"kind": "emissionfactor", "uid": factor, "version": version}],
    }


def _activities(batches: list[str], factors: list[str]) -> list[list[Doc]]:
    business, product, moment, values = (
        new_uid(),
        new_uid(),
        datetime.now(UTC),
        workload.factor_values(),
    )
    return [
        [
            {
                "uid": new_uid(),
                "schemaVersion": 1,
                "businessId": business,
                "productId": product,
                "batchId": batch,
                "emissionSource": f"Material {line.factor}",
                "vcaNodeId": line.node,
                "materialBased": {
                    "materialResourceType": factors[line.factor],
                    "unitAmount": line.amount,
                    "unit": "kg",
                },
                "calculatedEmission": [
                    _snapshot(line.amount * values[line.factor], factors[line.factor], 1)
                ],
                "createdAt": moment,
                "updatedAt": moment,
            }
            for line in workload.lines(number)
        ]
        for number, batch in enumerate(batches)
    ]


def _fan_out(db: Database[Doc], factor: str, edit: int) -> _FanOut:
    began, value = time.perf_counter(), workload.shared_value(edit)
    users = db.activities.find(
        {"materialBased.materialResourceType": factor}, {"uid": 1, "materialBased.unitAmount": 1}
    )
    snapshots = {
        user["uid"]: _snapshot(user["materialBased"]["unitAmount"] * value, factor, edit + 2)
        for user in users
    }
    # The quickest way that we know: a hundred to an update, as the product stores them.
    pushes = [
        UpdateMany({"uid": {"$in": uids}}, appending_to_each({uid: snapshots[uid] for uid in uids}))
        for uids in sliced(list(snapshots), 100)
    ]
    ready = time.perf_counter()
    db.activities.bulk_write(pushes, ordered=False)
    pushing = time.perf_counter() - ready
    latest = {"$last": "$calculatedEmission.totalEmission"}
    by_node = {"_id": {"batch": "$batchId", "node": "$vcaNodeId"}, "total": {"$sum": latest}}
    by_batch = {
        "_id": "$_id.batch",
        "total": {"$sum": "$total"},
        "nodes": {"$push": {"node": "$_id.node", "total": "$total"}},
    }
    totals = db.activities.aggregate([{"$group": by_node}, {"$group": by_batch}])
    db.batches.bulk_write(
        [UpdateOne({"uid": each.pop("_id")}, {"$set": each}) for each in totals], ordered=False
    )
    return _FanOut(time.perf_counter() - began, pushing)


def measure(folder: Path, count: int, edits: int) -> tuple[dict[str, float], list[float]]:
    batches, factors = (
        [new_uid() for _ in range(count)],
        [new_uid() for _ in range(workload.FACTORS)],
    )
    documents = _activities(batches, factors)
    with (
        EmbeddedMongo(folder / "data") as mongo,
        pymongo.MongoClient(mongo.url, w="majority", journal=True) as client,
    ):
        db = client.get_default_database()
        for collection, field in (
            ("activities", "uid"),
            ("activities", "materialBased.materialResourceType"),
            ("batches", "uid"),
        ):
            db[collection].create_index(field)
        began = time.perf_counter()
        db.batches.insert_many([{"uid": uid} for uid in batches])
        db.activities.insert_many([doc for batch in documents for doc in batch])
        figures = {"load": time.perf_counter() - began}
        fan_outs = [_fan_out(db, factors[0], edit) for edit in range(edits)]
        figures["fan_out"] = statistics.median(each.seconds for each in fan_outs)
        figures["pushing"] = statistics.median(each.pushing for each in fan_outs)
        return figures, [batch["total"] for batch in db.batches.find(sort=[("uid", 1)])]
