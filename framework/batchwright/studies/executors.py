"""Where a study's tasks run: in this process, on local cores, on Dask, or on the caller's executor."""

from __future__ import annotations

import importlib
import logging
import multiprocessing
import multiprocessing.connection
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from numbers import Integral
from typing import Any, TypeVar

from attrs import frozen

from batchwright.foundation.errors import BatchwrightError, InputError
from batchwright.search.clock import on_ctrl_c

T = TypeVar("T")
CONNECT_SECONDS = 10
_MOST_ON_WINDOWS = 61
"""Processes in one pool: Windows cannot wait on more."""


@frozen
class Workers:
    """A choice of where to run. At most one of the three may be given."""

    jobs: int = 1
    scheduler: str | None = None
    executor: Executor | None = None

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.jobs, Integral) or self.jobs < 1:
            raise InputError(f"--jobs: {self.jobs} is not a number of processes. Give 1 or more.")
        if (self.jobs > 1) + (self.scheduler is not None) + (self.executor is not None) > 1:
            third = " or an executor" if self.executor else ""
            raise InputError(f"Choose one place to run: --jobs or --scheduler{third}, not several.")

    @property
    def are_elsewhere(self) -> bool:
        """Whether tasks have to be pickled for certain."""
        return self.jobs > 1 or self.scheduler is not None

    @contextmanager
    def opened(self, tasks: int) -> Iterator[tuple[Executor, int]]:
        """An executor for so many tasks, and how many of them to have under way at once."""
        if self.executor is not None:
            yield self.executor, max(64, 2 * (os.cpu_count() or 1))
        elif self.scheduler is not None:
            with _dask(self.scheduler) as opened:
                yield opened
        elif self.jobs > 1:
            count = max(min(self.jobs, tasks, _MOST_ON_WINDOWS if sys.platform == "win32" else tasks), 1)
            with _processes(count) as pool:
                yield pool, 2 * count
        else:
            yield _InProcess(), 1


class _InProcess(Executor):
    """Runs each task as it is submitted."""

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        future: Future[T] = Future()
        with ctrl_c_stops_the_study():
            future.set_result(fn(*args, **kwargs))
        return future


@contextmanager
def ctrl_c_stops_the_study() -> Iterator[None]:
    """A search alone would take Ctrl-C for a time limit, and its half-made design would pass as finished."""
    pressed = False

    def stop() -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    with on_ctrl_c(stop):
        yield
    if pressed:  # A solver's callback may have swallowed the exception.
        raise KeyboardInterrupt


@contextmanager
def _processes(count: int) -> Iterator[Executor]:
    context: Any = multiprocessing.get_context("fork" if _is_safe_to_fork() else "spawn")
    stop_signal, stop_sender = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(count, context, initializer=_serve_until, initargs=(stop_signal,))
    try:
        try:
            # Spawned workers start on demand, and only a task shows that they can start at all.
            for probe in [pool.submit(os.getpid) for _ in range(count)]:
                probe.result()
        except (BrokenExecutor, OSError) as error:
            raise BatchwrightError(
                f"The worker processes could not start: {error}\n"
                'A script must call a study with `jobs` under `if __name__ == "__main__":`.'
            ) from error
        yield pool
    except BaseException:
        stop_sender.send_bytes(b"")
        raise
    finally:
        pool.shutdown(cancel_futures=True)
        stop_sender.close()
        stop_signal.close()


def _is_safe_to_fork() -> bool:
    """Forking saves each worker its imports, but would copy the locks of other threads, a solver's too."""
    try:
        return sys.platform == "linux" and len(os.listdir("/proc/self/task")) == 1
    except OSError:
        return False


def _serve_until(stop_signal: multiprocessing.connection.Connection) -> None:
    """Leave Ctrl-C to the parent, and end at once when it says so or is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr  # What a plugin prints must not land in the parent's JSON.
    parent = multiprocessing.parent_process()
    assert parent is not None

    def watch() -> None:
        multiprocessing.connection.wait([parent.sentinel, stop_signal])
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _dask(address: str) -> Iterator[tuple[Executor, int]]:
    try:
        distributed: Any = importlib.import_module("distributed")
    except ImportError:
        raise InputError('--scheduler needs Dask. Install it with: pip install "dask[distributed]"') from None
    try:
        # A client made with a malformed address hangs when it is collected.
        scheme, location = distributed.comm.parse_address(address.strip())
        distributed.comm.registry.get_backend(scheme).get_address_host_port(location)
    except (ValueError, NotImplementedError):
        raise InputError(f'--scheduler: "{address}" is not an address like tcp://127.0.0.1:8786.') from None
    with ExitStack() as stack:
        logger = logging.getLogger("distributed.client")
        logger.addFilter(_has_no_traceback)
        stack.callback(logger.removeFilter, _has_no_traceback)
        try:
            client = distributed.Client(address.strip(), timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(f'--scheduler: no Dask scheduler answers at "{address}": {error}') from error
        threads = sum(stack.enter_context(client).nthreads().values())
        if not threads:
            logging.getLogger("batchwright").warning("The scheduler has no workers yet. Waiting for one.")
        # Tasks beyond today's threads are there for workers that join later.
        yield client.get_executor(pure=False), max(64, 2 * threads)


def _has_no_traceback(record: logging.LogRecord) -> bool:
    """Dask logs a lost connection at length. The study reports it in one line."""
    return not record.exc_info
