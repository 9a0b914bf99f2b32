"""The peak memory of importing, reading, exporting, replacing and undoing, each on a new server."""

import math
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import httpx
import psutil
import typer

from benchmarks import installation, workload
from benchmarks.ours import Factory
from benchmarks.sharing import judged

MEGABYTES_TARGET = 400

Step = Callable[[httpx.Client], None]
Steps = dict[str, Step]
Group = Literal["undoing", "reading", "replacing"]


class Refused(Exception):
    """The import was more than one transaction holds on this machine."""


def as_csv(lines: list[workload.Line], *, wide: bool) -> bytes:
    rows = ["node,source,resource,amount,unit" + (",date,evidence,remark" if wide else "")]
    for number, line in enumerate(lines):
        row = f"{line.node},Material {number},Factor {line.factor},{line.amount},kg"
        if wide:
            day = f"2026-{number % 12 + 1:02}-{number % 28 + 1:02}"
            row += f",{day},Invoice {number:06},Delivery {number} as weighed at the gate"
        rows.append(row)
    return "\n".join(rows).encode()


def child_peak(running: installation.Running) -> float:
    """In megabytes, of the child process that reads and writes files."""
    children = psutil.Process(running.processes[0].popen.pid).children()
    ours = [child for child in children if "mongod" not in child.name()]
    return max((installation.peak_bytes(each.pid) for each in ours), default=0) / 1e6


def measure(running: installation.Running, key: str, step: Step) -> list[str]:
    """The time, and the peaks of the server and of its child."""
    headers = {"Authorization": f"Bearer {key}"}
    api = httpx.Client(base_url=running.processes[0].url, headers=headers, timeout=600)
    child = 0.0
    began = time.perf_counter()
    with api, ThreadPoolExecutor(1) as pool:
        work = pool.submit(step, api)
        while wait([work], timeout=1).not_done:  # an idle child ends, maybe before the step does
            with suppress(psutil.NoSuchProcess, OSError, StopIteration):
                child = max(child, child_peak(running))
    took = f"{time.perf_counter() - began:.0f} s"
    try:
        work.result()
    except Refused:
        took = f"**refused after {took}**"
    peaks = running.peak_megabytes(), max(child, child_peak(running))
    return [took, *(judged(f"{mb:.0f} MB", mb < MEGABYTES_TARGET) for mb in peaks)]


def main(
    size: Annotated[int, typer.Option(min=1, max=100_000, help="Activities.")] = 100_000,
    only: Annotated[Group | None, typer.Option(help="After the import, only these steps.")] = None,
    wide: Annotated[bool, typer.Option(help="Add a date, evidence and a remark.")] = False,
) -> None:
    values = workload.factor_values()
    lines = workload.lines(0, size)
    corrected = [replace(line, amount=round(line.amount + 1, 2)) for line in lines]
    changes: list[str] = []

    def upload(
        api: httpx.Client, rows: list[workload.Line], outcome: str, count: int, mode: str = "add"
    ) -> None:
        files = {"file": ("a.csv", as_csv(rows, wide=wide))}
        answer = api.post(f"{batch}/activities/import", files=files, data={"mode": mode})
        if answer.status_code == httpx.codes.REQUEST_ENTITY_TOO_LARGE:
            raise Refused
        if answer.json().get(outcome) != count:
            raise RuntimeError(f"the import gave {answer.text[:300]}")
        changes.append(answer.json()["changeId"])
        check_total(api, rows)

    def undo(api: httpx.Client, rows: list[workload.Line]) -> None:
        """Of the last change. `rows` are what the batch should then hold."""
        answer = api.post(f"/api/changes/{changes[-1]}/undo")
        if answer.status_code == httpx.codes.REQUEST_ENTITY_TOO_LARGE:
            raise Refused
        changes.append(answer.raise_for_status().json()["changeId"])
        check_total(api, rows)

    def check_total(api: httpx.Client, rows: list[workload.Line]) -> None:
        total = api.get(f"{batch}/emissions?wait=60").json()["totalBatchEmissions"]
        expected = math.fsum(line.amount * values[line.factor] for line in rows)
        if not math.isclose(total, expected, rel_tol=1e-12):
            raise RuntimeError("the total differs")

    def download(api: httpx.Client, url: str, word: bytes, count: int) -> None:
        if api.get(batch + url).raise_for_status().content.count(word) < count:
            raise RuntimeError(f"{url} is not whole")

    with tempfile.TemporaryDirectory() as folder:
        with installation.embedded(Path(folder)) as running:
            factory = Factory(running.operator)
            factory.load([factory.body(0, 0)])
        batch = f"/api/batches/{factory.batches[0]}"
        importing: Steps = {
            "Import, until current": lambda api: upload(api, lines, "created", size)
        }
        undoing: Steps = {
            "Undo the import": lambda api: undo(api, []),
            "Undo that, which restores the rows": lambda api: undo(api, lines),
        }
        reading: Steps = {
            "Import the same file again": lambda api: upload(api, lines, "unchanged", size),
            "Read": lambda api: download(api, "?include=activities", b"unitAmount", size),
            "Export as CSV": lambda api: download(api, "/export", b"\n", size),
            "Export as a workbook": lambda api: download(api, "/export?format=xlsx", b"xl/", 1),
        }
        replacing: Steps = {
            "Replace every amount": lambda api: upload(api, corrected, "updated", size, "replace"),
            "Undo the replacing": lambda api: undo(api, lines),
            "Replace by one row": lambda api: upload(
                api, lines[:1], "removed", size - 1, "replace"
            ),
        }
        groups = {"undoing": undoing, "reading": reading, "replacing": replacing}
        steps = importing | (groups[only] if only else undoing | reading | replacing)
        print(f"| {size:,} activities | Time | Server | File process |\n|---|---|---|---|")
        for name, step in steps.items():
            with installation.embedded(Path(folder)) as running:
                cells = measure(running, factory.api.key, step)
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    typer.run(main)
