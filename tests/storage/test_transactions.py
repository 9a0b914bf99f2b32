"""Queued writes and reading ahead change when a command is sent, and nothing else."""

import asyncio
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest
from pymongo import InsertOne, UpdateOne

from carbon_cascade.storage import driver
from carbon_cascade.storage.read_ahead import Query, Reference, uid_query
from carbon_cascade.storage.store import DUPLICATE_KEY, Store

ITS_SHELF = Reference("shelfId", "shelves")
LABELS = Query("labels", {"colour": "red"}, {"_id": 0, "uid": 1})


@pytest.fixture
def run(mongo):
    """Runs a test's coroutine on a new database with one shelf and two labels."""

    async def on_a_store(work):
        store = Store(mongo.url(f"t{uuid.uuid4().hex[:12]}"))
        await store.database.create_collection("boxes")
        await store.direct.insert("shelves", [{"uid": "s", "height": 1}])
        labels = [{"uid": "r", "colour": "red"}, {"uid": "b", "colour": "blue"}]
        await store.direct.insert("labels", labels)
        try:
            return await work(store)
        finally:
            store.close()

    with ThreadPoolExecutor(1) as apart:  # a browser test may have left a loop in this thread
        yield lambda work: apart.submit(asyncio.run, on_a_store(work)).result()


def test_a_read_sees_the_queued_writes_as_they_were_when_queued(run):
    async def write(tx):
        box = {"uid": "a", "size": 1}
        await tx.insert("boxes", [box])
        box["size"] = 99
        await tx.bulk("boxes", [UpdateOne({"_id": box["_id"]}, {"$inc": {"size": 1}})])
        return await tx.one("boxes", {"uid": "a"})

    assert run(lambda store: store.write(write))["size"] == 2


def test_a_write_that_fails_at_the_commit_takes_the_others_with_it(run):
    class Taken(Exception):
        pass

    async def write(tx):
        await tx.insert("boxes", [{"uid": "a"}])
        twice = [InsertOne({"_id": 1}), InsertOne({"_id": 1})]
        await tx.bulk("shelves", twice, refusals={DUPLICATE_KEY: Taken})

    async def work(store):
        with pytest.raises(Taken):
            await store.write(write)
        return await store.direct.count("boxes", {}), await store.direct.count("shelves", {})

    assert run(work) == (0, 1)


def test_a_transaction_that_is_cancelled_between_two_writes_stores_neither(run, monkeypatch):
    first_is_sent, may_go_on = threading.Event(), threading.Event()
    write_blocking = driver.write_blocking

    def pausing(*arguments):
        write_blocking(*arguments)
        first_is_sent.set()
        may_go_on.wait(30)

    async def write(tx):
        await tx.insert("boxes", [{"uid": "a"}])
        await tx.insert("shelves", [{"uid": "t"}])

    async def work(store):
        writing = asyncio.create_task(store.write(write))
        await asyncio.to_thread(first_is_sent.wait, 30)
        writing.cancel()
        await asyncio.sleep(0.1)
        may_go_on.set()
        with pytest.raises(asyncio.CancelledError):
            await writing
        return await store.direct.count("boxes", {}), await store.direct.count("shelves", {})

    monkeypatch.setattr(driver, "write_blocking", pausing)
    assert run(work) == (0, 1)


@pytest.mark.parametrize("session", ["read", "write"])
@pytest.mark.parametrize("box", [None, {}, {"shelfId": "s"}, {"shelfId": "x"}, {"shelfId": ["s"]}])
def test_what_is_read_ahead_equals_what_each_query_gives(run, session, box):
    first = uid_query("boxes", "a")
    queries = [first, uid_query("shelves", "s"), uid_query("shelves", "x"), LABELS]

    async def ask(db):
        await db.read_ahead(first, LABELS, references=[ITS_SHELF])
        return [await db.ask(query) for query in queries]

    async def work(store):
        await store.direct.insert("boxes", [] if box is None else [{"uid": "a", **box}])
        return await getattr(store, session)(ask), await ask(store.direct)

    ahead, one_by_one = run(work)
    assert ahead == one_by_one


def test_what_was_read_ahead_does_not_hide_the_transactions_own_writes(run):
    async def write(tx):
        await tx.read_ahead(uid_query("boxes", "a"), LABELS, references=[ITS_SHELF])
        await tx.bulk("shelves", [UpdateOne({"uid": "s"}, {"$set": {"height": 2}})])
        await tx.delete("labels", {"uid": "r"})
        (shelf,) = await tx.ask(uid_query("shelves", "s"))
        return shelf["height"], await tx.ask(LABELS)

    async def work(store):
        await store.direct.insert("boxes", [{"uid": "a", "shelfId": "s"}])
        return await store.write(write)

    assert run(work) == (2, [])


@pytest.mark.parametrize("session", ["read", "write"])
@pytest.mark.parametrize("megabytes", [(16, 1), (6, 16)])
def test_documents_too_large_for_one_answer_are_read_one_by_one(run, session, megabytes):
    in_box, on_shelf = ("x" * size * 1_000_000 for size in megabytes)

    async def ask(db):
        await db.read_ahead(uid_query("boxes", "a"), references=[ITS_SHELF])
        (box,) = await db.ask(uid_query("boxes", "a"))
        (shelf,) = await db.ask(uid_query("shelves", "large"))
        return (box["ballast"], shelf["ballast"]) == (in_box, on_shelf)

    async def work(store):
        await store.direct.insert("boxes", [{"uid": "a", "shelfId": "large", "ballast": in_box}])
        await store.direct.insert("shelves", [{"uid": "large", "ballast": on_shelf}])
        return await getattr(store, session)(ask)

    assert run(work)


@pytest.mark.parametrize(("work_seconds", "outlasts_rival"), [(60, True), (0, False)])
def test_a_write_waits_for_a_rival_as_long_as_that_may_work(
    run, monkeypatch, work_seconds, outlasts_rival
):
    monkeypatch.setattr("carbon_cascade.storage.store.DEFAULT_WORK_SECONDS", 0)
    monkeypatch.setattr("carbon_cascade.storage.store._COMMIT_SECONDS", 0)
    holding, may_commit = asyncio.Event(), asyncio.Event()
    attempts = []

    async def raise_shelf(tx):
        await tx.update("shelves", {"uid": "s"}, {"$inc": {"height": 1}})

    async def rival(tx):
        await raise_shelf(tx)
        holding.set()
        await may_commit.wait()

    async def second(tx):
        attempts.append(tx)
        if len(attempts) == 3:
            may_commit.set()
        await raise_shelf(tx)

    async def work(store):
        store.work_seconds = work_seconds
        first = asyncio.create_task(store.write(rival))
        await holding.wait()
        await asyncio.gather(store.write(second), return_exceptions=True)
        may_commit.set()
        await first
        return (await store.direct.one("shelves", {"uid": "s"}))["height"]

    assert run(work) == (3 if outlasts_rival else 2)
