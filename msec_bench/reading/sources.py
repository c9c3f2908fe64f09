"""Open a file or a DataFrame as a table: size limits, encodings, and which reader serves it."""

import codecs
import io
import re
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

from msec_env import InputError

from .containers import check_size, spooled, unpacked
from .header import Table, folded
from .records import frame_table, json_table, parquet_table
from .splitting import text_table
from .workbooks import sheet_table

MAX_FILE_BYTES = 512 * 2**20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"]
_CODE_PAGES += ["cp874", "cp932", "gbk", "cp949", "cp950", "cp850", "mac_roman"]


def text_of(file: IO[bytes], encoding: str | None = None, names: Sequence[str] = ()) -> IO[str]:
    """The text. Digits read the same in every code page, so any that shows `names` will do."""
    head = file.read(2**16)
    encoding = encoding or next((it for mark, it in _MARKS.items() if head.startswith(mark)), None)
    if encoding is None and head.count(0) > len(head) / 8:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        "".encode(encoding or "utf-8")  # which refuses codecs that are not of text
        decoder, piece, row = codecs.getincrementaldecoder(encoding or "utf-8")(), head, 1
        while piece:
            text, piece = decoder.decode(piece), file.read(2**20)
            if "\x00" in (text if piece else text.rstrip("\x1a\x00")):
                raise InputError("it is no table of a known format; if it is text, set --encoding")
            row += text.count("\n")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}: try utf-8, utf-16 or cp1252") from None
    except UnicodeError as error:
        if encoding is not None or b"\x00" in head.rstrip(b"\x1a\x00"):
            row += piece.count(b"\n", 0, getattr(error, "start", 0))
            raise InputError(f"row {row} is not {encoding or 'any'} text: set --encoding") from None
        shown = {it: folded(head.decode(it, "replace")) for it in _CODE_PAGES}
        encoding = max(shown, key=lambda it: sum(folded(name) in shown[it] for name in names))
    file.seek(0)
    return io.TextIOWrapper(file, encoding or "utf-8", "replace", newline="")


def read_text(path: Path) -> str:
    """A small file of settings, in any encoding that an editor saves."""
    check_size(path.stat().st_size, MAX_FILE_BYTES, "holds")
    return text_of(io.BytesIO(path.read_bytes())).read()


def _refuse_options(what: str, **options: str | None) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"it is {what}, so --{name} does not apply: leave it out")


def open_table(
    source: Any,
    columns: Sequence[str | None],
    decimal: str | None,
    stack: ExitStack,
    **options: Any,
) -> Table:
    """`options` are the separator, the encoding and the sheet."""
    if hasattr(source, "iloc"):
        _refuse_options("a DataFrame", **options)
        return frame_table(source, columns)
    names = [name for name in columns if name and not name.isdecimal()]
    try:
        file: IO[bytes] = stack.enter_context(Path(source).open("rb"))  # noqa: SIM115
        check_size(Path(source).stat().st_size, MAX_FILE_BYTES, "holds")
        file = file if Path(source).is_file() else spooled(file, MAX_FILE_BYTES, "holds", stack)
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}") from None
    file, kind, sheet = unpacked(file, MAX_FILE_BYTES, options.pop("sheet"), stack)
    if kind == "workbook":
        _refuse_options("a workbook", **options)
        return sheet_table(file, sheet, names)
    _refuse_options(kind, sheet=sheet, **options if kind == "Parquet" else {})
    if kind == "Parquet":
        return parquet_table(file, columns, MAX_FILE_BYTES)
    text = stack.enter_context(text_of(file, options["encoding"], names))
    sample = text.read(2**18)
    text.seek(0)
    if re.match(r'\s*(\{\s*["}]|\[\s*[\[{"]|\[[\d\s.,]+\]\s*$)', sample):
        _refuse_options("JSON", separator=options["separator"])
        return json_table(text)
    return text_table(text, sample, options["separator"], decimal, names)
