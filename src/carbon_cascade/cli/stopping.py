"""SIGTERM and Ctrl-C for a long-running process, from before it has an event loop."""

import signal
import time
from collections.abc import Callable

# `make` passes a signal on to its child, so one sent to their process group arrives twice.
REPEAT_SECONDS = 0.5


class StopSignal:
    """The first signal asks for a clean stop. A later one ends the process at once."""

    def __init__(self) -> None:
        self._came_at: float | None = None
        self._stop: Callable[[], object] = lambda: None
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._hear)

    def then(self, stop: Callable[[], object]) -> None:
        """Calls `stop` when the signal comes, or now if it has."""
        self._stop = stop
        if self._came_at is not None:
            stop()

    def _hear(self, number: int, _frame: object) -> None:
        if self._came_at is None:
            self._came_at = time.monotonic()
            self._stop()
        elif time.monotonic() - self._came_at > REPEAT_SECONDS:
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)
