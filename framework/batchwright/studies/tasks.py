"""Running many tasks so that one that fails, or takes its worker down, does not stop the rest."""

from __future__ import annotations

import pickle
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from functools import partial
from itertools import islice
from typing import Any, TypeVar

import cloudpickle
from attrs import frozen

from batchwright.foundation.errors import OUR_FAULT, BatchwrightError
from batchwright.studies.executors import Workers

T = TypeVar("T")
Task = tuple[int, tuple[Any, ...]]
"""A task's number, and the arguments of its call."""
Progress = Callable[[int, int], None]
"""Told how many tasks are done, and how many there are."""


@frozen
class Failure:
    """Why a task gave no answer."""

    message: str


def answer_or_error(outcome: T | Failure) -> tuple[T | None, str | None]:
    return (None, outcome.message) if isinstance(outcome, Failure) else (outcome, None)


@frozen
class _Call:
    """It reaches another process as bytes. So what a notebook has defined travels as its code, and what
    cannot be unpacked there is the failure of one task, not the death of a worker."""

    run: Callable[[], Any]

    def __reduce__(self) -> tuple[object, ...]:
        return bytes, (cloudpickle.dumps(self.run),)


class _KilledOnDask(BrokenExecutor):
    """Dask gave up on a task because workers died while they held it. The cluster itself goes on."""


def run_tasks(
    function: Callable[..., T],
    tasks: Iterable[Task],
    count: int,
    workers: Workers,
    progress: Progress | None = None,
) -> Generator[tuple[int, T | Failure], None, None]:
    """Each task's number and outcome, as it finishes. Only a few tasks are held at a time."""
    waiting, done = iter(tasks), 0
    suspects: deque[Task] = deque()
    deaths: Counter[int] = Counter()

    def tick() -> None:
        if progress:
            progress(done, count)

    while done < count:
        with workers.opened(count - done) as (executor, window):
            # A dying process takes the pool's other tasks with it. Run alone, the one to blame shows itself.
            alone = bool(suspects)
            queue = (suspects.popleft() for _ in range(len(suspects))) if alone else waiting
            for task, outcome in _until_broken(executor, function, queue, 1 if alone else window, tick):
                if isinstance(outcome, BrokenExecutor):
                    if workers.jobs == 1 and not isinstance(outcome, _KilledOnDask):
                        raise BatchwrightError(f"The executor has broken down: {outcome}") from outcome
                    # One death may be bad luck, but Dask has tried several times before it gives up.
                    deaths[task[0]] += alone
                    if deaths[task[0]] < (1 if isinstance(outcome, _KilledOnDask) else 2):
                        suspects.append(task)
                        continue
                    outcome = Failure("Its worker process died repeatedly: it crashed, or ran out of memory.")
                done += 1
                yield task[0], outcome
                tick()


def _until_broken(
    executor: Executor,
    function: Callable[..., T],
    tasks: Iterator[Task],
    window: int,
    tick: Callable[[], None],
) -> Iterator[tuple[Task, T | Failure | BrokenExecutor]]:
    running: dict[Future[T | Failure], Task] = {}
    broken = False
    try:
        while True:
            for task in islice(tasks, 0 if broken else window - len(running)):
                running[_submitted(executor, function, task)] = task
            if not running:
                return
            finished, _ = wait(running, timeout=1, return_when=FIRST_COMPLETED)
            if not finished:
                tick()
            for future in finished:
                outcome = _outcome(future)
                broken |= isinstance(outcome, BrokenExecutor)
                yield running.pop(future), outcome
    finally:
        for future in running:
            future.cancel()


def _submitted(executor: Executor, function: Callable[..., T], task: Task) -> Future[T | Failure]:
    try:
        return executor.submit(_guarded, _Call(partial(function, *task[1])))
    except Exception as error:
        refused: Future[T | Failure] = Future()
        refused.set_exception(BrokenExecutor(str(error)))
        return refused


def _outcome(future: Future[T | Failure]) -> T | Failure | BrokenExecutor:
    if future.cancelled():
        return BrokenExecutor("it cancelled a task, as it does when the scheduler is lost.")
    error = future.exception()
    if error is None:
        return future.result()
    if type(error).__name__ == "KilledWorker":
        return _KilledOnDask()
    return error if isinstance(error, BrokenExecutor) else Failure(f"{type(error).__name__}: {error}")


def _guarded(call: _Call | bytes) -> Any:
    """Faults become text where they happen, so that they read the same from every executor."""
    try:
        return call.run() if isinstance(call, _Call) else pickle.loads(call)()
    except BatchwrightError as error:
        return Failure(str(error))
    except Exception as error:
        return Failure(f"Internal error: {error!r}. {OUR_FAULT}")
