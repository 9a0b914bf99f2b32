"""Medians of the runs, as ratios beside their targets."""

import statistics
from collections.abc import Callable

Figures = dict[str, float]
Runs = dict[str, list[Figures]]

OURS = ("embedded", "rabbitmq")


def medians(runs: Runs) -> dict[str, Figures]:
    return {
        name: {key: statistics.median(run[key] for run in each if key in run) for key in each[0]}
        for name, each in runs.items()
    }


def _time(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{seconds * 1000:.1f} ms"


def _judged(text: str, met: bool) -> str:
    return text if met else f"**{text}, missed**"


def _within(figure: float, base: float, most: float) -> str:
    return _judged(f"{_time(figure)}, {figure / base:.2f}×", figure / base <= most)


def _processor_time(figures: Figures, name: str) -> str:
    return f"{_time(figures[f'{name}_our_cpu'])} and {_time(figures[f'{name}_mongod_cpu'])}"


def table(runs: Runs) -> str:
    found = medians(runs)
    brightway, bare = found["brightway"], found["bare"]
    rows: list[tuple[str, str, Callable[[Figures], str]]] = [
        (
            "Edit an activity, read the total",
            f"100× faster than Brightway's {_time(brightway['edit'])}",
            lambda f: _judged(
                f"{_time(f['edit'])}, {brightway['edit'] / f['edit']:.0f}× faster",
                brightway["edit"] >= 100 * f["edit"],
            ),
        ),
        ("The same, p99", "3× its median", lambda f: _within(f["edit_p99"], f["edit"], 3)),
        (
            "The same, processor time: ours and mongod's",
            "none",
            lambda f: _processor_time(f, "edit"),
        ),
        (
            "Edit the shared factor",
            f"1.5× Brightway's {_time(brightway['fan_out'])}",
            lambda f: _within(f["fan_out"], brightway["fan_out"], 1.5),
        ),
        (
            "The same, beside the bare driver",
            f"none; it takes {_time(bare['fan_out'])}, "
            f"{_time(bare['pushing'])} of it to store the snapshots",
            lambda f: f"{f['fan_out'] / bare['fan_out']:.2f}×",
        ),
        (
            "The same, processor time: ours and mongod's",
            "none",
            lambda f: _processor_time(f, "fan_out"),
        ),
        (
            "A new edition of all 200 factors",
            "8× the shared factor's edit",
            lambda f: _within(f["edition"], f["fan_out"], 8),
        ),
        (
            "Load, until current",
            f"2× Brightway's {_time(brightway['load'])}",
            lambda f: _within(f["load"], brightway["load"], 2),
        ),
        (
            "The same, beside the bare driver",
            f"none; it inserts in {_time(bare['load'])}",
            lambda f: f"{f['load'] / bare['load']:.2f}×",
        ),
        (
            "The same, processor time: ours and mongod's",
            "none",
            lambda f: _processor_time(f, "load"),
        ),
        (
            "Edit in a batch of 10,000",
            "5× the same in 100",
            lambda f: _within(f["edit_in_10000"], f["edit_in_100"], 5),
        ),
        (
            "The same, with a `dataSource` on each",
            "5× the same in 100",
            lambda f: _within(f["edit_in_10000_sourced"], f["edit_in_100"], 5),
        ),
        (
            "Another business's edit in a fan-out, p95",
            "5× its idle median",
            lambda f: _within(f["edit_during_p95"], f["edit_in_100"], 5),
        ),
        (
            "A product's footprint over 365 batches",
            "10× an edit and read",
            lambda f: _within(f["footprint"], f["footprint_edit"], 10),
        ),
        (
            "1,000 rapid edits",
            "far fewer recalculations",
            lambda f: f"{f['burst_calculations']:.0f}",
        ),
        (
            "Ten times the workload: fan-out",
            "12×",
            lambda f: _within(f["scaled_fan_out"], f["fan_out"], 12),
        ),
        (
            "Ten times the workload: edit",
            "1.5×",
            lambda f: _within(f["scaled_edit"], f["edit"], 1.5),
        ),
        (
            "Ten times the workload: largest process",
            "300 MB",
            lambda f: _judged(f"{f['scaled_megabytes']:.0f} MB", f["scaled_megabytes"] < 300),
        ),
        (
            "Idle, with mongod",
            "2% of a core",
            lambda f: _judged(
                f"{f['idle_percent']:.1f}% ({f['idle_percent_without_mongod']:.1f}% without)",
                f["idle_percent"] < 2,
            ),
        ),
        ("Warm start", "4 s", lambda f: _judged(_time(f["warm_start"]), f["warm_start"] < 4)),
    ]

    def cell(show: Callable[[Figures], str], name: str) -> str:
        try:
            return show(found[name])
        except KeyError:
            return "not run"

    lines = ["| Measure | Target | Embedded | Over RabbitMQ |", "|---|---|---|---|"]
    lines += [
        f"| {measure} | {target} | {' | '.join(cell(show, name) for name in OURS)} |"
        for measure, target, show in rows
    ]
    return "\n".join(lines)
