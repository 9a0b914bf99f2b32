"""The arithmetic of Carbon Cascade: plain functions over plain values, with no I/O."""

from carbon_cascade.engine.activity import (
    Activity,
    ActivityResult,
    Allocation,
    Recycle,
    allocation_percentage,
    calculate_activity,
    methods_of,
)
from carbon_cascade.engine.builtin import builtin_library
from carbon_cascade.engine.checks import check_entry
from carbon_cascade.engine.entries import (
    EmissionFactor,
    Entry,
    Gwp,
    InstanceSpec,
    RecycleRate,
    ResourceType,
    UnitConventions,
    Vehicle,
)
from carbon_cascade.engine.errors import (
    AmbiguousUnit,
    CalculationError,
    InvalidInput,
    InvalidLibraryEntry,
    ResultOverflows,
    SourceBatchIncomplete,
    UnitNotConvertible,
    UnknownReference,
)
from carbon_cascade.engine.factors import apply_factor, factor_value
from carbon_cascade.engine.library import Library, MemoryLibrary
from carbon_cascade.engine.methods import METHODS, Method
from carbon_cascade.engine.model import Measure
from carbon_cascade.engine.rollup import (
    DEFAULT_VALUE_CHAIN,
    UNASSIGNED,
    BatchTotals,
    Category,
    Chain,
    Node,
    NodeTotals,
    StageTotals,
    ValueChain,
    per_functional_unit,
    roll_up,
    share,
)
from carbon_cascade.engine.units import Unit, convert, convert_amount, parse_unit, unit_of
from carbon_cascade.engine.working import Notice, Step, Working

__all__ = [
    "DEFAULT_VALUE_CHAIN",
    "METHODS",
    "UNASSIGNED",
    "Activity",
    "ActivityResult",
    "Allocation",
    "AmbiguousUnit",
    "BatchTotals",
    "CalculationError",
    "Category",
    "Chain",
    "EmissionFactor",
    "Entry",
    "Gwp",
    "InstanceSpec",
    "InvalidInput",
    "InvalidLibraryEntry",
    "Library",
    "Measure",
    "MemoryLibrary",
    "Method",
    "Node",
    "NodeTotals",
    "Notice",
    "Recycle",
    "RecycleRate",
    "ResourceType",
    "ResultOverflows",
    "SourceBatchIncomplete",
    "StageTotals",
    "Step",
    "Unit",
    "UnitConventions",
    "UnitNotConvertible",
    "UnknownReference",
    "ValueChain",
    "Vehicle",
    "Working",
    "allocation_percentage",
    "apply_factor",
    "builtin_library",
    "calculate_activity",
    "check_entry",
    "convert",
    "convert_amount",
    "factor_value",
    "methods_of",
    "parse_unit",
    "per_functional_unit",
    "roll_up",
    "share",
    "unit_of",
]
