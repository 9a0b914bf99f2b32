"""A killed process's transaction is ended long before MongoDB would, with no special privilege."""

import asyncio
import subprocess
import sys

import pymongo
import pytest

from carbon_cascade.embedded.server import EmbeddedMongo
from carbon_cascade.storage import schema
from carbon_cascade.storage.orphans import end_orphans
from carbon_cascade.storage.store import Store

LOCKER = """
import asyncio, sys
from carbon_cascade.storage.store import Store

async def hold(tx):
    await tx.lock_and_read("contested", held=1)
    print("holding", flush=True)
    sys.stdin.readline()

async def main():
    await Store(sys.argv[1]).write(hold)

asyncio.run(main())
"""


@pytest.fixture(scope="module")
def urls(tmp_path_factory, mongo):
    with (
        EmbeddedMongo(tmp_path_factory.mktemp("orphans")) as embedded,
        pymongo.MongoClient(embedded.url) as client,
    ):
        # Were the transaction left to MongoDB, it would outlast the write's patience.
        client.admin.command("setParameter", transactionLifetimeLimitSeconds=600)
        client.admin.command(
            "createUser", "plain", pwd="word", roles=[{"role": "readWrite", "db": "cccdb"}]
        )
        plain = "mongodb://plain:word@" + embedded.url.partition("@")[2]
        yield {
            "no accounts": mongo.url("orphans"),
            "embedded": embedded.url,
            "readWrite only": plain,
        }


@pytest.mark.parametrize(("account", "seconds"), [("embedded", 500), ("readWrite only", 50)])
def test_a_write_may_take_most_of_what_the_server_is_known_to_allow(urls, account, seconds):
    async def run():
        store = Store(urls[account])
        await schema.prepare(store, [], {})
        store.close()
        return store.work_seconds

    assert asyncio.run(run()) == seconds


@pytest.mark.parametrize("account", ["no accounts", "embedded", "readWrite only"])
def test_a_dead_processs_transaction_is_ended_and_a_living_ones_is_not(urls, account):
    def locker():
        command = [sys.executable, "-c", LOCKER, urls[account]]
        process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        assert process.stdout.readline() == "holding\n"
        return process

    async def run():
        store = Store(urls[account])
        await store.database.gates.replace_one({"_id": "contested"}, {}, upsert=True)
        with locker() as living:
            await end_orphans(store.client)
            assert living.communicate("\n")[0] == ""  # it did not have to start again
        with locker() as dead:
            dead.kill()
        lock = await asyncio.wait_for(store.write(lambda tx: tx.lock_and_read("contested")), 30)
        store.close()
        return lock

    with asyncio.Runner(loop_factory=asyncio.new_event_loop) as runner:
        lock = runner.run(run())
    assert (lock["passed"], lock["held"]) == (2, 1)
