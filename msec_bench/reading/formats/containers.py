"""What a file is, by its content: unpack gzip, zip, bz2 and xz, and name what cannot be read."""

import bz2
import gzip
import lzma
import re
import tempfile
import zipfile
import zlib
from contextlib import ExitStack
from pathlib import PurePosixPath
from typing import IO, Any

from msec_env import InputError
from msec_env.checks import one_of

from .limits import check_ods, check_size

_STREAMS: dict[bytes, tuple[str, Any]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh\d(1AY|\x17rE)": ("bz2", bz2.open),
    rb"\xfd7zXZ\x00": ("xz", lzma.open),
}
_KINDS = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "a workbook",
    rb"PAR1\x15|PAR1$": "Parquet",
}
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
_MOST_LAYERS = 3


def unreadable(what: str) -> InputError:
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


def _member(archive: zipfile.ZipFile, chosen: str | None) -> str | None:
    """The file to read from a zip, or None if the zip is itself a workbook."""
    names = archive.namelist()
    if "content.xml" in names:
        check_ods(archive.read("content.xml"))
    if {"content.xml", "xl/workbook.xml", "xl/workbook.bin"} & set(names):
        return None
    for folder, what in _ZIPPED_DOCUMENTS.items():
        if any(name.startswith(folder) and name.endswith((".xml", ".iwa")) for name in names):
            raise unreadable(what)
    litter = re.compile(r"/$|(^|/)(\.|__MACOSX|(read_?me|licen[cs]e)[^/]*$)", re.IGNORECASE)
    files = [name for name in names if not litter.search(name)]
    if len(files) > 1 and chosen is not None:
        short = {PurePosixPath(name).name: name for name in files}
        return short.get(chosen) or one_of("file in the zip", chosen, files)
    if len(files) != 1:
        held = (
            f"{', '.join(map(repr, files[:20]))}: choose one with --sheet" if files else "no file"
        )
        raise InputError(f"it is a zip that holds {held}")
    return files[0]


def unpacked(
    file: IO[bytes], limit: int, sheet: str | None, stack: ExitStack
) -> tuple[IO[bytes], str, str | None]:
    """The innermost file; "a workbook", "Parquet" or "text"; and `sheet`, unless a zip took it."""
    for _ in range(_MOST_LAYERS + 1):
        file.seek(0)
        head = file.read(512)
        file.seek(0)
        name, opener = next((it for at, it in _STREAMS.items() if re.match(at, head)), ("", None))
        try:
            if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                name = "zip or xlsx"
                archive = zipfile.ZipFile(file)
                check_size(sum(it.file_size for it in archive.infolist()), limit, "unpacks to")
                if (member := _member(archive, sheet)) is not None:
                    sheet = None if sheet in (member, PurePosixPath(member).name) else sheet
                    file = spooled(archive.open(member), limit, "unpacks to", stack)
                    continue
            elif opener is not None:
                file = spooled(opener(file), limit, "unpacks to", stack)
                continue
        except _DAMAGE as error:
            state = "an encrypted" if "password" in str(error) else "a damaged"
            raise InputError(f"it is {state} {name} file: {error}") from None
        for signature, what in _OTHERS.items():
            if re.match(signature, head):
                raise unreadable(what)
        file.seek(0)
        return file, next((it for at, it in _KINDS.items() if re.match(at, head)), "text"), sheet
    raise InputError(f"it is packed more than {_MOST_LAYERS} times over")
