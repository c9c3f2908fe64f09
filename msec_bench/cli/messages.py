"""What the commands say: results on standard output, and all else on standard error."""

import io
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from msec_env import AssumptionWarning, InputError
from msec_env.utils.checks import flag
from msec_env.utils.progress import on_terminal

from ..text import encodable, printable


def note(message: str) -> None:
    """One line on standard error."""
    print(encodable(printable(message), sys.stderr), file=sys.stderr, flush=True)


def write_document(text: str) -> None:
    """To standard output. A file that it is sent to gets UTF-8, as on Windows it would not."""
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")
    sys.stdout.write(text)


@contextmanager
def warnings_as_notes() -> Iterator[None]:
    """Within this, a warning is one line, with no file name or source code."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AssumptionWarning)  # a result's notes say the same
        warnings.showwarning = lambda message, *where, **more: note(f"Note: {message}")
        yield


def progress_lines(label: str) -> Callable[..., None]:
    """`log(done, total, status="")`, which logs each tenth where no terminal shows a bar."""
    tenths = 0

    def log(done: int, total: int, status: str = "") -> None:
        nonlocal tenths
        reached = min(10 * done // total, 10)
        if reached > tenths and not on_terminal():
            tenths = reached
            note(f"{label} [{'#' * tenths:<10}] {10 * tenths:3}%  {status}".rstrip())

    return log


def check_plot(plot: Path | None, overwrite: bool) -> None:
    """Refuse, before any work, a --plot that could not be saved."""
    if plot is not None:
        from ..plots import check_plot_path

        check_plot_path(plot, overwrite)


def save_plot(result: Any, plot: Path | None, overwrite: bool) -> None:
    """Draw the result, if --plot asked for that."""
    if plot is not None:
        result.plot(plot, overwrite)
        note(f"Saved {plot}")


def check_apart(**files: Path | None) -> None:
    """Refuse two options that name one file: the second would replace the first."""
    named: dict[Path, str] = {}
    for name, file in files.items():
        if file is not None and named.setdefault(file.resolve(), name) != name:
            raise InputError(f"{flag(name)} names {file}, which is in use here: choose another")
