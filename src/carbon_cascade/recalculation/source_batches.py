"""What a batch gives a factor that is derived from it: its total in a boundary, and its doubts."""

from carbon_cascade.calculation.batch_totals import BatchOwner
from carbon_cascade.calculation.ledger import DAMAGED
from carbon_cascade.common.dicts import Doc, subdocument
from carbon_cascade.engine.working import finite_sum
from carbon_cascade.recalculation.carrying import nodes_after_gate
from carbon_cascade.recalculation.plan import Plan
from carbon_cascade.records.schemas.totals import NodeEmissions, Remark

_LONGEST = 400
_MOST = 8


def total_for(plan: Plan, factor: Doc) -> float:
    outside = _nodes_outside(plan, factor)
    if not outside:
        return plan.total
    inside = [node for node in _nodes(plan) if node["vcaNodeId"] not in outside]
    return finite_sum(node["totalSubstageEmissions"] for node in inside)


def warnings_for(plan: Plan, factor: Doc) -> list[Remark]:
    """One of each code. An incomplete batch gives none, since its users have an error."""
    if not plan.is_complete:
        return []
    outside, rows = _nodes_outside(plan, factor), plan.ledger.rows
    found: dict[str, str] = {}
    if plan.frozen and plan.ledger.is_damaged:
        found[DAMAGED["code"]] = DAMAGED["message"]
    elif all(row.group in outside for row in rows.values()):
        found["source_batch_empty"] = "there is no activity to count, so the factor is 0"
    if not subdocument(factor, "derivedFrom").get("boundary") and _counts_a_users_part(plan):
        found["source_includes_use_or_end_of_life"] = (
            "its use or end of life is counted too: for an ingredient, set the factor's boundary "
            "to cradle_to_gate, and otherwise to cradle_to_grave"
        )
    for warning in (plan.frozen or plan.result)["warnings"]:
        uid = warning["activityId"]
        if uid is None:
            found.setdefault(warning["code"], warning["message"])
        elif uid not in rows or rows[uid].group not in outside:
            found.setdefault(warning["code"], f"activity {uid}: {warning['message']}")
    return [Remark(code=code, message=found[code][:_LONGEST]) for code in list(found)[:_MOST]]


def _nodes_outside(plan: Plan, factor: Doc) -> set[str]:
    is_to_gate = subdocument(factor, "derivedFrom").get("boundary") == "cradle_to_gate"
    return nodes_after_gate(plan) if is_to_gate else set()


def _nodes(plan: Plan) -> list[NodeEmissions]:
    if plan.owner.is_deleted:
        return []
    result: Doc = dict(plan.frozen or plan.result)
    return [node for stage in result["stages"] for node in stage["nodes"]]


def _counts_a_users_part(plan: Plan) -> bool:
    assert isinstance(plan.owner, BatchOwner)
    categories = plan.owner.recipe.categories
    return any(
        node["totalSubstageEmissions"] and categories.get(node["vcaNodeId"]) in ("use", "eol")
        for node in _nodes(plan)
    )
