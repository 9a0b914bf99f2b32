"""Resources as the API and the console show them."""

from functools import cache
from typing import Generic, TypeVar, cast

from pydantic import BaseModel
from typing_extensions import TypedDict

from carbon_cascade.common.dicts import AnyRecord
from carbon_cascade.common.inputs import field_names

R = TypeVar("R", bound=BaseModel, covariant=True)
T = TypeVar("T")

_FIRST = ("uid", "businessId", "productId")
_LAST = ("version", "createdAt", "updatedAt")


class Shown(dict[str, object], Generic[R]):
    """A calculation's result `R` in its JSON form, to be passed whole to a client or a template."""


class Items(TypedDict, Generic[T]):
    """The answer to an array of new resources."""

    items: list[T]


class Listing(TypedDict, Generic[T]):
    """One page of a list."""

    items: list[T]
    nextCursor: str | None


def show(model: type[BaseModel], stored: AnyRecord, as_type: type[T]) -> T:
    """The model's fields and no others, so that whatever is read can be sent back.

    The values are those stored, unchecked, so that a producer's invalid document can be listed.
    `as_type` is the model's TypedDict in `records.fields`.
    """
    names = _in_order(model)
    return cast(T, dict(zip(names, map(stored.get, names), strict=True)))


@cache
def _in_order(model: type[BaseModel]) -> list[str]:
    names = field_names(model)
    first = [name for name in _FIRST if name in names]
    last = [name for name in _LAST if name in names]
    return [*first, *(name for name in names if name not in first + last), *last]
