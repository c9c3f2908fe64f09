"""One run in a process of its own. A job goes in and files come back: no disk is shared.

SB3 seeds global generators, so only a fresh process gives the same result wherever it runs.
"""

import json
import os
import subprocess
import sys
import tempfile
import threading
import traceback
from pathlib import Path
from typing import Any, NamedTuple

from msec_env import InputError, __version__
from msec_env.utils.files import to_json_text, write_atomically

from .job import train_and_score

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "MSEC_THREADS"), "1"
)
_ATTEMPTS = 2


class Reply(NamedTuple):
    """A finished run's files by name, or why it failed."""

    files: dict[str, bytes]
    error: str | None = None


def run_job(job: dict[str, Any], version: str, stop: threading.Event | None = None) -> Reply:
    """Train and score in a child process, and once more if a signal kills that."""
    if version != __version__:
        return Reply({}, f"the worker has msec-env {__version__}, and the sweep has {version}")
    for _ in range(_ATTEMPTS):
        with tempfile.TemporaryDirectory(prefix="msec-run-") as scratch:
            code, log = _run_child(job, Path(scratch), stop or threading.Event())
            if code == 0:
                return Reply(
                    {file.name: file.read_bytes() for file in Path(scratch, "run").iterdir()}
                )
        if code > 0 or (stop and stop.is_set()):
            break
    lines = log.strip().splitlines()
    return Reply({}, lines[-1] if code > 0 and lines else f"its process ended with status {code}")


def _run_child(job: dict[str, Any], scratch: Path, stop: threading.Event) -> tuple[int, str]:
    (scratch / "job.json").write_text(json.dumps(job), encoding="utf-8")
    command = [sys.executable, "-P", "-c", f"from {__name__} import main; main()", str(scratch)]
    with (
        (scratch / "log").open("wb") as log,
        subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=log, stderr=log, env=os.environ | _ONE_THREAD
        ) as child,
    ):
        while child.poll() is None:
            if stop.wait(0.1):
                child.kill()
                child.wait()
    report = scratch / ("error" if (scratch / "error").exists() else "log")
    return child.returncode, report.read_text(encoding="utf-8", errors="replace")


def _exit_with_parent() -> None:
    """End this process when the parent's end of the pipe on standard input closes."""
    # On Windows, loading a library hangs while a thread waits on standard input itself.
    pipe, nothing = os.dup(0), os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)

    def wait() -> None:
        os.read(pipe, 1)
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def main() -> None:
    """The child process."""
    _exit_with_parent()
    scratch = Path(sys.argv[1])
    job, folder = json.loads((scratch / "job.json").read_bytes()), scratch / "run"
    try:
        results = train_and_score(job, folder)
    except (Exception, SystemExit) as error:
        (scratch / "error").write_text(_in_one_line(error), "utf-8", "backslashreplace")
        sys.exit(1)
    write_atomically(folder / "results.json", to_json_text(results.to_json()))


def _in_one_line(error: BaseException) -> str:
    text = " ".join(str(error).split())
    if isinstance(error, InputError):
        return text
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {text} ({Path(place.filename).name}, line {place.lineno})"
