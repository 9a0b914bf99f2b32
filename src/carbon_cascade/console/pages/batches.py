"""A batch: its footprint, its details, and finalizing and reopening it."""

import heapq
from typing import TypedDict

from starlette.responses import Response

from carbon_cascade.audit import impact
from carbon_cascade.common.dicts import Doc, subdocument
from carbon_cascade.common.encoding import digest
from carbon_cascade.common.problems import Conflict
from carbon_cascade.console import charts
from carbon_cascade.console.fields import DAY, LINES, NUMBER, TEXT
from carbon_cascade.console.forms import Form, patch_between
from carbon_cascade.console.language import _
from carbon_cascade.console.pages.confirming import confirm
from carbon_cascade.console.pages.portfolio import open_product
from carbon_cascade.console.pages.remarks import activity_names
from carbon_cascade.console.rendering import redirect, url
from carbon_cascade.console.routing import Pages
from carbon_cascade.console.shapes import ALLOCATION, MEASURE, settle_allocation
from carbon_cascade.console.visits import Visit
from carbon_cascade.console.wording import stage_name
from carbon_cascade.production import batch_edits, batches
from carbon_cascade.records.fields.production import ShownBatch, ShownProduct, StoredProduct
from carbon_cascade.records.schemas.totals import (
    ActivityEmissions,
    BatchEmissions,
    StageEmissions,
)
from carbon_cascade.totals.batches import batch_emissions

pages = Pages()

_BATCH = {
    "name": TEXT,
    "startDate": DAY,
    "endDate": DAY,
    "durationInDays": NUMBER,
    "output": MEASURE,
    "status": TEXT,
    "stage": TEXT,
    "dating": TEXT,
    "allocation": ALLOCATION,
}
_LARGE = 2000
"""Past this many activities, a batch is not read whole just to find that nothing has changed."""
_LEADERS = 6
_IN_A_NODE = 50
_REMARKS = 20
_WAIT_SECONDS = 10


class BatchHead(TypedDict):
    """What the head of each of a batch's pages shows."""

    batch: ShownBatch
    product: ShownProduct
    totals: BatchEmissions
    editable: bool


async def open_batch(visit: Visit, uid: str, wait: float = 0) -> BatchHead:
    batch = await batches.get_batch(visit.store, visit.actor, uid)
    product = await open_product(visit, batch["productId"])
    totals = await batch_emissions(visit.store, visit.actor, uid, depth="batch", wait=wait)
    frozen = totals["frozen"] or batch["stage"] == "finalized"
    editable = visit.actor.may("editor") and not frozen
    return BatchHead(batch=batch, product=product, totals=totals, editable=editable)


def step_names(product: ShownProduct | StoredProduct) -> dict[str, str]:
    """For each node of the value chain, its name with its stage's."""
    names = {}
    for stage in product.get("valueChain") or ():
        for node in stage.get("nodes", ()):
            path = dict.fromkeys([stage_name(stage.get("name")), stage_name(node.get("name"))])
            names[node.get("vcaNodeId")] = " › ".join(path)
    return names


def _by_stage(totals: BatchEmissions) -> charts.Chart:
    def column(stage: StageEmissions) -> charts.Column:
        material = stage["totalStageMaterialBasedEmissions"]
        transport = stage["totalStageTransportationBasedEmissions"]
        return charts.Column(
            stage_name(stage["name"]),
            {"material": material, "transport": transport},
            stage["totalStageEmissions"],
        )

    return charts.columns([column(stage) for stage in totals["stages"]])


def _largest(activities: list[ActivityEmissions], count: int) -> list[ActivityEmissions]:
    return heapq.nlargest(count, activities, key=lambda activity: abs(activity["totalEmission"]))


@pages("GET /batches/{uid}")
async def batch_page(visit: Visit, uid: str) -> Response:
    head = await open_batch(visit, uid)
    is_large = head["totals"]["activityCount"] > _LARGE
    stamp = digest(head)
    if is_large and visit.request.headers.get("x-background") == stamp:
        return Response(status_code=204)
    totals = head["totals"] = await batch_emissions(visit.store, visit.actor, uid, depth="activity")
    counted: list[ActivityEmissions] = []
    largest = {}
    for stage in totals["stages"]:
        for node in stage["nodes"]:
            counted += node["activities"]
            largest[node["vcaNodeId"]] = _largest(node["activities"], _IN_A_NODE)
    shows_drift = totals["frozen"] and not is_large
    errors, warnings = totals["errors"][:_REMARKS], totals["warnings"][:_REMARKS]
    return await visit.render(
        "batch",
        **head,
        stamp=stamp if totals["status"] != "pending" else "",
        chart=_by_stage(totals),
        leaders=[each for each in _largest(counted, _LEADERS) if each["totalEmission"]],
        largest=largest,
        errors=errors,
        warnings=warnings,
        names=await activity_names(visit, errors + warnings),
        drift=await impact.drift(visit.store, visit.actor, uid) if shows_drift else None,
    )


def _described(form: Form) -> Doc:
    batch = form.read()
    settle_allocation(form, batch)
    return batch


@pages("GET POST /products/{uid}/batches/new", "editor")
async def new_batch(visit: Visit, uid: str) -> Response:
    product = await open_product(visit, uid)
    form = visit.form(_BATCH)
    if not visit.posted:
        form.values["output.unit"] = str(subdocument(product, "functionalUnit").get("unit", ""))
    if visit.saving:
        with form.catching():
            body = _described(form)
            if "amount" not in subdocument(body, "output"):  # the unit alone was only suggested
                body.pop("output", None)
            made = await batches.create_batch(visit.store, visit.actor, uid, body)
            return await visit.done(_("Batch created."), url("batches", made["uid"]))
    return await visit.render("batch_form", form=form, product=product)


@pages("GET POST /batches/{uid}/edit", "editor")
async def edit_batch(visit: Visit, uid: str) -> Response:
    head = await open_batch(visit, uid)
    form = visit.form(_BATCH, head["batch"])
    etag = form.guard(head["batch"])
    if visit.saving:
        with form.catching():
            if patch := patch_between(head["batch"], _described(form)):
                await batch_edits.update_batch(visit.store, visit.actor, uid, patch, etag)
            return await visit.done(_("Batch saved."), url("batches", uid))
    return await visit.render("batch_form", form=form, **head)


@pages("GET POST /batches/{uid}/delete", "editor")
async def delete_batch(visit: Visit, uid: str) -> Response:
    batch = (await open_batch(visit, uid))["batch"]
    return await confirm(
        visit,
        batch,
        lambda etag: batch_edits.delete_batch(visit.store, visit.actor, uid, etag),
        title=_("Delete the batch “{name}”?", name=batch["name"] or _("Unnamed batch")),
        text=_(
            "It leaves its product's total, and its activities go with it. "
            "The change log keeps the record."
        ),
        button=_("Delete batch"),
        back=url("batches", uid),
        notice=_("Batch deleted."),
        then=url("products", batch["productId"]),
    )


@pages("GET POST /batches/{uid}/doubts", "editor")
async def clear_doubts(visit: Visit, uid: str) -> Response:
    head = await open_batch(visit, uid)
    batch = head["batch"]
    if not head["editable"] or not isinstance(batch["importDoubts"], list):
        return redirect(url("batches", uid))
    patch = {"importDoubts": None}
    return await confirm(
        visit,
        batch,
        lambda etag: batch_edits.update_batch(visit.store, visit.actor, uid, patch, etag),
        title=_("Have you checked these amounts?"),
        text=_(
            "Confirm only if they are right as they were imported, or you have corrected them. "
            "The warnings then go, and the change log records who confirmed."
        ),
        button=_("Clear the import’s warnings"),
        back=url("batches", uid),
        notice=_("The import’s warnings were cleared."),
        template="doubts",
        doubts=batch["importDoubts"],
    )


@pages("GET POST /batches/{uid}/finalize", "editor")
async def finalize(visit: Visit, uid: str) -> Response:
    """Only once its warnings have been shown."""
    head = await open_batch(visit, uid, 0 if visit.in_background else _WAIT_SECONDS)
    if not head["editable"]:
        return redirect(url("batches", uid))
    form = visit.form({})
    etag = form.guard(head["batch"])
    warnings = head["totals"]["warnings"]
    warned = digest(warnings)
    if visit.saving:
        with form.catching():
            if head["totals"]["status"] == "pending":
                raise Conflict(_("The total is still being recalculated. Try again shortly."))
            if warnings and form["warned"] != warned:
                raise Conflict(_("There are new warnings. Read them, then confirm again."))
            await batch_edits.update_batch(
                visit.store, visit.actor, uid, {"stage": "finalized"}, etag
            )
            return await visit.done(_("Batch finalized. Its total is frozen."), url("batches", uid))
    names = await activity_names(visit, warnings)
    return await visit.render(
        "finalize", form=form, warnings=warnings, warned=warned, names=names, **head
    )


@pages("GET /batches/{uid}/drift")
async def drift(visit: Visit, uid: str) -> Response:
    head = await open_batch(visit, uid)
    if not head["totals"]["frozen"]:
        return redirect(url("batches", uid))
    return await visit.render(
        "drift", drift=await impact.drift(visit.store, visit.actor, uid), **head
    )


@pages("GET POST /batches/{uid}/reopen", "admin")
async def reopen(visit: Visit, uid: str) -> Response:
    head, form = await open_batch(visit, uid), visit.form({"reason": LINES})
    if visit.saving:
        with form.catching():
            await batch_edits.reopen_batch(visit.store, visit.actor, uid, form.read())
            return await visit.done(
                _("Batch reopened. Its total follows the library again."), url("batches", uid)
            )
    return await visit.render("reopen", form=form, **head)
