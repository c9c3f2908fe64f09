"""Open a file or a DataFrame as a table: its size limit, and which reader serves."""

import io
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any, NamedTuple

from msec_env import InputError
from msec_env.utils.checks import argument

from .formats.containers import Content, spooled, unpacked
from .formats.decoding import decoded
from .formats.limits import check_size
from .formats.records import frame_table, is_json, json_table, parquet_table
from .formats.text import text_table
from .formats.workbooks import sheet_table
from .header import Columns, FileTable

MAX_FILE_BYTES = 512 * 2**20


class FormatOptions(NamedTuple):
    """What the user said about the format. None is left to be detected."""

    separator: str | None
    decimal: str | None
    encoding: str | None
    sheet: str | None

    def allow_only(self, kind: str, *used: str) -> None:
        """Refuse an option that this kind of file has no use for."""
        for name in ("separator", "encoding", "sheet"):
            if getattr(self, name) is not None and name not in used:
                raise InputError(f"it is {kind}, so {argument(name)} does not apply: leave it out")


def is_frame(source: Any) -> bool:
    """Whether this is a pandas DataFrame or Series."""
    return hasattr(source, "iloc")


def read_text(path: Path) -> str:
    """A small file of settings, in any encoding that an editor saves."""
    check_size(path.stat().st_size, MAX_FILE_BYTES, "holds")
    text, _ = decoded(io.BytesIO(path.read_bytes()))
    return text.read()


def open_table(
    source: Any, columns: Columns, options: FormatOptions, stack: ExitStack
) -> tuple[FileTable, list[str]]:
    """The table, and any notes on its encoding. `stack` closes the files."""
    if is_frame(source):
        options.allow_only("a DataFrame")
        return frame_table(source, columns), []
    file, content, sheet = unpacked(
        _opened(Path(source), stack), MAX_FILE_BYTES, options.sheet, stack
    )
    options = options._replace(sheet=sheet)
    if content is Content.WORKBOOK:
        options.allow_only("a workbook", "sheet")
        return sheet_table(file, columns, options.sheet), []
    if content is Content.PARQUET:
        options.allow_only("Parquet")
        return parquet_table(file, columns, MAX_FILE_BYTES), []
    text, notes = decoded(file, options.encoding, columns)
    stack.enter_context(text)
    if is_json(text):
        options.allow_only("JSON", "encoding")
        return json_table(text, columns), notes
    options.allow_only("text", "encoding", "separator")
    return text_table(text, columns, options.separator, options.decimal), notes


def _opened(path: Path, stack: ExitStack) -> IO[bytes]:
    """The file; or a copy of it, if it is a pipe that can be read only once."""
    try:
        file = stack.enter_context(path.open("rb"))
        check_size(path.stat().st_size, MAX_FILE_BYTES, "holds")
        return file if path.is_file() else spooled(file, MAX_FILE_BYTES, "holds", stack)
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}") from None
