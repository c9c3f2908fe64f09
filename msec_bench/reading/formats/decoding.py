"""From bytes to text: find the encoding."""

import codecs
import io
import json
from functools import partial
from typing import IO, Any, NamedTuple

from msec_env import InputError
from msec_env.utils.checks import argument

from ...text import remedy
from ..cells import folded
from ..header import Columns

_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp874", "cp932", "gbk", "cp949", "cp950", "cp850", "mac_roman"),
)
_PADDING = "\x1a\x00"  # old programs end a file with these


class _Decoding(NamedTuple):
    """The two arguments of `bytes.decode`."""

    encoding: str
    errors: str = "replace"


def _as_cp1252(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("msec-cp1252", _as_cp1252)
_UTF8_WITH_STRAY_BYTES = _Decoding("utf-8", "msec-cp1252")


def decoded(
    file: IO[bytes], encoding: str | None = None, columns: Columns = ()
) -> tuple[IO[str], list[str]]:
    """The file as text, and any notes on that. `columns` helps to choose among code pages."""
    head = file.read(2**16)
    decoding = _Decoding(encoding or _unicode_encoding_of(head))
    notes: list[str] = []
    bad_row = _first_undecodable_row(file, decoding.encoding)
    if bad_row is not None:
        is_binary = b"\x00" in head.rstrip(_PADDING.encode())
        if encoding or decoding.encoding != "utf-8" or is_binary:
            raise InputError(
                f"row {bad_row} is not {decoding.encoding} text: set {argument('encoding')}"
            )
        decoding, notes = _other_than_utf8(file, head, columns, bad_row)
    file.seek(0)
    return io.TextIOWrapper(file, *decoding, newline=""), notes


def _unicode_encoding_of(head: bytes) -> str:
    """By its byte-order mark, or by where its zero bytes stand."""
    encoding = json.detect_encoding(head)
    if encoding == "utf-8" and head.count(0) > len(head) / 8:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return encoding


def _first_undecodable_row(file: IO[bytes], encoding: str) -> int | None:
    row = 1
    file.seek(0)
    try:
        "".encode(encoding)  # which refuses codecs that are not of text
        for text in codecs.iterdecode(iter(partial(file.read, 2**20), b""), encoding):
            if "\x00" in text.rstrip(_PADDING):
                raise InputError(
                    f"it is no table of a known format; if it is text, set {argument('encoding')}"
                )
            row += text.count("\n")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}: try utf-8, utf-16 or cp1252") from None
    except UnicodeDecodeError as error:
        return row + error.object.count(b"\n", 0, error.start)
    except UnicodeError:
        return row
    return None


def _other_than_utf8(
    file: IO[bytes], head: bytes, columns: Columns, bad_row: int
) -> tuple[_Decoding, list[str]]:
    """Digits read the same in every code page, so the first that shows the columns' names will do.

    If some rows are UTF-8, they stay so, and only the bytes that are not go by a code page.
    """
    in_utf8, in_others = _count_lines_beyond_ascii(file)
    choices = [_Decoding(page) for page in _CODE_PAGES]
    if in_utf8:
        choices.insert(0, _UTF8_WITH_STRAY_BYTES)

    def names_shown(decoding: _Decoding) -> int:
        text = folded(head.decode(*decoding))
        return sum(folded(name) in text for name in columns)

    chosen = max(choices, key=names_shown)
    # In the code pages of Asia, a few lines are valid UTF-8 by chance.
    if 4 * in_utf8 < in_others:
        page = "cp1252" if chosen == _UTF8_WITH_STRAY_BYTES else chosen.encoding
        return chosen, [
            f"row {bad_row} is not UTF-8, so it was read as {page}, which is a "
            f"guess. If any names look garbled, set {remedy('encoding')}"
        ]
    read = f"all rows as {chosen.encoding}"
    if chosen == _UTF8_WITH_STRAY_BYTES:
        read = "the bytes that are not as cp1252"
    return chosen, [
        f"row {bad_row} is not UTF-8, though other rows are: read {read}. If a name is then "
        f"spelled in two ways, correct it or set {remedy('encoding')}"
    ]


def _count_lines_beyond_ascii(file: IO[bytes]) -> tuple[int, int]:
    """Those that are valid UTF-8, and those that are not."""
    in_utf8 = in_others = 0
    file.seek(0)
    for long_line in file:
        for line in () if long_line.isascii() else long_line.split(b"\r"):
            try:
                in_utf8 += not line.decode().isascii()
            except UnicodeDecodeError:
                in_others += 1
    return in_utf8, in_others
