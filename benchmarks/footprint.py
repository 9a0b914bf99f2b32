"""A year's footprint beside a single edit and read: `python -m benchmarks.footprint`."""

import math
import statistics
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path
from typing import Annotated

import orjson
import typer

from benchmarks import installation, ours, workload
from benchmarks.installation import Running

DAYS = 365
MOST_EDITS = 10
"""The target: the footprint takes no longer than this many single edits and reads."""
_READS = 30
_OUTPUT = 1000


def _daily_batch(factory: ours.Factory, number: int) -> bytes:
    day = date(2026, 1, 1) + timedelta(days=number % DAYS)
    dated = {"endDate": day.isoformat(), "output": {"amount": _OUTPUT, "unit": "kg"}}
    return orjson.dumps(orjson.loads(factory.body(number)) | dated)


def measure(running: Running, batches: int = DAYS) -> dict[str, float]:
    """In a business of its own, where every factor states an uncertainty."""
    factory = ours.Factory(running.operator)
    unit = {"functionalUnit": {"amount": 1, "unit": "kg"}}
    factory.api("PATCH", f"/api/products/{factory.product}", unit)
    for uid in factory.factors:
        factory.api("PATCH", f"/api/emissionfactors/{uid}", {"uncertainty": {"percent": 30}})
    factory.load([_daily_batch(factory, number) for number in range(batches)])

    total = math.fsum(workload.total(number, factory.values) for number in range(batches))
    path = f"/api/products/{factory.product}/footprint?from=2026-01-01&to=2026-12-31&wait=60"
    samples = []
    for _ in range(_READS):
        began = time.perf_counter()
        footprint = factory.api("GET", path)
        samples.append(time.perf_counter() - began)
        is_right = math.isclose(footprint["perFunctionalUnit"], total / (batches * _OUTPUT))
        if footprint["status"] != "current" or not is_right or not footprint["uncertainty"]:
            raise RuntimeError("the footprint is not the sum of its batches")
    edit = ours.single_edits(running, factory, 100)["edit"]
    return {"footprint": statistics.median(samples), "footprint_edit": edit}


def main(
    batches: Annotated[int, typer.Option(min=1, help="Of 100 activities each.")] = DAYS,
) -> None:
    with (
        tempfile.TemporaryDirectory(prefix="cascade-bench-") as folder,
        installation.embedded(Path(folder)) as running,
    ):
        figures = measure(running, batches)
    footprint, edit = figures["footprint"], figures["footprint_edit"]
    print(f"The footprint of {batches} batches: {footprint * 1000:.1f} ms")
    print(f"One edit and read: {edit * 1000:.1f} ms")
    print(f"Ratio: {footprint / edit:.1f}, against a target of {MOST_EDITS}")


if __name__ == "__main__":
    typer.run(main)
