"""The measures of Carbon Cascade, over HTTP. Each checks the totals that it waited for."""

import math
import random
import statistics
import time
from concurrent.futures import ThreadPoolExecutor

import orjson
import pymongo

from benchmarks import workload
from benchmarks.client import Client
from benchmarks.installation import Running

LOADERS = 4
_FORM = (
    '--part\r\nContent-Disposition: form-data; name="file"; filename="factors.csv"\r\n\r\n'
    "{content}\r\n--part--\r\n"
)


def percentile(samples: list[float], share: float) -> float:
    return sorted(samples)[math.ceil(share * len(samples)) - 1]


class Factory:
    """One business with the workload's factors."""

    def __init__(self, operator: Client) -> None:
        self.uid = operator("POST", "/api/businesses", {"name": "Benchmark"})["uid"]
        key = operator(
            "POST", f"/api/businesses/{self.uid}/keys", {"name": "Benchmark", "role": "admin"}
        )["key"]
        self.api = Client(operator.port, key)
        self.values = workload.factor_values()
        bodies = [
            {"name": f"Factor {n}", "value": value, "unit": "kg"}
            for n, value in enumerate(self.values)
        ]
        self.factors = [self.api("POST", "/api/emissionfactors", body)["uid"] for body in bodies]
        product = {"name": "Product", "valueChain": workload.value_chain()}
        self.product = self.api("POST", f"/api/businesses/{self.uid}/products", product)["uid"]
        self.batches: list[str] = []

    def body(self, number: int, size: int = workload.ACTIVITIES, **more: str) -> bytes:
        activities = [
            {
                "emissionSource": f"Material {line.factor}",
                "vcaNodeId": line.node,
                "materialBased": {
                    "materialResourceType": self.factors[line.factor],
                    "unitAmount": line.amount,
                    "unit": "kg",
                },
                **more,
            }
            for line in workload.lines(number, size)
        ]
        return orjson.dumps({"name": f"Batch {number}", "activities": activities})

    def load(self, bodies: list[bytes]) -> None:
        def post(share: int) -> list[str]:
            api, path = self.api.twin(), f"/api/products/{self.product}/batches"
            return [
                orjson.loads(api.send("POST", path, body))["uid"] for body in bodies[share::LOADERS]
            ]

        with ThreadPoolExecutor(LOADERS) as pool:
            shares = list(pool.map(post, range(LOADERS)))
        self.batches += [shares[n % LOADERS][n // LOADERS] for n in range(len(bodies))]
        self.settle()

    def settle(self) -> None:
        for _ in range(30):
            if (
                self.api("GET", f"/api/businesses/{self.uid}/emissions?wait=60")["status"]
                == "current"
            ):
                return
        raise RuntimeError("the totals did not become current")

    def totals(self) -> list[float]:
        found = self.api("GET", f"/api/products/{self.product}/emissions")["batches"]
        by_uid = {
            batch["batchId"]: batch["totalBatchEmissions"]
            for batch in found
            if batch["status"] == "current"
        }
        return [by_uid[uid] for uid in self.batches]

    def edit_shared_factor(self, edit: int) -> float:
        self.values[0] = workload.shared_value(edit)
        began = time.perf_counter()
        self.api("PATCH", f"/api/emissionfactors/{self.factors[0]}", {"value": self.values[0]})
        self.settle()
        return time.perf_counter() - began

    def import_edition(self, edition: int) -> float:
        """A file that gives every factor a new value."""
        self.values = [value + edition / 100 for value in self.values]
        lines = ["uid,name,value,unit,edition"]
        for number, (uid, value) in enumerate(zip(self.factors, self.values, strict=True)):
            lines.append(f"{uid},Factor {number},{value!r},kg,{2030 + edition}")
        form = _FORM.format(content="\n".join(lines)).encode()
        began = time.perf_counter()
        media_type = "multipart/form-data; boundary=part"
        self.api.send("POST", "/api/emissionfactors/import", form, media_type)
        self.settle()
        return time.perf_counter() - began

    def editor(self, number: int) -> "Editor":
        return Editor(self, self.batches[number])


class Editor:
    """Edits one activity of a batch, and reads the total that follows."""

    def __init__(self, factory: Factory, batch: str) -> None:
        self._api, self._batch = factory.api, batch
        activity = self._api("GET", f"/api/batches/{batch}/activities?limit=2")["items"][1]
        self._path, method = f"/api/activities/{activity['uid']}", activity["materialBased"]
        self._value = factory.values[factory.factors.index(method["materialResourceType"])]
        self._amount = method["unitAmount"]
        self._rest = self._total() - self._amount * self._value

    def _total(self) -> float:
        emissions = self._api("GET", f"/api/batches/{self._batch}/emissions?wait=60")
        if emissions["status"] != "current":
            raise RuntimeError(f"the total is {emissions['status']}")
        return float(emissions["totalBatchEmissions"])

    def write(self) -> None:
        self._amount += 1
        self._api("PATCH", self._path, {"materialBased": {"unitAmount": self._amount}})

    def check(self) -> None:
        if not math.isclose(self._total(), self._rest + self._amount * self._value, rel_tol=1e-12):
            raise RuntimeError("the total does not reflect the edit")

    def timed(self) -> float:
        began = time.perf_counter()
        self.write()
        self.check()
        return time.perf_counter() - began

    def calculations(self) -> int:
        return int(
            self._api("GET", f"/api/batches/{self._batch}/calculations?limit=1")["items"][0][
                "number"
            ]
        )


def load(running: Running, factory: Factory, batches: int) -> dict[str, float]:
    bodies = [factory.body(number) for number in range(batches)]
    figures = {}
    with running.processor_time(figures, "load"):
        began = time.perf_counter()
        factory.load(bodies)
        figures["load"] = time.perf_counter() - began
    return figures


def fan_out(running: Running, factory: Factory, edits: int) -> dict[str, float]:
    figures = {}
    with running.processor_time(figures, "fan_out", edits):
        figures["fan_out"] = statistics.median(map(factory.edit_shared_factor, range(edits)))
    with pymongo.MongoClient(running.mongodb_url) as client:
        stored = client.get_default_database().activities.count_documents(
            {f"calculatedEmission.{edits}": {"$exists": True}}
        )
    if stored != len(factory.batches) * workload.SHARED_USES:
        raise RuntimeError(f"{stored} activities have a snapshot of each edit")
    return figures


def new_edition(factory: Factory) -> float:
    seconds = factory.import_edition(1)
    for number, total in enumerate(factory.totals()):
        if not math.isclose(total, workload.total(number, factory.values), rel_tol=1e-12):
            raise RuntimeError(f"batch {number} does not reflect the new edition")
    return seconds


def single_edits(running: Running, factory: Factory, count: int = 300) -> dict[str, float]:
    chosen = random.Random(0).sample(range(len(factory.batches)), min(count, len(factory.batches)))
    editors = [factory.editor(number) for number in chosen]
    figures = {}
    with running.processor_time(figures, "edit", len(editors)):
        samples = [editor.timed() for editor in editors]
    return figures | {"edit": statistics.median(samples), "edit_p99": percentile(samples, 0.99)}


def beside_others(running: Running, factory: Factory) -> dict[str, float]:
    """Another business's edits: by batch size, during the first one's fan-out, and in a burst."""
    other = Factory(running.operator)
    other.load([other.body(0), other.body(1, 10_000), other.body(2, 10_000, dataSource="invoiced")])
    small, large, sourced = map(other.editor, range(3))
    figures = {
        "edit_in_100": statistics.median(small.timed() for _ in range(100)),
        "edit_in_10000": statistics.median(large.timed() for _ in range(50)),
        "edit_in_10000_sourced": statistics.median(sourced.timed() for _ in range(50)),
    }
    during = []
    with ThreadPoolExecutor(1) as pool:
        fanning_out = pool.submit(
            lambda: [factory.edit_shared_factor(100 + edit) for edit in range(3)]
        )
        while not fanning_out.done():
            during.append(small.timed())
        fanning_out.result()
    before = small.calculations()
    for _ in range(1000):
        small.write()
    small.check()
    return figures | {
        "edit_during_p95": percentile(during, 0.95),
        "burst_calculations": small.calculations() - before,
    }
