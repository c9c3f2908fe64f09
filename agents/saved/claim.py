"""A run claims its folder as it starts, long before it has a checkpoint to put there.

A lock keeps other runs out while its process lives. `started.json` says which run was asked for,
so that resuming goes on with that one, and is removed with the first checkpoint.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from msec_env import InputError
from msec_env.utils.checks import argument
from msec_env.utils.files import read_versioned, to_json_text, write_atomically

FORMAT, FORMAT_VERSION = "msec-start", 1
START_FILE, LOCK_FILE = "started.json", ".training.lock"


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Keep other runs out of `folder`, or refuse if one is training there."""
    from filelock import FileLock, Timeout

    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / LOCK_FILE)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"another run is training in {folder}: wait for it, or choose another {argument('out')}"
        ) from None
    try:
        yield
    finally:
        with suppress(OSError):  # Windows removes it on release instead
            (folder / LOCK_FILE).unlink()
        lock.release()


def note_the_start(folder: Path, settings: dict[str, Any]) -> None:
    """Record the settings of a run that has no checkpoint yet."""
    document = {"format": FORMAT, "format_version": FORMAT_VERSION, "settings": settings}
    write_atomically(folder / START_FILE, to_json_text(document))


def started_settings(folder: Path) -> dict[str, Any] | None:
    """The settings of the run that was last started here, if it has no checkpoint yet."""
    if not (folder / START_FILE).is_file():
        return None
    settings = read_versioned(folder / START_FILE, FORMAT, FORMAT_VERSION).get("settings")
    if not isinstance(settings, dict):
        raise InputError(f"{folder / START_FILE} is damaged: it has no settings")
    return settings


def forget_the_start(folder: Path) -> None:
    """Call this once `agent.json` is that of the run which was started."""
    (folder / START_FILE).unlink(missing_ok=True)
