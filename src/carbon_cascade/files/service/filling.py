"""Writes a file's rows into one batch: beside what it holds, or in its place."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from carbon_cascade.changes.actor import Actor
from carbon_cascade.common import limits
from carbon_cascade.common.problems import Invalid
from carbon_cascade.common.yielding import yielding
from carbon_cascade.files.matching import repeats
from carbon_cascade.files.matching.batching import Blame
from carbon_cascade.files.matching.pairing import pair_up
from carbon_cascade.files.matching.repeats import Held, label_of
from carbon_cascade.files.matching.resolving import Resolved
from carbon_cascade.files.schemas.options import Mode, Repeats
from carbon_cascade.files.service.correcting import correct
from carbon_cascade.files.service.filled import Created, Filled, Listed, Listing
from carbon_cascade.production.activities import add_in_parts
from carbon_cascade.production.places import Place, is_finalized, lock_batch, place_in
from carbon_cascade.records.fields.production import StoredBatch
from carbon_cascade.storage.transaction import Transaction


@dataclass(frozen=True)
class Filler:
    tx: Transaction
    actor: Actor
    mode: Mode
    repeats: Repeats
    blame: Blame
    listing: Listing

    async def fill(self, batch: StoredBatch, rows: Sequence[Resolved]) -> Filled:
        """After a fault the work goes on, to find those of other rows. It is rolled back later."""
        # Locked before looking, so that of two uploads the second sees the first.
        # A finalized batch is refused only if the file would change it.
        if not is_finalized(batch):
            await lock_batch(self.tx, batch)
        held = Held(self.tx, batch["uid"])
        if self.mode == "replace" or self.repeats == "skip":
            await held.read()
        if self.mode == "add" and self.repeats == "skip":
            await held.read_imported()
        filled = Filled(batch)
        new = await self._not_held(rows, held, filled)
        unclaimed = held.end_claims()
        place = await place_in(self.tx, batch)
        if self.mode == "replace":
            new = await self._replace(place, new, unclaimed, filled)
        elif new and (labels := await held.labels()):
            filled.namesakes = [each for each in new if label_of(each.body) in labels]
        if new:
            await self._add(place, new, filled)
        await repeats.remember(self.tx, batch["uid"], list(filled.written))
        return filled

    async def _not_held(
        self, rows: Sequence[Resolved], held: Held, filled: Filled
    ) -> list[Resolved]:
        # Only an addition respects the edits that were made since a row was imported.
        imported = [
            self.mode == "add" and held.claim_imported(each) async for each in yielding(rows)
        ]
        new = []
        async for each, is_imported in yielding(zip(rows, imported, strict=True)):
            if is_imported or await held.claim_equal(each.body):
                filled.unchanged.append(each)
            elif not each.faults:
                new.append(each)
            else:
                for path, message in each.faults:
                    self.blame(each.row, path, message)
        return new

    async def _replace(
        self, place: Place, rows: list[Resolved], unclaimed: Collection[str], filled: Filled
    ) -> list[Resolved]:
        """Returns the rows that correct no activity."""
        pairing = await pair_up(self.tx, rows, unclaimed)
        if pairing.pairs or pairing.left_over:
            try:
                await correct(self.tx, self.actor, place, pairing, filled, self.listing)
            except Invalid as refusal:
                self._blame_rows(refusal, [each for each, _ in pairing.pairs])
        return pairing.new

    async def _add(self, place: Place, rows: list[Resolved], filled: Filled) -> None:
        sent = [(str(number), each.body) for number, each in enumerate(rows)]
        try:
            async for docs in add_in_parts(self.tx, self.actor, place, sent):
                for doc in docs:
                    resolved = rows[len(filled.created)]
                    snapshots = doc["calculatedEmission"]
                    emission = snapshots[-1]["totalEmission"] if snapshots else 0.0
                    filled.created.append(Created(resolved, doc["uid"], emission))
                    self.listing.add("created", Listed(filled.batch, resolved, None, doc))
        except Invalid as refusal:
            self._blame_rows(refusal, rows)

    def _blame_rows(self, refusal: Invalid, rows: list[Resolved]) -> None:
        for fault in refusal.errors[: limits.FAULTS_LISTED]:
            number, _, path = fault["field"].partition(".")
            self.blame(rows[int(number)].row, path, fault["message"])
