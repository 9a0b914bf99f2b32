"""A long-running process: it starts, waits for MongoDB, runs, and stops on a signal."""

import asyncio
import gc
import socket
import sys
from collections.abc import Coroutine
from contextlib import AsyncExitStack, suppress
from typing import Any

import structlog
import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from carbon_cascade import bootstrap
from carbon_cascade.cli.http_server import StartupGuard, health_response, listening
from carbon_cascade.cli.stopping import StopSignal
from carbon_cascade.cli.welcome import welcome
from carbon_cascade.common.logs import hushed
from carbon_cascade.common.open_files import raise_open_file_limit
from carbon_cascade.common.settings import Settings
from carbon_cascade.demo import load_demo
from carbon_cascade.operations.schemas import Health
from carbon_cascade.operations.status import health
from carbon_cascade.runtime import Runtime
from carbon_cascade.storage.driver import knows_a_primary
from cascade_workers import supervisor

log = structlog.get_logger()

_SILENT_SECONDS = 4


def run(main: Coroutine[Any, Any, None], signalled: StopSignal) -> None:
    async def until_signalled() -> None:
        task, loop = asyncio.create_task(main), asyncio.get_running_loop()

        def stop() -> None:
            if not task.done() and not task.cancelling():
                loop.call_soon_threadsafe(task.cancel)

        signalled.then(stop)
        with suppress(asyncio.CancelledError):
            await task
        log.info("stopped")

    raise_open_file_limit()
    # The driver's threads need the interpreter at each step of a request, also during long work.
    sys.setswitchinterval(0.0003)
    loop_factory = uvicorn.Config("", log_config=None).get_loop_factory()
    with asyncio.Runner(loop_factory=loop_factory) as runner:
        runner.run(until_signalled())


def _disconnect(runtime: Runtime) -> None:
    # Closing waits for a primary, only to tell it that the sessions have ended.
    if knows_a_primary(runtime.store.client):
        runtime.store.close()


async def serve(
    settings: Settings, url: str, listener: socket.socket, *, demo: bool, workers: bool
) -> None:
    from carbon_cascade.app import create_app

    runtime = bootstrap.build_runtime(settings, url)
    app = StartupGuard(create_app(runtime))
    async with AsyncExitStack() as stack:
        stack.callback(_disconnect, runtime)
        # Whichever starts first, requests stop before the workers do.
        loops = await stack.enter_async_context(AsyncExitStack())
        http = await stack.enter_async_context(AsyncExitStack())
        preparing = asyncio.create_task(bootstrap.prepare(runtime, wait=True))
        stack.callback(preparing.cancel)
        await asyncio.wait([preparing], timeout=_SILENT_SECONDS if settings.mongodb_url else None)
        listens_early = not preparing.done()
        if listens_early:  # while MongoDB is away, health checks should hear 503 and not silence
            await http.enter_async_context(listening(app, listener, runtime))
        await preparing
        if demo:
            with hushed():  # the greeting is the first thing that a new user reads
                await load_demo(runtime.store)
        if workers and not settings.mongodb_url:
            runtime.store.notifier.kept_local.add("settled")
        await loops.enter_async_context(supervisor.running(runtime, workers=workers))
        greeting = await welcome(runtime, listener, demo=demo)
        app.is_ready = True
        if not listens_early:
            await http.enter_async_context(listening(app, listener, runtime))
        print(greeting, flush=True)
        gc.freeze()  # what start-up made lives for ever
        await asyncio.Event().wait()


async def work(settings: Settings, url: str, listener: socket.socket | None) -> None:
    runtime = bootstrap.build_runtime(settings, url)
    runtime.loops["consumer"] = False

    async def check(request: Request) -> Response:
        if request.url.path.endswith("live"):
            return health_response(Health(status="ok", checks={}))
        return health_response(await health(runtime, needs_broker=True))

    async with AsyncExitStack() as stack:
        stack.callback(_disconnect, runtime)
        if listener:
            app = Starlette(routes=[Route("/health/live", check), Route("/health/ready", check)])
            await stack.enter_async_context(listening(app, listener, runtime))
        await bootstrap.prepare(runtime, wait=True)
        await stack.enter_async_context(supervisor.running(runtime, workers=True))
        log.info("worker started", transport="rabbitmq" if runtime.broker else "in-process")
        gc.freeze()
        await asyncio.Event().wait()
