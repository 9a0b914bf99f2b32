"""Work that this process is doing now, by name, so that a reader can let it finish first."""

import asyncio
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress


class UnderWay:
    """Only a hint: it knows nothing of other processes, and may forget one of two rivals."""

    def __init__(self) -> None:
        self._ends: dict[str, asyncio.Event] = {}

    @contextmanager
    def doing(self, names: Collection[str]) -> Iterator[None]:
        ended = asyncio.Event()
        self._ends.update(dict.fromkeys(names, ended))
        try:
            yield
        finally:
            for name in names:
                self._ends.pop(name, None)
            ended.set()

    async def wait_for(self, name: str, seconds: float) -> None:
        if seconds > 0 and (ended := self._ends.get(name)):
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await ended.wait()
