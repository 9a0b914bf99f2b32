"""Builds the HTTP application."""

from functools import cache
from importlib.resources import files

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.cors import CORSMiddleware
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from carbon_cascade import __version__
from carbon_cascade.api.audit import routes as audit
from carbon_cascade.api.calculators import routes as calculators
from carbon_cascade.api.files import routes as uploads
from carbon_cascade.api.footprints import routes as footprints
from carbon_cascade.api.keys import routes as access
from carbon_cascade.api.library import routes as library
from carbon_cascade.api.library_search import routes as library_search
from carbon_cascade.api.members import routes as members
from carbon_cascade.api.operations import routes as operations
from carbon_cascade.api.production import routes as production
from carbon_cascade.api.replacements import routes as replacements
from carbon_cascade.api.reporting import routes as reporting
from carbon_cascade.api.results import routes as results
from carbon_cascade.api.undo import routes as undo
from carbon_cascade.console.pages import site as console
from carbon_cascade.runtime import Runtime
from carbon_cascade.web import errors, openapi, unknown_parameters
from carbon_cascade.web.middleware import Traced

# Uploads come first, so that `/import` is never taken for a uid.
FEATURES = [
    uploads,
    production,
    results,
    footprints,
    library,
    library_search,
    replacements,
    audit,
    undo,
    calculators,
    reporting,
    access,
    members,
    operations,
]

_DESCRIPTION = """Product carbon footprints that stay right as records and emission factors change.

Send a key as `Authorization: Bearer KEY`. Results are kgCO2e unless a field says otherwise.
The messages are described at [/asyncapi.json](/asyncapi.json)."""


def create_app(runtime: Runtime) -> FastAPI:
    app = FastAPI(
        title="Carbon Cascade",
        version=__version__,
        description=_DESCRIPTION,
        docs_url=None,
        redoc_url=None,
    )
    app.state.runtime = runtime
    for feature in FEATURES:
        # An included router would be searched twice for each request.
        app.router.routes.extend(feature.router.routes)
    described = [route for feature in FEATURES for route in feature.described]
    app.openapi = cache(lambda: openapi.document(app, described))  # type: ignore[method-assign]
    app.add_route("/docs", _docs, include_in_schema=False)
    app.mount("/docs/assets", StaticFiles(directory=str(files("fastapi_swagger.resources"))))
    app.add_exception_handler(HTTPException, errors.handle)
    app.add_exception_handler(RequestValidationError, errors.handle)
    console.mount(app)
    app.add_middleware(unknown_parameters.UnknownParameters)
    app.add_middleware(Traced)
    if origins := runtime.settings.cors_origins:
        exposed = ["ETag", "X-Request-Id", "Retry-After", "Content-Disposition", "X-Batch-Status"]
        exposed.append(unknown_parameters.HEADER)
        app.add_middleware(
            CORSMiddleware,
            allow_origins=origins,
            allow_methods=["*"],
            allow_headers=["*"],
            expose_headers=exposed,
        )
    return app


async def _docs(_request: Request) -> Response:
    return get_swagger_ui_html(
        openapi_url="/openapi.json",
        title="Carbon Cascade API",
        swagger_js_url="/docs/assets/swagger-ui-bundle.js",
        swagger_css_url="/docs/assets/swagger-ui.css",
        swagger_favicon_url="/docs/assets/favicon-32x32.png",
        swagger_ui_parameters={"validatorUrl": None},
    )
