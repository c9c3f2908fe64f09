"""Spread compiled work over the cores, and keep it within reach of Ctrl-C."""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from .arrays import Ints
from .checks import InputError
from .limits import check_work
from .progress import check_stop, set_stop_flag, stop_flag, task

WORKER = "msec-worker"
_BRIEF_STEPS = 5e7

Item = TypeVar("Item")
Result = TypeVar("Result")


def thread_count() -> int:
    """MSEC_THREADS, or else the cores that this process may use."""
    if setting := os.environ.get("MSEC_THREADS"):
        if not setting.isdecimal() or int(setting) < 1:
            raise InputError(f"MSEC_THREADS must be a positive whole number, got {setting!r}")
        return int(setting)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`function` of each item, in order. No thread outlives the call, so forking stays safe."""
    threads = min(thread_count(), len(items))
    return _in_workers(function, items, threads) if threads > 1 else list(map(function, items))


class _WorkerPool(Generic[Item, Result]):
    """What some worker threads share: the items that wait, and what became of the others."""

    def __init__(self, function: Callable[[Item], Result], items: Sequence[Item]) -> None:
        self.function = function
        self.waiting = deque(enumerate(items))
        self.results: dict[int, Result] = {}
        self.errors: list[BaseException] = []
        callers_flag = stop_flag()
        self.owns_the_flag = callers_flag is None
        self.stop = np.zeros(1, dtype=np.int64) if callers_flag is None else callers_flag

    def work(self, finished: threading.Event) -> None:
        """One thread's life: take items until none is left, or any thread has failed."""
        set_stop_flag(self.stop)
        try:
            while not self.errors and self._do_one():
                pass
        except BaseException as error:
            self.errors.append(error)
            if self.owns_the_flag:
                self.stop[0] = 1
        finally:
            finished.set()

    def _do_one(self) -> bool:
        try:
            index, item = self.waiting.popleft()
        except IndexError:
            return False
        check_stop()
        self.results[index] = self.function(item)
        return True


def _in_workers(
    function: Callable[[Item], Result], items: Sequence[Item], threads: int
) -> list[Result]:
    """The calling thread only waits, so that it hears Ctrl-C and passes it on."""
    pool = _WorkerPool(function, items)
    ends = [threading.Event() for _ in range(threads)]
    try:
        for end in ends:
            threading.Thread(target=pool.work, args=(end,), name=WORKER, daemon=True).start()
        for end in ends:
            while not end.wait(0.1):  # an endless wait cannot be interrupted on Windows
                pass
    except BaseException:
        pool.stop[0] = 1
        for end in ends:  # only a thread that is inside the compiler takes longer
            end.wait(0.8 / threads)
        raise
    if pool.errors:
        raise pool.errors[0]
    return [pool.results[index] for index in range(len(items))]


def interruptibly(label: str, function: Callable[[], Result]) -> Result:
    """Wait for a library's long call where Ctrl-C can end the wait."""
    with task(label, 0):
        return _in_workers(lambda _: function(), [None], 1)[0]


class Progress(NamedTuple):
    """A long kernel's last argument. It writes done[0], and returns early once stop[0] is set."""

    done: Ints
    stop: Ints


def run_kernel(
    label: str, total: int, steps: float, kernel: Callable[..., Result], *arguments: Any
) -> Result:
    """Check the work of a kernel that counts up to `total`, and run it so that it can stop."""
    check_work(label, steps)

    def call(_: object = None) -> Result:
        flag = stop_flag()
        stop = np.zeros(1, dtype=np.int64) if flag is None else flag
        result = kernel(*arguments, Progress(work.done, stop))
        check_stop()
        return result

    with task(label.capitalize(), total) as work:
        if steps < _BRIEF_STEPS or stop_flag() is not None:
            return call()
        return _in_workers(call, [None], 1)[0]


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Small networks gain nothing from threads, which spin for long when the cores are busy."""
    from threadpoolctl import threadpool_limits

    if stop_flag() is not None:  # a worker runs baselines, and must not set what all threads share
        yield
        return
    torch = sys.modules.get("torch")
    before = torch.get_num_threads() if torch else 1
    with threadpool_limits(1):
        try:
            if torch:
                torch.set_num_threads(1)
            yield
        finally:
            if torch:
                torch.set_num_threads(before)
