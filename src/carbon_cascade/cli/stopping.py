"""SIGTERM and Ctrl-C for a long-running process, from before it has an event loop."""

import signal
from collections.abc import Callable


class StopSignal:
    """The first signal asks for a clean stop. A second is left to end the process at once."""

    def __init__(self) -> None:
        self._came = False
        self._stop: Callable[[], object] = lambda: None
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._hear)

    def then(self, stop: Callable[[], object]) -> None:
        """Calls `stop` when the signal comes, or now if it has."""
        self._stop = stop
        if self._came:
            stop()

    def _hear(self, number: int, _frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        self._came = True
        self._stop()
