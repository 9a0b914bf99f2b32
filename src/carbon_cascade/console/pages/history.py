"""A batch's past totals, why each differs from the one before, and the change log."""

from collections import Counter

from starlette.responses import Response

from carbon_cascade.audit import changes, comparison
from carbon_cascade.audit.schemas import Calculation, Change
from carbon_cascade.common.dicts import Doc
from carbon_cascade.console.language import _
from carbon_cascade.console.pages.batches import open_batch
from carbon_cascade.console.pages.naming import namer
from carbon_cascade.console.pages.pickers import entries_named, label_of
from carbon_cascade.console.pages.remarks import names_of_activities
from carbon_cascade.console.routing import Pages
from carbon_cascade.console.visits import Visit
from carbon_cascade.records.documents.calculations import CALCULATIONS
from carbon_cascade.storage.paging import Page
from carbon_cascade.undo.service import undo_change
from carbon_cascade.undo.steps import offers_undo, read_steps

pages = Pages()

_MAX_STEPS_SHOWN = 50
_A_PAGE, _CAUSES = 25, 10


async def _subjects(visit: Visit, calculations: list[Calculation]) -> dict[str, str]:
    uids = [
        cause["subject"]
        for each in calculations
        for cause in each["changes"][-_CAUSES:]
        if cause["subject"]
    ]
    names = {uid: label_of(*found) for uid, found in (await entries_named(visit, uids)).items()}
    return names | await names_of_activities(visit, uids)


async def _for_log(visit: Visit, listed: list[Change]) -> Doc:
    """What the template of a list of changes needs."""
    docs = (doc for change in listed for doc in (change["before"], change["after"]))
    return {"offers_undo": offers_undo, "named": await namer(visit, docs)}


@pages("GET /batches/{uid}/history")
async def history(visit: Visit, uid: str) -> Response:
    head = await open_batch(visit, uid)
    listed = await comparison.list_calculations(
        visit.store, visit.actor, uid, Page(_A_PAGE, visit.page.cursor)
    )
    shown = listed["items"]
    older = shown[1:]
    if listed["nextCursor"]:
        beyond = await comparison.list_calculations(
            visit.store, visit.actor, uid, Page(1, listed["nextCursor"])
        )
        older += beyond["items"]
    rows: list[Doc] = [dict(calculation) for calculation in shown]
    for row, calculation, before in zip(rows, shown, older, strict=False):
        row["change"] = calculation["totalBatchEmissions"] - before["totalBatchEmissions"]
    record = await changes.list_changes(
        visit.store, visit.actor, visit.business_id, Page(_A_PAGE), subject=uid
    )
    return await visit.render(
        "history",
        **await _for_log(visit, record["items"]),
        **head,
        listed={**listed, "items": rows},
        names=await _subjects(visit, shown),
        record=record,
    )


@pages("GET /batches/{uid}/history/{calculation_id}")
async def why(visit: Visit, uid: str, calculation_id: str) -> Response:
    head = await open_batch(visit, uid)
    split = await comparison.compare(
        visit.store, visit.actor, uid, visit.query("from") or None, calculation_id
    )
    calculation = await visit.store.direct.one(CALCULATIONS, {"uid": split["to"]}) or {}
    causes: list[Change] = []
    for cause in reversed(calculation.get("changes", [])[-_CAUSES:]):
        for owner in (visit.business_id, None):
            found = await changes.list_changes(
                visit.store, visit.actor, owner, Page(_CAUSES), change_id=cause["uid"]
            )
            causes += found["items"]
    return await visit.render(
        "why",
        **await _for_log(visit, causes),
        **head,
        split=split,
        calculation=calculation,
        causes=causes[:_A_PAGE],
    )


@pages("GET /changes")
async def change_log(visit: Visit) -> Response:
    owner = None if visit.query("of") == "global" else visit.business_id
    listed = await changes.list_changes(visit.store, visit.actor, owner, visit.page)
    return await visit.render(
        "changes", listed=listed, is_global=owner is None, **await _for_log(visit, listed["items"])
    )


@pages("GET POST /changes/{uid}/undo", "editor")
async def undo(visit: Visit, uid: str) -> Response:
    form = visit.form({})
    if visit.saving:
        with form.catching(lambda field: ""):
            await undo_change(visit.store, visit.actor, uid)
            return await visit.done(_("Undone. The totals are following."), "/changes")
    _write_id, steps = await read_steps(visit.store.direct, visit.actor, uid)
    shown = steps[:_MAX_STEPS_SHOWN]
    counts = Counter(step.kind for step in steps)
    return await visit.render(
        "undo",
        form=form,
        steps=shown,
        named=await namer(visit, (doc for step in shown for doc in (step.before, step.after))),
        counts=counts,
        more=len(steps) - len(shown),
    )
