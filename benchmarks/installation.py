"""Starts the product as a user would: embedded, or as an API and two workers on RabbitMQ."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import psutil
import pymongo

from benchmarks.client import Client
from carbon_cascade.embedded.server import EmbeddedMongo, running_url
from tests.support.rabbit import PrivateBroker
from tests.support.servers import OPERATOR_KEY, Process, environment


@dataclass
class Running:
    operator: Client
    processes: list[Process]
    mongodb_url: str

    def mongod_seconds(self) -> float:
        """The processor time that mongod has used since it started."""
        with pymongo.MongoClient(self.mongodb_url) as client:
            pid = client.admin.command("serverStatus")["pid"]
        return sum(psutil.Process(pid).cpu_times()[:2])

    def our_seconds(self) -> float:
        """The same for our processes together."""
        return sum(sum(psutil.Process(each.popen.pid).cpu_times()[:2]) for each in self.processes)

    @contextmanager
    def processor_time(
        self, figures: dict[str, float], name: str, times: int = 1
    ) -> Iterator[None]:
        """Adds to `figures` what each side used for one of the `times` that a step is done."""
        ours, mongod = self.our_seconds(), self.mongod_seconds()
        yield
        figures[f"{name}_our_cpu"] = (self.our_seconds() - ours) / times
        figures[f"{name}_mongod_cpu"] = (self.mongod_seconds() - mongod) / times

    def peak_megabytes(self) -> float:
        """Of the hungriest of our processes, since it started."""
        return max(peak_bytes(process.popen.pid) for process in self.processes) / 1e6


def peak_bytes(pid: int) -> int:
    status = Path(f"/proc/{pid}/status")
    if not status.exists():
        return psutil.Process(pid).memory_info().rss
    return next(
        int(line.split()[1]) * 1024
        for line in status.read_text().splitlines()
        if line.startswith("VmHWM")
    )


def _embedded_server(folder: Path) -> Process:
    return Process(
        folder, environment(data_dir=folder / "data", operator_key=OPERATOR_KEY), "serve"
    )


@contextmanager
def embedded(folder: Path) -> Iterator[Running]:
    server = _embedded_server(folder)
    try:
        server.start()
        yield Running(
            Client(server.port, OPERATOR_KEY), [server], running_url(folder / "data") or ""
        )
    finally:
        server.stop()


@contextmanager
def over_rabbitmq(folder: Path) -> Iterator[Running]:
    (folder / "broker").mkdir()
    with ExitStack() as stack:
        mongo = stack.enter_context(EmbeddedMongo(folder / "data"))
        broker = stack.enter_context(PrivateBroker(folder / "broker"))
        env = environment(mongodb_url=mongo.url, amqp_url=broker.url, operator_key=OPERATOR_KEY)
        processes = [
            Process(folder, env, "serve", "--no-workers"),
            *(Process(folder, env, "worker") for _ in range(2)),
        ]
        for process in processes:
            stack.callback(process.stop)
            process.start()
        yield Running(Client(processes[0].port, OPERATOR_KEY), processes, mongo.url)


def warm_start_and_idle(folder: Path, idle_seconds: float) -> dict[str, float]:
    """On a data folder that `embedded` has filled and left."""
    server = _embedded_server(folder)
    began = time.perf_counter()
    try:
        server.start()
        ready = time.perf_counter() - began
        time.sleep(10)
        ours = psutil.Process(server.popen.pid)
        both = [ours, *ours.children(recursive=True)]
        before = [sum(process.cpu_times()[:2]) for process in both]
        time.sleep(idle_seconds)
        shares = [
            100 * (sum(p.cpu_times()[:2]) - used) / idle_seconds
            for p, used in zip(both, before, strict=True)
        ]
    finally:
        server.stop()
    return {
        "warm_start": ready,
        "idle_percent": sum(shares),
        "idle_percent_without_mongod": shares[0],
    }
