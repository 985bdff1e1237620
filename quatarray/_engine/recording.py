"""While a user's function is being fused, array functions hand what they cannot compute to its recorder."""

import threading
from typing import Any, Protocol


class Recorder(Protocol):
    def stand_in(self, value: Any) -> Any:
        """`value` as one array-like stand-in if it is or holds any, else None."""

    def call(self, kernel: Any, arguments: Any, out: Any) -> Any:
        """Stand-ins for the kernel's results."""


class _State(threading.local):
    recorder: Recorder | None = None


state = _State()
