"""Starting, readiness and stopping, also while a service is away."""

import asyncio
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from types import SimpleNamespace

import httpx
import pytest

from carbon_cascade.records.documents.calculations import REAL_MARKS
from carbon_cascade.storage import schema
from carbon_cascade.storage.store import Store
from tests.support.api import Api, amount, material
from tests.support.mongo import ReplicaSet, Standalone
from tests.support.outside import letters
from tests.support.ports import free_port
from tests.support.servers import (
    COMMAND,
    OPERATOR_KEY,
    Installation,
    Process,
    environment,
    eventually,
)


def absent_broker():
    return SimpleNamespace(url=f"amqp://cascade:secret-word@127.0.0.1:{free_port()}/")


def health(process, kind="ready"):
    with suppress(httpx.TransportError):
        answer = httpx.get(f"{process.url}/health/{kind}", timeout=30, verify=False)
        return answer.status_code, answer.json()["checks"]


def stop_cleanly(*processes):
    for process in processes:
        process.popen.terminate()
    for process in processes:
        assert process.popen.wait(40) == 0
        assert "Traceback" not in process.output()


def test_a_clean_stop_leaves_no_handled_message_in_the_outbox(tmp_path, mongo):
    with Installation(tmp_path, mongo) as site:
        site.serve()
        api = site.operator.new_business()
        assert api.total(api.batch()) == 0
        stop_cleanly(site.server)
        assert site.db.outbox.count_documents({"claim": {"$exists": True}}) == 0
        assert site.db.outbox.count_documents({"routingKey": "batch.changed"}) == 0


def test_sigterm_answers_a_long_wait_and_ends_an_event_stream(tmp_path, mongo):
    with Installation(tmp_path, mongo) as site, ThreadPoolExecutor() as pool:
        site.serve("--no-workers")
        api = site.operator.new_business()
        waiting = pool.submit(api.emissions, api.batch(), wait=60)
        with api.http.stream("GET", f"/api/businesses/{api.business}/events") as stream:
            for _ in range(20):
                api.get("/api/me")
            stop_cleanly(site.server)
            assert stream.read().startswith(b": connected")
        assert waiting.result()["status"] == "pending"


def test_without_the_broker_the_api_is_ready_a_worker_is_not_and_totals_still_come(tmp_path, mongo):
    with Installation(tmp_path, mongo, absent_broker()) as site:
        worker = site.worker(wait=False)
        site.serve("--no-workers")
        api = site.operator.new_business()
        batch = api.batch(material(api.factor(2), 5))

        assert health(site.server) == (200, {"mongodb": True, "relay": False})
        assert api.emissions(batch, wait=60)["totalBatchEmissions"] == 10
        assert health(worker) == (503, {"mongodb": True, "relay": False, "consumer": False})
        status = site.operator.get("/api/ops/status")
        assert (status["queueDepth"], status["outboxBacklog"] > 0) == (None, True)
        stop_cleanly(site.server, worker)
        assert "secret-word" not in worker.output()


def test_processes_wait_for_mongodb_sit_out_an_outage_and_stop_during_one(tmp_path):
    mongo = ReplicaSet(tmp_path / "mongo")
    with Installation(tmp_path, mongo) as site:
        server, impatient = (
            Process(tmp_path, site.env, "serve", "--no-workers").launch() for _ in range(2)
        )
        site.processes += [server, impatient]
        site.operator, worker = Api(server.url, OPERATOR_KEY), site.worker(wait=False)
        for process in site.processes:
            assert eventually(lambda each=process: health(each, "live"), 60)[0] == 200
        assert [health(each)[0] for each in (server, worker)] == [503, 503]
        assert site.operator.get("/api/businesses", 503)["code"] == "unavailable"
        stop_cleanly(impatient)
        with mongo:
            server.wait()
            worker.wait()
            api = site.operator.new_business()
            activity = api.add(batch := api.batch(), material(factor := api.factor(2), 1))
            api.total(batch)
            # More lost connections than a message has retries, on a command that the fan-out needs.
            fault = {
                "failCommands": ["distinct"],
                "closeConnection": True,
                "appName": "carbon-cascade",
            }
            mongo.primary().command(
                "configureFailPoint", "failCommand", mode={"times": 20}, data=fault
            )
            api.set_factor(factor, 3)
            eventually(lambda: not site.db.marks.find_one(REAL_MARKS), 90)
            assert "mongodb is away" in worker.output()
            api.patch(f"/api/activities/{activity}", amount(5))
            mongo.stop(kill=True)
            eventually(lambda: health(worker)[1]["mongodb"] is False)
            assert api.get(f"/api/batches/{batch}", 503)["code"] == "unavailable"
            mongo.start()
            server.wait()
            assert (api.total(batch), letters(site), "message failed" in worker.output()) == (
                15,
                [],
                False,
            )
            mongo.stop(kill=True)
            stop_cleanly(server, worker)


def refusal(folder, *arguments, **settings):
    done = subprocess.run(
        [*COMMAND, *arguments],
        env=environment(**settings),
        cwd=folder,
        capture_output=True,
        timeout=90,
    )
    assert (done.returncode, b"Traceback" in done.stderr) == (1, False), done.stderr
    return done.stderr.decode()


def test_a_standalone_mongod_is_refused_with_advice(tmp_path):
    with Standalone(tmp_path) as mongo:
        assert "--replSet" in refusal(tmp_path, "serve", "--port", "0", mongodb_url=mongo.url())
        assert "--replSet" in refusal(
            tmp_path, "worker", mongodb_url=mongo.url() + "?replicaSet=rs0"
        )


def test_a_newer_format_is_refused_and_left_untouched(tmp_path, mongo):
    with Installation(tmp_path, mongo) as site:
        site.db.meta.insert_one({"_id": "format", "version": 99})

        assert "newer Carbon Cascade" in refusal(
            tmp_path, "serve", "--port", "0", mongodb_url=site.mongodb_url
        )
        assert site.db.list_collection_names() == ["meta"]


@pytest.mark.parametrize(
    "url",
    ["amqp://me:hid/den@127.0.0.1/", "amqp://me:hid@127.0.0.1:port/", "http://me:hid@127.0.0.1"],
)
def test_a_malformed_url_is_named_without_its_password(tmp_path, url):
    message = refusal(tmp_path, "queue", "status", amqp_url=url)
    assert ("CASCADE_AMQP_URL" in message, "hid" in message) == (True, False)


def test_migrations_run_in_order_and_an_interrupted_one_runs_again(mongo):
    ran = []

    async def second(_store):
        ran.append(2)

    async def third(_store):
        ran.append(3)
        if ran == [2, 3]:
            raise KeyboardInterrupt

    with asyncio.Runner(loop_factory=asyncio.new_event_loop) as runner:
        store = Store(mongo.url("migrations"))
        runner.run(schema.migrate(store, 1, {}))
        with pytest.raises(KeyboardInterrupt):
            runner.run(schema.migrate(store, 3, {2: second, 3: third}))
        for _ in range(2):
            runner.run(schema.migrate(store, 3, {2: second, 3: third}))
        store.close()
    assert ran == [2, 3, 3]
