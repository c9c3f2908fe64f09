"""Long work shows how far it is, when standard error is a terminal."""

import os
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from .arrays import Ints

Item = TypeVar("Item")

_QUIET_SECONDS, _REDRAW_SECONDS = 0.7, 0.1


@dataclass(eq=False)
class Task:
    """A piece of work. `done` is an array of one count, so that a kernel can write it."""

    label: str
    total: float
    status: str = ""
    done: Ints = field(default_factory=lambda: np.zeros(1, dtype=np.int64))


class _Display:
    """Draws the open tasks from a thread of its own, which ends with the last of them."""

    def __init__(self) -> None:
        self.tasks: list[Task] = []
        self._over = threading.Event()
        self._thread = threading.Thread(target=self._draw, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._over.set()
        self._thread.join()

    def _draw(self) -> None:
        if self._over.wait(_QUIET_SECONDS):
            return
        from rich import progress as bars
        from rich.console import Console

        columns = (
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.TaskProgressColumn(),
            bars.TimeElapsedColumn(),
            bars.TextColumn("{task.fields[status]}", markup=False),
        )
        options: dict[str, Any] = {"transient": True, "auto_refresh": False}
        shown: dict[Task, bars.TaskID] = {}
        console = Console(stderr=True)
        with bars.Progress(*columns, console=console, redirect_stdout=False, **options) as live:
            while not self._over.is_set():
                now = list(self.tasks)
                for ended in set(shown) - set(now):
                    live.remove_task(shown.pop(ended))
                for work in now:
                    if work not in shown:
                        shown[work] = live.add_task(work.label, total=None, status="")
                    done, total = work.done[0], work.total or None
                    live.update(shown[work], completed=done, total=total, status=work.status)
                live.refresh()
                self._over.wait(_REDRAW_SECONDS)


@dataclass
class _State:
    display: _Display | None = None
    lock: Any = field(default_factory=threading.RLock)
    talkative: bool = False


_state = _State()
if hasattr(os, "register_at_fork"):  # a child has none of its parent's threads
    os.register_at_fork(after_in_child=lambda: vars(_state).update(vars(_State())))


def on_terminal() -> bool:
    """Whether someone watches standard error. MSEC_PROGRESS=0 says that nobody does."""
    if os.environ.get("MSEC_PROGRESS") == "0":
        return False
    return _state.display is not None or bool(getattr(sys.stderr, "isatty", bool)())


@contextmanager
def talkative() -> Iterator[None]:
    """Let `announce` write to a pipe too, as a command should and a library should not."""
    before, _state.talkative = _state.talkative, True
    try:
        yield
    finally:
        _state.talkative = before


def announce(message: str) -> None:
    """One line on standard error, if anyone is there to read it."""
    if _state.talkative or on_terminal():
        print(message, file=sys.stderr, flush=True)


@contextmanager
def task(label: str, total: float) -> Iterator[Task]:
    """Show a bar for the work inside, once that has taken long enough to need one."""
    work = Task(label, total)
    if not on_terminal():
        yield work
        return
    with _state.lock:
        display = _state.display = _state.display or _Display()
        display.tasks.append(work)
    try:
        yield work
    finally:
        with _state.lock:
            display.tasks.remove(work)
            if not display.tasks:
                _state.display = None
                display.close()


class _ThisThread(threading.local):
    stop: Ints | None = None


_here = _ThisThread()


class Stopped(BaseException):
    """Ends a worker thread whose caller was interrupted."""


def stop_flag() -> Ints | None:
    """In a worker thread, the array of one number that its caller sets to stop it."""
    return _here.stop


def set_stop_flag(flag: Ints) -> None:
    """Make this thread a worker that stops when `flag` is set."""
    _here.stop = flag


def check_stop() -> None:
    """Ctrl-C reaches the main thread alone, so long loops ask for it here."""
    flag = stop_flag()
    if flag is not None and flag[0]:
        raise Stopped


def tracked(items: Iterable[Item], label: str, total: float) -> Iterator[Item]:
    """The items, as a task that can be stopped between them."""
    with task(label, total) as work:
        for done, item in enumerate(items, 1):
            check_stop()
            yield item
            work.done[0] = done
