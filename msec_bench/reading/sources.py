"""Open a file or a DataFrame as a table: its size limit, its encoding, and which reader serves."""

import codecs
import io
import json
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import IO, Any

from msec_env import InputError

from .cells import folded
from .formats.containers import spooled, unpacked
from .formats.limits import check_size
from .formats.records import frame_table, is_json, json_table, parquet_table
from .header import Columns, Table
from .splitting import text_table
from .workbooks import sheet_table

MAX_FILE_BYTES = 512 * 2**20
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"]
_CODE_PAGES += ["cp874", "cp932", "gbk", "cp949", "cp950", "cp850", "mac_roman"]


def text_of(file: IO[bytes], encoding: str | None = None, columns: Columns = ()) -> IO[str]:
    """The text. Digits read the same in every code page, so any that shows the names will do."""
    head, row = file.read(2**16), 1
    tried = encoding or json.detect_encoding(head)
    if not encoding and tried == "utf-8" and head.count(0) > len(head) / 8:
        tried = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        "".encode(tried)  # which refuses codecs that are not of text
        file.seek(0)
        for text in codecs.iterdecode(iter(partial(file.read, 2**20), b""), tried):
            if "\x00" in text.rstrip("\x1a\x00"):
                raise InputError("it is no table of a known format; if it is text, set --encoding")
            row += text.count("\n")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}: try utf-8, utf-16 or cp1252") from None
    except UnicodeError as error:
        if encoding or tried != "utf-8" or b"\x00" in head.rstrip(b"\x1a\x00"):
            row += getattr(error, "object", b"").count(b"\n", 0, getattr(error, "start", 0))
            raise InputError(f"row {row} is not {tried} text: set --encoding") from None
        shown = {it: folded(head.decode(it, "replace")) for it in _CODE_PAGES}
        tried = max(shown, key=lambda it: sum(folded(name) in shown[it] for name in columns))
    file.seek(0)
    return io.TextIOWrapper(file, tried, "replace", newline="")


def read_text(path: Path) -> str:
    """A small file of settings, in any encoding that an editor saves."""
    check_size(path.stat().st_size, MAX_FILE_BYTES, "holds")
    return text_of(io.BytesIO(path.read_bytes())).read()


def open_table(
    source: Any, columns: Columns, stack: ExitStack, decimal: str | None, **options: str | None
) -> Table:
    """`options` are the separator, the encoding and the sheet. One that is not used is refused."""

    def only(kind: str, *used: str) -> None:
        for name in (name for name, it in options.items() if it is not None and name not in used):
            raise InputError(f"it is {kind}, so --{name} does not apply: leave it out")

    if hasattr(source, "iloc"):
        only("a DataFrame")
        return frame_table(source, columns)
    try:
        file: IO[bytes] = stack.enter_context(Path(source).open("rb"))  # noqa: SIM115
        check_size(Path(source).stat().st_size, MAX_FILE_BYTES, "holds")
        file = file if Path(source).is_file() else spooled(file, MAX_FILE_BYTES, "holds", stack)
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}") from None
    file, kind, options["sheet"] = unpacked(file, MAX_FILE_BYTES, options["sheet"], stack)
    if kind == "a workbook":
        only(kind, "sheet")
        return sheet_table(file, columns, options["sheet"])
    if kind == "Parquet":
        only(kind)
        return parquet_table(file, columns, MAX_FILE_BYTES)
    if is_json(text := stack.enter_context(text_of(file, options["encoding"], columns))):
        only("JSON", "encoding")
        return json_table(text, columns)
    only(kind, "encoding", "separator")
    return text_table(text, columns, options["separator"], decimal)
