"""The time limit of a search, and Ctrl-C."""

from __future__ import annotations

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from batchwright.rating.budget import Budget

ctrl_c_pressed = threading.Event()
"""Set when Ctrl-C expires a clock. The work then ends in good order, and the command's exit code tells."""


class Clock:
    """Long loops ask `expired`, and return their best so far when it is true.

    `budget` has the allowances of work, which end a search that has no time limit.
    """

    budget = Budget()

    def __init__(self, limit: float | None = None, reserve: float = 0.0) -> None:
        """The last `reserve` seconds of the limit are kept for what must be done after the search."""
        self._started = time.perf_counter()
        self._limit = math.inf if limit is None else limit - reserve
        self._reserve = reserve
        self.interrupted = False
        self._whole: Clock | None = None

    def _part(self, share: float, work: float = 1.0) -> Clock:
        """A clock for a share of the time left and of the `work`, which stops when this one does."""
        part = Clock(self.remaining * share)
        part._whole, part.budget = self, self.budget._for_searching(work)
        return part

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def remaining(self) -> float:
        """Seconds left; infinite without a limit."""
        is_stopped = self.interrupted or (self._whole is not None and self._whole.expired)
        return 0.0 if is_stopped else max(self._limit - self.elapsed, 0.0)

    def _has_reserve(self, seconds: float) -> bool:
        """Whether a last step of this length would still end within about a second of the whole limit."""
        return self.elapsed + seconds < self._limit + self._reserve + 1.0

    @property
    def expired(self) -> bool:
        return self.remaining == 0


@contextmanager
def on_ctrl_c(action: Callable[[], None]) -> Iterator[None]:
    """Act on the first Ctrl-C, unless another handler has it. A second one interrupts as usual."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def handle(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        action()

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def stopped_by_ctrl_c(clock: Clock) -> AbstractContextManager[None]:
    """Let the first Ctrl-C expire the clock."""

    def stop() -> None:
        clock.interrupted = True
        ctrl_c_pressed.set()

    return on_ctrl_c(stop)
