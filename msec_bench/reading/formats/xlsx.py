"""Our own look into an xlsx file, for two things that its reader does not tell.

One is the size of a sheet before it is laid out, and the other is formulas that have no result.
Writers differ in letter case, slashes and quotation marks, so none of those may matter here.
"""

import posixpath
import re
from collections.abc import Iterator
from typing import IO, NamedTuple
from urllib.parse import unquote
from xml.etree import ElementTree
from zipfile import ZipFile, is_zipfile

from .limits import check_span

# Sheets are large, so patterns stand in for a parser there.
_ADDRESS = rb"""\br=["'](?P<column>[A-Z]+)(?P<row>\d+)["']"""
_FILLED_CELL = re.compile(rb"<(?:\w+:)?c\s[^>]*?" + _ADDRESS + rb"[^>/]*>(?!</)")
_FORMULA_CELL = re.compile(
    _ADDRESS + rb"(?P<attributes>[^>]*)>"
    rb"<[\w:]*f\b(?P<formula>[^>]*/>|.*?f>)"
    rb"(?:<[\w:]*v>(?P<result>[^<]*))?"
)


class CellAddress(NamedTuple):
    """The row counts from 1, and the position in it from 0."""

    row: int
    position: int


def plain_part_name(name: str) -> str:
    """A part's name in the one spelling that all writers' spellings come to."""
    return posixpath.normpath(unquote(name).replace("\\", "/")).lstrip("/").casefold()


def inspect_sheet(file: IO[bytes], index: int) -> list[CellAddress]:
    """Refuse an xlsx sheet too large to lay out. Returns where formulas were never calculated."""
    file.seek(0)
    if file.read(2) != b"PK" or not is_zipfile(file):
        return []
    package = _Package(ZipFile(file))
    book_name = package.workbook_name()
    if book_name is None:  # it is xlsb or ods
        return []
    book = ElementTree.fromstring(package.read(book_name))
    xml = package.read(package.targets_of(book_name)[_link_to_sheet(book, index)])

    last_rows = {cell["column"]: cell["row"] for cell in _FILLED_CELL.finditer(xml)}
    if last_rows:
        check_span(max(map(int, last_rows.values())), max(map(_position, last_rows)) + 1)
    if not re.search(rb"<(\w+:)?f[ >]", xml):
        return []
    asks_to_calculate = any(
        settings.get("fullCalcOnLoad") in ("1", "true") for settings in _elements(book, "calcPr")
    )
    return _uncalculated(list(_FORMULA_CELL.finditer(xml)), asks_to_calculate)


class _Package:
    """The parts of a zip, and the links between them."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._stored_as = {plain_part_name(name): name for name in archive.namelist()}

    def read(self, name: str) -> bytes:
        return self._archive.read(self._stored_as[name])

    def workbook_name(self) -> str | None:
        if "xl/workbook.xml" in self._stored_as:
            return "xl/workbook.xml"
        names = self.targets_of("", kind="officeDocument").values()
        return next((name for name in names if name.endswith(".xml")), None)

    def targets_of(self, part: str, kind: str = "") -> dict[str, str]:
        """The parts that this one links to, by the links' ids. The package itself is ""."""
        folder, name = posixpath.split(part)
        links_name = posixpath.join(folder, "_rels", f"{name}.rels")
        if links_name not in self._stored_as:
            return {}
        targets = {}
        for link in _elements(ElementTree.fromstring(self.read(links_name)), "Relationship"):
            if link.get("Type", "").endswith(kind):
                target = link.get("Target", "").replace("\\", "/")
                from_here = plain_part_name(posixpath.join(folder, target))
                # Some writers start from the top without a leading slash.
                is_there = from_here in self._stored_as
                targets[link.get("Id", "")] = from_here if is_there else plain_part_name(target)
        return targets


def _elements(root: ElementTree.Element, name: str) -> Iterator[ElementTree.Element]:
    """Those of this name, in any namespace."""
    return root.iterfind(f".//{{*}}{name}")


def _link_to_sheet(book: ElementTree.Element, index: int) -> str:
    sheet = list(_elements(book, "sheet"))[index]
    return next(link for name, link in sheet.items() if name.endswith("}id"))


def _position(letters: bytes) -> int:
    """Column A is at 0, and AA at 26."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number - 1


def _uncalculated(formulas: list[re.Match[bytes]], asks_to_calculate: bool) -> list[CellAddress]:
    # A writer that cannot calculate stores 0, and asks for a calculation on opening.
    calculated_columns = {cell["column"] for cell in formulas if cell["result"] != b"0"}
    found = []
    for cell in formulas:
        has_only_zeros = asks_to_calculate and cell["column"] not in calculated_columns
        has_result = cell["result"] or re.search(rb"""t=["']str["']""", cell["attributes"])
        adds_up_its_column = b":" + cell["column"] in cell["formula"]  # an empty total is no loss
        if has_only_zeros or not (has_result or adds_up_its_column):
            found.append(CellAddress(int(cell["row"]), _position(cell["column"])))
    return found
