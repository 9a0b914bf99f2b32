"""Checks a row against the model that the API uses, so that a file's faults come all at once."""

from typing import Any

from pydantic import BaseModel, ValidationError

from carbon_cascade.files.reading.record import Record
from carbon_cascade.files.reading.table import Table


def fits(table: Table, record: Record, model: type[BaseModel], body: dict[str, Any]) -> bool:
    """Records each fault by column. A cell that could not be read is not blamed a second time."""
    unreadable = record.faulty
    try:
        model.model_validate(body)
    except ValidationError as error:
        for fault in error.errors():
            cause = fault.get("ctx", {}).get("error")
            steps = [str(step) for step in fault["loc"] if not str(step).startswith("<")]
            path = ".".join(filter(None, [*steps, getattr(cause, "field", "")]))
            if unreadable and (fault["type"] == "missing" or fault["input"] is None or not steps):
                continue
            message = str(cause or fault["msg"])
            field = path.partition(".")[0]
            if field != path and field in table.headings:
                message, path = f"In {path.partition('.')[2]}: {message}", field
            table.fault(record, f"{message[:1].upper()}{message[1:]}.", path or None)
    return not record.faulty


def checked_text(
    table: Table, record: Record, field: str, limit: int, *, required: bool = False
) -> str:
    """For text that no model of the engine describes."""
    text: str = table.value(record, field, required=required) or ""
    if len(text) > limit:
        table.fault(record, f"The text is longer than {limit:,} characters.", field)
    return text
