"""A second core for the tree, without a race.

Threads, here called lanes, take turns in a fixed order. Only the lane whose turn it is runs Python; it passes
the turn on when HiGHS starts to solve, and waits for it afterwards. So the solves overlap, but all that
the lanes share changes in the same order on any machine, with one core or many.
"""

import contextvars
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class _CalledOffError(Exception):
    """Another lane has failed."""


class Relay:
    """`lane` is the number of the one whose turn it is. Lane 0 is the calling thread."""

    def __init__(self) -> None:
        self.lane = 0
        self._turns: dict[int, threading.Semaphore] = {}
        self._errors: list[BaseException] = []

    def run(self, job: Callable[[], None], lanes: int) -> None:
        """Do the job in each lane, and raise the first error of any."""
        self._turns = {lane: threading.Semaphore(lane == 0) for lane in range(lanes)}
        threads = [
            threading.Thread(target=contextvars.copy_context().run, args=(self._do, job, lane))
            for lane in range(1, lanes)
        ]
        for thread in threads:
            thread.start()
        self._do(job, 0)
        for thread in threads:
            thread.join()
        errors, self._errors, self.lane, self._turns = self._errors, [], 0, {}
        if errors:
            raise errors[0]

    @contextmanager
    def aside(self) -> Iterator[None]:
        """Let the other lanes go on meanwhile. The body must touch nothing that they do."""
        if len(self._turns) < 2:
            yield
            return
        lane = self.lane
        self._pass_on(lane)
        try:
            yield
        finally:
            self._await(lane)

    def _do(self, job: Callable[[], None], lane: int) -> None:
        try:
            self._await(lane)
            job()
            del self._turns[lane]
            self._pass_on(lane)
        except BaseException as error:  # Ctrl-C too, which may come while it is another lane's turn.
            self._errors.append(error)
            for turn in list(self._turns.values()):
                turn.release()

    def _pass_on(self, lane: int) -> None:
        if self._turns:
            self._turns[min(self._turns, key=lambda other: (other <= lane, other))].release()

    def _await(self, lane: int) -> None:
        self._turns[lane].acquire()
        if self._errors:
            raise _CalledOffError
        self.lane = lane
