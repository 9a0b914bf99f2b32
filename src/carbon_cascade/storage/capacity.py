"""How much MongoDB can take in one transaction."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from pymongo.errors import OperationFailure

from carbon_cascade.common.tracebacks import error_codes
from carbon_cascade.storage.driver import Client

DEFAULT_WORK_SECONDS = 50
"""By default MongoDB ends a transaction after 60 s, and the commit needs some of them."""

_LIFETIME = "transactionLifetimeLimitSeconds"
_TRANSACTION_TOO_LARGE = 257
_TOO_LARGE_FOR_CACHE = 388


async def read_work_seconds(client: Client) -> int:
    """How long a transaction may work before it commits."""
    try:
        answer = await client.admin.command({"getParameter": 1, _LIFETIME: 1})
    except OperationFailure:  # not every account may ask
        return DEFAULT_WORK_SECONDS
    return max(int(answer[_LIFETIME]) * 5 // 6, 1)


@asynccontextmanager
async def refusing_after(seconds: float, refusal: Exception) -> AsyncIterator[None]:
    """Goes inside a transaction, round work that may outlast it."""
    try:
        async with asyncio.timeout(seconds):
            yield
    except TimeoutError:
        raise refusal from None


def is_too_large_for_cache(error: BaseException) -> bool:
    return not error_codes(error).isdisjoint({_TRANSACTION_TOO_LARGE, _TOO_LARGE_FOR_CACHE})
