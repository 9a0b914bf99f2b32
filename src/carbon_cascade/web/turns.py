"""Heavy requests wait their turn, business by business, so that light ones stay quick.

A turn begins once the body has arrived, and ends when the response begins. So a slow client
never holds one.
"""

from contextlib import AsyncExitStack

from starlette.requests import ClientDisconnect, Request
from starlette.types import Scope

from carbon_cascade.common.fair_queue import QueueFull
from carbon_cascade.common.problems import TooManyRequests
from carbon_cascade.runtime import Runtime

HEAVY_BYTES = 64 * 1024
"""A body of this size holds some hundreds of activities."""

HEAVY_ACTIVITIES = 1000

_HEAVY_PATHS = {
    "GET": ("/export", "/comparison", "/drift", "/undo"),
    "POST": (
        "/import",
        "/inspect",
        "/impact",
        "/copy",
        "/reopen",
        "/replacements",
        "/declarations",
        "/undo",
    ),
}
"""How a path ends, in the API or the console, where the work grows with a batch or a file."""

_SCOPE_KEY = "cascade.turn"
_RETRY_SECONDS = 5


class Turn:
    """One for each request. Most never take it."""

    def __init__(self, scope: Scope) -> None:
        self.tenant: str | None = None
        """Known once the request is authenticated."""
        self._held: AsyncExitStack | None = None
        scope[_SCOPE_KEY] = self

    async def take(self, request: Request) -> None:
        if self._held or self.tenant is None:
            return
        runtime: Runtime = request.app.state.runtime
        self._held = AsyncExitStack()
        try:
            await self._held.enter_async_context(runtime.heavy_requests.turn(self.tenant))
        except QueueFull:
            waiting = runtime.settings.heavy_requests_waiting
            cause = f"{waiting} large requests of this business are waiting already."
            raise TooManyRequests.after(_RETRY_SECONDS, cause) from None
        if await request.is_disconnected():
            raise ClientDisconnect

    async def end(self) -> None:
        if self._held:
            await self._held.aclose()


def turn_of(request: Request) -> Turn:
    turn: Turn = request.scope[_SCOPE_KEY]
    return turn


def has_heavy_path(request: Request) -> bool:
    path: str = request.scope["path"]
    return path.endswith(_HEAVY_PATHS.get(request.method, ()))


async def take_turn(request: Request) -> None:
    """Call it after the body has been read. A second call does nothing."""
    await turn_of(request).take(request)
