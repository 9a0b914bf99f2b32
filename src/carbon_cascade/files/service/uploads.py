"""What every import does: read the file, gather its faults, store all or nothing, and answer."""

from collections import Counter
from collections.abc import Awaitable, Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from pymongo.errors import OperationFailure

from carbon_cascade.access.idempotency import Answer, once
from carbon_cascade.changes import versions
from carbon_cascade.changes.actor import Actor
from carbon_cascade.changes.log import Edit, first_change_id
from carbon_cascade.common import limits
from carbon_cascade.common.problems import Invalid, TooLarge
from carbon_cascade.files.reading import (
    Fault,
    FileRefused,
    FileTooLarge,
    ParsedFile,
    ParsedRow,
    ReadOptions,
)
from carbon_cascade.files.reading.faults import places_named
from carbon_cascade.files.schemas import Imported
from carbon_cascade.files.subprocess_pool import run_in_subprocess
from carbon_cascade.library import rules
from carbon_cascade.records.kinds import Kind
from carbon_cascade.storage.capacity import is_too_large_for_cache, refusing_after
from carbon_cascade.storage.packing import sliced
from carbon_cascade.storage.store import Store
from carbon_cascade.storage.transaction import Transaction

T = TypeVar("T")
F = TypeVar("F", bound=ParsedFile[Any])

_ENTRIES_PER_CHANGE = 10_000
_SKIPPED_ROWS_LISTED = 100
_REASONS_TOLD = 3


@dataclass(frozen=True)
class Counts:
    created: int
    updated: int
    unchanged: int
    removed: int = 0
    new_batches: int = 0
    outputs_set: int = 0

    @property
    def changed_anything(self) -> bool:
        return any((self.created, self.updated, self.removed, self.new_batches, self.outputs_set))


class PlacedFault(NamedTuple):
    field: str
    fault: Fault

    @classmethod
    def of(cls, fault: Fault, path: str = "") -> "PlacedFault":
        return cls(path or fault.option or fault.column or "file", fault)


class Upload(Generic[F]):
    """The rows that could be read, and the faults of the others. Later checks add theirs."""

    def __init__(self, file: F, faults: Iterable[PlacedFault] = (), omitted: int = 0) -> None:
        self.file = file
        self.faults = dict.fromkeys(faults)
        self.omitted = omitted

    def afresh(self) -> "Upload[F]":
        """For a transaction, which may run several times."""
        return Upload(self.file, self.faults, self.omitted)

    def blame(self, row: ParsedRow, path: str, message: str) -> None:
        self.faults[PlacedFault.of(self.file.fault(row, path, message), path)] = None

    def refuse_if_faulty(self) -> None:
        if self.faults:
            raise _refusal(self.faults, self.omitted)

    def why_empty(self) -> str:
        reasons = Counter(self.file.skipped_reasons).most_common(_REASONS_TOLD)
        told = [f"Skipped {count:,}: {reason}" for reason, count in reasons]
        return " ".join(["the file has no row to import.", *told])

    def answer(
        self, tx: Transaction | None, counts: Counts, warnings: Sequence[str] = ()
    ) -> Imported:
        """`tx` is the transaction that stores the import, and None in a dry run."""
        message = self._message(counts)
        return {
            "format": self.file.format,
            "dryRun": tx is None,
            "message": message if tx else f"Dry run, nothing stored. {message}",
            "created": counts.created,
            "updated": counts.updated,
            "unchanged": counts.unchanged,
            "skipped": len(self.file.skipped),
            "skippedReasons": self.file.skipped_reasons,
            "skippedRows": [
                {"sheet": each.place.sheet, "row": each.place.row, "reason": each.reason}
                for each in self.file.skipped[:_SKIPPED_ROWS_LISTED]
            ],
            "warnings": [*self.file.warnings, *warnings],
            "changeId": first_change_id(tx) if tx else None,
        }

    def _message(self, counts: Counts) -> str:
        message = (
            f"{counts.created:,} created, {counts.updated:,} updated, "
            f"{counts.unchanged:,} unchanged, {len(self.file.skipped):,} skipped."
        )
        if counts.removed:
            message += f" Removed: {counts.removed:,}."
        if counts.new_batches:
            message += f" New batches: {counts.new_batches:,}."
        if counts.outputs_set:
            message += f" Batches given their output: {counts.outputs_set:,}."
        if counts.changed_anything:
            return message
        if counts.unchanged:
            return f"Nothing changed: the file's rows are already stored. {message}"
        return f"Nothing changed: {self.why_empty()}"


def _refusal(faults: Iterable[PlacedFault], omitted: int) -> Invalid:
    placed = sorted(faults, key=lambda each: each.fault.row or 0)
    count = len(placed) + omitted
    detail = str(placed[0].fault)
    if count > 1:
        detail += f" (and {count - 1:,} more)"
    errors = [
        {"field": field, "message": f.message, "sheet": f.sheet, "row": f.row, "column": f.column}
        for field, f in placed[: limits.FAULTS_LISTED]
    ]
    return Invalid(detail, errors, faultCount=count)


async def read_in_subprocess(job: Callable[..., T], *arguments: object) -> T:
    """Runs a reader in a child process, and turns its refusal into the API's."""
    try:
        return await run_in_subprocess(job, *arguments)
    except FileTooLarge as error:
        raise TooLarge.at("file", str(error)) from None
    except FileRefused as refused:
        if refused.rest is not None:
            raise
        raise _refusal(map(PlacedFault.of, refused.faults), refused.omitted) from None


async def read_upload(
    parse: Callable[[bytes, ReadOptions | None], F], data: bytes, options: ReadOptions | None
) -> Upload[F]:
    try:
        return Upload(await read_in_subprocess(parse, data, options))
    except FileRefused as refused:
        return Upload(refused.rest, map(PlacedFault.of, refused.faults), refused.omitted)


class _RolledBack(Exception):
    """Ends the transaction of a dry run."""


async def all_or_nothing(
    store: Store,
    actor: Actor,
    work: Callable[[Transaction], Awaitable[Answer]],
    dry_run: bool = False,
    *,
    replaces: bool = False,
) -> Answer:
    """A dry run does the same work and rolls it back, so it finds the same faults.

    A file that `replaces` must not be split, since each half would remove the other.
    """

    rehearsed: list[Answer] = []

    async def in_time(tx: Transaction) -> Answer:
        async with refusing_after(store.work_seconds, _too_slow(store.work_seconds, replaces)):
            answer = await work(tx)
            await tx.flush()
        if dry_run:
            rehearsed.append(answer)
            raise _RolledBack
        return answer

    try:
        return await (store.write(in_time) if dry_run else once(store, actor, in_time))
    except _RolledBack:
        return rehearsed[-1]
    except OperationFailure as error:
        if not is_too_large_for_cache(error):
            raise
        raise _too_large_for_cache(replaces) from None


def _too_slow(seconds: float, replaces: bool) -> TooLarge:
    message = f"The rows could not be stored within {seconds} s, so none was. Split the file."
    if replaces:
        message = (
            f"The changes could not be stored within {seconds} s, so none was. "
            "Change fewer rows at a time. Keep the others in the file, or they will be removed."
        )
    return TooLarge.at("file", message)


def _too_large_for_cache(replaces: bool) -> TooLarge:
    message = (
        "The rows are more than the database's cache holds at once, so none was stored. "
        "Split the file."
    )
    if replaces:
        message = (
            "The changes are more than the database's cache holds at once, so none was stored. "
            "Change fewer rows at a time. Keep the others in the file, or they will be removed."
        )
    return TooLarge.at("file", message)


async def library_for(store: Store, actor: Actor, belong_to: str | None) -> str | None:
    """The library to write: a business's uid, or None for the global one."""
    owner = None if belong_to == "global" else belong_to or actor.business_id
    await rules.check_owner(store.direct, actor, owner)
    return owner


async def save_entries(
    tx: Transaction, actor: Actor, kind: Kind, owner: str | None, edits: Sequence[Edit]
) -> None:
    for some in sliced(edits, _ENTRIES_PER_CHANGE):
        await versions.save(tx, actor, kind, owner, some)


def rows_named(rows: Sequence[ParsedRow]) -> str:
    return places_named([row.place for row in rows])
