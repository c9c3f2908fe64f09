"""Run a function in a copy of this process, where what it does has no effect on the world.

A deep copy of an env would still share its files, its closures and its classes' attributes.
"""

import builtins
import io
import os
import pickle
import select
import signal
import subprocess
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

Answer = TypeVar("Answer")

PATIENCE_SECONDS = 20
_WRITING = os.O_WRONLY | os.O_RDWR | os.O_CREAT | os.O_TRUNC | os.O_APPEND
_PRETENDED = ("mkdir", "remove", "unlink", "rmdir", "rename", "replace")
# Python's audit events that reach beyond the process.
_FORBIDDEN = (
    *("os.chmod", "os.chown", "os.link", "os.symlink", "os.truncate", "os.utime", "os.kill"),
    *(f"os.{name}" for name in _PRETENDED),
    *("os.system", "os.exec", "os.posix_spawn", "os.spawn", "os.fork", "subprocess.Popen"),
    *("socket.connect", "socket.bind", "socket.sendto", "sqlite3.connect"),
)


class NoAnswerError(Exception):
    """The copy crashed, hung, or could not be made."""


def run_apart(work: Callable[[], Answer]) -> Answer:
    """What `work()` returns in the copy. Its writes go nowhere, and it can open no connection."""
    try:
        pickled = _from_a_fork(work) if hasattr(os, "fork") else _from_a_new_process(work)
        answer: Answer = pickle.loads(pickled)
    except Exception as error:  # the user's objects can fail to be pickled in any way
        raise NoAnswerError(f"its copy gave no answer ({type(error).__name__})") from error
    return answer


def _from_a_fork(work: Callable[[], Any]) -> bytes:
    reading_end, writing_end = os.pipe()
    with warnings.catch_warnings(action="ignore"):  # threads may hang the copy, hence the patience
        child = os.fork()
    if child == 0:
        _answer_and_exit(work, writing_end)
    os.close(writing_end)
    try:
        with os.fdopen(reading_end, "rb") as pipe:
            waiting = select.poll()
            waiting.register(pipe)
            if not waiting.poll(1000 * PATIENCE_SECONDS):
                raise TimeoutError
            return pipe.read()
    finally:
        with suppress(ProcessLookupError, ChildProcessError):
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)


def _from_a_new_process(work: Callable[[], Any]) -> bytes:
    """Where there is no fork, as on Windows. It takes seconds, and the env must be picklable."""
    import cloudpickle

    program = (
        "import os, pickle, sys; "
        "sys.path[:], work = pickle.load(sys.stdin.buffer); "
        f"from {__name__} import _answer_and_exit; "
        "_answer_and_exit(lambda: pickle.loads(work)(), os.dup(1))"
    )
    return subprocess.run(
        [sys.executable, "-c", program],
        input=pickle.dumps((sys.path, cloudpickle.dumps(work))),
        capture_output=True,
        timeout=3 * PATIENCE_SECONDS,
        check=True,
    ).stdout


def _answer_and_exit(work: Callable[[], Any], answer_descriptor: int) -> None:
    try:
        with os.fdopen(answer_descriptor, "wb") as answer:
            _cut_off_the_world(answer_descriptor)
            pickle.dump(work(), answer)
    finally:
        os._exit(0)  # without flushing the user's files, or running their exit handlers


def _cut_off_the_world(kept_descriptor: int) -> None:
    nowhere = os.open(os.devnull, os.O_RDWR)
    listed = [int(entry.name) for entry in Path("/dev/fd").glob("*")]
    for descriptor in listed or range(3):
        if descriptor not in (kept_descriptor, nowhere):
            os.dup2(nowhere, descriptor)

    real_open, real_os_open = io.open, os.open

    def open_to_nowhere(file: Any, mode: str = "r", *rest: Any, **options: Any) -> Any:
        if set(mode) & set("wax+") and not isinstance(file, int):
            file, mode = os.devnull, mode.replace("x", "w")
        return real_open(file, mode, *rest, **options)

    def os_open_to_nowhere(path: Any, flags: int, *rest: Any, **options: Any) -> int:
        return os.dup(nowhere) if flags & _WRITING else real_os_open(path, flags, *rest, **options)

    # A wrapper that keeps a log then runs as usual, and can be tried.
    vars(builtins)["open"] = vars(io)["open"] = open_to_nowhere
    vars(os)["open"] = os_open_to_nowhere
    for name in _PRETENDED:
        setattr(os, name, lambda *arguments, **options: None)
    sys.dont_write_bytecode = True
    sys.addaudithook(_forbid)
    if "torch" in sys.modules:  # its pool of threads does not survive a fork
        sys.modules["torch"].set_num_threads(1)


def _forbid(event: str, arguments: tuple[Any, ...]) -> None:
    writes = event == "open" and arguments[2] & _WRITING
    writes_a_file = writes and not isinstance(arguments[0], int) and arguments[0] != os.devnull
    if writes_a_file or event in _FORBIDDEN:
        raise PermissionError(f"{event} is not allowed in a trial")
