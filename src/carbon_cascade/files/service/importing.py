"""The steps of one import of activities, which all happen in one transaction."""

from dataclasses import dataclass, field, replace

from carbon_cascade.calculation.batch_totals import BatchOwner, Recipe
from carbon_cascade.changes import targets, versions
from carbon_cascade.changes.actor import Actor
from carbon_cascade.common import limits
from carbon_cascade.common.inputs import parse, patched, stored_form
from carbon_cascade.common.problems import Invalid
from carbon_cascade.engine.model import Measure
from carbon_cascade.engine.working import finite_sum
from carbon_cascade.files.matching.batching import Group, output_of
from carbon_cascade.files.matching.matcher import Given
from carbon_cascade.files.matching.memory import remember_mapping, remembered_mappings
from carbon_cascade.files.matching.own_factors import with_own_factors
from carbon_cascade.files.matching.resolving import Resolution, Resolved, resolve
from carbon_cascade.files.matching.scaling import basis_of, scale_to_output
from carbon_cascade.files.reading import ReadOptions
from carbon_cascade.files.reading.faults import shown
from carbon_cascade.files.schemas import ActivitiesImported
from carbon_cascade.files.schemas.options import Mode, Repeats
from carbon_cascade.files.service.filled import Filled, Listing
from carbon_cascade.files.service.filling import Filler
from carbon_cascade.files.service.outcome import Outcome, row_warnings
from carbon_cascade.files.service.uploads import Counts, Upload, read_upload, save_entries
from carbon_cascade.files.sheets import parse_activity_file
from carbon_cascade.files.sheets.activity_columns import LAYOUT
from carbon_cascade.files.sheets.activity_rows import ActivityFile
from carbon_cascade.files.sheets.cautions.wording import row_cautions
from carbon_cascade.production import batch_edits, batches
from carbon_cascade.production.places import open_batch, refuse_if_finalized
from carbon_cascade.records.documents.production import ProductDocument
from carbon_cascade.records.fields.production import StoredBatch
from carbon_cascade.records.kinds import FACTOR
from carbon_cascade.records.schemas.production import BatchInput
from carbon_cascade.storage.store import Store
from carbon_cascade.storage.transaction import Transaction


@dataclass(frozen=True)
class Request:
    mode: Mode
    repeats: Repeats
    names: Given
    nodes: Given
    dry_run: bool
    options: ReadOptions


@dataclass(frozen=True)
class Read:
    """All that is known before the transaction starts."""

    business_id: str
    recipe: Recipe
    request: Request
    upload: Upload[ActivityFile]
    resolution: Resolution


async def read_activities(
    store: Store, business_id: str, recipe: Recipe, data: bytes, request: Request
) -> Read:
    if request.mode == "replace" and request.repeats == "add":
        raise Invalid.at("repeats", "repeats=add does not go with mode=replace; leave it out")
    remembered = await remembered_mappings(store.direct, business_id, LAYOUT.name)
    options = replace(request.options, remembered=remembered)
    upload = await read_upload(parse_activity_file, data, options)
    file = upload.file
    resolution = await resolve(store, business_id, recipe.chain, file, request.names, request.nodes)
    skipped = sorted([*file.skipped, *resolution.skipped], key=lambda each: each.place.row)
    upload.file = replace(file, skipped=skipped, warnings=[*file.warnings, *resolution.warnings])
    if request.mode == "replace" and not resolution.rows and not upload.faults:
        raise Invalid.at("mode", f"Nothing can replace a batch's activities: {upload.why_empty()}")
    return Read(business_id, recipe, request, upload, resolution)


@dataclass
class Import:
    tx: Transaction
    actor: Actor
    read: Read
    upload: Upload[ActivityFile]
    rows: list[Resolved]
    warnings: list[str] = field(default_factory=list)
    filled: list[Filled] = field(default_factory=list)
    listing: Listing = field(default_factory=Listing)
    outputs_set: int = 0

    @classmethod
    async def begin(cls, tx: Transaction, actor: Actor, read: Read) -> "Import":
        """Stores the factors that rows bring, since their activities need them."""
        run = cls(tx, actor, read, read.upload.afresh(), read.resolution.rows)
        if any(each.row.factor for each in run.rows):
            await versions.lock_library(tx, read.business_id)
            run.rows, new = await with_own_factors(tx, read.business_id, run.rows)
            await save_entries(tx, actor, FACTOR, read.business_id, [(None, doc) for doc in new])
            if new:
                run.warnings.append(
                    "Rows with a factor of their own use it, and not the library's. It is for one "
                    "of the row's unit, unless the file states another. "
                    f"Factors added to the business's library: {len(new):,}."
                )
        return run

    async def fill(self, batch: StoredBatch, group: Group) -> None:
        if output := output_of(group, self.upload.blame):
            batch = await self._set_output(batch, output, group)
        await self._fill_rows(batch, group, is_new=False)

    async def fill_new(
        self, product: ProductDocument, group: Group, days: tuple[str, str] | None
    ) -> None:
        start, end = days or (None, None)
        output = output_of(group, self.upload.blame)
        body = {"name": group.name, "startDate": start, "endDate": end}
        wanted = parse(BatchInput, body | {"output": output and stored_form(output)})
        try:
            batch, _ = await batches.add(self.tx, self.actor, product, wanted)
        except Invalid as refusal:
            self._blame_output(group, refusal)
            return
        await self._fill_rows(batch, group, is_new=True)

    async def _fill_rows(self, batch: StoredBatch, group: Group, *, is_new: bool) -> None:
        filled = await self._write_rows(batch, group)
        self.filled.append(replace(filled, is_new=is_new))
        if filled.created or filled.updated or filled.removed:
            await self._keep_doubts(batch, group)

    async def _keep_doubts(self, batch: StoredBatch, group: Group) -> None:
        """With the batch, so that every total which rests on it warns of them."""
        stored = self._owner_of(batch).import_doubts
        earlier = stored if self.read.request.mode == "add" else []
        of_rows = row_cautions((each.row.place, each.row.caution) for each in group.rows)
        distinct = dict.fromkeys([*earlier, *self.upload.file.doubts, *of_rows])
        doubts = list(distinct)[: limits.MAX_DOUBTS_PER_BATCH]
        if doubts == stored:
            return
        if stored and not doubts:
            self.warnings.append(
                f"The batch {shown(batch.get('name') or batch['uid'])} no longer warns of an "
                "earlier import's doubts, since this file takes the place of its rows."
            )
        opened = await open_batch(self.tx, self.actor, batch["uid"])
        wanted = patched(BatchInput, opened.stored, {"importDoubts": doubts or None})
        await batch_edits.edit(self.tx, self.actor, opened, wanted)

    async def _set_output(self, batch: StoredBatch, output: Measure, group: Group) -> StoredBatch:
        stored = self._owner_of(batch).output
        if stored == output:
            return batch
        if stored and self.read.request.mode == "add":
            self.warnings.append(
                f"The batch {shown(batch.get('name') or batch['uid'])} keeps its output of "
                f"{_said(stored)}, where the file has {_said(output)}. "
                "To change it, give the option mode=replace."
            )
            return batch
        refuse_if_finalized(batch)
        opened = await open_batch(self.tx, self.actor, batch["uid"])
        try:
            wanted = patched(BatchInput, opened.stored, {"output": stored_form(output)})
            batch = await batch_edits.edit(self.tx, self.actor, opened, wanted)
        except Invalid as refusal:
            self._blame_output(group, refusal)
        self.outputs_set += 1
        return batch

    def _owner_of(self, batch: StoredBatch) -> BatchOwner:
        return BatchOwner(targets.of_batch(batch), batch, self.read.recipe)

    def _blame_output(self, group: Group, refusal: Invalid) -> None:
        row = group.outputs[0] if group.outputs else group.first_row
        self.upload.blame(row, "output", refusal.errors[0]["message"])

    async def _write_rows(self, batch: StoredBatch, group: Group) -> Filled:
        output, unit = self._owner_of(batch).output, self.read.recipe.functional_unit
        for per in dict.fromkeys(each.row.per for each in group.rows):
            if per and (basis := basis_of(per, output, unit)):
                self.warnings.append(
                    f"Amounts for {_said(basis)} of the product were scaled to the batch's output."
                )
        request, blame = self.read.request, self.upload.blame
        filler = Filler(self.tx, self.actor, request.mode, request.repeats, blame, self.listing)
        return await filler.fill(batch, scale_to_output(group.rows, output, unit))

    async def finish(self) -> ActivitiesImported:
        self.upload.refuse_if_faulty()
        request, business_id = self.read.request, self.read.business_id
        await self.read.resolution.remember(self.tx, business_id)
        header = self.upload.file.header
        await remember_mapping(self.tx, business_id, LAYOUT, header, request.options)
        outcome = Outcome(self.tx, business_id, dry_run=request.dry_run)
        summaries = [await outcome.of_batch(filled) for filled in self.filled]
        counts = Counts(
            created=sum(each["created"] for each in summaries),
            updated=sum(each["updated"] for each in summaries),
            unchanged=sum(each["unchanged"] for each in summaries),
            removed=sum(each["removed"] for each in summaries),
            new_batches=len([each for each in summaries if each["isNew"]]),
            outputs_set=self.outputs_set,
        )
        warnings = [
            *row_warnings(self.filled, request.mode),
            *dict.fromkeys(self.warnings),
            *outcome.calculation_warnings(),
        ]
        added = [each.emission for filled in self.filled for each in filled.created]
        return {
            **self.upload.answer(None if request.dry_run else self.tx, counts, warnings),
            "addedEmissions": finite_sum(added),
            "removed": counts.removed,
            "batches": summaries,
            "changes": outcome.changes(self.listing),
        }


def _said(measure: Measure) -> str:
    return f"{measure.amount:,.10g} {measure.unit}"
