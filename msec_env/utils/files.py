"""Writing results so that nothing is lost."""

import csv
import errno
import io
import json
import os
import secrets
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any

from .checks import InputError, argument

PathLike = str | os.PathLike[str]
Content = bytes | str | Iterator[str]
"""What a file is to hold: all at once, or a piece at a time."""
_WAITS_FOR_A_READER = (0.01, 0.05, 0.1, 0.2, 0.5, 1.0, 1.0, 2.0)  # seconds


class FormatVersionError(InputError):
    """A file of ours has a format version that this release does not read."""


def write_atomically(path: Path, content: Content) -> None:
    """Readers see the old file or the whole new one, whenever the writer dies."""
    write_together({path: content})


def write_together(contents: Mapping[Path, Content]) -> None:
    """Replace several files, or none of them if any cannot be written. An error names the file."""
    drafts = {path: path.with_name(f".{secrets.token_hex(8)}.tmp") for path in contents}
    try:
        for path, content in contents.items():
            with _blamed_on(path):
                _write_draft(drafts[path], content)
                if path.is_dir():
                    raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
        for path, draft in drafts.items():
            with _blamed_on(path):
                _replace(draft, path)
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def _replace(draft: Path, path: Path) -> None:
    """Windows refuses while a reader has the file open, which is seldom for long."""
    for seconds in _WAITS_FOR_A_READER:
        with suppress(PermissionError):
            draft.replace(path)
            return
        time.sleep(seconds)
    draft.replace(path)


def _write_draft(draft: Path, content: Content) -> None:
    draft.parent.mkdir(parents=True, exist_ok=True)
    with draft.open("xb") as file:
        for piece in [content] if isinstance(content, bytes | str) else content:
            file.write(piece.encode() if isinstance(piece, str) else piece)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def _blamed_on(path: Path) -> Iterator[None]:
    """A full disk's error names no file, and others name the draft."""
    try:
        yield
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, str(path)) from None


def to_json_text(document: Any) -> str:
    """Strict JSON, one item a line."""
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def read_versioned(path: Path, kind: str, newest: int) -> dict[str, Any]:
    """A JSON document of ours, whose `format` is `kind` and whose version this release reads."""
    try:
        document = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: it is not valid JSON ({error})") from None
    if not isinstance(document, dict) or document.get("format") != kind:
        raise InputError(f"{path} is damaged, or is not an {kind} file")
    version = document.get("format_version")
    if type(version) is not int or not 1 <= version <= newest:
        raise FormatVersionError(
            f"{path} has format version {version!r}, and this release reads up to {newest}: "
            "upgrade msec-env"
        )
    return document


def version_in(document: dict[str, Any]) -> str | None:
    """The release that wrote a document. Files from before 0.2.0 do not say."""
    version = document.get("msec_version")
    return version if isinstance(version, str) else None


def check_unused(path: Path, overwrite: bool, *, folder: bool, remedy: str = "") -> None:
    """Refuse, before any work, an output path that holds something or cannot be written."""
    if path.exists() and path.is_dir() != folder:
        raise InputError(f"{path} exists and is not a {'folder' if folder else 'file'}")
    holds_something = any(path.iterdir()) if path.is_dir() else path.exists()
    if holds_something and not overwrite:
        raise InputError(
            f"{path} already exists: choose another, or pass "
            f"{remedy}{argument('overwrite', True)} to replace it"
        )
    start = path.absolute() if folder else path.absolute().parent
    nearest = next(place for place in (start, *start.parents) if place.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"cannot write {path}: {nearest} is not a writable folder")


def csv_text(header: Iterable[object], rows: Iterable[Iterable[object]]) -> str:
    """A table as CSV. Cells are written as they are, so guard any that hold a user's text."""
    return csv_rows(chain([header], rows))


def csv_rows(rows: Iterable[Iterable[object]]) -> str:
    """The same for any part of a table."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()
