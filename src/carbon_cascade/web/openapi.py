"""Builds the OpenAPI document from the routes and their models."""

from collections import defaultdict
from collections.abc import Sequence

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import Field, TypeAdapter
from pydantic.json_schema import JsonSchemaMode

from carbon_cascade.common import limits, problems
from carbon_cascade.common.dicts import Doc, without
from carbon_cascade.common.inputs import Output
from carbon_cascade.web.routing import Described, Shape

_PREFIX = "#/components/schemas/"


class FieldError(Output):
    field: str = Field(examples=["materialBased.unit"])
    message: str = Field(examples=["L cannot be converted to kg without a density"])
    code: str | None = None
    sheet: str | None = None
    row: int | None = None
    column: str | None = None


class ProblemDetails(Output):
    type: str
    title: str
    status: int
    code: str = Field(examples=["invalid_input"])
    detail: str
    errors: list[FieldError]


def document(app: FastAPI, described: Sequence[Described]) -> Doc:
    doc = get_openapi(
        title=app.title, version=app.version, description=app.description, routes=app.routes
    )
    shapes: list[Shape] = [ProblemDetails, *(s for d in described for s in (d.body, d.answer) if s)]
    mode: JsonSchemaMode = "validation"
    adapters = [(shape, mode, TypeAdapter(shape)) for shape in dict.fromkeys(shapes)]
    refs, found = TypeAdapter.json_schemas(adapters, ref_template=_PREFIX + "{model}")
    generated = without(
        doc.get("components", {}).get("schemas", {}), {"HTTPValidationError", "ValidationError"}
    )
    schemas = _Schemas(generated | found["$defs"], {shape: refs[shape, mode] for shape in shapes})
    for route in described:
        _describe(doc["paths"][route.path][route.method.lower()], route, schemas)
    doc["components"] = {
        "schemas": dict(sorted(schemas.named.items())),
        "securitySchemes": {"key": {"type": "http", "scheme": "bearer"}},
    }
    return doc


class _Schemas:
    def __init__(self, named: Doc, refs: dict[Shape, Doc]) -> None:
        self.named = named
        self.refs = refs

    def answer(self, shape: Shape) -> Doc:
        """Open to further fields: any answer can get a warning of an unknown query parameter."""
        schema = self._named_by(self.refs[shape])
        warning = self._named_by(schema.get("properties", {}).get("warnings", {}).get("items", {}))
        for each in (schema, warning):
            each.pop("additionalProperties", None)
        return self.refs[shape]

    def _named_by(self, reference: Doc) -> Doc:
        schema: Doc = self.named.get(reference.get("$ref", "").removeprefix(_PREFIX), {})
        return schema

    def page(self, shape: Shape) -> Doc:
        name = f"{shape.__name__}Page"
        self.named[name] = {
            "type": "object",
            "required": ["items"],
            "properties": {
                "items": {"type": "array", "items": self.refs[shape]},
                "nextCursor": {"anyOf": [{"type": "string"}, {"type": "null"}]},
            },
        }
        return {"$ref": _PREFIX + name}

    def patch(self, schema: Doc) -> Doc:
        """As a merge patch: nothing is required or has a default, and null clears."""
        if "anyOf" in schema:
            return schema | {"anyOf": [self.patch(member) for member in schema["anyOf"]]}
        source = self._named_by(schema)
        if "properties" not in source:
            return schema
        name = schema["$ref"].removeprefix(_PREFIX).removesuffix("Input") + "Patch"
        fields = {
            field: _nullable(self.patch(inner)) for field, inner in source["properties"].items()
        }
        self.named[name] = without(source, {"required"}) | {"title": name, "properties": fields}
        return {"$ref": _PREFIX + name}


def _nullable(schema: Doc) -> Doc:
    schema = without(schema, {"default"})
    return (
        schema
        if {"type": "null"} in schema.get("anyOf", [])
        else {"anyOf": [schema, {"type": "null"}]}
    )


def _header(name: str, description: str) -> Doc:
    return {"name": name, "in": "header", "description": description, "schema": {"type": "string"}}


def _describe_answer(response: Doc, route: Described, schemas: _Schemas) -> None:
    if not route.answer:
        content = response.get("content", {})
        if not content.get("application/json", {}).get("schema"):
            content.pop("application/json", None)
        for media_type, described in content.items():
            if media_type.startswith("text/"):  # generated clients fail on text that is "binary"
                described["schema"] = {"type": "string"}
        return
    answer = schemas.page(route.answer) if route.listed else schemas.answer(route.answer)
    if route.many:
        answer = {"anyOf": [answer, schemas.page(route.answer)]}
    response["content"] = {"application/json": {"schema": answer}}


def _request_body(route: Described, schemas: _Schemas) -> Doc:
    body = schemas.refs[route.body]
    if route.many:
        array = {"type": "array", "items": body, "maxItems": limits.MAX_ACTIVITIES_PER_REQUEST}
        body = {"anyOf": [body, array]}
    media_types = ["application/json"]
    if route.method == "PATCH":
        body = schemas.patch(body)
        media_types.append("application/merge-patch+json")
    return {"required": True, "content": {each: {"schema": body} for each in media_types}}


def _describe(operation: Doc, route: Described, schemas: _Schemas) -> None:
    responses = operation["responses"]
    parameters = operation.setdefault("parameters", [])
    responses.pop("422", None)
    _describe_answer(responses[str(route.status)], route, schemas)
    if route.body:
        operation["requestBody"] = _request_body(route, schemas)
    if not route.path.startswith("/health"):
        operation["security"] = [{"key": []}]
        _describe_refusals(responses, route, schemas)
    if route.method == "POST":
        parameters.append(
            _header("Idempotency-Key", "Makes the request safe to send again for 24 hours")
        )
    if route.method not in ("GET", "POST") or problems.PreconditionFailed in route.refuses:
        parameters.append(
            _header("If-Match", "The ETag that was read; if it is outdated, nothing changes")
        )


def _describe_refusals(responses: Doc, route: Described, schemas: _Schemas) -> None:
    refusals: list[type[problems.Problem]] = [
        problems.Unauthorized,
        problems.Forbidden,
        problems.Invalid,
        problems.TooManyRequests,
        problems.Unavailable,
        *route.refuses,
    ]
    refusals += [problems.NotFound] if "{" in route.path else []
    refusals += [problems.TooLarge] if route.method in ("POST", "PUT", "PATCH") else []
    refusals += [problems.PreconditionFailed] if route.method in ("PUT", "PATCH", "DELETE") else []
    by_status = defaultdict(list)
    for refusal in refusals:
        by_status[refusal.status].append(f"`{refusal.code}`: {refusal.__doc__}")
    for status, causes in sorted(by_status.items()):
        responses[str(status)] = {
            "description": "\n\n".join(causes),
            "content": {"application/problem+json": {"schema": schemas.refs[ProblemDetails]}},
        }
