"""Cloud instance types, from Cloud Carbon Footprint's file or from a plain table."""

from typing import Any

from carbon_cascade.engine.entries import InstanceSpec
from carbon_cascade.files.reading import ParsedFile, ParsedRow, ReadOptions
from carbon_cascade.files.reading.asides import skip_aside, skip_total
from carbon_cascade.files.reading.checking import fits
from carbon_cascade.files.reading.layout import Column, Layout
from carbon_cascade.files.reading.record import Record
from carbon_cascade.files.reading.result import finished
from carbon_cascade.files.reading.table import Table

CCF = Layout(
    "cloud-carbon-footprint",
    (
        Column("name", "Instance type", required=True),
        Column("vcpuCount", "Instance vCPU", "number", required=True),
        Column("processor", "Platform CPU Name"),
        Column("minWatts", "PkgWatt @ Idle", "number", required=True),
        Column("maxWatts", "PkgWatt @ 100%", "number", required=True),
    ),
    published=True,
)
OWN = Layout(
    "instancespecs",
    (
        Column("name", "name", aliases=("instance type", "sku"), required=True),
        Column("vcpuCount", "vcpus", "number", ("vcpu",), required=True),
        Column("minWatts", "min watts", "number", ("min watts per vcpu",), required=True),
        Column("maxWatts", "max watts", "number", ("max watts per vcpu",), required=True),
        Column("processor", "processor", aliases=("cpu",)),
        Column("reference", "reference"),
    ),
)


def parse_instance_file(data: bytes, options: ReadOptions | None = None) -> ParsedFile[ParsedRow]:
    """Watts come back for one vCPU. Raises `FileRefused` with every fault, or `FileTooLarge`."""
    table = Table(data, options, [CCF, OWN])
    rows: dict[str, ParsedRow] = {}
    for record in table.records():
        if skip_aside(table, record, "name") or skip_total(table, record, "name"):
            continue
        body = _spec(table, record)
        if not fits(table, record, InstanceSpec, body):
            continue
        earlier = rows.setdefault(body["name"].lower(), ParsedRow(record.place, body))
        if earlier.body != body:
            table.fault(
                record,
                f"Row {earlier.place.row} has this instance type with other details.",
                "name",
            )
        elif earlier.place != record.place:
            table.skip(record.place, "It repeats an earlier row.")
    return finished(table, list(rows.values()))


def _spec(table: Table, record: Record) -> dict[str, Any]:
    values = {
        c.field: table.value(record, c.field, required=c.required) for c in table.layout.columns
    }
    body = {field: value for field, value in values.items() if value is not None}
    vcpus = body.get("vcpuCount")
    if vcpus is not None and vcpus.is_integer():
        body["vcpuCount"] = int(vcpus)
    if table.layout is CCF and vcpus:
        # The file's watts are for the whole instance.
        body |= {field: body[field] / vcpus for field in ("minWatts", "maxWatts") if field in body}
        body["reference"] = "Cloud Carbon Footprint (Apache-2.0): package watts divided by vCPUs"
    return body
