"""One activity in its place: from the stored document to a result."""

from collections.abc import Collection, Sequence
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from carbon_cascade import engine
from carbon_cascade.calculation.context import Context
from carbon_cascade.calculation.lookup import Outcome, StoredLibrary
from carbon_cascade.common.dicts import AnyRecord, Doc
from carbon_cascade.common.inputs import faults_of, field_names
from carbon_cascade.engine.working import Notice
from carbon_cascade.records.fields.bookkeeping import ActivityBookkeeping
from carbon_cascade.records.schemas.production import ActivityDraft, ActivityInput
from carbon_cascade.records.schemas.totals import ActivityFigures, Remark
from carbon_cascade.storage.documents import BOOKKEEPING

M = TypeVar("M", bound=BaseModel)

Evaluation = Outcome[engine.ActivityResult]

_FIELDS = frozenset(field_names(ActivityInput))
_KNOWN = _FIELDS | ActivityInput.owned | BOOKKEEPING
_COUNTED = _FIELDS - {"emissionSource", "activityRemark", "batchId", "reportingPeriodId"}
_LARGEST = 1e290
"""Leaves room to sum any number of activities without overflow."""


class InvalidDocument(engine.CalculationError):
    code = "invalid_document"


def read_stored(model: type[M], doc: AnyRecord, noun: str, names: Collection[str] = ()) -> M:
    """Checks a stored document as if it had just been sent, since a producer may have written it.

    `names` are the model's fields, where the caller has them at hand.
    """
    names = names or field_names(model)
    given = {name: value for name, value in doc.items() if name in names and value is not None}
    try:
        return model.model_validate(given)
    except ValidationError as error:
        fault = faults_of(error.errors())[0]
        message = f"the stored {noun} is not valid: {fault['message']}"
        raise InvalidDocument(message, fault["field"]) from None


def uid_of(doc: Doc) -> str:
    """An activity that a producer stored without a uid still counts."""
    return str(doc.get("uid") or doc["_id"])


def counted_input(doc: Doc) -> Doc:
    """The fields that a result can depend on."""
    return {name: value for name, value in doc.items() if name in _COUNTED and value is not None}


def has_known_fields(doc: Doc) -> bool:
    return _KNOWN.issuperset(doc)


def calculate(
    activity: ActivityDraft, context: Context, library: StoredLibrary, *, explain: bool = False
) -> engine.ActivityResult:
    category = context.category_of(activity.vca_node_id)
    if category is None and activity.ghg_category and _is_upstream(activity.ghg_category):
        category = "material"
    result = engine.calculate_activity(
        activity,
        library,
        category=category,
        day=context.plain_day,
        span=context.span,
        allocation=context.allocation,
        explain=explain,
    )
    try:
        refuse_if_too_large(result.material, result.transport)
    except engine.ResultOverflows as error:
        method, _ = engine.methods_of(activity)[0]
        raise error.within(method.field) from None
    return result


def refuse_if_too_large(material: float, transport: float) -> None:
    if abs(material) + abs(transport) > _LARGEST:
        raise engine.ResultOverflows("the result is too large to add up")


def _is_upstream(ghg_category: str) -> bool:
    """Scope 3 categories 1 to 3 count making a fuel, and leave burning it to Scope 1."""
    category = engine.scope_3_category(ghg_category)
    return category is not None and category.number <= 3


async def evaluate(
    library: StoredLibrary, placed: Sequence[tuple[Doc, Context]], *, explain: bool = False
) -> list[Evaluation]:
    """Calculates stored activities."""
    parsed: dict[int, ActivityInput] = {}

    def one(number: int) -> engine.ActivityResult:
        doc, context = placed[number]
        if number not in parsed:  # it runs again after a miss in the library
            parsed[number] = read_stored(ActivityInput, doc, "activity", _FIELDS)
        result = calculate(parsed[number], context, library, explain=explain)
        if not has_known_fields(doc):
            _remark_on_unknown_fields(doc, parsed[number], result)
        return result

    return await library.run_each(range(len(placed)), one)


def _remark_on_unknown_fields(
    doc: Doc, activity: ActivityInput, result: engine.ActivityResult
) -> None:
    """Producers keep fields of their own, but a misspelt method must not pass for no method."""
    unknown = [name for name in doc if name not in _KNOWN and not name.startswith("_")]
    if not unknown:
        return
    if not engine.methods_of(activity):
        message = "the stored activity has no method, and this field is unknown"
        raise InvalidDocument(message, unknown[0])
    message = f"not counted, being unknown: {', '.join(unknown)}"
    result.warnings.append(Notice("unknown_field", message))


def remark(error: engine.CalculationError) -> Remark:
    message = f"{error.field}: {error.message}" if error.field else error.message
    return {"code": error.code, "message": message[:1000]}


def warning(notice: Notice) -> Remark:
    return {"code": notice.code, "message": notice.message}


def bookkeeping(target: str, outcome: Evaluation) -> ActivityBookkeeping:
    error = remark(outcome.error) if outcome.error else None
    return {"target": target, "restsOn": outcome.keys, "error": error}


def figures(result: engine.ActivityResult) -> ActivityFigures:
    return {
        "totalEmission": result.total,
        "materialEmission": result.material,
        "transportationEmission": result.transport,
    }
