"""What a file is, by its content: unpack gzip, zip, bz2 and xz, and name what cannot be read."""

import bz2
import gzip
import lzma
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from enum import Enum, auto
from pathlib import PurePosixPath
from typing import IO, Any

from msec_env import InputError
from msec_env.utils.checks import argument, one_of

from .limits import check_ods, check_size
from .xlsx import plain_part_name

_STREAMS: dict[bytes, tuple[str, Any]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh\d(1AY|\x17rE)": ("bz2", bz2.open),
    rb"\xfd7zXZ\x00": ("xz", lzma.open),
}
_ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")
_WORKBOOK, _PARQUET = rb"PK\x03\x04|\xd0\xcf\x11\xe0", rb"PAR1\x15|PAR1$"
_OTHERS = {
    rb"%PDF-": "a PDF",
    rb"SQLite format": "an SQLite database",
    rb"ARROW1\x00|FEA1": "an Arrow (Feather) file",
    rb"\x89HDF": "an HDF5 file",
    rb"\x93NUMPY": "a NumPy array",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"Obj\x01": "an Avro file",
    rb"ORC[\x00-\x1f]": "an ORC file",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive",
    rb"7z\xbc\xaf": "a 7-Zip archive",
    rb"Rar!\x1a": "a RAR archive",
    rb"(?s:.{257})ustar(\x00|  \x00)": "a tar archive",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "an image",
    rb"\$FL[23]@": "an SPSS file",
    rb"<stata_dta>": "a Stata file",
    rb"RD[XA]\d\n|X\n\x00\x00": "an R data file",
    rb"\{\\rtf": "an RTF document",
    rb"(?i:(\xef\xbb\xbf)?\s*<(!doctype html|html|table|meta))": "an HTML page",
    rb"(\xef\xbb\xbf)?\s*<\?xml": "an XML document",
}
_ZIPPED_DOCUMENTS = {
    "word/": "a Word document",
    "ppt/": "a slide deck",
    "Index/": "an Apple Numbers file",
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)
_LITTER = re.compile(r"/$|(^|/)(\.|__MACOSX|(read_?me|licen[cs]e)[^/]*$)", re.IGNORECASE)
_MOST_LAYERS = 3


class Content(Enum):
    """What is inside any packing."""

    WORKBOOK = auto()
    PARQUET = auto()
    TEXT = auto()


def unreadable(what: str) -> InputError:
    """The refusal of a format that we know only by name."""
    return InputError(
        f"it is {what}, which cannot be read: export the table as CSV, xlsx or Parquet"
    )


def spooled(stream: Any, limit: int, how: str, stack: ExitStack) -> IO[bytes]:
    """A copy on disk, which can be read more than once and costs no memory."""
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    while piece := stream.read(2**20):
        copy.write(piece)
        check_size(copy.tell(), limit, how)
    return copy


def unpacked(
    file: IO[bytes], limit: int, sheet: str | None, stack: ExitStack
) -> tuple[IO[bytes], Content, str | None]:
    """The innermost file, what it holds, and `sheet`, unless that chose a file in a zip."""
    for _ in range(_MOST_LAYERS + 1):
        head = _head_of(file)
        if head.startswith(_ZIP_SIGNATURES):
            inner, sheet = _out_of_zip(file, limit, sheet, stack)
        else:
            inner = _out_of_stream(file, head, limit, stack)
        if inner is None:
            file.seek(0)
            return file, _content_of(head), sheet
        file = inner
    raise InputError(f"it is packed more than {_MOST_LAYERS} times over")


def _head_of(file: IO[bytes]) -> bytes:
    file.seek(0)
    head = file.read(512)
    file.seek(0)
    return head


def _content_of(head: bytes) -> Content:
    for signature, what in _OTHERS.items():
        if re.match(signature, head):
            raise unreadable(what)
    if re.match(_WORKBOOK, head):
        return Content.WORKBOOK
    return Content.PARQUET if re.match(_PARQUET, head) else Content.TEXT


@contextmanager
def _damage_reported(kind: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        state = "an encrypted" if "password" in str(error) else "a damaged"
        raise InputError(f"it is {state} {kind} file: {error}") from None


def _out_of_stream(file: IO[bytes], head: bytes, limit: int, stack: ExitStack) -> IO[bytes] | None:
    """What a gzip, bz2 or xz file holds; None for any other."""
    for signature, (kind, opener) in _STREAMS.items():
        if re.match(signature, head):
            with _damage_reported(kind):
                return spooled(opener(file), limit, "unpacks to", stack)
    return None


def _out_of_zip(
    file: IO[bytes], limit: int, sheet: str | None, stack: ExitStack
) -> tuple[IO[bytes] | None, str | None]:
    """The file to read, or None if the zip is itself a workbook; and `sheet`, if it is unused."""
    with _damage_reported("zip or xlsx"):
        archive = zipfile.ZipFile(file)
        check_size(sum(member.file_size for member in archive.infolist()), limit, "unpacks to")
        if _is_workbook(archive):
            return None, sheet
        name = _chosen_file(archive.namelist(), sheet)
        sheet_is_used = sheet in (name, PurePosixPath(name).name)
        inner = spooled(archive.open(name), limit, "unpacks to", stack)
    return inner, None if sheet_is_used else sheet


def _is_workbook(archive: zipfile.ZipFile) -> bool:
    names = archive.namelist()
    if "content.xml" in names:
        check_ods(archive.read("content.xml"))
        return True
    if {"xl/workbook.xml", "xl/workbook.bin"} & set(map(plain_part_name, names)):
        return True
    for folder, what in _ZIPPED_DOCUMENTS.items():
        if any(name.startswith(folder) and name.endswith((".xml", ".iwa")) for name in names):
            raise unreadable(what)
    return "[content_types].xml" in map(plain_part_name, names)  # its parts may have any names


def _chosen_file(names: list[str], chosen: str | None) -> str:
    files = [name for name in names if not _LITTER.search(name)]
    if not files:
        raise InputError("it is a zip that holds no file")
    if len(files) == 1:
        return files[0]
    if chosen is None:
        listed = ", ".join(map(repr, files[:20]))
        raise InputError(f"it is a zip that holds {listed}: choose one with {argument('sheet')}")
    by_short_name = {PurePosixPath(name).name: name for name in files}
    return by_short_name.get(chosen) or one_of("file in the zip", chosen, files)
