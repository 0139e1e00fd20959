"""A job that runs beside its caller, which sends it orders and receives its replies.

It runs in a forked process where that is safe, and otherwise in a thread, which gains less since only HiGHS's
solves then overlap. Either way the messages are copies, so the job gives the same replies.
"""

import contextvars
import gc
import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import BinaryIO, Generic, TypeVar

Order = TypeVar("Order")
Reply = TypeVar("Reply")


class SecondCore(Generic[Order, Reply]):
    """The job must change nothing that the caller reads, and read nothing that the caller changes."""

    def __init__(self, job: Callable[[Order], Reply]) -> None:
        (orders, self._orders), (self._replies, replies) = _pipe(), _pipe()
        run = contextvars.copy_context().run
        self._thread = threading.Thread(target=run, args=(_serve, job, orders, replies), daemon=True)
        self._child = self._fork() if _may_fork() else None
        if self._child:
            orders.close()
            replies.close()
        else:
            self._thread.start()

    def _fork(self) -> int | None:
        # Signals are the caller's to handle, so the child keeps them blocked.
        usual = signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
        try:
            # From Python 3.12 it warns of the idle threads of BLAS and HiGHS.
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                child = os.fork()
            if not child:
                self._be_child()
            return child
        except OSError:
            return None
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, usual)

    def _be_child(self) -> None:
        try:
            gc.freeze()  # The caller's garbage may have finalizers, which are the caller's to run.
            self._orders.close()
            self._replies.close()
            # HiGHS keeps a pool for each thread, and that of the forked one has lost its workers.
            self._thread.start()
            self._thread.join()
        finally:
            os._exit(0)

    def send(self, order: Order) -> None:
        """Each order's reply must be received before the next is sent."""
        with suppress(OSError):  # Then there is no reply.
            _write(order, self._orders)

    def receive(self) -> Reply | None:
        """Wait for the reply, or raise the job's error. None if its process was killed."""
        try:
            reply: Reply | Exception = pickle.load(self._replies)
        except (EOFError, pickle.UnpicklingError):
            return None
        if isinstance(reply, Exception):
            raise reply
        return reply

    def dismiss(self) -> None:
        """Let the job end, without waiting for it."""
        for end in (self._orders, self._replies):
            with suppress(OSError):
                end.close()

    def close(self) -> None:
        self.dismiss()
        if self._child:
            with suppress(OSError):  # A program may have its children reaped for it.
                os.kill(self._child, signal.SIGKILL)
                os.waitpid(self._child, 0)
        else:
            self._thread.join()


def _may_fork() -> bool:
    """A child would inherit other threads' locks, and on macOS some of the system's libraries fail in it."""
    return sys.platform == "linux" and threading.active_count() == 1


def _pipe() -> tuple[BinaryIO, BinaryIO]:
    reading, writing = os.pipe()
    return open(reading, "rb"), open(writing, "wb")


def _write(message: object, pipe: BinaryIO) -> None:
    pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    pipe.flush()


def _serve(job: Callable[[Order], Reply], orders: BinaryIO, replies: BinaryIO) -> None:
    """Until the caller closes its ends."""
    with suppress(EOFError, OSError, pickle.UnpicklingError), orders, replies:
        while True:
            order = pickle.load(orders)
            try:
                reply: Reply | Exception = job(order)
            except Exception as error:
                reply = error
            _write(reply, replies)
