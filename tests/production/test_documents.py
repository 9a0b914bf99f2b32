"""The Beanie documents against what the API stores."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

import pytest
from beanie import init_beanie
from mongomock_motor import AsyncMongoMockClient
from pydantic import ValidationError
from pymongo.errors import DuplicateKeyError

from carbon_cascade.bootstrap import DOCUMENTS
from carbon_cascade.common.dicts import without
from carbon_cascade.production import batches
from carbon_cascade.records.documents.keys import KeyDocument
from carbon_cascade.records.documents.library import EmissionFactorDocument
from carbon_cascade.records.documents.production import ActivityDocument, BatchDocument
from carbon_cascade.storage import driver
from carbon_cascade.storage.session import SCHEMA_VERSION, Session
from tests.support.api import material
from tests.support.contract import FACTOR, furnish


def on(database_of, work):
    async def run():
        await init_beanie(database_of(), document_models=DOCUMENTS)
        return await work()

    with ThreadPoolExecutor(
        1
    ) as apart:  # a browser test may have left a loop running in this thread
        return apart.submit(asyncio.run, run()).result()


def mocked(work):
    return on(lambda: AsyncMongoMockClient()["cccdb"], work)


def without_nulls(value):
    if isinstance(value, dict):
        return {name: without_nulls(inner) for name, inner in value.items() if inner is not None}
    return [without_nulls(inner) for inner in value] if isinstance(value, list) else value


def test_each_document_class_reads_every_field_that_the_api_wrote(api, in_process):
    furnish(api)
    year = {"startDate": "2026-01-01", "endDate": "2026-12-31"}
    api.put(f"/api/businesses/{api.business}/periods/p1", year)
    mine = {"$or": [{field: api.business} for field in ("uid", "businessId", "belongTo")]}
    client = driver.connect(in_process.mongodb_url)

    async def read():
        return {kind: await kind.find(mine).to_list() for kind in DOCUMENTS}

    found = on(client.get_default_database, read)
    client.close()
    for kind, documents in found.items():
        stored = {
            doc["uid"]: doc for doc in in_process.db[kind.Settings.name].find(mine, {"_id": 0})
        }
        assert len(documents) == len(stored) > 0
        for document in documents:
            dumped = document.model_dump(by_alias=True, exclude={"id", "revision_id"})
            assert without_nulls(dumped) == without_nulls(stored[document.uid]), kind


def test_a_document_saved_through_beanie_is_one_that_the_api_reads_and_calculates(
    api, operator, in_process
):
    batch, uid = api.get(f"/api/batches/{api.batch()}"), f"beanie-{api.business}"
    place = {"businessId": api.business, "productId": batch["productId"], "batchId": batch["uid"]}
    client = driver.connect(in_process.mongodb_url)

    async def write():
        await EmissionFactorDocument.model_validate(
            FACTOR | {"uid": uid, "belongTo": api.business}
        ).insert()
        await ActivityDocument.model_validate(material(uid, 3) | place | {"uid": uid}).insert()

    on(client.get_default_database, write)
    client.close()
    operator.post("/api/ops/messages", {"type": "activity.changed", "subject": uid}, 202)
    assert api.total(batch["uid"]) == 6
    assert api.get(f"/api/emissionfactors/{uid}")["value"] == 2


def test_documents_are_stored_and_queried_in_camel_case():
    async def work():
        for uid, batch in ("a", "b1"), ("b", "b2"):
            await ActivityDocument.model_validate(
                material("f", 3) | {"uid": uid, "businessId": "x", "batchId": batch}
            ).insert()
        found = await ActivityDocument.find(ActivityDocument.batch_id == "b2").to_list()
        return [each.uid for each in found], await ActivityDocument.get_motor_collection().find_one(
            {"uid": "a"}
        )

    uids, stored = mocked(work)
    assert uids == ["b"]
    assert (stored["schemaVersion"], stored["materialBased"]["unitAmount"]) == (2, 3)


def test_a_producers_document_needs_no_bookkeeping_and_may_have_fields_of_its_own():
    async def work():
        bare = {"uid": "b", "businessId": "x", "productId": "p", "erpOrder": 17}
        await BatchDocument.get_motor_collection().insert_one(bare)
        return await BatchDocument.find_one({"uid": "b"})

    batch = mocked(work)
    assert (batch.status, batch.stage, batch.emissions) == ("active", "created", None)


def test_a_uid_is_unique_and_a_document_is_checked_as_a_request_is():
    async def work():
        await EmissionFactorDocument.model_validate(FACTOR | {"uid": "f"}).insert()
        with pytest.raises(DuplicateKeyError):
            await EmissionFactorDocument.model_validate(FACTOR | {"uid": "f"}).insert()
        with pytest.raises(ValidationError, match="finite"):
            EmissionFactorDocument.model_validate(FACTOR | {"uid": "g", "value": float("nan")})

    mocked(work)


class MockSession(Session):
    def __init__(self):
        super().__init__(driver.Collections(BatchDocument.get_motor_collection().database))


BARE_BATCH = {"uid": "b", "businessId": "x", "productId": "p"}


def test_an_edit_stores_the_difference_and_keeps_a_producers_own_fields(mongo):
    client = driver.connect(mongo.url("differences"))

    async def work():
        db = Session(driver.Collections(client.get_default_database()))
        await db.insert("batches", [BARE_BATCH | {"name": "May", "id": 7, "endDate": "2026-05-31"}])
        batch = await BatchDocument.load(db, {"uid": "b"})
        await db.update("batches", {"uid": "b"}, {"$set": {"erpOrder": 17}})
        await batch.change_to(db, without(batch.stored, {"endDate"}) | {"name": "June"})
        return batch, await db.one("batches", {"uid": "b"}, {"_id": 0, "schemaVersion": 0})

    batch, stored = on(client.get_default_database, work)
    client.close()
    assert (batch.is_valid, batch.end_date, batch.stored["id"]) == (True, "2026-05-31", 7)
    assert stored == BARE_BATCH | {"name": "June", "id": 7, "erpOrder": 17}


def test_an_invalid_document_is_read_shown_and_deleted():
    async def work():
        db = MockSession()
        await db.insert("batches", [{"uid": "b", "businessId": "x", "output": "a lot"}])
        batch = await BatchDocument.load(db, {"uid": "b"})
        await batch.remove(db)
        return batch, await db.count("batches", {})

    batch, left = mocked(work)
    assert (batch.is_valid, batch.owner, batch.product_id, left) == (False, "x", None, 0)
    assert batches.present(batch.stored)["output"] == "a lot"


def test_a_new_document_is_stored_as_given_and_may_hold_only_declared_fields():
    key = {"uid": "k", "name": "Ops", "role": "operator", "businessId": None, "hash": "h"}

    async def work():
        db = MockSession()
        added = await KeyDocument.add(db, key)
        assert await db.distinct("keys", "_id", {}) == [added.id] == [added.stored["_id"]]
        with pytest.raises(TypeError, match="KeyDocument declares no secret"):
            await KeyDocument.add(db, key | {"uid": "other", "secret": "s"})
        return await db.find("keys", {}, {"_id": 0})

    assert mocked(work) == [key | {"schemaVersion": SCHEMA_VERSION}]
