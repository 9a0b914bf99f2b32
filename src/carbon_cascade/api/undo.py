from typing import Annotated

from fastapi import Path, Response

from carbon_cascade.common.problems import BatchIsFinalized, CycleRefused, StillInUse, TooLarge
from carbon_cascade.undo.service import Undone, undo_change
from carbon_cascade.undo.steps import CannotBeUndone, ChangedSince
from carbon_cascade.web.calls import Caller, reply
from carbon_cascade.web.routing import Routes
from carbon_cascade.web.turns import take_turn

routes = Routes("Audit")


@routes(
    "POST /api/changes/{changeId}/undo",
    Undone,
    status=200,
    refuses=[ChangedSince, CannotBeUndone, BatchIsFinalized, StillInUse, CycleRefused, TooLarge],
)
async def undo(call: Caller, change_id: Annotated[str, Path(alias="changeId")]) -> Response:
    """Reverses the whole request that made the change, such as an import, as a new change."""
    call.fingerprint("")
    await take_turn(call.request)
    return reply(await undo_change(call.store, call.actor, change_id))
