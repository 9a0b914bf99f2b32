"""Runs the benchmarks, checks that all three systems agree, and prints a Markdown table."""

import json
import math
import os
import platform
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import psutil
import typer

from benchmarks import bare, footprint, installation, ours, report, workload
from tests.support.rabbit import PrivateBroker

EDITS = 3
INSTALLATIONS = {"embedded": installation.embedded, "rabbitmq": installation.over_rabbitmq}


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="cascade-bench-") as folder:
        yield Path(folder)


def agree(name: str, totals: list[float], expected: list[float], tolerance: float) -> None:
    if not all(
        math.isclose(a, b, rel_tol=tolerance) for a, b in zip(totals, expected, strict=True)
    ):
        sys.exit(f"The totals of {name} differ.")


def in_brightway(batches: int) -> Any:
    with scratch() as folder:
        command = [sys.executable, "-m", "benchmarks.brightway", str(batches), str(EDITS)]
        done = subprocess.run(
            command,
            env=os.environ | {"BRIGHTWAY2_DIR": str(folder)},
            capture_output=True,
            text=True,
        )
    if done.returncode:
        sys.exit(f"Brightway failed:\n{done.stderr[-2000:]}")
    return json.loads(done.stdout.splitlines()[-1])


def reference(name: str, batches: int, brightway: Any) -> report.Figures:
    with scratch() as folder:
        with INSTALLATIONS[name](folder) as running:
            factory = ours.Factory(running.operator)
            figures = ours.load(running, factory, batches)
            agree(f"{name} and Brightway, as loaded", factory.totals(), brightway["loaded"], 1e-6)
            figures |= ours.fan_out(running, factory, EDITS)
            agree(
                f"{name} and Brightway, after the edit", factory.totals(), brightway["edited"], 1e-6
            )
            figures["edition"] = ours.new_edition(factory)
            figures |= ours.single_edits(running, factory) | ours.beside_others(running, factory)
            figures |= footprint.measure(running, min(batches, footprint.DAYS))
        return figures | (
            installation.warm_start_and_idle(folder, 20) if name == "embedded" else {}
        )


def scaled(name: str, batches: int) -> report.Figures:
    with scratch() as folder, INSTALLATIONS[name](folder) as running:
        factory = ours.Factory(running.operator)
        figures = ours.load(running, factory, batches) | ours.fan_out(running, factory, EDITS)
        agree(
            name,
            factory.totals(),
            [workload.total(number, factory.values) for number in range(batches)],
            1e-12,
        )
        figures |= ours.single_edits(running, factory) | {"megabytes": running.peak_megabytes()}
    return {f"scaled_{key}": value for key, value in figures.items()}


def main(
    runs: Annotated[int, typer.Option(min=1)] = 3,
    batches: Annotated[int, typer.Option(min=1, help="Of 100 activities each.")] = 1000,
    scale: Annotated[
        bool, typer.Option(help="Also run ten times the workload: once, embedded.")
    ] = True,
    rabbitmq: bool = True,
) -> None:
    if rabbitmq and (reason := PrivateBroker.missing()):
        sys.exit(f"{reason} Install it, or run with --no-rabbitmq.")
    names = report.OURS if rabbitmq else report.OURS[:1]
    found: report.Runs = defaultdict(list)
    psutil.cpu_times_percent()

    def note(name: str, figures: report.Figures) -> report.Figures:
        print(
            name,
            {key: round(value, 4) for key, value in figures.items()},
            file=sys.stderr,
            flush=True,
        )
        return figures

    for _ in range(runs):
        brightway = in_brightway(batches)
        found["brightway"].append(note("brightway", brightway["figures"]))
        with scratch() as folder:
            figures, totals = bare.measure(folder, batches, EDITS)
        agree("the bare driver and Brightway", totals, brightway["edited"], 1e-6)
        found["bare"].append(note("bare", figures))
        for name in names:
            found[name].append(note(name, reference(name, batches, brightway)))
    if scale:
        found["embedded"][0] |= note("embedded", scaled("embedded", 10 * batches))
    memory = psutil.virtual_memory().total / 2**30
    hardware = f"{os.cpu_count()} cores ({platform.machine()}), {memory:.0f} GiB"
    print(f"{hardware}, Python {platform.python_version()}.")
    stolen = getattr(psutil.cpu_times_percent(), "steal", 0)
    print(f"Other guests of the host took {stolen:.0f}% of the cores' time.")
    activities = batches * workload.ACTIVITIES
    print(f"Medians of {runs} runs of {activities:,} activities. All totals agree.\n")
    print(report.table(found))


typer.run(main)
