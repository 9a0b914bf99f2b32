from typing import Literal

from pydantic import Field

from carbon_cascade.access.actor import Role
from carbon_cascade.engine.model import Name
from carbon_cascade.inputs import OWNED, Input, Output, Resource, example


class KeyInput(Input):
    model_config = example(name="Factory tablet", role="editor")
    owned = OWNED | {"businessId", "key"}

    name: Name
    role: Literal["viewer", "editor", "admin"]


class OperatorKeyInput(Input):
    owned = KeyInput.owned

    name: Name
    role: Literal["operator"]


class Key(Resource):
    name: str
    role: Role
    business_id: str | None


class NewKey(Key):
    key: str = Field(description="Shown only here. Send it as `Authorization: Bearer KEY`.")


class Identity(Output):
    name: str
    role: Role
    business_id: str | None
