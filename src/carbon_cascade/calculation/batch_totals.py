"""A batch's totals by node and stage, and its footprint per functional unit."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from carbon_cascade import engine
from carbon_cascade.calculation.burning import excuse_fuel_burnt_apart
from carbon_cascade.calculation.context import Context
from carbon_cascade.calculation.evaluation import InvalidDocument, read_stored, remark
from carbon_cascade.calculation.inventories import range_of, take_stock
from carbon_cascade.calculation.ledger_rows import LedgerRows
from carbon_cascade.calculation.lookup import StoredLibrary
from carbon_cascade.calculation.total_owner import Summary, TotalOwner, remarks
from carbon_cascade.changes import targets
from carbon_cascade.common.dicts import AnyRecord, Doc
from carbon_cascade.common.inputs import field_names
from carbon_cascade.engine.model import Measure
from carbon_cascade.engine.rollup import nodes_after_gate
from carbon_cascade.records.documents.production import BATCHES, PRODUCTS
from carbon_cascade.records.schemas.production import BatchInput, ProductInput
from carbon_cascade.records.schemas.totals import (
    BatchResult,
    NodeEmissions,
    Quantity,
    Remark,
    Remarks,
    StageEmissions,
)
from carbon_cascade.storage.read_ahead import Query, uid_query
from carbon_cascade.storage.session import Session

_BATCH_FIELDS = frozenset(field_names(BatchInput))


@dataclass(frozen=True)
class Recipe:
    """What a product gives its batches."""

    chain: Sequence[engine.Chain]
    functional_unit: Measure | None = None
    fault: Remark | None = None

    @classmethod
    def of(cls, product: AnyRecord | None) -> "Recipe":
        try:
            if product is None:
                raise InvalidDocument("the batch's product does not exist", "productId")
            parsed = read_stored(ProductInput, product, "product")
        except InvalidDocument as error:
            return cls(engine.DEFAULT_VALUE_CHAIN, fault=remark(error))
        return cls(parsed.chain, parsed.functional_unit)

    @cached_property
    def categories(self) -> dict[str, str]:
        """The category of each node."""
        return {node.vca_node_id: node.category for stage in self.chain for node in stage.nodes}

    @cached_property
    def after_gate(self) -> frozenset[str]:
        return nodes_after_gate(self.chain)


class BatchOwner(TotalOwner):
    collection = BATCHES

    def __init__(self, target: str, doc: AnyRecord | None, recipe: Recipe) -> None:
        super().__init__(target, doc)
        self.uid = targets.split(target).id
        self.product_id: str | None = (doc or {}).get("productId")
        self.recipe = recipe
        self.faults = [recipe.fault] if recipe.fault else []
        try:
            batch = read_stored(BatchInput, doc or {}, "batch", _BATCH_FIELDS)
        except InvalidDocument as error:
            batch = BatchInput.model_validate({})
            self.faults.append(remark(error))
        self.output = batch.output
        self.import_doubts = batch.import_doubts or []
        self.context = Context.over(batch.span, recipe.categories, batch.allocation)

    @property
    def name(self) -> str | None:
        return (self.doc or {}).get("name")

    @property
    def warnings(self) -> list[Remark]:
        """Its own, apart from those of its activities."""
        return [*self.context.warnings, *map(_in_doubt, self.import_doubts)]

    @property
    def is_deleted(self) -> bool:
        return self.doc is None or self.doc.get("status") == "deleted"

    @property
    def filter(self) -> Doc:
        return {"uid": self.uid}

    @property
    def activities_filter(self) -> Doc:
        return {"batchId": self.uid}

    @property
    def identity(self) -> dict[str, str | None]:
        return {"productId": self.product_id, "batchId": self.uid}

    def group_of(self, activity: Doc) -> str | None:
        return node_of(activity)

    async def summarise(self, rows: LedgerRows, library: StoredLibrary) -> Summary[BatchResult]:
        totals = engine.roll_up(self.recipe.chain, rows.parts())

        def divide() -> float | None:
            unit = self.recipe.functional_unit
            return engine.per_functional_unit(totals.total, self.output, unit, library.conventions)

        per_unit = await library.run(divide)
        errors = list(self.faults)
        if per_unit.error:
            errors.append(remark(per_unit.error.within("output")))
        said = remarks(rows, errors, self.warnings)
        if said["warnings"]:
            await excuse_fuel_burnt_apart(said, rows, library)
        result = batch_result(totals, per_unit.value, said, self.recipe.functional_unit)
        stock = await take_stock(self.uid, rows, self.recipe.after_gate, library)
        result["uncertainty"] = range_of(stock.inventory.to_grave.interval(totals.total))
        keys = [targets.product_key(self.product_id), *per_unit.keys]
        return Summary(result, totals.total, keys, stock)


def _in_doubt(doubt: str) -> Remark:
    return {"code": "import_in_doubt", "message": f"An import warned of this: {doubt}"}


def node_of(activity: Doc) -> str | None:
    node = activity.get("vcaNodeId")
    return node if isinstance(node, str) and node != engine.UNASSIGNED else None


def quantity_of(measure: Measure | None) -> Quantity | None:
    return {"amount": measure.amount, "unit": measure.unit} if measure else None


def batch_result(
    totals: engine.BatchTotals, per_unit: float | None, said: Remarks, unit: Measure | None = None
) -> BatchResult:
    return {
        "totalBatchEmissions": totals.total,
        "totalBatchMaterialBasedEmissions": totals.material,
        "totalBatchTransportationBasedEmissions": totals.transport,
        "stages": [_stage(stage) for stage in totals.stages],
        "perFunctionalUnit": None if said["errors"] else per_unit,
        "functionalUnit": quantity_of(unit),
        "uncertainty": None,
        **said,
    }


def _stage(stage: engine.StageTotals) -> StageEmissions:
    return {
        "chainId": stage.chain_id,
        "name": stage.name,
        "totalStageEmissions": stage.total,
        "totalStageMaterialBasedEmissions": stage.material,
        "totalStageTransportationBasedEmissions": stage.transport,
        "nodes": [_node(node) for node in stage.nodes],
    }


def _node(node: engine.NodeTotals) -> NodeEmissions:
    return {
        "vcaNodeId": node.node_id,
        "name": node.name,
        "totalSubstageEmissions": node.total,
        "totalSubstageMaterialBasedEmissions": node.material,
        "totalSubstageTransportationBasedEmissions": node.transport,
    }


def batches_query(wanted: Sequence[str]) -> Query:
    return uid_query(BATCHES, *(targets.split(target).id for target in wanted))


async def owners_of(db: Session, batches: Sequence[AnyRecord]) -> list[BatchOwner]:
    """A batch takes its recipe only from a product of its own business."""
    wanted = list({str(batch.get("productId")) for batch in batches})
    products = await db.ask(uid_query(PRODUCTS, *wanted)) if wanted else []
    recipes = {(targets.business_of(doc), str(doc["uid"])): Recipe.of(doc) for doc in products}
    owners = []
    for batch in batches:
        recipe = recipes.get((targets.business_of(batch), str(batch.get("productId"))))
        owners.append(BatchOwner(targets.of_batch(batch), batch, recipe or Recipe.of(None)))
    return owners


async def read_batch_owners(db: Session, business_id: str, wanted: list[str]) -> list[BatchOwner]:
    """One for each target. That of a batch which does not exist has no document."""
    docs = await db.ask(batches_query(wanted)) if wanted else []
    ours = [doc for doc in docs if targets.business_of(doc) == business_id]
    found = {owner.target: owner for owner in await owners_of(db, ours)}
    return [found.get(target) or BatchOwner(target, None, Recipe.of(None)) for target in wanted]
