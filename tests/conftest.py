"""Real servers for the tests. Tests that share a server each get a business of their own."""

from collections import Counter

import pytest

from tests.support.by_hand import Worker
from tests.support.mongo import ReplicaSet
from tests.support.needs import need
from tests.support.people import Provider
from tests.support.rabbit import PrivateBroker
from tests.support.servers import Installation

pytest_plugins = ["tests.support.quick"]

LONGEST_FILE = "test_schemathesis.py"


def pytest_collection_modifyitems(config, items):
    """In a parallel run the longest files start first, so that none is left to run alone."""
    if hasattr(config, "workerinput"):
        sizes = Counter(item.path for item in items)
        items.sort(key=lambda item: (item.path.name != LONGEST_FILE, -sizes[item.path]))


@pytest.fixture(scope="session")
def mongo(tmp_path_factory):
    with ReplicaSet(tmp_path_factory.mktemp("mongo")) as replica_set:
        yield replica_set


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    need(PrivateBroker.missing())
    with PrivateBroker(tmp_path_factory.mktemp("broker")) as private:
        yield private


@pytest.fixture(scope="session")
def provider():
    with Provider() as running:
        yield running


@pytest.fixture(scope="session")
def in_process(tmp_path_factory, mongo, provider):
    """One process with the API and the workers, and no broker."""
    with Installation(
        tmp_path_factory.mktemp("in-process"),
        mongo,
        cors_origins="https://app.example",
        **provider.settings,
    ) as site:
        site.serve()
        yield site


@pytest.fixture(scope="session")
def over_rabbitmq(tmp_path_factory, mongo, broker):
    """An API and two worker processes."""
    with Installation(tmp_path_factory.mktemp("over-rabbitmq"), mongo, broker) as site:
        site.serve("--no-workers")
        for worker in [site.worker(wait=False) for _ in range(2)]:
            worker.wait()
        yield site


@pytest.fixture(scope="session")
def without_workers(tmp_path_factory, mongo):
    """An API alone: work stays pending until a command does it."""
    with Installation(tmp_path_factory.mktemp("without-workers"), mongo) as site:
        site.serve("--no-workers")
        yield site


@pytest.fixture
def worker(without_workers, api):
    """Takes a worker's steps one at a time, for an `api` on the site without workers."""
    with Worker(without_workers.mongodb_url, api.business) as worker:
        yield worker


@pytest.fixture(params=["in_process", "over_rabbitmq"])
def either(request):
    """Runs a test on each transport."""
    return request.getfixturevalue(request.param)


@pytest.fixture
def operator(in_process):
    return in_process.operator


@pytest.fixture
def api(operator):
    """The admin of a new business."""
    return operator.new_business()
